"""Headways by line, direction and time of day, as a planner reads a timetable."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph.clock import HORIZON_S, format_clock
from fastgraph.kernels import Ints
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable

_BOUNDS_S = [0, *(3600 * hour for hour in (6, 9, 12, 15, 19, 22)), HORIZON_S]
PERIODS = [
    f"before {format_clock(end)}"
    if not start
    else f"after {format_clock(start)}"
    if end == HORIZON_S
    else f"{format_clock(start)}–{format_clock(end)}"
    for start, end in pairwise(_BOUNDS_S)
]
#: Service that reaches less far into a period than this does not count for it.
_LEAST_SERVICE_S = 20 * 60
#: A headway counts as changed from both of these on.
_CHANGED_RATIO, _CHANGED_S = 1.15, 60


class Direction(NamedTuple):
    """The routes of a line that share its busiest street one way, so that branches add up."""

    line: int
    headsign: str
    #: The name of the stop at which buses are counted.
    stop: str
    #: [timetable][period]: the mean gap in seconds, or None where there is no service.
    headways_s: list[list[int | None]]

    def growth(self, period: int) -> float:
        """The last timetable's headway over the first's. It is 1 if they hardly differ."""
        before, after = self.headways_s[0][period], self.headways_s[-1][period]
        if before is None or after is None:
            return 1 if before == after else 0 if before is None else np.inf
        low, high = sorted((before, after))
        is_changed = high >= _CHANGED_RATIO * low and high - low >= _CHANGED_S
        return after / max(before, 1) if is_changed else 1


def headways_by_period(network: Network, timetables: Sequence[Timetable]) -> list[Direction]:
    directions = []
    for line in range(len(network.lines.ids)):
        own = np.flatnonzero(network.lines.of_route == line).tolist()
        trips = {route: sum(len(each[route]) for each in timetables) for route in own}
        for calls in _shared_calls(network, trips):
            main, position = next(iter(calls.items()))
            route = network.routes[main]
            passing = (
                np.concatenate([network.routes[r].times(each[r])[at] for r, at in calls.items()])
                for each in timetables
            )
            stop = network.stops.names[route.stops[position]]
            directions.append(Direction(line, route.headsign, stop, list(map(_headways, passing))))
    return directions


def _shared_calls(network: Network, trips: dict[int, int]) -> Iterator[dict[int, int]]:
    """Groups of routes, the busiest route first, each with its position at a hop that all make."""
    left = sorted((route for route in trips if trips[route]), key=lambda route: -trips[route])
    hops = {route: list(pairwise(network.routes[route].stops.tolist())) for route in left}
    while left:
        buses: Counter[tuple[int, int]] = Counter()
        for route in left:
            buses.update(dict.fromkeys(hops[route], trips[route]))
        hop = max(hops[left[0]], key=buses.__getitem__)
        calls = {route: hops[route].index(hop) for route in left if hop in hops[route]}
        left = [route for route in left if route not in calls]
        yield calls


def _headways(times: Ints) -> list[int | None]:
    """A gap that spans two periods counts for each in proportion."""
    if len(times) < 2:
        return [None] * len(PERIODS)
    times = np.sort(times)
    bounds = np.clip(_BOUNDS_S, times[0], times[-1])
    gaps = np.diff(np.interp(bounds, times, np.arange(len(times))))
    return [
        round(span / count) if span >= _LEAST_SERVICE_S else None
        for span, count in zip(np.diff(bounds).tolist(), gaps.tolist(), strict=True)
    ]
