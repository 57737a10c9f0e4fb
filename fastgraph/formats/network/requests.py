"""A planner's table of what each route is to have."""

import re

import numpy as np

from fastgraph.clock import DAY_S, parse_duration
from fastgraph.errors import InputError
from fastgraph.formats.source import Source
from fastgraph.formats.tables.csv_out import unguard
from fastgraph.formats.tables.ids import IdIndex
from fastgraph.formats.tables.layout import Layout
from fastgraph.formats.tables.numbers import parse_numbers
from fastgraph.formats.tables.sources import read_table
from fastgraph.formats.tables.table import Table
from fastgraph.formats.tables.times import NO_TIME, parse_times, require_times
from fastgraph.kernels import Bools
from fastgraph.model.network import Network
from fastgraph.model.settings import MOST_CANDIDATES, RouteRequest
from fastgraph.naming import function
from fastgraph.options.reading import ReadOptions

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


def read_requests(path: Source, network: Network, options: ReadOptions) -> dict[str, RouteRequest]:
    """Wishes by route id. A line's name or id stands for each of its routes."""
    table = read_table(path, [REQUESTS], options)
    said_fixed = (table["departures"].str.to_lowercase() == "fixed").to_numpy()
    with table.all_faults():
        counts = parse_numbers(table, "departures")
        whole = (counts >= 0) & (counts <= MOST_CANDIDATES) & (counts == np.rint(counts))
        unreadable = ~(whole | said_fixed | table.blank("departures"))
        table.refuse(unreadable, "departures", "is neither a whole number nor `fixed`.")
        fixed = said_fixed | yes_or_no(table, "fixed")
        first, last = (require_times(table, column).tolist() for column in ("first", "last"))
        min_gap, max_gap = (read_gaps(table, column) for column in ("min_gap", "max_gap"))
        named = find_routes(table, network, lines=True)

    requests = {}
    for row, routes in enumerate(named):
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


def yes_or_no(table: Table, column: str) -> Bools:
    answers = table[column].str.to_lowercase()
    table.refuse(~answers.is_in(_YES + _NO).to_numpy(), column, "is neither yes nor no.")
    return answers.is_in(_YES).to_numpy()


def find_routes(table: Table, network: Network, *, lines: bool) -> list[list[int]]:
    """The numbers of the routes that each row names."""
    named: dict[str, list[int]] = {}
    if lines:
        for field in ("line_name", "line_id"):
            own: dict[str, list[int]] = {}
            for number, route in enumerate(network.routes):
                own.setdefault(getattr(route, field), []).append(number)
            named |= own
    named |= {route.id: [number] for number, route in enumerate(network.routes)}
    index = IdIndex(named)
    values, codes = table.distinct("route_id")
    found = [index.find(value if value in named else unguard(value)) for value in values]
    table.refuse(
        np.array([len(ids) != 1 for ids in found], bool)[codes],
        "route_id",
        f"is not a route such as {network.routes[0].id!r}. {function('info', routes=True)} lists "
        "them.",
    )
    return [named[found[code][0]] if found[code] else [0] for code in codes]


def read_gaps(table: Table, column: str) -> list[int | None]:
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
        gaps.append(round(gap) if text else None)
    bad = np.array([gap is not None and not 0 <= gap <= DAY_S for gap in gaps], bool)
    table.refuse(bad, column, "is not a gap such as 10m, 90s or 10.")
    return gaps
