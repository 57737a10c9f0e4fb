"""A plan as people read it: for each line and direction, timing points across and trips down."""

from collections import Counter
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import offsets
from fastgraph.model.days import DayType
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Plan
from fastgraph.vehicles.blocks import Blocks

#: As many as fit across a page. The ends of every branch are shown, even if that makes more.
TIMING_POINTS = 9


class DayPlan(NamedTuple):
    type: DayType
    #: With the plan's running times.
    network: Network
    plan: Plan

    @property
    def blocks(self) -> Blocks:
        return Blocks.of_plan(self.network, self.plan)


class TripRow(NamedTuple):
    route: Route
    #: At each timing point, or None if the trip does not call there.
    times: list[int | None]
    block: int
    fixed: bool


@dataclass(frozen=True, eq=False)
class DirectionSheet:
    line: str
    headsign: str
    #: The timing points' names.
    points: list[str]
    trips: list[TripRow]


def directions(network: Network, plan: Plan) -> list[DirectionSheet]:
    """In the order of the lines' names. Branches and short turns share their direction's table."""
    timetable = plan.timetable(len(network.routes))
    first_trip = offsets([len(times) for times in timetable])
    lines_at = Counter(
        stop for _, stop in {(r.line_id, s) for r in network.routes for s in r.stops.tolist()}
    )
    found = []
    for group in _by_direction(network):
        routes = [network.routes[number] for number in group]
        stops, columns = _merged(routes)
        points = _timing_points(stops, columns, lines_at)
        rows = []
        for number, route, own in zip(group, routes, columns, strict=True):
            position = {column: at for at, column in enumerate(own)}
            for trip, times in enumerate(
                route.times(timetable[number]).T.tolist(), first_trip[number]
            ):
                cells = [times[position[point]] if point in position else None for point in points]
                rows.append(
                    TripRow(route, cells, int(plan.trips.block[trip]), bool(plan.fixed[trip]))
                )
        # Trips that start at different stops are in order at the one that most of them share.
        shared = max(range(len(points)), key=lambda at: sum(r.times[at] is not None for r in rows))
        rows.sort(key=lambda row: row.times[shared] or next(t for t in row.times if t is not None))
        if rows:
            names = [network.stops.names[stops[point]] for point in points]
            found.append(DirectionSheet(routes[0].line_name, routes[0].headsign, names, rows))
    return sorted(found, key=lambda each: natural_order(each.line))


def natural_order(name: str) -> tuple[float, str]:
    """Line 9 comes before line 10."""
    digits = name[: len(name) - len(name.lstrip("0123456789"))]
    return float(digits) if digits else np.inf, name


def _by_direction(network: Network) -> list[list[int]]:
    """A route belongs with the busier one of its line that makes most of its hops, the same way."""
    groups: dict[str, list[tuple[set[tuple[int, int]], list[int]]]] = {}
    for number, route in sorted(enumerate(network.routes), key=lambda each: -len(each[1].trips)):
        hops, own = set(pairwise(route.stops.tolist())), groups.setdefault(route.line_id, [])
        best = max(own, key=lambda group: len(group[0] & hops), default=None)
        if best is None or 3 * len(best[0] & hops) < min(len(hops), len(best[0])):
            own.append((hops, [number]))
        else:
            best[1].append(number)
    return [numbers for own in groups.values() for _, numbers in own]


def _merged(routes: list[Route]) -> tuple[list[int], list[list[int]]]:
    """One list of stops that has each route's in order, and where each route's are in it."""
    merged: list[tuple[int, int]] = []  # of a stop, and a number that tells its visits apart
    members, made = [], 0
    for route in routes:
        stops, own = route.stops.tolist(), []
        matcher = SequenceMatcher(None, [stop for stop, _ in merged], stops, autojunk=False)
        joined = []
        for kind, low, high, first, past in matcher.get_opcodes():
            new = merged[low:high]
            if kind != "equal":
                joined += new
                new = [(stop, made + at) for at, stop in enumerate(stops[first:past])]
                made += len(new)
            joined += new
            own += new
        merged = joined
        members.append(own)
    column = {visit: at for at, visit in enumerate(merged)}
    return [stop for stop, _ in merged], [[column[visit] for visit in own] for own in members]


def _timing_points(stops: list[int], columns: list[list[int]], lines_at: Counter[int]) -> list[int]:
    """Every route's two ends; then, in the widest stretch left, the stop with the most lines."""
    points = sorted({own[end] for own in columns for end in (0, -1)})
    while len(points) < min(TIMING_POINTS, len(stops)):
        low, high = max(pairwise(points), key=lambda pair: pair[1] - pair[0])
        margin = max((high - low) // 3, 1)
        middle = range(low + margin, high - margin + 1)
        if not middle:
            break
        best = max(middle, key=lambda at: (lines_at[stops[at]], -abs(2 * at - low - high)))
        points = sorted([*points, best])
    return points
