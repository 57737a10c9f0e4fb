"""The routes that a planner changes together: a line's way out, and the way back."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from fastgraph.kernels import Bools, Floats, Ints
from fastgraph.limits.brief import Brief
from fastgraph.model.geography import east_north_m

#: Stops this near are one terminal. Lines that leave it within this long of each other meet there.
_TERMINAL_M, _HUB_M, _TOGETHER_S = 800, 150, 180
#: With fewer other lines, leaving together may be chance. `estimate/pulses.py` judges that case.
_LINES_AT_A_PULSE = 2

Pair = tuple[int, ...]


def find_pairs(brief: Brief, routes: Bools) -> list[Pair]:
    """A loop, or a route with no way back, is by itself."""
    network, timetable = brief.network, brief.origin
    by_name = defaultdict(list)
    for route in np.flatnonzero(routes).tolist():
        if len(timetable[route]):
            fleet = brief.scorer.turns.fleet_of_route[route]
            by_name[network.routes[route].line_name, fleet].append(route)

    def round_trips(one: int, other: int) -> float:
        (start, end), (back_start, back_end) = network.terminals[[one, other]]
        apart_m = _metres(brief, np.array([end, back_end]), np.array([back_start, start]))
        is_same_way = any(
            one in way.routes and other in way.routes for way in brief.scorer.directions
        )
        if is_same_way or start == end or (apart_m > _TERMINAL_M).all():
            return 0
        first, second = timetable[one], timetable[other]
        together = min(_near(first, second, 3600).sum(), _near(second, first, 3600).sum())
        return float(together * (1 + (apart_m <= _TERMINAL_M).sum()))

    pairs: list[Pair] = []
    for own in by_name.values():
        left = set(own)
        for count, pair in sorted((-round_trips(*pair), pair) for pair in combinations(own, 2)):
            if count and left.issuperset(pair):
                pairs.append(pair)
                left -= set(pair)
        pairs += [(route,) for route in sorted(left)]
    return pairs


def leaves_on_a_pulse(brief: Brief, route: int) -> bool:
    """Whether most of its trips leave their first stop together with other lines."""
    network, times = brief.network, brief.origin[route]
    starts = network.terminals[:, 0]
    lines = defaultdict(list)
    for other in np.flatnonzero(_metres(brief, starts, starts[[route]]) <= _HUB_M).tolist():
        if network.routes[other].line_name != network.routes[route].line_name:
            lines[network.routes[other].line_name].append(brief.origin[other])
    met = sum(_near(times, np.concatenate(own), _TOGETHER_S).astype(int) for own in lines.values())
    return bool(2 * np.sum(met >= _LINES_AT_A_PULSE) >= len(times))


def _near(times: Ints, others: Ints, within_s: int) -> Bools:
    return np.asarray((abs(times[:, None] - others) <= within_s).any(axis=1))


def _metres(brief: Brief, stops: Ints, others: Ints) -> Floats:
    """NaN between two stops without coordinates."""
    lat, lon = brief.network.stops.lat, brief.network.stops.lon
    metres = np.hypot(*east_north_m(lat[stops], lon[stops], lat[others], lon[others]))
    return np.where(stops == others, 0, metres)
