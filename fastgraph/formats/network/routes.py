"""A network from a routes table and a stops table, Singapore's DataMall tables among them."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S
from fastgraph.errors import InputError
from fastgraph.formats.network.stops import stops_of
from fastgraph.formats.tables.ids import loose
from fastgraph.formats.tables.layout import Layout
from fastgraph.formats.tables.ledger import Ledger, RowFilter
from fastgraph.formats.tables.numbers import optional_numbers, parse_numbers, require_numbers
from fastgraph.formats.tables.table import Table
from fastgraph.kernels import Bools, Floats
from fastgraph.model.network import Network, Route
from fastgraph.naming import option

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
            f"Name the routes table itself, with {option('stops', 'FILE')}."
        )
    return routes[0], stops[0] if stops else None


def read_plain_network(
    table: Table, stops_table: Table | None, speed_kmh: float | None, ledger: Ledger
) -> Network:
    ledger.count(table)
    # A spreadsheet writes the id 10 as 10.0.
    names = [column for column in ("route_id", "direction", "line_id") if column in table]
    table = table.with_columns(**{n: pl.col(n).str.replace(r"^(\d+)\.0$", "$1") for n in names})
    row_filter = RowFilter(table, ledger)
    row_filter.drop(_is_total(table), "row is a total")
    repeated = table.frame.select(~pl.struct(pl.exclude("row", "sheet")).is_first_distinct())
    row_filter.drop(repeated.to_series().to_numpy(), "row is listed twice")
    table = table.take(row_filter.keep)

    with table.all_faults():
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
        reused = ~first & (np.diff(sequence, prepend=-1) == 0)
        table.refuse(reused, "stop_sequence", "is used twice on this route.")
        seconds = _running_times(table, first, speed_kmh)
        stops, stop_numbers = stops_of(table, stops_table, ledger)
    RowFilter(table, ledger).drop(route_ids.is_unique().to_numpy(), "route has one stop")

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
        raise InputError(f"{table.name}: it has no route with two or more stops.")
    return Network(stops, tuple(routes))


def _is_total(table: Table) -> Bools:
    """Rows that sum up a route or the table, which say so and have no place along a route."""
    word = r"(?i)^((grand|sub)[ -]?)?(totals?|totale|sum|summe|gesamt|итого|合计|总计|合計)\b"
    says = [table[column].str.contains(word).to_numpy() for column in table.header.columns]
    no_place = np.isnan(parse_numbers(table, "stop_sequence")) | table.blank("stop_id")
    is_last = np.arange(len(table)) == len(table) - 1
    bare = is_last & table.blank("route_id") & table.blank("stop_id") & table.blank("stop_sequence")
    return np.asarray((np.any(says, axis=0) & no_place) | bare)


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
            log.warning(f"%s has running times, so {option('speed_kmh')} is not used.", table.name)
        seconds = _from_first_stop(table, "seconds", first, DAY_S)
        table.refuse(
            ~first & (np.diff(seconds, prepend=0) < 0),
            "seconds",
            "is less than at the stop before. Give the seconds since the route's first stop.",
        )
        return seconds

    if "distance_km" in table:
        column = "distance_km"
        km = _from_first_stop(table, column, first, 10**7)
        advice = "is too far for kilometres. If these are metres, name the column distance_m."
        table.refuse(km > _LONGEST_ROUTE_KM, column, advice)
    else:
        column = "distance_m"
        km = _from_first_stop(table, column, first, _LONGEST_ROUTE_KM * 1000) / 1000
    backward = ~first & (np.diff(km, prepend=0) < 0)
    if backward.sum() > max(1, len(table) // 20):
        advice = "is less than at the stop before. Give the distance from the route's first stop."
        table.refuse(backward, column, advice)
    elif backward.any():
        _warn(table, backward, "the distance runs backward; the one before is used")
    if speed_kmh is None:
        speed_kmh = DEFAULT_SPEED_KMH
        log.warning(
            f"Running times assume %.1f km/h. Set your own with {option('speed_kmh')}.", speed_kmh
        )
    seconds = km / speed_kmh * 3600
    table.refuse(seconds > DAY_S, column, f"takes more than a day at {speed_kmh:g} km/h.")
    return seconds


def _from_first_stop(table: Table, column: str, first: Bools, most: float) -> Floats:
    """A column of times or distances along the routes, with its blanks filled in."""
    blank, name = table.blank(column), table.own_name(column)
    values = optional_numbers(table, column, 0, most)
    last, route = np.append(first[1:], True)[: len(first)], np.cumsum(first)
    steps = np.diff(values, prepend=np.nan)[~first]
    falls = (steps < 0).sum()
    # Distances from stop to stop go up and down, while those from the first stop only rise.
    are_hops = falls >= max(2, 0.25 * len(steps))
    starts_at_0, ends_at_0 = (~(values[ends] > 0).any() for ends in (first, last))
    if (are_hops and starts_at_0) or (ends_at_0 and (values[first] > 0).any()):
        log.warning(
            "%s: %s is taken as from each stop to the next, and is added up.", table.name, name
        )
        hops = np.roll(values, 1) if ends_at_0 and not starts_at_0 else values
        unknown = np.isnan(hops) & ~first
        if unknown.any():
            _warn(table, unknown, f"{name} is empty; a typical one is used")
        typical = np.nanmedian(hops[~first]) if (~unknown & ~first).any() else 0
        so_far = np.where(first, 0, np.where(unknown, typical, hops)).cumsum()
        return np.asarray(so_far - so_far[first][route - 1])

    values[first & blank] = 0
    for own in np.unique(route[blank & ~first]).tolist():
        along = np.flatnonzero(route == own)
        known = along[~np.isnan(values[along])]
        if len(known) < 2:
            table.refuse(blank & (route == own) & ~first, column, "")
            continue
        pace = (values[known[-1]] - values[known[0]]) / (known[-1] - known[0])
        values[along] = np.interp(along, known, values[known]) + pace * (along - known[-1]).clip(0)
    if (blank & ~first).any():
        _warn(table, blank & ~first, f"{name} is empty; it is filled in from the stops around")
    return values


def _warn(table: Table, rows: Bools, problem: str) -> None:
    at = int(np.argmax(rows))
    route = table["route_id"][at]
    log.warning("%s: %s (route %r; rows like it: %d).", table.place(at), problem, route, rows.sum())
