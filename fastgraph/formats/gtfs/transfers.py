"""The connections that a feed promises, in transfers.txt and through its blocks."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from fastgraph.errors import InputError
from fastgraph.formats.gtfs.feed import Feed, gtfs_layout
from fastgraph.formats.tables.numbers import parse_numbers
from fastgraph.model.connections import Call, Connection, ConnectionKind
from fastgraph.model.network import Network

log = logging.getLogger(__name__)

TRANSFERS = gtfs_layout(
    "",
    "transfer_type from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id "
    "min_transfer_time",
)
TIMED, IN_SEAT, NOT_IN_SEAT = 1, 4, 5
#: A timed transfer between stops or lines joins each arrival to a bus that leaves within this long.
_TIMED_WAIT_S = 600
#: Riders stay on a bus that goes on as another line within this long.
_SEATED_WAIT_S = 300

_Row = Mapping[str, str]


def read_connections(feed: Feed, network: Network) -> list[Connection]:
    found = {(each.arrives, each.leaves): each for each in _through_running(network)}
    try:
        table = feed.optional_table("transfers.txt", TRANSFERS)
        kinds, least_s = (parse_numbers(table, c) for c in ("transfer_type", "min_transfer_time"))
    except InputError as error:
        log.warning("%s Its connections are not kept.", error)
        return list(found.values())
    least_s, finder = np.nan_to_num(least_s).clip(0, 7200), _CallFinder(network)
    for at in np.flatnonzero(np.isin(kinds, (TIMED, IN_SEAT, NOT_IN_SEAT))).tolist():
        row = table.frame.row(at, named=True)
        for pair in finder.pairs(row, seated=kinds[at] != TIMED, least_s=int(least_s[at])):
            if kinds[at] == NOT_IN_SEAT:
                found.pop(pair, None)
            elif kinds[at] == IN_SEAT:
                found[pair] = Connection(ConnectionKind.IN_SEAT, *pair)
            else:
                found[pair] = Connection(ConnectionKind.TIMED, *pair, int(least_s[at]))
    return list(found.values())


def _through_running(network: Network) -> Iterator[Connection]:
    """A block's trips of different lines, where one starts at the stop where the last ended."""
    blocks: defaultdict[str, list[tuple[int, int, int]]] = defaultdict(list)
    for number, route in enumerate(network.routes):
        for block, (leaves, arrives) in zip(
            route.feed_blocks, route.trips[:, [0, -1]].tolist(), strict=True
        ):
            if block:
                blocks[block].append((leaves, arrives, number))
    stops = network.stops
    for trips in blocks.values():
        for (departure, arrives, one), (leaves, _, other) in pairwise(sorted(trips)):
            first, second = network.routes[one], network.routes[other]
            end, start = (
                stops.stations[s] or stops.ids[s] for s in (first.stops[-1], second.stops[0])
            )
            goes_on = first.line_id != second.line_id and end == start
            if goes_on and 0 <= leaves - arrives <= _SEATED_WAIT_S:
                last = len(first.stops) - 1
                yield Connection(
                    ConnectionKind.THROUGH, Call(one, departure, last), Call(other, leaves, 0)
                )


class _CallFinder:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._trips: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._calls: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for number, route in enumerate(network.routes):
            for bus, trip_id in enumerate(route.trip_ids):
                self._trips[trip_id].append((number, bus))
            for position, stop in enumerate(route.stops.tolist()):
                for name in filter(None, (network.stops.ids[stop], network.stops.stations[stop])):
                    self._calls[name].append((number, position))

    def pairs(self, row: _Row, *, seated: bool, least_s: int) -> Iterator[tuple[Call, Call]]:
        """Pair each arrival that the row names with the next departure of each route it names."""
        names_trips = bool(row.get("from_trip_id") and row.get("to_trip_id"))
        if seated and not names_trips:
            return
        routes, leaving = self._network.routes, self._side(row, "to", seated)
        for arrival, call in (pair for own in self._side(row, "from", seated) for pair in own):
            for own in leaving:
                soonest_s = arrival + (0 if names_trips else least_s)
                later = next((pair for pair in own if pair[0] >= soonest_s), None)
                if later is None:
                    continue
                other_line = routes[call.route].line_id != routes[later[1].route].line_id
                if names_trips or (other_line and later[0] - soonest_s <= _TIMED_WAIT_S):
                    yield call, later[1]

    def _side(self, row: _Row, side: str, seated: bool) -> list[list[tuple[int, Call]]]:
        """For each route and position that one side of a row names: its times and calls."""
        routes, trip_id = self._network.routes, row.get(f"{side}_trip_id")
        places = self._calls.get(row.get(f"{side}_stop_id", ""), [])
        trips = self._trips.get(trip_id or "", [])
        if seated:
            places = [(n, len(routes[n].stops) - 1 if side == "from" else 0) for n, _ in trips[:1]]
        found = []
        for number, position in places:
            route = routes[number]
            allowed = route.drop_off if side == "from" else route.pickup
            if row.get(f"{side}_route_id", "") in ("", route.line_id) and (
                seated or allowed[position]
            ):
                buses = (
                    [bus for n, bus in trips if n == number] if trip_id else range(len(route.trips))
                )
                times = route.trips[list(buses)][:, [position, 0]].tolist()
                found.append(sorted((t, Call(number, left, position)) for t, left in times))
        return found
