"""Journeys that no one route makes, split into legs along the quickest path.

The search goes in rounds, one for each leg, from each place that such a journey starts at.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.estimate.calls import Places
from fastgraph.kernels import Bools, Ints, in_parallel, kernel, offsets, ranges
from fastgraph.model.connections import ConnectionKind
from fastgraph.model.demand import Changes, Demand, Flows, group_passengers
from fastgraph.model.network import Network, Route

MOST_LEGS = 4
LONGEST_WALK_M = 400
#: For a metre of straight line.
_WALKING_S = 1.0
_WITHIN_STATION_S = 60
#: What the bother of a change is worth, besides its wait.
_CHANGE_S = 300
_USUAL_WAIT_S, _LONGEST_WAIT_S = 300, 1800
_UNREACHED = 2**30
_ORIGINS_A_TASK = 64


class Journeys(NamedTuple):
    """The legs of some flows. The tables are [journey, leg]."""

    flow: Ints
    legs: Ints
    #: Stops, but for the flow's own two places.
    board: Ints
    alight: Ints
    #: From reaching the leg's stop to getting off, typically; and from then to the next leg's stop.
    ride_s: Ints
    between_s: Ints
    #: The path along which the leg's riders stay seated into another line, or -1.
    seated: Ints


class _Paths(NamedTuple):
    """Routes, and after them pairs of routes that one bus runs without a break, as calls."""

    offsets: Ints
    stop: Ints
    pickup: Bools
    drop_off: Bools
    seconds: Ints
    #: By path: the usual wait, and the last call of its first route.
    wait_s: Ints
    first_ends: Ints
    #: From stop s, riders can walk to walk_to[walk_start[s] : walk_start[s + 1]].
    walk_start: Ints
    walk_to: Ints
    walk_s: Ints


def through_routes(network: Network) -> list[tuple[int, int]]:
    """Pairs of routes where most buses of the first go straight on as the second."""
    seated = (
        c for c in network.connections if c.kind in (ConnectionKind.IN_SEAT, ConnectionKind.THROUGH)
    )
    links = Counter((each.arrives.route, each.leaves.route) for each in seated)
    return sorted(pair for pair, n in links.items() if 2 * n >= len(network.routes[pair[0]].trips))


def find_journeys(network: Network, places: Places, flows: Flows, wanted: Bools) -> Journeys:
    """Those of the `wanted` flows that have a path. `seated` counts among `through_routes`."""
    flow = np.flatnonzero(wanted & (places.station[flows.board] != places.station[flows.alight]))
    shape = len(flow), MOST_LEGS
    found = Journeys(flow, np.zeros(len(flow), np.int32), *np.full((5, *shape), -1, np.int32))
    if len(flow):
        paths = _paths(network, places)
        # Flows are sorted by their boarding place.
        first = np.flatnonzero(np.diff(flows.board[flow], prepend=-1, append=-1))
        in_parallel(
            lambda at: _search(
                paths,
                places,
                flows.board,
                flows.alight,
                first[at : at + _ORIGINS_A_TASK + 1],
                found,
            ),
            range(0, len(first) - 1, _ORIGINS_A_TASK),
        )
    seated = np.where(found.seated >= 0, found.seated - len(network.routes), -1)
    return Journeys(*(column[found.legs > 0] for column in found._replace(seated=seated)))


def on_first_legs(demand: Demand, journeys: Journeys) -> Demand:
    """The same passengers in the same flows, each of which now ends where its first leg does."""
    alight = demand.flows.alight.copy()
    alight[journeys.flow] = journeys.alight[:, 0]
    return replace(demand, flows=replace(demand.flows, alight=alight))


def add_later_legs(demand: Demand, journeys: Journeys) -> Demand:
    """From `on_first_legs`, a passenger for every leg. Later ones come at typical times."""
    rider, journey = ranges(demand.offsets[journeys.flow], demand.offsets[journeys.flow + 1])
    board, alight = map(demand.per_passenger, (demand.flows.board, demand.flows.alight))
    columns, changes = [(board, alight, demand.time, demand.day)], []
    time, day, count = demand.time[rider], demand.day[rider], len(demand)
    for leg in range(1, MOST_LEGS):
        goes_on = journeys.legs[journey] > leg
        rider, journey, time, day = (each[goes_on] for each in (rider, journey, time, day))
        between_s = journeys.between_s[journey, leg - 1]
        time = time + journeys.ride_s[journey, leg - 1] + between_s
        columns.append((journeys.board[journey, leg], journeys.alight[journey, leg], time, day))
        changes.append((rider, count + np.arange(len(rider)), between_s))
        rider, count = changes[-1][1], count + len(rider)
    board, alight, time, day = map(np.concatenate, zip(*columns, strict=True))
    joined = Changes(*map(np.concatenate, zip(*changes, strict=True)))
    return group_passengers(board, alight, time, day, demand.flows.groups, joined)


def _paths(network: Network, places: Places) -> _Paths:
    routes = network.routes
    parts = [[route] for route in routes]
    parts += [[routes[one], routes[other]] for one, other in through_routes(network)]
    start = offsets([sum(len(route.stops) for route in part) for part in parts])
    stop, pickup, drop_off = (
        np.concatenate([getattr(route, name) for part in parts for route in part])
        for name in ("stops", "pickup", "drop_off")
    )
    seconds = [
        route.seconds + at * part[0].seconds[-1] for part in parts for at, route in enumerate(part)
    ]
    count = len(network.stops)
    walks = _walks(places, np.flatnonzero(np.bincount(stop, minlength=count)))
    walks = walks[np.lexsort(walks.T[::-1])]
    return _Paths(
        offsets=start,
        stop=stop.astype(np.int32),
        pickup=pickup,
        drop_off=drop_off,
        seconds=np.concatenate(seconds).astype(np.int32),
        wait_s=np.array([_usual_wait_s(part[0]) for part in parts]),
        first_ends=start[:-1] + np.array([len(part[0].stops) - 1 for part in parts], int),
        walk_start=offsets(np.bincount(walks[:, 0], minlength=count)),
        walk_to=walks[:, 1].copy(),
        walk_s=walks[:, 2].copy(),
    )


def _usual_wait_s(route: Route) -> int:
    """Half its mean headway over a day of 16 hours, so that a rare route is seldom the quickest."""
    if not len(route.trips):
        return _USUAL_WAIT_S
    return min(8 * 3600 // len(route.trips), 2 * _LONGEST_WAIT_S)


def _walks(places: Places, stops: Ints) -> Ints:
    """Rows of a stop, one that a rider can change at, and the seconds between them."""

    def pairs(key: np.ndarray, reach: float) -> tuple[Ints, Ints]:
        order = stops[np.argsort(key[stops], kind="stable")]
        order = order[~np.isnan(key[order])]
        low = key[order].searchsorted(key[order] - reach)
        other, own = ranges(low, key[order].searchsorted(key[order] + reach, "right"))
        return order[own], order[other]

    rows = []
    for key, reach in ((places.station.astype(float), 0), (places.north, LONGEST_WALK_M)):
        one, other = pairs(key, reach)
        metres = np.hypot(*(axis[one] - axis[other] for axis in (places.east, places.north)))
        walk_s = np.nan_to_num(metres * _WALKING_S, nan=_WITHIN_STATION_S) * (one != other)
        near = (metres <= reach) | (reach == 0)
        rows.append(np.column_stack([one, other, np.rint(walk_s).astype(np.int64)])[near])
    return np.concatenate(rows)


@kernel
def _search(
    paths: _Paths, places: Places, board: Ints, alight: Ints, first: Ints, found: Journeys
) -> None:
    """Fill in the journeys first[0] to first[-1]. Each stretch of `first` has one origin."""
    shape = MOST_LEGS, len(paths.walk_start) - 1
    # [leg, stop]: the cost of being ready to board there, and of having got off there.
    ready, reached = np.empty(shape, np.int64), np.empty(shape, np.int64)
    came_from = np.empty(shape, np.int64)
    taken = np.empty((MOST_LEGS, shape[1], 3), np.int64)
    for origin in range(len(first) - 1):
        place = board[found.flow[first[origin]]]
        ready[:], reached[:] = _UNREACHED, _UNREACHED
        for member in range(places.offsets[place], places.offsets[place + 1]):
            ready[0, places.members[member]] = 0
        for leg in range(MOST_LEGS):
            if leg:
                _walk(paths, reached[leg - 1], ready[leg], came_from[leg])
            _ride(paths, ready[leg], reached[leg], taken[leg])

        for journey in range(first[origin], first[origin + 1]):
            goal, least, legs, stop = alight[found.flow[journey]], _UNREACHED, 0, 0
            for leg in range(MOST_LEGS):
                for member in range(places.offsets[goal], places.offsets[goal + 1]):
                    if reached[leg, places.members[member]] < least:
                        legs, stop = leg + 1, places.members[member]
                        least = reached[leg, stop]
            found.legs[journey], walk_s = legs, 0
            for leg in range(legs - 1, -1, -1):
                path, on, off = taken[leg, stop, 0], taken[leg, stop, 1], taken[leg, stop, 2]
                # A seated rider waits only for the first route, so the leg ends with that.
                end = min(off, paths.first_ends[path])
                found.seated[journey, leg] = path if end < off else -1
                found.board[journey, leg] = paths.stop[on] if leg else place
                found.alight[journey, leg] = paths.stop[end]
                if leg == legs - 1 and end == off:
                    found.alight[journey, leg] = goal
                wait_s = min(paths.wait_s[path], _LONGEST_WAIT_S)
                found.ride_s[journey, leg] = wait_s + paths.seconds[end] - paths.seconds[on]
                found.between_s[journey, leg] = paths.seconds[off] - paths.seconds[end] + walk_s
                if leg:
                    stop = came_from[leg, paths.stop[on]]
                    walk_s = ready[leg, paths.stop[on]] - reached[leg - 1, stop] - _CHANGE_S


@kernel
def _ride(paths: _Paths, ready: Ints, reached: Ints, taken: Ints) -> None:
    for path in range(len(paths.offsets) - 1):
        least, on = _UNREACHED, -1
        for call in range(paths.offsets[path], paths.offsets[path + 1]):
            stop = paths.stop[call]
            if on >= 0 and paths.drop_off[call] and least + paths.seconds[call] < reached[stop]:
                reached[stop] = least + paths.seconds[call]
                taken[stop, 0], taken[stop, 1], taken[stop, 2] = path, on, call
            if paths.pickup[call] and call < paths.first_ends[path] and ready[stop] < _UNREACHED:
                cost = ready[stop] + paths.wait_s[path] - paths.seconds[call]
                if cost < least:
                    least, on = cost, call


@kernel
def _walk(paths: _Paths, reached: Ints, ready: Ints, came_from: Ints) -> None:
    for stop in range(len(reached)):
        if reached[stop] < _UNREACHED:
            for walk in range(paths.walk_start[stop], paths.walk_start[stop + 1]):
                to, cost = paths.walk_to[walk], reached[stop] + paths.walk_s[walk] + _CHANGE_S
                if cost < ready[to]:
                    ready[to], came_from[to] = cost, stop
