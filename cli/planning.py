"""The commands `optimize`, `tradeoff` and `demo`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fastgraph
from fastgraph.formats.options import ReadOptions
from fastgraph.model.settings import ALGORITHMS, Settings
from fastgraph.words import minutes, percent

from . import options, views
from .options import seconds
from .terminal import complain, print_json, print_table, say


def _planning(
    hours: Annotated[
        str | None,
        Option(
            metavar="today|N|+5%|-5%",
            help="The network's hours, in service and running empty. Counts are then free. "
            "By default hours scale with the buses.",
        ),
    ] = None,
    lines: Annotated[
        str | None, Option(metavar="A,B", help="Change only these lines, by id or name.")
    ] = None,
    between: Annotated[
        str | None, Option(metavar="06:00-09:00", help="Change only departures in this period.")
    ] = None,
    clock_face: Annotated[
        bool, Option("--clock-face", help="At most 6 periods a route, each with an easy headway.")
    ] = False,
    break_connections: Annotated[
        bool,
        Option("--break-connections", help="Let trips move out of timed transfers and pulses."),
    ] = False,
    capacity: Annotated[
        int | None, Option(metavar="N", help="The riders that a bus holds. The rest must wait.")
    ] = None,
    prefer: Annotated[
        str | None,
        Option(
            metavar="served|balanced|wait",
            help="How much waiting counts against riders served. By default balanced.",
        ),
    ] = None,
    departures: options.Departures = None,
    max_wait: options.MaxWait = "3m",
    min_gap: Annotated[
        str | None, Option(metavar="TIME", help="The least gap between a route's buses.")
    ] = None,
    max_gap: Annotated[
        str | None,
        Option(metavar="TIME", help="The longest gap, in place of one that follows today's."),
    ] = None,
    layover: Annotated[
        str, Option(metavar="TIME", help="A vehicle's least rest between trips.")
    ] = "5m",
    empty_running: options.EmptyRunning = None,
    interline: Annotated[bool, Option("--interline", help=options.INTERLINE_HELP)] = False,
    lateness: options.Lateness = "auto",
    smoothing: Annotated[
        str,
        Option(
            metavar="auto|0|TIME",
            help="Spread passengers this far either way, so that the plan holds on other days. "
            "`auto` takes the width at which half of them best predict the rest.",
        ),
    ] = "auto",
    step: Annotated[
        str, Option(metavar="TIME", help="The time between candidate departures.")
    ] = "1m",
    time_limit: Annotated[
        str | None,
        Option(metavar="TIME", help="Search for up to this long. Longer finds better plans."),
    ] = None,
    seed: options.Seed = 0,
) -> dict[str, Any]:
    return {
        "hours": hours,
        "lines": lines,
        "between": between,
        "clock_face": clock_face,
        "break_connections": break_connections,
        "capacity": capacity,
        "prefer": prefer,
        "departures": options.count_or_file(departures),
        "max_wait_s": seconds("--max-wait", max_wait),
        "min_gap_s": seconds("--min-gap", min_gap),
        "max_gap_s": seconds("--max-gap", max_gap),
        "layover_s": seconds("--layover", layover),
        "empty_running": empty_running,
        "interline": interline,
        "lateness_s": options.seconds_or_auto("--lateness", lateness),
        "smoothing_s": options.seconds_or_auto("--smoothing", smoothing),
        "step_s": seconds("--step", step),
        "time_limit_s": time_limit and options.exact_seconds("--time-limit", time_limit),
        "seed": seed,
    }


_plans = options.group("planning", _planning)


@options.reads_tables
@_plans
def optimize(
    *,
    name: Annotated[
        str,
        Option(
            "--name", metavar="NAME", help="The plan's name. It replaces any plan of that name."
        ),
    ] = "proposal",
    day: options.Days = None,
    start: Annotated[
        str | None,
        Option(
            metavar="PLAN", help="Carry on from this plan, under its limits. Its fixed trips stay."
        ),
    ] = None,
    buses: Annotated[
        str | None,
        Option(
            metavar="today|fewest|N|+N|-N",
            help="The network's vehicles. Counts are then free, and buses may move between lines.",
        ),
    ] = None,
    planning: dict[str, Any],
    total_departures: Annotated[
        int | None, Option(metavar="N", help="One count of departures, shared among the routes.")
    ] = None,
    min_departures: Annotated[
        int, Option(metavar="N", help="The floor of a route whose count is free.")
    ] = Settings.min_departures,
    free: Annotated[
        bool, Option("--free", help="Drop today's limits, and serve the most as the paper does.")
    ] = False,
    algorithm: Annotated[
        str, Option(metavar="NAME", help=f"refine, or the paper's {', '.join(ALGORITHMS[1:])}.")
    ] = Settings.algorithm,
    bound: Annotated[
        bool, Option("--bound", help="Prove and show an upper bound on riders served.")
    ] = False,
    rho: options.Rho = Settings.rho,
    partition_start: options.PartitionStart = Settings.partition_start,
    epsilon: options.Epsilon = Settings.epsilon,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Choose each route's departures, and store them as a plan.

    With a timetable, the plan keeps today's counts, spans, vehicles, hours and waits, and an option
    changes only what it names. A TIME is 90s, 3m or 1h. Ctrl-C stores the best plan so far.
    """
    result = fastgraph.optimize(
        name,
        db=db,
        day=day,
        start=start,
        buses=buses,
        total_departures=total_departures,
        min_departures=min_departures,
        free=free,
        algorithm=algorithm,
        bound=bound,
        rho=rho,
        partition_start=partition_start,
        epsilon=epsilon,
        reading=reading,
        **planning,
    )
    if result.stopped == "interrupted":
        complain("Interrupted. The best plan so far is stored.")
    _show(result, as_json=as_json)


