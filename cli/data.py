"""The commands `load` and `info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.formats.options import ReadOptions

from . import options, views
from .terminal import print_json, print_table, say


@options.reads_tables
def load(
    *,
    network: Annotated[Path, Argument(help="A GTFS zip or folder, or a routes table.")],
    passengers: Annotated[
        list[Path] | None, Argument(help="Tables of trips: CSV, gzip, Parquet or xlsx.")
    ] = None,
    stops: Annotated[
        Path | None, Option(metavar="FILE", help="The stops of a routes table.")
    ] = None,
    date: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD",
            help="The day of the feed to plan. "
            "By default one of the passengers' days, or else the busiest weekday.",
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
    seed: options.Seed = 0,
    replace: options.Replace = False,
    db: options.Db = None,
    as_json: options.Json = False,
    reading: ReadOptions,
) -> None:
    """Store a network and its passengers in the graph."""
    summary = fastgraph.load(
        network, passengers or (), db=db, stops=stops, date=date, times=times, speed_kmh=speed,
        stop_map=stop_map, retime=retime or (), rejects=rejects, reading=reading, seed=seed,
        replace=replace,
    )  # fmt: skip
    if as_json:
        print_json(summary.to_dict())
    else:
        views.show_data(summary)


def info(
    routes: Annotated[bool, Option("--routes", help="List the routes, with their ids.")] = False,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Show what the graph holds."""
    summary = fastgraph.info(db=db, routes=routes)
    if as_json:
        print_json(summary.to_dict())
        return
    views.show_data(summary)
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
