"""The commands `optimize`, `tradeoff` and `demo`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fastgraph
from fastgraph.options.reading import ReadOptions
from fastgraph.options.table import Planning, PlanningFleets, rows

from . import options
from .terminal import print_json, say, say_briefly

_NAME_HELP = "The plan's name. It replaces the day type's plan of that name."


@options.reads_tables
@options.takes(rows(Planning))
def optimize(
    *,
    name: Annotated[str, Option("--name", metavar="NAME", help=_NAME_HELP)] = "proposal",
    day: options.Days = None,
    given: dict[str, Any],
    verbose: options.Verbose = False,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Choose each route's departures, and store them as a plan.

    With a timetable, the plan keeps today's counts, spans, clock-face times, vehicles, platform
    hours and waits. An option changes only what it names. A TIME is 90s, 3m or 1h. Ctrl-C stores
    the best plan so far.
    """
    from fastgraph.present.summary import is_unchanged

    result = fastgraph.optimize(name, db=db, day=day, reading=reading, **given)
    next_step = "report", name, "report.html"
    if is_unchanged(result) and all(value is None for value in given.values()):
        next_step = "optimize", "--buses", "today"
    _show(result, *next_step, *options.where(db, day), as_json=as_json, verbose=verbose)


@options.reads_tables
@options.takes(rows(PlanningFleets))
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
    given: dict[str, Any],
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Show what more or fewer buses buy, and where the next one should go."""
    from fastgraph.present.summary import tradeoff_summary

    result = fastgraph.tradeoff(
        name,
        db=db,
        day=day,
        from_buses=from_buses,
        to_buses=to_buses,
        points=points,
        plot=plot,
        reading=reading,
        **given,
    )
    if as_json:
        print_json(result.to_dict())
    else:
        say(*tradeoff_summary(result), f"Wrote {plot}." * (plot is not None))


@options.reads_tables
def import_(
    *,
    name: Annotated[str, Argument(help=_NAME_HELP)],
    file: Annotated[
        Path, Argument(help="An edited .csv or .xlsx, or a GTFS feed of the same routes.")
    ],
    day: Annotated[
        str | None, Option(metavar="NAME", help="Only this day type. By default all in the file.")
    ] = None,
    verbose: options.Verbose = False,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Store an edited timetable as a plan, and name the limits that it breaks."""
    from fastgraph.present.summary import each_day

    result = fastgraph.import_plan(name, file, db=db, day=day, reading=reading)
    where, whole_week = options.where(db, day), ["--day", "all"] * bool(result.other_days)
    mend = "optimize", "--start", name, "--name", f"{name}-mended", *where, *whole_week
    publish = "export", name, "timetables.html", *where
    is_broken = any(each.broken_limits or each.shortfalls for each in each_day(result))
    _show(result, *(mend if is_broken else publish), as_json=as_json, verbose=verbose)


def demo(
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Where the city's files, graph and report go.")
    ] = Path("fastgraph-demo"),
    replace: options.Replace = False,
    verbose: options.Verbose = False,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Generate a city, optimize its timetable, and write a report."""
    result = fastgraph.demo(out, db=db, replace=replace)
    if not as_json:
        say(
            "This is a generated city, with a week of simulated riders. Open "
            f"{out / 'report.html'}. A generated town is beside it, as town.zip and town-taps.csv."
        )
    _show(
        result,
        "compare",
        "current",
        "proposal",
        "--db",
        db or out,
        as_json=as_json,
        verbose=verbose,
    )


def _show(result: "fastgraph.PlanResult", *next_step: object, as_json: bool, verbose: bool) -> None:
    from fastgraph.present import details, summary

    if as_json:
        print_json(result.to_dict())
        return
    took = f" ({result.algorithm}, {sum(result.seconds.values()):.1f} s)" * bool(result.algorithm)
    blocks = details.plan_details(result) if verbose else summary.plan_summary(result)
    say_briefly([*blocks, f"Stored the plan `{result.plan}`{took}."], *next_step, verbose=verbose)
