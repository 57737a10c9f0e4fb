"""The commands `optimize` and `demo`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

import fastgraph
from fastgraph.formats.options import ReadOptions
from fastgraph.model.settings import ALGORITHMS, Settings

from . import options, views
from .options import seconds
from .terminal import complain, print_json, say


@options.reads_tables
def optimize(
    *,
    name: Annotated[
        str,
        Option(
            "--name", metavar="NAME", help="The plan's name. It replaces any plan of that name."
        ),
    ] = "proposal",
    algorithm: Annotated[
        str, Option(metavar="NAME", help=f"refine, or the paper's {', '.join(ALGORITHMS[1:])}.")
    ] = Settings.algorithm,
    departures: options.Departures = None,
    total_departures: Annotated[
        int | None, Option(metavar="N", help="One budget, shared among the routes.")
    ] = None,
    min_departures: Annotated[
        int, Option(metavar="N", help="Each route's floor under --total-departures.")
    ] = Settings.min_departures,
    max_wait: options.MaxWait = "3m",
    smoothing: Annotated[
        str,
        Option(
            metavar="auto|0|TIME",
            help="Spread passengers this far either way, so that the plan holds on other days. "
            "`auto` chooses on held-out days, if there are two or more.",
        ),
    ] = "auto",
    min_gap: Annotated[
        str | None, Option(metavar="TIME", help="The least gap between a route's buses.")
    ] = None,
    max_gap: Annotated[
        str | None, Option(metavar="TIME", help="The longest gap, in place of today's.")
    ] = None,
    layover: Annotated[
        str, Option(metavar="TIME", help="A vehicle's least rest between trips.")
    ] = "5m",
    free: Annotated[
        bool, Option("--free", help="Drop today's span, gaps, vehicles and mean wait as limits.")
    ] = False,
    step: Annotated[
        str, Option(metavar="TIME", help="The time between candidate departures.")
    ] = "1m",
    time_limit: Annotated[
        str | None, Option(metavar="TIME", help="Let refine search for up to this long.")
    ] = None,
    bound: Annotated[
        bool, Option("--bound", help="Prove an upper bound, as refine always does.")
    ] = False,
    rho: options.Rho = Settings.rho,
    partition_start: options.PartitionStart = Settings.partition_start,
    epsilon: options.Epsilon = Settings.epsilon,
    seed: options.Seed = 0,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Choose each route's departures, and store them as a plan.

    With a timetable, the plan keeps today's span, gaps, vehicles and mean wait. A TIME is 90s, 3m
    or 1h. Ctrl-C stores the best plan so far.
    """
    result = fastgraph.optimize(
        name,
        db=db,
        algorithm=algorithm,
        departures=options.count_or_file(departures),
        total_departures=total_departures,
        min_departures=min_departures,
        max_wait_s=seconds("--max-wait", max_wait),
        step_s=seconds("--step", step),
        smoothing_s=None if smoothing == "auto" else seconds("--smoothing", smoothing),
        free=free,
        min_gap_s=seconds("--min-gap", min_gap),
        max_gap_s=seconds("--max-gap", max_gap),
        layover_s=seconds("--layover", layover),
        time_limit_s=None
        if time_limit is None
        else options.exact_seconds("--time-limit", time_limit),
        seed=seed,
        bound=bound,
        rho=rho,
        partition_start=partition_start,
        epsilon=epsilon,
        reading=reading,
    )
    if result.stopped == "interrupted":
        complain("Interrupted. The best plan so far is stored.")
    _show(result, as_json=as_json)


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
    from fastgraph.api.wording import describe_plan

    if as_json:
        print_json(result.to_dict())
        return
    took = sum(result.seconds.values())
    say(f"Stored the plan `{result.plan}` ({result.algorithm}, {took:.1f} s).")
    today = [("today", result.today)] if result.today else []
    views.show_figures([*today, (result.plan, result.to_dict())], result.max_wait_s)
    say(*describe_plan(result))
