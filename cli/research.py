"""The commands `partition` and `sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.errors import InputError
from fastgraph.formats.options import ReadOptions
from fastgraph.model.settings import PARTITION_STARTS, SWEEP_ALGORITHMS, Settings, check_choice

from . import options, views
from .terminal import print_json, print_table, say


@options.reads_tables
def partition(
    *,
    day: options.Day = None,
    rho: options.Rho = Settings.rho,
    partition_start: options.PartitionStart = Settings.partition_start,
    departures: options.Departures = None,
    max_wait: options.MaxWait = "3m",
    graphml: Annotated[
        Path | None, Option(metavar="FILE", help="Write the routes' overlaps, for Gephi.")
    ] = None,
    network_graphml: Annotated[
        Path | None, Option(metavar="FILE", help="Write the stops and hops, for Gephi.")
    ] = None,
    seed: options.Seed = 0,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Cluster routes that share passengers, as the paper does."""
    from fastgraph.api.graphs import write_graphml
    from fastgraph.api.outputs import check_output

    check_choice("--partition-start", partition_start, PARTITION_STARTS)
    for path in filter(None, (graphml, network_graphml)):
        check_output(path, db, [Path(departures)] if departures else [])
    result = fastgraph.partition(
        db=db,
        day=day,
        rho=rho,
        start=partition_start,
        departures=options.count_or_file(departures),
        max_wait_s=options.seconds("--max-wait", max_wait),
        seed=seed,
        reading=reading,
    )
    if graphml is not None:
        write_graphml(fastgraph.overlap_graph(db=db, day=day), graphml, db)
    if network_graphml is not None:
        write_graphml(fastgraph.network_graph(db=db, day=day), network_graphml, db)
    if as_json:
        print_json(result.to_dict())
        return
    start = "Leiden communities" if result.start == "leiden" else "single routes"
    say(
        f"{len(result.clusters):,} clusters from {result.seeds:,} {start}, in "
        f"{result.seconds:.2f} s. The largest rho is {result.rho:.3f}, against a limit of {rho:g}."
    )
    print_table(
        ["Cluster", "Routes such as", "Routes", "Passengers", "Shared", "rho"],
        (
            [
                each["cluster"],
                ", ".join(each["routes"][:3]),
                len(each["routes"]),
                each["passengers"],
                each["shared"],
                f"{each['rho']:.3f}",
            ]
            for each in result.clusters[: views.SHORT_ROWS]
        ),
        text_columns=2,
    )
    if len(result.clusters) > views.SHORT_ROWS:
        say("These are the largest; --json has all.")


def sweep(
    vary: Annotated[
        str, Argument(help="The setting: departures, max-wait, passengers, rho or epsilon.")
    ],
    values: Annotated[list[str], Argument(help="Its values, as in 10,20,30 or 1m,3m,5m.")],
    algorithms: Annotated[str, Option(metavar="A,B", help="The algorithms to run.")] = ",".join(
        SWEEP_ALGORITHMS
    ),
    out: Annotated[Path, Option(metavar="FILE", help="Where the table goes, as CSV.")] = Path(
        "sweep.csv"
    ),
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="A .png, .svg or .pdf. By default beside --out.")
    ] = None,
    departures: Annotated[
        int | None, Option(metavar="N", help="On every route. By default today's counts, or 30.")
    ] = None,
    passengers: Annotated[
        int | None, Option(metavar="N", help="Use a sample of this many passengers.")
    ] = None,
    max_wait: options.MaxWait = "3m",
    rho: options.Rho = Settings.rho,
    partition_start: options.PartitionStart = Settings.partition_start,
    epsilon: options.Epsilon = Settings.epsilon,
    day: options.Day = None,
    seed: options.Seed = 0,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Vary one setting for several algorithms, into a table and a plot."""
    texts = [text for value in values for text in value.split(",") if text.strip()]
    plot = plot or out.with_suffix(".png")
    rows = fastgraph.sweep(
        vary,
        [_value(vary, text) for text in texts],
        db=db,
        day=day,
        algorithms=[name.strip() for name in algorithms.split(",")],
        out=out,
        plot=plot,
        departures=departures,
        passengers=passengers,
        max_wait_s=options.seconds("--max-wait", max_wait),
        rho=rho,
        partition_start=partition_start,
        epsilon=epsilon,
        seed=seed,
    )
    if as_json:
        print_json({"rows": rows, "table": str(out), "plot": str(plot)})
        return
    print_table(
        [
            f"{vary} (s)" if vary == "max-wait" else vary,
            "Algorithm",
            "Served",
            "Clusters",
            "Seconds",
        ],
        (
            [r["value"], r["algorithm"], r["served"], r["clusters"], f"{r['solve_s']:.2f}"]
            for r in rows
        ),
        text_columns=2,
    )
    say(f"Wrote {out} and {plot}.")


def _value(vary: str, text: str) -> float:
    if vary == "max-wait":
        return options.seconds(vary, text)
    try:
        return float(text)
    except ValueError:
        raise InputError(f"The values of {vary} must be numbers, not {text!r}.") from None
