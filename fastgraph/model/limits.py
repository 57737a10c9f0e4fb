"""The limits on a plan, worked out from the settings and today's timetable."""

from dataclasses import dataclass

from fastgraph.clock import format_clock, format_duration
from fastgraph.errors import InputError
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import longest_gap
from fastgraph.model.settings import DEFAULT_DEPARTURES, RouteRequest, Settings
from fastgraph.words import counted


@dataclass(frozen=True)
class RouteLimits:
    #: None for a route that shares the network's total.
    count: int | None
    #: The service window.
    first: int
    last: int
    #: Whether a bus must leave at the very start, and the very end, of the window.
    pin_first: bool = False
    pin_last: bool = False
    min_gap_s: int = 0
    max_gap_s: int | None = None
    #: The route keeps today's trips.
    fixed: bool = False


@dataclass(frozen=True)
class Limits:
    routes: tuple[RouteLimits, ...]
    #: Whether vehicles, the mean wait and stranded passengers are held to today's.
    todays_costs: bool
    #: What is kept, in words.
    kept: tuple[str, ...]


def resolve_limits(network: Network, settings: Settings) -> Limits:
    requests = [settings.routes.get(route.id, RouteRequest()) for route in network.routes]
    pairs = list(zip(network.routes, requests, strict=True))
    limits = tuple(_route_limits(route, request, settings) for route, request in pairs)
    as_today = [
        _as_today(route, limit) for route, limit in zip(network.routes, limits, strict=True)
    ]
    refines = settings.algorithm == "refine"
    keeps_today = refines and network.has_timetable and not settings.free
    todays_costs = keeps_today and all(as_today)

    kept = []
    if keeps_today:
        kept.append("each route's first and last departure")
    if keeps_today and settings.max_gap_s is None:
        if todays_costs:
            kept.append("no gap above the route's longest today")
        elif any(same and not limit.fixed for same, limit in zip(as_today, limits, strict=True)):
            kept.append("no gap above today's longest, on routes with today's count")
    if refines:
        if settings.min_gap_s:
            kept.append(f"no gap below {format_duration(settings.min_gap_s)}")
        if settings.max_gap_s:
            kept.append(f"no gap above {format_duration(settings.max_gap_s)}")
        if any(RouteRequest(count=r.count, fixed=r.fixed) != r for r in requests):
            kept.append("the times and gaps in the departures table, which come before these")
    if todays_costs:
        kept += ["no more vehicles", "no rise in the mean wait", "no more riders stranded"]
    if fixed := sum(limit.fixed for limit in limits):
        kept.append(f"today's trips on {counted(fixed, 'fixed route')}")
    return Limits(limits, todays_costs, tuple(kept))


def _as_today(route: Route, limits: RouteLimits) -> bool:
    return limits.count == len(route.trips) and (limits.first, limits.last) == route.window


def _route_limits(route: Route, request: RouteRequest, settings: Settings) -> RouteLimits:
    today = len(route.trips)
    first = route.window[0] if request.first is None else request.first
    last = route.window[1] if request.last is None else request.last
    if request.fixed or not route.retimed:
        asked = RouteLimits(today if request.count is None else request.count, first, last)
        _check_fixed(route, asked, request)
        return RouteLimits(today, first, last, fixed=True)
    if first > last:
        raise InputError(
            f"Route {route.id}: its first departure, {format_clock(first)}, is after its last, "
            f"{format_clock(last)}. Write a time after midnight as 24:30."
        )

    count = request.count
    if count is None and settings.total_departures is None:
        count = settings.departures or today or DEFAULT_DEPARTURES
    window = RouteLimits(count, first, last)
    if settings.algorithm != "refine" or count == 0:
        return window

    keeps_today = today > 0 and not settings.free
    max_gap_s = settings.max_gap_s
    if max_gap_s is None and keeps_today and _as_today(route, window) and today > 1:
        max_gap_s = longest_gap(route.departures)
    return RouteLimits(
        count,
        first,
        last,
        pin_first=keeps_today or request.first is not None,
        pin_last=keeps_today or request.last is not None,
        min_gap_s=(settings.min_gap_s or 0) if request.min_gap_s is None else request.min_gap_s,
        max_gap_s=max_gap_s if request.max_gap_s is None else request.max_gap_s,
    )


def _check_fixed(route: Route, asked: RouteLimits, request: RouteRequest) -> None:
    if not len(route.trips):
        raise InputError(f"Route {route.id} cannot be fixed: no timetable was loaded.")
    gaps = route.departures[1:] - route.departures[:-1]
    if (
        not _as_today(route, asked)
        or (request.min_gap_s is not None and (gaps < request.min_gap_s).any())
        or (request.max_gap_s is not None and (gaps > request.max_gap_s).any())
    ):
        why = "is fixed" if request.fixed else f"is not a bus (load with --retime {route.mode})"
        raise InputError(
            f"Route {route.id} {why}, so it keeps today's {len(route.trips)} trips, "
            "but the departures table asks for another count, times or gaps."
        )
