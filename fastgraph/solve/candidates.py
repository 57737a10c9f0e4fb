"""The buses that a plan may choose from, and how many each route must choose."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.clock import format_clock, format_duration
from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints, loop_kernel, offsets
from fastgraph.model.limits import Limits, RouteLimits, earliest_before
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Timetable, among
from fastgraph.model.settings import MOST_CANDIDATES, Settings

#: The size of one route's programme: its candidates times its departures.
MOST_CELLS = 100_000_000
#: A longest gap that the planner did not set grows by this factor, until the count can meet it.
_LOOSENING, _MOST_LOOSENINGS = 1.15, 50


class Candidates(NamedTuple):
    """Candidates are numbered by route and departure. A plan is a mask over them."""

    #: Route r has candidates offsets[r] to offsets[r + 1].
    offsets: Ints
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
        return slice(self.offsets[route], self.offsets[route + 1])

    def timetable(self, chosen: Bools) -> Timetable:
        cuts = offsets(chosen)[self.offsets[1:-1]]
        return np.split(self.departure[chosen], cuts)

    def locate(self, route: int, departures: Ints) -> Ints | None:
        """These departures as candidates numbered within the route, if they meet its limits."""
        own = self.of(route)
        times = self.departure[own]
        twin = np.arange(len(departures)) - departures.searchsorted(departures)
        at = np.minimum(times.searchsorted(departures) + twin, len(times) - 1).astype(np.int32)
        if not self.fewest[route] <= len(at) <= self.most[route]:
            return None
        if not len(at):
            return at
        before, after = at[:-1], at[1:]
        allowed = (
            np.array_equal(times[at], departures)
            and (self.follows_from[own][after] <= before).all()
            and (before <= self.follows_to[own][after]).all()
            and (at[0] == 0 or not self.pin_first[route])
            and (at[-1] == len(times) - 1 or not self.pin_last[route])
        )
        return at if allowed else None


class _RouteCandidates(NamedTuple):
    departures: Ints
    follows: Ints
    gapped: bool
    pins: tuple[bool, bool]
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
    departures, follows, gapped, pins, counts = zip(*parts, strict=True)

    fewest, most = np.array(counts, np.int32).T.copy()
    _check_total(settings, fewest, most)
    follows_from, follows_to = np.concatenate(follows, axis=1)
    pin_first, pin_last = np.array(pins).T.copy()
    return Candidates(
        offsets=offsets([len(times) for times in departures]),
        departure=np.concatenate(departures),
        follows_from=follows_from,
        follows_to=follows_to,
        pin_first=pin_first,
        pin_last=pin_last,
        gapped=np.array(gapped),
        fixed=np.array([each.fixed for each in limits.routes]),
        fewest=fewest,
        most=most,
    )


def _route_candidates(
    route: Route, limits: RouteLimits, from_today: bool, settings: Settings
) -> _RouteCandidates:
    if limits.held:
        with suppress(InputError):
            held = replace(limits, stays=(*limits.stays, *limits.held), held=())
            return _route_candidates(route, held, from_today, settings)
    times = _departures(route, limits, settings.step_s, twins=False)
    # Twins are needed to start from today's timetable, or to make up its count at all.
    needed = from_today or len(times) < len(route.trips) == limits.count
    if (
        limits.between
        or len(set(limits.stays)) < len(limits.stays)
        or (needed and not limits.min_gap_s)
    ):
        times = _departures(route, limits, settings.step_s, twins=True)
    stays = _stay(times, limits)
    limits = replace(
        limits, pin_first=limits.pin_first or stays[0], pin_last=limits.pin_last or stays[-1]
    )
    pins = bool(limits.pin_first), bool(limits.pin_last)
    for loosened in range(_MOST_LOOSENINGS):
        follows = _predecessors(route, times, limits, _LOOSENING**loosened)
        lengths = _chain_lengths(follows[0], follows[1], *pins)
        enough = lengths[1] and lengths[0] <= (limits.count or len(times))
        if enough or not (limits.headway_scale or limits.floor_gap_s):
            break
    gapped = bool(follows[0].any() or (follows[1] != np.arange(len(times)) - 1).any())
    counts = _count_range(route, limits, len(times), lengths, settings)
    return _RouteCandidates(times, follows, gapped, pins, counts)


def _stay(times: Ints, limits: RouteLimits) -> Bools:
    """Which of these sorted times are those of trips that may not move."""
    start, end = limits.between or (0, np.inf)
    return np.asarray((times < start) | (times > end) | among(times, limits.stays))


def _departures(route: Route, limits: RouteLimits, step_s: int, *, twins: bool) -> Ints:
    """Every step of the window, its ends, and today's departures.

    Twins are today's trips that leave together. They are candidates only where asked for.
    """
    today = route.departures
    if limits.fixed:
        return today
    today = today[((today >= limits.first) & (today <= limits.last)) | _stay(today, limits)]
    steps = np.arange(-(-limits.first // step_s) * step_s, limits.last + 1, step_s)
    steps = np.union1d(steps, [limits.first, limits.last])
    times = np.unique(np.concatenate([steps[~_stay(steps, limits)], today, limits.stays]))
    if twins:
        times = np.sort(np.append(times, today[1:][np.diff(today) == 0]))
    return times.astype(np.int32)


def _predecessors(route: Route, times: Ints, limits: RouteLimits, loosening: float) -> Ints:
    own = np.arange(len(times))
    low = times.searchsorted(earliest_before(route, times, limits, loosening))
    high = np.minimum(times.searchsorted(times - limits.min_gap_s, "right"), own) - 1
    # No step may pass over a trip that stays, and the gaps between those are not ours to judge.
    stays = _stay(times, limits)
    low[1:] = np.maximum(low[1:], np.maximum.accumulate(own * stays)[:-1])
    settled = np.append(False, stays[1:] & stays[:-1])
    # A lone departure at the time of twins is read as the first of them, so the others follow it.
    low = np.where(settled | (np.diff(times, prepend=-1) == 0), own - 1, low)
    return np.array([low, np.where(settled, own - 1, high)], np.int32)


def _count_range(
    route: Route, limits: RouteLimits, candidates: int, lengths: tuple[int, int], settings: Settings
) -> tuple[int, int]:
    count = limits.count
    if count == 0 and not limits.between:
        return 0, 0
    fewest, most = lengths
    if count is None:
        # A short pattern may have no room for the floor; it then takes what it can.
        floor = min(settings.min_departures, most)
        needs_buses = limits.pin_first or limits.pin_last
        counts = max(floor, fewest if needs_buses else 0), most
    else:
        counts = count, count
    if not most or (count is not None and not fewest <= count <= most):
        conflict = _conflict(limits, candidates, settings.step_s)
        raise InputError(f"Route {route.id}: {conflict}{_allowed(limits, lengths)}")
    if counts[1] * candidates > MOST_CELLS:
        raise InputError(
            f"Route {route.id}: {counts[1]:,} departures times {candidates:,} candidates are over "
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


def _allowed(limits: RouteLimits, lengths: tuple[int, int]) -> str:
    if not ((limits.between or limits.stays) and lengths[1]):
        return ""
    kept = "today's trips outside --between" if limits.between else "its fixed trips"
    return f" With {kept}, it can run {lengths[0]:,} to {lengths[1]:,}."


def _check_total(settings: Settings, fewest: Ints, most: Ints) -> None:
    total = settings.total_departures
    if total is not None and not fewest.sum() <= total <= most.sum():
        raise InputError(
            f"--total-departures must be from {fewest.sum():,}, which the routes' floors and "
            f"limits take, to {most.sum():,}, which their candidates allow; not {total:,}."
        )


def _chain_lengths(
    follows_from: Ints, follows_to: Ints, pin_first: bool, pin_last: bool
) -> tuple[int, int]:
    """The fewest and the most departures that meet a route's limits. The most is 0 if none do."""
    size = len(follows_from)
    fewest, most = np.full(size, size + 1, np.int64), np.zeros(size, np.int64)
    _lengths_up_to(follows_from, follows_to, pin_first, fewest, most)
    ends = size - 1 if pin_last else 0
    return int(fewest[ends:].min()), int(most[ends:].max())


@loop_kernel
def _lengths_up_to(
    follows_from: Ints, follows_to: Ints, pin_first: bool, fewest: Ints, most: Ints
) -> None:
    unreachable = len(follows_from) + 1
    # With no longest gap every range starts at 0, and running extremes spare the inner loop.
    low, high, seen = unreachable, 0, 0
    for candidate in range(len(follows_from)):
        if follows_from[candidate] > 0:
            low, high, seen = unreachable, 0, follows_from[candidate]
        while seen <= follows_to[candidate]:
            low, high = min(low, fewest[seen]), max(high, most[seen])
            seen += 1
        if high > 0:
            fewest[candidate], most[candidate] = low + 1, high + 1
        if candidate == 0 or not pin_first:
            fewest[candidate], most[candidate] = 1, max(most[candidate], 1)
        if follows_from[candidate] > 0:
            low, high, seen = unreachable, 0, 0
