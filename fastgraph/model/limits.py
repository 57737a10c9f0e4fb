"""The limits on each route, worked out from the settings and today's timetable.

What the planner types is kept, or the request is refused. What comes from today's timetable gives
way to it, and only as far as it must.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from fastgraph.clock import format_clock, format_duration
from fastgraph.errors import InputError
from fastgraph.kernels import Floats, Ints
from fastgraph.model.headways import CLOCK_HEADWAYS_S, longest_gaps, typical_headways
from fastgraph.model.network import BUS, Network, Route
from fastgraph.model.settings import DEFAULT_DEPARTURES, RouteRequest, Settings
from fastgraph.words import counted

#: Under a budget, the longest gap to which a route may fall: with a timetable, and with none.
FLOOR_GAP_S, FLOOR_GAP_WITHOUT_TODAY_S = 1800, 3600


@dataclass(frozen=True)
class RouteLimits:
    #: None for a route whose count the search chooses.
    count: int | None
    #: The service window.
    first: int
    last: int
    #: Whether a bus must leave at the very start, and the very end, of the window.
    pin_first: bool = False
    pin_last: bool = False
    min_gap_s: int = 0
    #: The planner's own longest gap. It takes the place of the next two.
    max_gap_s: int | None = None
    #: Gaps follow today's headway at each time of day, times this. None if they need not.
    headway_scale: float | None = None
    #: Gaps of up to this long are allowed whatever today's headway is. 0 is no such floor.
    floor_gap_s: int = 0
    #: Whether its gaps are to be clock-face headways.
    clock_face: bool = False
    #: Departures change only within these times. Today's stay outside them.
    between: tuple[int, int] | None = None
    #: The route keeps today's trips.
    fixed: bool = False
    #: Departures that stay where they are, because the planner says so.
    stays: tuple[int, ...] = ()
    #: Departures that stay because they make a connection or serve a school. They may move if the
    #: other limits cannot be met otherwise.
    held: tuple[int, ...] = ()


@dataclass(frozen=True)
class Limits:
    routes: tuple[RouteLimits, ...]
    #: Whether today's vehicles, hours and waits are limits, where the planner has set no others.
    todays_costs: bool
    #: Whether the aim counts waiting and late buses. If not, it is the paper's: riders served.
    weighs_waits: bool
    #: What the routes' limits keep, in words.
    kept: tuple[str, ...]


def resolve_limits(network: Network, settings: Settings) -> Limits:
    refines = settings.algorithm == "refine"
    todays_costs = refines and network.has_timetable and not settings.free
    weighs_waits = todays_costs or bool(
        settings.prefer
        or settings.capacity
        or (not settings.free and (settings.has_budget or settings.clock_face))
    )
    if not network.has_timetable and (settings.lines or settings.between):
        raise InputError(
            f"{'--lines' if settings.lines else '--between'} leaves the other trips as they are "
            "today, and no timetable was loaded. To plan only some routes or hours, give the "
            "others 0 departures, or a first and last time, in --departures FILE."
        )
    requests = [settings.routes.get(route.id, RouteRequest()) for route in network.routes]
    limits = [
        _route_limits(route, request, settings, keeps_span=weighs_waits)
        for route, request in zip(network.routes, requests, strict=True)
    ]
    _check_between(network, settings, limits)
    if weighs_waits:
        limits = _with_floors(network, limits, settings, follow_today=todays_costs)
    if refines:
        limits = _with_trips_that_stay(network, limits, settings, follow_today=todays_costs)
    kept = _in_words(limits, requests, settings) if refines else []
    if fixed := sum(limit.fixed for limit in limits):
        kept.append(f"today's trips on {counted(fixed, 'fixed route')}")
    return Limits(tuple(limits), todays_costs, weighs_waits, tuple(kept))


def _route_limits(
    route: Route, request: RouteRequest, settings: Settings, *, keeps_span: bool
) -> RouteLimits:
    today = len(route.trips)
    first = route.window[0] if request.first is None else request.first
    last = route.window[1] if request.last is None else request.last
    if route.loaded and not today and request.count is None:
        return RouteLimits(0, first, last)
    if why := _why_fixed(route, request, settings):
        asked = RouteLimits(today if request.count is None else request.count, first, last)
        _check_fixed(route, asked, request, why)
        return RouteLimits(today, first, last, fixed=True)
    if first > last:
        raise InputError(
            f"Route {route.id}: its first departure, {format_clock(first)}, is after its last, "
            f"{format_clock(last)}. Write a time after midnight as 24:30."
        )

    count = settings.departures if request.count is None else request.count
    if count is None and settings.total_departures is None and not settings.has_budget:
        count = today or DEFAULT_DEPARTURES
    if settings.algorithm != "refine" or (count == 0 and not settings.between):
        return RouteLimits(count, first, last)
    return RouteLimits(
        count,
        first,
        last,
        pin_first=keeps_span or request.first is not None,
        pin_last=keeps_span or request.last is not None,
        min_gap_s=(settings.min_gap_s or 0) if request.min_gap_s is None else request.min_gap_s,
        max_gap_s=settings.max_gap_s if request.max_gap_s is None else request.max_gap_s,
        clock_face=settings.clock_face,
        between=settings.between,
    )


def _why_fixed(route: Route, request: RouteRequest, settings: Settings) -> str | None:
    if request.fixed:
        return "is fixed"
    if not route.retimed:
        if route.mode == BUS:
            return "runs on demand"
        return f"is not an ordinary bus (load with --retime {route.mode})"
    if settings.lines is not None and route.line_id not in settings.lines:
        return "is not among --lines"
    between = settings.between
    if between and (between[1] < route.window[0] or route.window[1] < between[0]):
        return "does not run at the times of --between"
    return None


def _check_fixed(route: Route, asked: RouteLimits, request: RouteRequest, why: str) -> None:
    if not len(route.trips):
        raise InputError(f"Route {route.id} cannot be fixed: no timetable was loaded.")
    gaps = route.departures[1:] - route.departures[:-1]
    if (
        (asked.count, asked.first, asked.last) != (len(route.trips), *route.window)
        or (request.min_gap_s is not None and (gaps < request.min_gap_s).any())
        or (request.max_gap_s is not None and (gaps > request.max_gap_s).any())
    ):
        raise InputError(
            f"Route {route.id} {why}, so it keeps today's {len(route.trips)} trips, "
            "but the departures table asks for another count, times or gaps."
        )


def _check_between(network: Network, settings: Settings, limits: list[RouteLimits]) -> None:
    if settings.between is None or not all(limit.fixed for limit in limits):
        return
    lines = settings.lines or network.lines.ids
    firsts, lasts = zip(*(r.window for r in network.routes if r.line_id in lines), strict=True)
    start, end = settings.between
    if end < min(firsts) or max(lasts) < start or all(route.retimed for route in network.routes):
        raise InputError(
            f"--between {format_clock(start)}-{format_clock(end)}: no route that may change runs "
            f"then. Departures run from {format_clock(min(firsts))} to {format_clock(max(lasts))}; "
            "choose times within those, and write a time after midnight as 24:30."
        )


def _with_floors(
    network: Network, limits: list[RouteLimits], settings: Settings, *, follow_today: bool
) -> list[RouteLimits]:
    """Give each route a longest gap, unless the planner has."""
    pairs = list(zip(network.routes, limits, strict=True))
    sharing_today = sum(len(route.trips) for route, each in pairs if each.count is None)
    share = 1.0
    if settings.total_departures is not None and sharing_today:
        left = settings.total_departures - sum(each.count or 0 for each in limits)
        share = max(left, 1) / sharing_today

    def with_floor(route: Route, each: RouteLimits) -> RouteLimits:
        if each.fixed or each.count == 0 or each.first == each.last or each.max_gap_s is not None:
            return each
        span_today = route.window[1] - route.window[0]
        if not (follow_today and span_today):
            return replace(each, floor_gap_s=FLOOR_GAP_WITHOUT_TODAY_S)
        gaps_today = len(route.trips) - 1
        gaps = (each.count or share * len(route.trips)) - 1
        scale = (each.last - each.first) / span_today * gaps_today / max(gaps, 1)
        floor_gap_s = FLOOR_GAP_S if each.count is None and settings.has_budget else 0
        return replace(each, headway_scale=max(scale, 1), floor_gap_s=floor_gap_s)

    return [with_floor(*pair) for pair in pairs]


def _with_trips_that_stay(
    network: Network, limits: list[RouteLimits], settings: Settings, *, follow_today: bool
) -> list[RouteLimits]:
    connecting: defaultdict[int, set[int]] = defaultdict(set)
    for connection in network.connections:
        if connection.binds and follow_today and not settings.break_connections:
            for call in (connection.arrives, connection.leaves):
                connecting[call.route].add(call.departure)

    def with_trips(number: int, route: Route, each: RouteLimits) -> RouteLimits:
        if each.fixed or each.count == 0:
            return each
        stays = route.fixed if settings.start else ()
        wanted = connecting[number].union(route.fixed if follow_today else ()) - set(stays)
        held = tuple(sorted(time for time in wanted if each.first <= time <= each.last))
        # A timetable is built from its first trip to its last, so neither end may be left open.
        if stays:
            each = replace(each, pin_first=True, pin_last=True)
        return replace(each, stays=stays, held=held)

    return [with_trips(n, *pair) for n, pair in enumerate(zip(network.routes, limits, strict=True))]


def earliest_before(route: Route, times: Ints, limits: RouteLimits, loosening: float = 1) -> Floats:
    """For a departure at each of these times, how early the one before it may be."""
    if limits.max_gap_s is not None:
        return times - float(limits.max_gap_s)
    if limits.headway_scale is None:
        return times - float(limits.floor_gap_s * loosening or np.inf)
    today = route.departures
    middles = times - typical_headways(today, times) / 2
    typical_s = typical_headways(today, middles) * limits.headway_scale
    longest = longest_gaps(typical_s)
    if limits.clock_face:  # or a route that runs every 22 minutes would have to run every 20
        rank = CLOCK_HEADWAYS_S.searchsorted(typical_s).clip(max=len(CLOCK_HEADWAYS_S) - 1)
        longest = np.maximum(longest, CLOCK_HEADWAYS_S[rank])
    earliest = np.maximum.accumulate(times - np.maximum(longest, limits.floor_gap_s) * loosening)
    # A long gap of today's may stay where it is, so that today's timetable is always a valid plan.
    before_today = today[np.maximum(today.searchsorted(times) - 1, 0)]
    is_todays = (today[0] < times) & (times <= today[-1])
    return np.where(is_todays, np.minimum(earliest, before_today), earliest)


def _in_words(
    limits: list[RouteLimits], requests: list[RouteRequest], settings: Settings
) -> list[str]:
    kept = []
    moving = [each for each in limits if not each.fixed and each.count != 0]
    if moving and all(each.pin_first and each.pin_last for each in moving):
        kept.append("each route's first and last departure")
    floor_s = max(each.floor_gap_s for each in limits)
    if any(each.headway_scale for each in limits):
        above = f"above both {format_duration(floor_s)} and" if floor_s else "much above"
        kept.append(f"no new gap {above} today's headway at that time of day")
    elif floor_s:
        kept.append(f"no gap above {format_duration(floor_s)}, where the count allows")
    if settings.min_gap_s:
        kept.append(f"no gap below {format_duration(settings.min_gap_s)}")
    if settings.max_gap_s:
        kept.append(f"no gap above {format_duration(settings.max_gap_s)}")
    if any(RouteRequest(count=r.count, fixed=r.fixed) != r for r in requests):
        kept.append("the times and gaps in the departures table, which come before the others")
    if settings.between:
        start, end = map(format_clock, settings.between)
        kept.append(f"today's trips before {start} and after {end}")
    if stays := sum(len(each.stays) for each in limits):
        kept.append(counted(stays, "fixed trip"))
    if held := sum(len(each.held) for each in limits):
        kept.append(
            f"the times of {counted(held, 'trip')} for connections or schools, where the other "
            "limits allow"
        )
    return kept
