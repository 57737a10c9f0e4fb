"""Lines whose riders go by the timetable, and what keeps such a timetable easy to remember."""

from collections import defaultdict

import numpy as np

from fastgraph.kernels import Bools, Ints
from fastgraph.model.headways import CLOCK_HEADWAYS_S
from fastgraph.model.network import Network, Route

#: From this headway on, riders look a clock-face time up. From the second, they look up any.
TIMETABLED_S, _RARE_S = 15 * 60, 29 * 60
#: A line with fewer trips shows no pattern.
_FEWEST_TRIPS = 6
#: A line is clock-face if this share of its trips recur an hour later or earlier.
_MOSTLY = 0.6
#: Successive gaps that differ by no more than this are one headway, give or take running times.
_ALIKE_S = 4 * 60


def timetabled_routes(network: Network) -> Bools:
    """By route: whether its line is infrequent and clock-face, or rare.

    In a town, where such lines make most trips, every other line is timetabled too, unless it is
    both frequent and irregular.
    """
    lines: defaultdict[str, list[Route]] = defaultdict(list)
    for route in network.routes:
        if len(route.trips) and not _was_only_observed(route):
            lines[route.line_id].append(route)
    anywhere, in_town = set(), set()
    for line, routes in lines.items():
        gaps = np.concatenate([np.diff(route.departures) for route in routes])
        headway_s = np.median(gaps) if len(gaps) else np.nan
        hourly = np.concatenate([_recurs_hourly(route.departures) for route in routes])
        repeated = np.concatenate([_repeats(np.diff(route.departures)) for route in routes])
        least_s = TIMETABLED_S if hourly.mean() >= _MOSTLY else _RARE_S
        if len(hourly) >= _FEWEST_TRIPS and headway_s >= least_s:
            anywhere.add(line)
        if (
            len(hourly) < _FEWEST_TRIPS
            or not headway_s < TIMETABLED_S
            or repeated.mean() >= _MOSTLY
        ):
            in_town.add(line)
    found = np.array([route.line_id in anywhere for route in network.routes])
    if is_most_service(network, found):
        return np.array([route.line_id in in_town for route in network.routes])
    return found


def is_most_service(network: Network, routes: Bools) -> bool:
    """Whether these routes make most of today's trips that a plan could move."""
    trips = np.array([len(route.trips) * route.retimed for route in network.routes])
    return bool(2 * trips[routes].sum() > trips.sum())


def is_infrequent(network: Network) -> bool:
    """Whether a third or more of today's gaps leave fewer than four buses an hour."""
    gaps = np.concatenate([np.diff(route.departures) for route in network.routes])
    return bool(3 * (gaps > TIMETABLED_S).sum() >= len(gaps) > 0)


def is_clock_face(departures: Ints) -> bool:
    return len(departures) > 2 and bool(_recurs_hourly(departures).mean() >= _MOSTLY)


def tidy_gaps(departures: Ints) -> Bools:
    """Which gaps are clock-face headways, and as long as the one before or after."""
    gaps = np.diff(departures)
    easy = CLOCK_HEADWAYS_S[CLOCK_HEADWAYS_S.searchsorted(gaps).clip(max=len(CLOCK_HEADWAYS_S) - 1)]
    return np.asarray(_repeats(gaps) & (gaps == easy))


def odd_gaps(departures: Ints) -> int:
    """How many gaps are like neither neighbour, and begin at a minute that does not recur."""
    recurs = _recurs_hourly(departures)
    return int((~_repeats(np.diff(departures)) & ~(recurs[1:] & recurs[:-1])).sum())


def count_periods(departures: Ints) -> Ints:
    """How often the headway changes, and how many of those periods are a single gap."""
    changes = abs(np.diff(departures, 2)) > _ALIKE_S
    return np.array([changes.sum(), (changes[1:] & changes[:-1]).sum()])


def _was_only_observed(route: Route) -> bool:
    return route.spread_s is not None and route.scheduled_s is None


def _recurs_hourly(departures: Ints) -> Bools:
    near = departures[:, None] + np.array([-3600, 3600])
    found = departures[departures.searchsorted(near).clip(max=len(departures) - 1)]
    return np.asarray((found == near).any(axis=1))


def _repeats(gaps: Ints) -> Bools:
    repeats = np.zeros(len(gaps), bool)
    repeats[1:] = gaps[1:] == gaps[:-1]
    repeats[:-1] |= repeats[1:].copy()
    return repeats
