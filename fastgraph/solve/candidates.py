"""The buses that a plan may choose from, and how many each route must choose."""

from typing import NamedTuple

import numpy as np

from fastgraph.clock import format_clock, format_duration
from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints, kernel, offsets
from fastgraph.model.limits import Limits, RouteLimits
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Timetable
from fastgraph.model.settings import MOST_CANDIDATES, Settings

#: The size of one route's programme: its candidates times its departures.
MOST_CELLS = 100_000_000


class Candidates(NamedTuple):
    """Candidates are numbered by route and departure. A plan is a mask over them."""

    #: Route r has candidates start[r] to start[r + 1].
    start: Ints
    departure: Ints
    #: The range of candidates, numbered within the route, that may run just before this one.
    follows_from: Ints
    follows_to: Ints
    # The rest is by route.
    pin_first: Bools
    pin_last: Bools
    #: Whether gaps restrict which candidate may follow which.
    gapped: Bools
    fixed: Bools
    #: The route's quota is in this range, which is one number unless it shares a total.
    fewest: Ints
    most: Ints

    def of(self, route: int) -> slice:
        return slice(self.start[route], self.start[route + 1])

    def timetable(self, chosen: Bools) -> Timetable:
        cuts = offsets(chosen)[self.start[1:-1]]
        return np.split(self.departure[chosen], cuts)


class _RouteCandidates(NamedTuple):
    departures: Ints
    follows: Ints
    gapped: bool
    counts: tuple[int, int]


