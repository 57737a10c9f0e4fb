"""A network from a routes table and a stops table, Singapore's DataMall tables among them."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S
from fastgraph.errors import InputError
from fastgraph.formats.ids import AMBIGUOUS, UNKNOWN, loose, number_stops
from fastgraph.formats.layout import Layout
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.numbers import require_numbers
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.stop_table import STOPS, build_stops
from fastgraph.formats.table import Table, read_table
from fastgraph.kernels import Bools, Floats, Ints
from fastgraph.model.network import Network, Route, Stops

log = logging.getLogger(__name__)

#: 13.9 km/h: the paper's mean route length over its mean running time.
DEFAULT_SPEED_KMH = 19.91 / 5159 * 3600
_LONGEST_ROUTE_KM = 999

ROUTES = Layout(
    {
        "route_id": "route ServiceNo service route_no route_number line_id line",
        "direction": "direction_id dir",
        "stop_sequence": "sequence seq stop_seq stop_order order",
        "stop_id": "BusStopCode stop stop_code stop_no stop_number",
        "seconds": "secs time_s offset_s",
        "distance_km": "distance dist km dist_km kilometres kilometers",
        "distance_m": "dist_m metres meters",
        "line_id": "line",
        "headsign": "trip_headsign",
    },
    required=("route_id", "stop_sequence", "stop_id", "seconds|distance_km|distance_m"),
)


def find_tables(folder: Path) -> tuple[Path, Path | None]:
    """The routes and stops tables of a folder such as DataMall's, by their names."""
    files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    routes, stops = (
        [path for path in files if path.name.lower().startswith(prefixes) and path.is_file()]
        for prefixes in (("bus_route", "busroute", "routes."), ("bus_stop", "busstop", "stops."))
    )
    if len(routes) != 1 or len(stops) > 1:
        raise InputError(
            f"{folder}: it holds no GTFS feed (no stop_times.txt), nor one routes table. "
            "Name the routes table itself, with --stops FILE."
        )
    return routes[0], stops[0] if stops else None


def read_plain_network(
    routes_path: Path,
    stops_path: Path | None,
    speed_kmh: float | None,
    options: ReadOptions,
    ledger: Ledger,
) -> Network:
    table = read_table(routes_path, [ROUTES], options)
    ledger.count(table)
    # A spreadsheet writes the id 10 as 10.0.
    names = pl.col([column for column in ("route_id", "direction", "line_id") if column in table])
    table = replace(table, frame=table.frame.with_columns(names.str.replace(r"^(\d+)\.0$", "$1")))
    for column in ("route_id", "stop_id"):
        table.refuse(table.blank(column), column, "")
    sequence = require_numbers(table, "stop_sequence", 0, 10**9)
    route_ids = _route_ids(table, sequence)
    order = pl.DataFrame({"id": route_ids, "at": sequence}).select(
        pl.arg_sort_by("id", "at", maintain_order=True)
    )
    rows = order.to_series().to_numpy()
    table, route_ids, sequence = table.take(rows), route_ids[rows], sequence[rows]

    first = route_ids.is_first_distinct().to_numpy()
    repeated = ~first & (np.diff(sequence, prepend=-1) == 0)
    table.refuse(repeated, "stop_sequence", "is used twice on this route.")
    seconds = _running_times(table, first, speed_kmh)
    stops, stop_numbers = _stops(table, stops_path, ledger)
    alone = route_ids.is_unique().to_numpy()
    ledger.drop(table, np.ones(len(table), bool), alone, "route has one stop")

    routes = []
    for along in np.split(np.arange(len(table)), np.flatnonzero(first)[1:]):
        if len(along) > 1:
            row = table.frame.row(along[0], named=True)
            line = row.get("line_id") or row["route_id"]
            position = np.arange(len(along))
            elapsed = np.maximum.accumulate(seconds[along]) - seconds[along[0]]
            routes.append(
                Route(
                    id=route_ids[int(along[0])],
                    line_id=line,
                    line_name=line,
                    headsign=row.get("headsign") or stops.names[stop_numbers[along[-1]]],
                    stops=stop_numbers[along],
                    pickup=position < len(along) - 1,
                    drop_off=position > 0,
                    seconds=np.rint(elapsed).astype(np.int32),
                )
            )
    if not routes:
        raise InputError(f"{routes_path}: it has no route with two or more stops.")
    return Network(stops, tuple(routes))


def _route_ids(table: Table, sequence: Floats) -> pl.Series:
    """Each row's route. Two near spellings are one route if their stops fit together."""
    ids = table["route_id"]
    if "direction" in table:
        ids = (ids + "-" + table["direction"]).str.strip_suffix("-")
    spellings: dict[str, list[str]] = {}
    for route_id, _ in Counter(ids).most_common():
        spellings.setdefault(loose(route_id), []).append(route_id)
    for usual, *others in spellings.values():
        alike = ids.is_in([usual, *others]) if others else None
        if alike is not None and not pl.Series(sequence).filter(alike).is_duplicated().any():
            log.warning("%s: route %r was taken to be %r.", table.name, others[0], usual)
            ids = ids.set(alike, usual)
    return ids


def _running_times(table: Table, first: Bools, speed_kmh: float | None) -> Floats:
    if "seconds" in table:
        if speed_kmh is not None:
            log.warning("%s has running times, so --speed is not used.", table.name)
        seconds = require_numbers(table, "seconds", 0, DAY_S)
        table.refuse(
            ~first & (np.diff(seconds, prepend=0) < 0),
            "seconds",
            "is less than at the stop before. Give the seconds since the route's first stop.",
        )
        return seconds

    if "distance_km" in table:
        column = "distance_km"
        km = require_numbers(table, column, 0, 10**7)
        advice = "is too far for kilometres. If these are metres, name the column distance_m."
        table.refuse(km > _LONGEST_ROUTE_KM, column, advice)
    else:
        column = "distance_m"
        km = require_numbers(table, column, 0, _LONGEST_ROUTE_KM * 1000) / 1000
    backward = ~first & (np.diff(km, prepend=0) < 0)
    if backward.sum() > max(1, len(table) // 20):
        advice = "is less than at the stop before. Give the distance from the route's first stop."
        table.refuse(backward, column, advice)
    if backward.any():
        log.warning(
            "%s, row %d: the distance runs backward; the one before is used (rows like it: %d).",
            table.name, table["row"][int(np.argmax(backward))], backward.sum(),
        )  # fmt: skip
    if speed_kmh is None:
        speed_kmh = DEFAULT_SPEED_KMH
        log.warning("Running times assume %.1f km/h. Set your own with --speed.", speed_kmh)
    seconds = km / speed_kmh * 3600
    table.refuse(seconds > DAY_S, column, f"takes more than a day at {speed_kmh:g} km/h.")
    return seconds


def _stops(routes: Table, path: Path | None, ledger: Ledger) -> tuple[Stops, Ints]:
    """The stops, and the number of each row's stop."""
    if path is None:
        values, codes = routes.distinct("stop_id")
        ids, blank = tuple(values), ("",) * len(values)
        nowhere = np.full(len(values), np.nan)
        return Stops(ids, ids, blank, blank, nowhere, nowhere), codes.astype(np.int32)

    stops = build_stops(read_table(path, [STOPS], routes.options), ledger)
    numbers = number_stops(routes, stops.ids)
    routes.refuse(numbers == UNKNOWN, "stop_id", f"is not in {path}.")
    routes.refuse(numbers == AMBIGUOUS, "stop_id", f"could be more than one stop of {path}.")
    return stops, numbers
