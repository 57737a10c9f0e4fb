"""Headways by line, direction and time of day, as a planner reads a timetable."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph.clock import HORIZON_S, format_period
from fastgraph.kernels import Ints
from fastgraph.model.directions import find_directions
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable
from fastgraph.model.settings import Standard

_USUAL_BOUNDS_S = tuple(3600 * hour for hour in (6, 9, 12, 15, 19, 22))
#: Service that reaches less far into a period than this does not count for it.
_LEAST_SERVICE_S = 20 * 60
#: A headway counts as changed from both of these on.
_CHANGED_RATIO, _CHANGED_S = 1.15, 60


def period_bounds(standards: Sequence[Standard] = ()) -> list[int]:
    """From the start of the day to its end: the agency's own, if its standards have periods."""
    own = {time for each in standards for time in (each.begins, each.ends)} - {0, HORIZON_S}
    return [0, *sorted(own or _USUAL_BOUNDS_S), HORIZON_S]


def period_names(bounds_s: Sequence[int]) -> list[str]:
    return [format_period(*ends) for ends in pairwise(bounds_s)]


class Headways(NamedTuple):
    """Of one direction of a line, with its branches added up."""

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


def headways_by_period(
    network: Network, timetables: Sequence[Timetable], bounds_s: Sequence[int]
) -> list[Headways]:
    found = []
    for direction in find_directions(network):
        route, times = network.routes[direction.routes[0]], list(map(direction.times, timetables))
        stop = network.stops.names[route.stops[direction.position]]
        if any(map(len, times)):
            headways_s = [_headways(own, bounds_s) for own in times]
            found.append(Headways(direction.line, route.headsign, stop, headways_s))
    return found


def _headways(times: Ints, bounds_s: Sequence[int]) -> list[int | None]:
    """A gap that spans two periods counts for each in proportion."""
    if len(times) < 2:
        return [None] * (len(bounds_s) - 1)
    bounds = np.clip(bounds_s, times[0], times[-1])
    gaps = np.diff(np.interp(bounds, times, np.arange(len(times))))
    return [
        round(span / count) if span >= _LEAST_SERVICE_S else None
        for span, count in zip(np.diff(bounds).tolist(), gaps.tolist(), strict=True)
    ]
