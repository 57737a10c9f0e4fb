"""The commands `load` and `info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.formats.options import ReadOptions

from . import options
from .account import show_data
from .terminal import print_json, print_table, say


@options.reads_tables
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
    runs: options.Runs = None,
    add: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Add these passengers to the stored network; its plans stay."),
    ] = None,
    date: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD",
            help="Load only this day of the feed, and pool all passengers on it. "
            "By default each day type is loaded with its own.",
        ),
    ] = None,
    times: options.Times = None,
    speed: Annotated[
        float | None, Option(metavar="KM/H", help="For a routes table that gives distances.")
    ] = None,
    stop_map: options.StopMap = None,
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
    seed: options.Seed = 0,
    replace: options.Replace = False,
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
        runs=runs or (),
        add=add or (),
        date=date,
        times=times,
        speed_kmh=speed,
        stop_map=stop_map,
        retime=retime or (),
        rejects=rejects,
        unknown_stops=unknown_stops,
        reading=reading,
        seed=seed,
        replace=replace,
    )
    if as_json:
        print_json(summary.to_dict())
    else:
        show_data(summary)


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
        return
    show_data(summary)
    say(f"Plans: {', '.join(summary.plans) or 'none yet'}.")
    if routes:
        print_table(
            ["route_id", "Line", "To", "Stops", "Trips today", "First", "Last", "Retimed"],
            (
                [*list(route.values())[:-1], "yes" if route["retimed"] else "no"]
                for route in summary.route_list
            ),
            text_columns=3,
        )
