"""What a timetable that was edited by hand changes, and which limits it breaks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastgraph.clock import format_clock, format_duration
from fastgraph.kernels import Ints
from fastgraph.model.headways import CLOCK_HEADWAYS_S
from fastgraph.model.limits import Limits, RouteLimits, earliest_before
from fastgraph.model.network import Route
from fastgraph.model.plan import among
from fastgraph.scoring.outcome import Outcome
from fastgraph.words import counted, some_of


def describe_edits(plan: Outcome, before: Outcome | None) -> dict[str, Any]:
    """The departures `added` and `removed`, and each fleet whose `vehicles` differ."""
    if before is None:
        return {"added": [], "removed": [], "vehicles": []}
    network = plan.scorer.network

    def only_in(one: Outcome, other: Outcome) -> list[dict[str, str]]:
        return [
            {"route_id": route.id, "departure": format_clock(time)}
            for route, own, others in zip(
                network.routes, one.timetable, other.timetable, strict=True
            )
            for time in own[~among(own, others)].tolist()
        ]

    turns = plan.scorer.turns
    old, new = (each.blocks.by_fleet(turns).tolist() for each in (before, plan))
    vehicles = [
        {
            "lines": sorted(
                {network.routes[r].line_name for r in np.flatnonzero(turns.fleet_of_route == fleet)}
            ),
            "before": old[fleet],
            "after": new[fleet],
            "needed_for": _first_trips(plan, fleet)[old[fleet] :],
        }
        for fleet in range(len(old))
        if old[fleet] != new[fleet]
    ]
    return {"added": only_in(plan, before), "removed": only_in(before, plan), "vehicles": vehicles}


def _first_trips(plan: Outcome, fleet: int) -> list[str]:
    """The trip on which each of a fleet's vehicles starts its day, the earliest first."""
    blocks, routes = plan.blocks, plan.scorer.network.routes
    trips = np.flatnonzero(blocks.fleet == fleet)
    trips = trips[np.argsort(blocks.departure[trips], kind="stable")]
    firsts = trips[np.unique(blocks.block[trips], return_index=True)[1]]
    return [
        f"{routes[blocks.route[b]].id} at {format_clock(int(blocks.departure[b]))}" for b in firsts
    ]


def broken_limits(plan: Outcome, before: Outcome | None, limits: Limits) -> list[str]:
    """`before` is the plan that was edited. What that did already is not the edit's doing."""
    network, found = plan.scorer.network, []
    for number, (route, own) in enumerate(zip(network.routes, limits.routes, strict=True)):
        old = None if before is None else before.timetable[number]
        already = set() if old is None else set(_on_route(route, own, old))
        new = [
            text for text in _on_route(route, own, plan.timetable[number]) if text not in already
        ]
        found += [f"Route {route.id} {text}." for text in new]
    if before is None:
        return found
    # A plan that saved some of today's buses or hours may spend them again.
    bars = [before, plan.scorer.today] if limits.todays_costs else [before]
    vehicles = max(each.blocks.vehicles for each in bars)
    if plan.blocks.vehicles > vehicles:
        found.append(
            f"It needs {counted(plan.blocks.vehicles, 'vehicle')}, and the limit was {vehicles:,}."
        )
    hours, limit = (max(e.blocks.paid_s.sum() for e in own) / 3600 for own in ([plan], bars))
    if hours > limit + 0.05:
        found.append(f"It takes {hours:,.1f} hours, and the limit was {limit:,.1f}.")
    return found


def _on_route(route: Route, limits: RouteLimits, times: Ints) -> Iterator[str]:
    if limits.fixed and not np.array_equal(times, route.departures):
        yield "was to keep today's trips, and does not"
    if limits.count is not None and len(times) != limits.count:
        yield f"has {counted(len(times), 'departure')}, and was to have {limits.count:,}"
    for time in np.setdiff1d(route.fixed, times).tolist():
        yield f"no longer has its fixed trip at {format_clock(int(time))}"
    if limits.fixed or not len(times):
        return
    first, last = int(times[0]), int(times[-1])
    if first < limits.first or (limits.pin_first and first != limits.first):
        yield f"starts at {format_clock(first)}, and was to start at {format_clock(limits.first)}"
    if last > limits.last or (limits.pin_last and last != limits.last):
        yield f"ends at {format_clock(last)}, and was to end at {format_clock(limits.last)}"
    if limits.between:
        moved = np.setxor1d(times, route.departures)
        outside = moved[(moved < limits.between[0]) | (moved > limits.between[1])]
        if len(outside):
            yield (
                "changes outside --between, at "
                f"{some_of(list(map(format_clock, outside.tolist())))}"
            )
    gaps, earliest = np.diff(times), earliest_before(route, times, limits)
    for at, gap_s in enumerate(gaps.tolist()):
        gap = f"has a gap of {format_duration(gap_s)} after {format_clock(int(times[at]))}"
        if times[at] < earliest[at + 1]:
            yield (
                f"{gap}, where the longest allowed is "
                f"{(times[at + 1] - earliest[at + 1]) // 60:.0f} min"
            )
        elif gap_s < limits.min_gap_s:
            yield f"{gap}, where the least allowed is {format_duration(limits.min_gap_s)}"
        elif limits.clock_face and gap_s not in CLOCK_HEADWAYS_S:
            yield f"{gap}, which is not a clock-face headway"
