"""The commands `evaluate`, `compare` and `report`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fastgraph
from fastgraph.formats.options import ReadOptions
from fastgraph.words import minutes, percent

from . import options, views
from .terminal import print_json, print_table, say

Plan = Annotated[str, Argument(help="A stored plan, or a file that `import` could read.")]
AllLines = Annotated[bool, Option("--all-lines", help="List every line, not only the busiest.")]


def _scoring(
    passengers: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Score these passengers, without storing them. Repeat it for more.",
        ),
    ] = None,
    runs: options.Runs = None,
    max_wait: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="The longest wait that counts as served. By default the plan's own, or 3m.",
        ),
    ] = None,
    layover: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="A vehicle's least rest between trips. By default the plan's own, or 5m.",
        ),
    ] = None,
    empty_running: options.EmptyRunning = None,
    interline: Annotated[
        bool | None, Option("--interline/--no-interline", help=options.INTERLINE_HELP)
    ] = None,
    lateness: options.Lateness = "auto",
    capacity: Annotated[
        int | None,
        Option(
            metavar="N", help="Flag buses with more riders than this, and count those left behind."
        ),
    ] = None,
    times: options.Times = None,
    stop_map: options.StopMap = None,
) -> dict[str, Any]:
    return {
        "passengers": passengers or (),
        "runs": runs or (),
        "max_wait_s": options.seconds("--max-wait", max_wait),
        "layover_s": options.seconds("--layover", layover),
        "empty_running": empty_running,
        "interline": interline,
        "lateness_s": options.seconds_or_auto("--lateness", lateness),
        "capacity": capacity,
        "times": times,
        "stop_map": stop_map,
    }


_scores = options.group("scoring", _scoring)


@options.reads_tables
@_scores
def evaluate(
    *,
    plan: Plan,
    day: options.Days = None,
    all_lines: AllLines = False,
    db: options.Db = None,
    as_json: options.Json = False,
    scoring: dict[str, Any],
    reading: ReadOptions,
) -> None:
    """Score a plan, overall and by line."""
    result = fastgraph.evaluate(plan, db=db, day=day, reading=reading, **scoring)
    if as_json:
        print_json(result.to_dict())
        return
    for own in views.each_day(result):
        _show_evaluation(own, all_lines=all_lines)


def _show_evaluation(result: "fastgraph.PlanResult", *, all_lines: bool) -> None:
    from fastgraph.present.wording import describe_plan

    views.show_plan(result)
    shown = [result.lines[line] for line in views.busiest(result.lines, every=all_lines)]
    print_table(
        [
            "Line",
            "Riders",
            "Served",
            "Mean\nwait",
            "Median\nwait",
            "9 in 10\nwait",
            "Stranded",
            "Trips",
            "Vehicles",
            "Hours",
            "Longest\ngap",
            "Fullest\nbus",
        ],
        (
            [
                line["name"],
                line["passengers"],
                percent(line["served"], line["passengers"]),
                *(minutes(line[f"{kind}_wait_s"]) for kind in ("mean", "median", "p90")),
                line["stranded"],
                line["departures"],
                line["vehicles"],
                round(line["service_hours"] + line["empty_hours"]),
                minutes(line["longest_gap_s"]),
                round(line["peak_load"]),
            ]
            for line in shown
        ),
    )
    if result.over_capacity:
        fullest = sorted(result.buses, key=lambda bus: -bus["peak_load"])
        say(f"The fullest of the {result.over_capacity:,} buses over capacity (--json has all):")
        print_table(
            ["Route", "Departure", "Peak load"],
            (
                [bus["route_id"], bus["departure"], f"{bus['peak_load']:,.1f}"]
                for bus in fullest[: min(result.over_capacity, views.SHORT_ROWS)]
            ),
        )
    say(*describe_plan(result))


@options.reads_tables
@_scores
def compare(
    *,
    plans: Annotated[list[str], Argument(help="Two or more stored plans, or tables.")],
    day: options.Day = None,
    all_lines: AllLines = False,
    db: options.Db = None,
    as_json: options.Json = False,
    scoring: dict[str, Any],
    reading: ReadOptions,
) -> None:
    """Score plans side by side, and count who gains and loses against the first."""
    from fastgraph.present.wording import describe_plan

    comparison = fastgraph.compare(*plans, db=db, day=day, reading=reading, **scoring)
    if as_json:
        print_json(comparison.to_dict())
        return
    first, *others = comparison.plans
    views.show_figures([(each.plan, vars(each)) for each in comparison.plans], first.max_wait_s)
    for result, change in zip(others, comparison.changes, strict=True):
        say(
            f"From {first.plan} to {result.plan}, {change['gained']:,} riders are newly served and "
            f"{change['lost']:,} no longer are; {change['shorter_wait']:,} wait less and "
            f"{change['longer_wait']:,} wait longer."
        )
        rows = []
        for line in views.busiest(first.lines, every=all_lines):
            pair = first.lines[line], result.lines[line]
            rows.append(
                [
                    pair[0]["name"],
                    " → ".join(percent(f["served"], f["passengers"]) for f in pair),
                    " → ".join(minutes(f["mean_wait_s"]) for f in pair),
                    *(
                        " → ".join(f"{f[key]:,}" for f in pair)
                        for key in ("departures", "vehicles")
                    ),
                    *(change["lines"][line][key] for key in ("gained", "lost", "longer_wait")),
                ]
            )
        riders = ["Newly\nserved", "No longer\nserved", "Wait\nlonger"]
        print_table(["Line", "Served", "Mean wait", "Departures", "Vehicles", *riders], rows)
        views.show_losers(change)
    if others[-1].algorithm:
        say(f"About {others[-1].plan}:")
    say(*describe_plan(others[-1]))


@options.reads_tables
@_scores
def report(
    *,
    plan: Plan,
    out: Annotated[Path, Argument(help="The .html file to write.")],
    against: Annotated[
        str, Option(metavar="PLAN|none", help="The plan to compare with.")
    ] = "current",
    cost_per_hour: Annotated[
        float | None, Option(metavar="RATE", help="What an hour of a bus costs, in any currency.")
    ] = None,
    cost_per_km: Annotated[
        float | None, Option(metavar="RATE", help="What a kilometre in service costs besides.")
    ] = None,
    day: options.Day = None,
    db: options.Db = None,
    as_json: options.Json = False,
    scoring: dict[str, Any],
    reading: ReadOptions,
) -> None:
    """Write a page of charts and timetables that works offline."""
    baseline = None if against == "none" else against
    result = fastgraph.write_report(
        plan,
        out,
        db=db,
        day=day,
        against=baseline,
        cost_per_hour=cost_per_hour,
        cost_per_km=cost_per_km,
        reading=reading,
        **scoring,
    )
    if as_json:
        print_json({**result.to_dict(), "file": str(out)})
    else:
        say(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB).")
