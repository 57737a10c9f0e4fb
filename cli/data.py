"""The commands `load` and `info`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fastgraph
from fastgraph.options.reading import ReadOptions
from fastgraph.options.table import read_options
from fastgraph.present.blocks import Grid, fit

from . import options
from .terminal import print_json, say, say_briefly


@options.reads_tables
@options.takes(
    ["runs", "times", "stop_map", "depot", "pull_s", "layover_s", "running_percentile", "seed"]
)
def load(
    *,
    network: Annotated[
        Path | None,
        Argument(help="A GTFS zip or folder; or a table of routes, observed runs or counts."),
    ] = None,
    passengers: Annotated[
        list[Path] | None,
        Argument(help="Tables of trips, taps or counts: CSV, gzip, Parquet or xlsx."),
    ] = None,
    stops: Annotated[
        Path | None, Option(metavar="FILE", help="The stops' names and places, with no feed.")
    ] = None,
    given: dict[str, Any],
    add: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Add these passengers to the stored network; its plans stay."),
    ] = None,
    simulate: Annotated[
        int | None, Option(metavar="N", help="With no counts yet, simulate N riders a day.")
    ] = None,
    date: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD",
            help="Load only this day of the feed, and pool all passengers on it. "
            "By default each day type is loaded with its own.",
        ),
    ] = None,
    speed: Annotated[
        float | None, Option(metavar="KM/H", help="For a routes table that gives distances.")
    ] = None,
    retime: Annotated[
        list[int] | None,
        Option(metavar="TYPE", help="A GTFS route type to retime besides buses: 0 is trams."),
    ] = None,
    rejects: Annotated[
        Path | None, Option(metavar="FILE", help="Write the dropped rows here, as CSV.")
    ] = None,
    unknown_stops: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the unknown stops here, as a draft --stop-map."),
    ] = None,
    replace: options.Replace = False,
    verbose: options.Verbose = False,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Store a network and its passengers in the graph."""
    if add:  # in `load --add one.csv two.csv`, the shell's second file is no network
        add, network, passengers = [*add, *filter(None, [network]), *(passengers or ())], None, None
    summary = fastgraph.load(
        network,
        passengers or (),
        db=db,
        stops=stops,
        add=add or (),
        simulate=simulate,
        date=date,
        speed_kmh=speed,
        retime=retime or (),
        rejects=rejects,
        unknown_stops=unknown_stops,
        reading=reading,
        replace=replace,
        **read_options(given),
    )
    if as_json:
        print_json(summary.to_dict())
    else:
        from fastgraph.present.account import load_account

        say_briefly(
            load_account(summary, verbose=verbose), "optimize", *options.where(db), verbose=verbose
        )


def info(
    routes: Annotated[bool, Option("--routes", help="List the routes, with their ids.")] = False,
    day: options.Day = None,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Show what the graph holds."""
    summary = fastgraph.info(db=db, routes=routes, day=day)
    if as_json:
        print_json(summary.to_dict())
    elif routes:
        rows = [
            [*list(r.values())[:-1], "yes" if r["retimed"] else "no"] for r in summary.route_list
        ]
        say(
            Grid(
                ["route_id", "Line", "To", "Stops", "Trips today", "First", "Last", "Retimed"],
                rows,
                3,
            )
        )
    else:
        from fastgraph.present.account import load_account

        say(
            *fit(load_account(summary, verbose=True)),
            f"Plans: {', '.join(summary.plans) or 'none yet'}.",
        )