@options.reads_tables
@_plans
def tradeoff(
    *,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="Each point is stored as the plan NAME-BUSES.")
    ] = "tradeoff",
    day: options.Day = None,
    from_buses: Annotated[
        int | None, Option("--from", metavar="N", help="The smallest fleet. By default 15% fewer.")
    ] = None,
    to_buses: Annotated[
        int | None, Option("--to", metavar="N", help="The largest fleet. By default 15% more.")
    ] = None,
    points: Annotated[int, Option(metavar="N", help="How many fleets to plan for.")] = 9,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw it in a .png, .svg or .pdf.")
    ] = None,
    planning: dict[str, Any],
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Show what more or fewer buses buy, and where the next one should go."""
    from fastgraph.present.wording import describe_tradeoff

    result = fastgraph.tradeoff(
        name,
        db=db,
        day=day,
        from_buses=from_buses,
        to_buses=to_buses,
        points=points,
        plot=plot,
        reading=reading,
        **planning,
    )
    if as_json:
        print_json(result.to_dict())
        return
    rows = [
        *([{**result.today, "plan": "today's timetable"}] if result.today else []),
        *result.points,
    ]
    headings = [
        "Served",
        "Mean wait",
        "9 in 10\nwait",
        "Served,\nlate buses",
        "Mean wait,\nlate buses",
    ]
    print_table(
        ["Plan", "Vehicles", "Hours", "Departures", *headings],
        (
            [
                row["plan"],
                row["vehicles"],
                round(row["hours"]),
                row["departures"],
                percent(row["served"], result.passengers),
                minutes(row["mean_wait_s"]),
                minutes(row["p90_wait_s"]),
                percent(row["late"]["served"], result.passengers),
                minutes(row["late"]["mean_wait_s"]),
            ]
            for row in sorted(rows, key=lambda row: row["vehicles"])
        ),
    )
    say(*describe_tradeoff(result.to_dict()))
    say("The scores are on the passengers that the plans were fitted to.")
    if plot is not None:
        say(f"Wrote {plot}.")


@options.reads_tables
def import_(
    *,
    name: Annotated[str, Argument(help="The plan's name. It replaces any plan of that name.")],
    file: Annotated[
        Path, Argument(help="An edited .csv or .xlsx, or a GTFS feed of the same routes.")
    ],
    day: Annotated[
        str | None, Option(metavar="NAME", help="Only this day type. By default all in the file.")
    ] = None,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Store an edited timetable as a plan, and name the limits that it breaks."""
    from fastgraph.present.wording import describe_edits, describe_plan

    result = fastgraph.import_plan(name, file, db=db, day=day, reading=reading)
    if as_json:
        print_json(result.to_dict())
        return
    say(f"Stored the plan `{name}`.")
    for own in views.each_day(result):
        views.show_plan(own)
        say(*describe_plan(own), "", *describe_edits(own))


def demo(
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Where the city's files, graph and report go.")
    ] = Path("fastgraph-demo"),
    replace: options.Replace = False,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Generate a city, optimize its timetable, and write a report."""
    result = fastgraph.demo(out, db=db, replace=replace)
    if not as_json:
        say("This is a generated city, with a week of simulated riders.")
    _show(result, as_json=as_json)
    if not as_json:
        graph = shlex.quote(db or str(out))
        say("", f"The report is {out / 'report.html'}. Open it in a browser, or try:")
        print(f"  fastgraph compare current proposal --db {graph}")


def _show(result: "fastgraph.PlanResult", *, as_json: bool) -> None:
    from fastgraph.present.wording import describe_plan

    if as_json:
        print_json(result.to_dict())
        return
    took = sum(result.seconds.values())
    say(f"Stored the plan `{result.plan}` ({result.algorithm}, {took:.1f} s).")
    for own in views.each_day(result):
        views.show_plan(own)
        say(*describe_plan(own))
