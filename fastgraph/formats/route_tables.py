"""A planner's tables about routes: a timetable in and out, and departures asked for."""

import re
from pathlib import Path

import numpy as np

from fastgraph.clock import DAY_S, format_time, parse_duration
from fastgraph.errors import InputError
from fastgraph.formats.csv_out import unguard, write_csv
from fastgraph.formats.ids import IdIndex
from fastgraph.formats.layout import Layout
from fastgraph.formats.numbers import parse_numbers
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.table import Table, read_table
from fastgraph.formats.times import NO_TIME, parse_times, require_times
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan, Timetable
from fastgraph.model.settings import MOST_CANDIDATES, RouteRequest

TIMETABLE = Layout(
    {"route_id": "route", "departure": "departure_time departs time"},
    required=("route_id", "departure"),
)
REQUESTS = Layout(
    {
        "route_id": "route line_id line",
        "departures": "count buses trips n",
        "first": "first_departure first_bus",
        "last": "last_departure last_bus",
        "min_gap": "min_headway least_gap",
        "max_gap": "max_headway longest_gap",
        "fixed": "keep",
    },
    required=("route_id", "departures|first|last|min_gap|max_gap|fixed"),
)
_YES = ("yes", "y", "true", "1", "1.0", "x", "fixed")
_NO = ("", "no", "n", "false", "0", "0.0")


def write_timetable(path: Path, network: Network, plan: Plan) -> None:
    buses = plan.buses
    routes = (network.routes[number] for number in buses.route)
    rows = (
        (route.id, format_time(departure), block, route.line_name, route.headsign)
        for route, departure, block in zip(
            routes, buses.departure.tolist(), buses.block.tolist(), strict=True
        )
    )
    write_csv(path, ("route_id", "departure", "block", "line", "headsign"), rows)


def read_timetable(path: Path, network: Network, options: ReadOptions) -> Timetable:
    """A route that the table leaves out has no departures."""
    table = read_table(path, [TIMETABLE], options)
    if not len(table):
        raise InputError(f"{path}: it has no departures.")
    route = np.array([routes[0] for routes in _find_routes(table, network, lines=False)])
    departure = require_times(table, "departure")
    table.refuse(departure == NO_TIME, "departure", "")
    # A spreadsheet shows 24:10 as 00:10, and may save it so.
    first, last = np.array([each.window for each in network.routes])[route].T
    departure = np.where(
        departure + DAY_S <= np.where(departure < first, last, 0), departure + DAY_S, departure
    )
    return [np.sort(departure[route == number]) for number in range(len(network.routes))]


def read_requests(path: Path, network: Network, options: ReadOptions) -> dict[str, RouteRequest]:
    """Wishes by route id. A line's id stands for each of its routes."""
    table = read_table(path, [REQUESTS], options)
    said_fixed = (table["departures"].str.to_lowercase() == "fixed").to_numpy()
    counts = parse_numbers(table, "departures")
    whole = (counts >= 0) & (counts <= MOST_CANDIDATES) & (counts == np.rint(counts))
    unreadable = ~(whole | said_fixed | table.blank("departures"))
    table.refuse(unreadable, "departures", "is neither a whole number nor `fixed`.")
    answers = table["fixed"].str.to_lowercase()
    table.refuse(~answers.is_in(_YES + _NO).to_numpy(), "fixed", "is neither yes nor no.")
    fixed = said_fixed | answers.is_in(_YES).to_numpy()
    first, last = (require_times(table, column).tolist() for column in ("first", "last"))
    min_gap, max_gap = (_gaps(table, column) for column in ("min_gap", "max_gap"))

    requests = {}
    for row, routes in enumerate(_find_routes(table, network, lines=True)):
        for route in (network.routes[number] for number in routes):
            if route.id in requests:
                raise table.error(row, f"route {route.id} is listed twice.")
            requests[route.id] = RouteRequest(
                count=int(counts[row]) if whole[row] else None,
                first=None if first[row] == NO_TIME else first[row],
                last=None if last[row] == NO_TIME else last[row],
                min_gap_s=min_gap[row],
                max_gap_s=max_gap[row],
                fixed=bool(fixed[row]),
            )
    return requests


def _find_routes(table: Table, network: Network, *, lines: bool) -> list[list[int]]:
    """The numbers of the routes that each row names."""
    named: dict[str, list[int]] = {}
    if lines:
        for number, route in enumerate(network.routes):
            named.setdefault(route.line_id, []).append(number)
    named |= {route.id: [number] for number, route in enumerate(network.routes)}
    index = IdIndex(named)
    values, codes = table.distinct("route_id")
    found = [index.find(value if value in named else unguard(value)) for value in values]
    table.refuse(
        np.array([len(ids) != 1 for ids in found], bool)[codes],
        "route_id",
        f"is not a route such as {network.routes[0].id!r}. `fastgraph info --routes` lists them.",
    )
    return [named[found[code][0]] for code in codes]


def _gaps(table: Table, column: str) -> list[int | None]:
    """Seconds in `10m`, `0:10`, or a bare number of minutes."""
    gaps: list[int | None] = []
    is_clock = table[column].str.contains(":").to_numpy()
    clock = iter(parse_times(table.take(is_clock), column).seconds.tolist())
    for row, text in enumerate(table[column].str.normalize("NFKC").str.replace(",", ".")):
        try:
            bare = re.fullmatch(r"[\d.]+", text)
            gap = next(clock) if is_clock[row] else parse_duration(text + "m" if bare else text)
        except InputError:
            gap = -1
        if text and not 0 <= gap <= DAY_S:
            raise table.error(row, f"{column} {text!r} is not a gap such as 10m, 90s or 10.")
        gaps.append(round(gap) if text else None)
    return gaps