def build_candidates(network: Network, limits: Limits, settings: Settings) -> Candidates:
    """Raises `InputError`, naming the route, if no timetable can meet the limits."""
    total = sum((each.last - each.first) // settings.step_s + 1 for each in limits.routes)
    if total > MOST_CANDIDATES:
        raise InputError(
            f"{total:,} candidate departures are over the limit of {MOST_CANDIDATES:,}. "
            "Use a longer --step."
        )
    # Routes with no timetable mostly have the same limits, and then the same candidates.
    known: dict[tuple[RouteLimits, bytes], _RouteCandidates] = {}
    parts = []
    for route, each in zip(network.routes, limits.routes, strict=True):
        key = each, route.departures.tobytes()
        if key not in known:
            known[key] = _route_candidates(route, each, limits.todays_costs, settings)
        parts.append(known[key])
    departures, follows, gapped, counts = zip(*parts, strict=True)

    fewest, most = np.array(counts, np.int32).T.copy()
    _check_total(settings, fewest, most)
    follows_from, follows_to = np.concatenate(follows, axis=1)
    return Candidates(
        start=offsets([len(times) for times in departures]),
        departure=np.concatenate(departures),
        follows_from=follows_from,
        follows_to=follows_to,
        pin_first=np.array([each.pin_first for each in limits.routes]),
        pin_last=np.array([each.pin_last for each in limits.routes]),
        gapped=np.array(gapped),
        fixed=np.array([each.fixed for each in limits.routes]),
        fewest=fewest,
        most=most,
    )


def _route_candidates(
    route: Route, limits: RouteLimits, from_today: bool, settings: Settings
) -> _RouteCandidates:
    times = _departures(route, limits, settings.step_s, twins=False)
    # Twins are needed to start from today's timetable, or to make up its count at all.
    if not limits.min_gap_s and (from_today or len(times) < len(route.trips) == limits.count):
        times = _departures(route, limits, settings.step_s, twins=True)
    follows = _predecessors(times, limits)
    gapped = bool(limits.min_gap_s or limits.max_gap_s or (np.diff(times) == 0).any())
    return _RouteCandidates(
        times, follows, gapped, _count_range(route, limits, times, follows, settings)
    )


def _departures(route: Route, limits: RouteLimits, step_s: int, *, twins: bool) -> Ints:
    """Every step of the window, its ends, and today's departures.

    Twins are today's trips that leave together. They are candidates only where asked for.
    """
    today = route.departures
    if limits.fixed:
        return today
    today = today[(today >= limits.first) & (today <= limits.last)]
    steps = np.arange(-(-limits.first // step_s) * step_s, limits.last + 1, step_s)
    times = np.sort(np.concatenate([steps, today, [limits.first, limits.last]]))
    times = times[np.diff(times, prepend=-1) > 0]
    if twins:
        times = np.sort(np.append(times, today[1:][np.diff(today) == 0]))
    return times.astype(np.int32)


def _predecessors(times: Ints, limits: RouteLimits) -> Ints:
    own = np.arange(len(times))
    low = np.zeros_like(own)
    if limits.max_gap_s is not None:
        low = times.searchsorted(times - limits.max_gap_s)
    high = np.minimum(times.searchsorted(times - limits.min_gap_s, "right"), own) - 1
    # A lone departure at the time of twins is read as the first of them, so the others follow it.
    low = np.where(np.diff(times, prepend=-1) == 0, own - 1, low)
    return np.array([low, high], np.int32)


def _count_range(
    route: Route, limits: RouteLimits, times: Ints, follows: Ints, settings: Settings
) -> tuple[int, int]:
    count = limits.count
    if count == 0:
        return 0, 0
    fewest, most = _chain_lengths(follows[0], follows[1], limits.pin_first, limits.pin_last)
    if count is None:
        # A short pattern may have no room for the floor; it then takes what it can.
        floor = min(settings.min_departures, most)
        needs_buses = limits.pin_first or limits.pin_last
        counts = max(floor, fewest if needs_buses else 0), most
    else:
        counts = count, count
    if not most or (count is not None and not fewest <= count <= most):
        raise InputError(f"Route {route.id}: {_conflict(limits, len(times), settings.step_s)}")
    if counts[1] * len(times) > MOST_CELLS:
        raise InputError(
            f"Route {route.id}: {counts[1]:,} departures times {len(times):,} candidates are over "
            f"the limit of {MOST_CELLS:,}. Use a longer --step."
        )
    return counts


def _conflict(limits: RouteLimits, candidates: int, step_s: int) -> str:
    count, low, high = limits.count or 0, limits.min_gap_s, limits.max_gap_s
    span = limits.last - limits.first
    window = f"from {format_clock(limits.first)} to {format_clock(limits.last)}"
    both_pinned = limits.pin_first and limits.pin_last
    if count > candidates:
        return (
            f"{count:,} departures are more than its {candidates:,} candidates {window}. "
            "Ask for fewer, or give this route its own count or times with --departures FILE."
        )
    if high is not None and low > high:
        return (
            f"the least gap, {format_duration(low)}, is above the longest allowed, "
            f"{format_duration(high)}."
        )
    if (count - 1) * low > span:
        return (
            f"{count:,} departures do not fit {window} with a least gap of {format_duration(low)}; "
            f"at most {span // low + 1:,} do."
        )
    if both_pinned and count == 1:
        return f"one departure cannot be both its first and its last ({window}). Try --free."
    if both_pinned and count and high and (count - 1) * high < span:
        return (
            f"{count:,} departures cannot run {window} with a longest gap of "
            f"{format_duration(high)}; that takes {-(-span // high) + 1:,}."
        )
    return (
        f"no departures {window} meet its count and gaps when they are chosen every "
        f"{format_duration(step_s)}. Loosen the gaps, or use a shorter --step."
    )


def _check_total(settings: Settings, fewest: Ints, most: Ints) -> None:
    total = settings.total_departures
    if total is not None and not fewest.sum() <= total <= most.sum():
        raise InputError(
            f"--total-departures must be from {fewest.sum():,}, which the routes' floors and "
            f"limits take, to {most.sum():,}, which their candidates allow; not {total:,}."
        )


@kernel
def _chain_lengths(
    follows_from: Ints, follows_to: Ints, pin_first: bool, pin_last: bool
) -> tuple[int, int]:
    """The fewest and the most departures that meet a route's limits. The most is 0 if none do."""
    size = len(follows_from)
    unreachable = size + 1
    fewest = np.full(size, unreachable, np.int32)
    most = np.zeros(size, np.int32)
    # With no longest gap every range starts at 0, and running extremes spare the inner loop.
    low, high, seen = unreachable, 0, 0
    for bus in range(size):
        if follows_from[bus] > 0:
            low, high, seen = unreachable, 0, follows_from[bus]
        while seen <= follows_to[bus]:
            low, high = min(low, fewest[seen]), max(high, most[seen])
            seen += 1
        if high > 0:
            fewest[bus], most[bus] = low + 1, high + 1
        if bus == 0 or not pin_first:
            fewest[bus], most[bus] = 1, max(most[bus], 1)
        if follows_from[bus] > 0:
            low, high, seen = unreachable, 0, 0
    ends = size - 1 if pin_last else 0
    return int(fewest[ends:].min()), int(most[ends:].max())
