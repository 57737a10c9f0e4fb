"""Simulated annealing of one line's trips.

A bus that a stand lacks is not forbidden but charged for, by how long it is lacking. So a plan can
pass through timetables that cannot be run, and the rising charge brings it back.
"""

import math
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, loop_kernel, step_kernel
from fastgraph.solve.service.annealer.arrays import UNTOUCHED, Draft, Line, Terms, Trips, Yard, draw
from fastgraph.solve.service.annealer.clock_face import PERIOD_ROOM, judge_periods
from fastgraph.solve.service.annealer.moves import propose

# Unevenness is the difference of two successive gaps over their sum: a third if one is twice the
# other. The costs are in units of what a trip is worth.
_UNEVEN_COST = 0.15
_JUMP_FROM, _JUMP_TO, _JUMP_COST = 0.25, 0.45, 2.0
OFFSET_COST = 0.3
_OUT_OF_ORDER = 10**9


class Result(NamedTuple):
    #: The worth of the trips, less their costs. Costs of a change in hours or trips are left out.
    score: float
    #: The buses that the stands lack, summed over slots; and how far the routes break their limits.
    shortage: int
    faults: int


class _Changes(NamedTuple):
    """What a move does to the buses at the stands."""

    #: By slot: buses that come or go.
    step: Ints
    #: [stand, 2]: its first and last slot with any.
    reach: Ints


def anneal(
    line: Line,
    headways_s: Ints | None,
    worth: Floats,
    trips: Trips,
    yard: Yard,
    terms: Terms,
    seed: int,
) -> Result:
    """Change `trips` and `yard` in place. `worth` is each route's table of steps, end to end.

    `headways_s` are those of a clock-face timetable, in order. With None any gap will do, and the
    code for clock-face routes is not even compiled.
    """
    routes = len(trips.counts)
    draft = Draft(
        Trips(trips.counts.copy(), trips.bus.copy(), trips.onward.copy()),
        np.full((routes, 2), UNTOUCHED, np.int64),
        np.zeros(routes, np.int64),
        np.full(2, -1, np.int64),
        np.zeros((2, PERIOD_ROOM + 4), np.int64),
        np.full(1, seed | 1, np.int64),
    )
    changes = _Changes(
        np.zeros(len(yard.level), np.int32), np.full((len(yard.parked), 2), -1, np.int64)
    )
    return anneal_in(line, headways_s, worth, trips, yard, terms, draft, changes)


@loop_kernel
def anneal_in(
    line: Line,
    headways_s: Ints | None,
    worth: Floats,
    trips: Trips,
    yard: Yard,
    terms: Terms,
    draft: Draft,
    changes: _Changes,
) -> Result:
    """The compiled part of `anneal`, which has made its scratch space."""
    routes = len(trips.counts)
    shortage = added_s = added_trips = 0
    for buses in yard.level:
        shortage += max(-buses, 0)

    for _ in range(terms.moves):
        propose(line, headways_s, draft)
        gain, more_s, more_trips = 0.0, 0, 0
        for route in range(routes):
            if draft.intact[route, 0] != UNTOUCHED:
                _narrow(trips, draft, route)
                for sign in (-1, 1):
                    version = trips if sign < 0 else draft.trips
                    first, last_intact = draft.intact[route, 0], draft.intact[route, 1]
                    value, faults, paid_s = _judge(
                        line, headways_s, worth, version, route, first, last_intact
                    )
                    gain += sign * (value - terms.fault * faults)
                    more_s += sign * paid_s
                    more_trips += sign * version.counts[route]
        gain -= _charge(terms, added_s + more_s, added_trips + more_trips)
        gain += _charge(terms, added_s, added_trips)

        # The stands take longest to look at, so they come last, and only if they can matter.
        needed = terms.heat * math.log((draw(draft, 2**30) + 1) / 2**30)
        accepted = gain + terms.shortage * shortage > needed + 1e-9
        if accepted:
            _note_changes(line, trips, draft, changes)
            more_short = _settle(line, yard, changes, False)
            source = draft.transfer[0]
            accepted = gain - terms.shortage * more_short > needed + 1e-9 and (
                source < 0 or yard.parked[source] > 0
            )
            if accepted:
                _settle(line, yard, changes, True)
                shortage += more_short
                added_s, added_trips = added_s + more_s, added_trips + more_trips
                if source >= 0:
                    yard.parked[source] -= 1
                    yard.parked[draft.transfer[1]] += 1
            _clear(changes)
        _close(trips, draft, accepted)

    score, all_faults = -terms.shortage * shortage, 0
    for route in range(routes):
        value, faults, paid_s = _judge(line, headways_s, worth, trips, route, 0, 0)
        score += value - terms.second * paid_s - terms.trip * trips.counts[route]
        all_faults += faults
    return Result(score - terms.fault * all_faults, shortage, all_faults)


@step_kernel
def _charge(terms: Terms, added_s: int, added_trips: int) -> float:
    hours = terms.second * added_s + terms.overrun * max(added_s - terms.allowance_s, 0.0)
    return hours + terms.trip * added_trips + terms.miss * abs(added_trips - terms.wanted_trips)


@step_kernel
def _narrow(trips: Trips, draft: Draft, route: int) -> None:
    """Count as intact all trips at either end that the move left as they were."""
    new, old_count, new_count = draft.trips, trips.counts[route], draft.trips.counts[route]
    first, last = draft.intact[route, 0], draft.intact[route, 1]
    shared = min(old_count, new_count)
    last = min(last, shared - first)
    while first + last < shared and _same(trips, first, new, first, route):
        first += 1
    while first + last < shared and _same(
        trips, old_count - last - 1, new, new_count - last - 1, route
    ):
        last += 1
    draft.intact[route, 0], draft.intact[route, 1] = first, last


@step_kernel
def _same(one: Trips, trip: int, other: Trips, other_trip: int, route: int) -> bool:
    return bool(
        one.bus[route, trip] == other.bus[route, other_trip]
        and one.onward[route, trip] == other.onward[route, other_trip]
    )


@step_kernel
def _judge(
    line: Line,
    headways_s: Ints | None,
    worth: Floats,
    trips: Trips,
    route: int,
    first: int,
    last_intact: int,
) -> tuple[float, int, int]:
    """The worth, faults and paid seconds of the trips that a move has changed.

    The `first` trips and the `last_intact` ones are unchanged, and count only where they follow a
    changed one.
    """
    own, count = line.routes[route], trips.counts[route]
    past = count - last_intact
    value, paid_s = 0.0, 0
    faults = 5 * (max(own.fewest - count, 0) + max(count - own.most, 0))
    for trip in range(first, min(past + 2, count)):
        bus = trips.bus[route, trip]
        if trip < past:
            paid_s += line.paid_s[route, bus, trips.onward[route, trip]]
        steps = own.steps
        if trip:
            before = trips.bus[route, trip - 1]
            if before >= bus:
                return 0.0, _OUT_OF_ORDER, 0
            steps = min(steps, bus - before)
            faults += max(line.follows_from[route, bus] - before, 0)
            faults += max(before - line.follows_to[route, bus], 0)
            if trip > 1:
                gap = line.time[route, bus] - line.time[route, before]
                both = line.time[route, bus] - line.time[route, trips.bus[route, trip - 2]]
                uneven = abs(2 * gap - both) / max(both, 1)
                jump = min(max(uneven, _JUMP_FROM), _JUMP_TO) - _JUMP_FROM
                value -= own.tidiness * (_UNEVEN_COST * uneven + _JUMP_COST * jump)
        value += worth[own.worth_start + bus * own.steps + steps - 1]
    if headways_s is not None:
        not_clock_face, offsets = judge_periods(line, headways_s, trips, route)
        faults += 5 * not_clock_face
        value -= own.tidiness * OFFSET_COST * offsets
    return value, faults, paid_s


@step_kernel
def _note_changes(line: Line, trips: Trips, draft: Draft, changes: _Changes) -> None:
    for route in range(len(trips.counts)):
        for sign in (-1, 1):
            version = trips if sign < 0 else draft.trips
            for trip in range(
                draft.intact[route, 0], version.counts[route] - draft.intact[route, 1]
            ):
                bus, option = version.bus[route, trip], version.onward[route, trip]
                _note(changes, line.routes[route].stand, line.slot[route, bus], -sign)
                _note(
                    changes,
                    line.option_stand[route, option],
                    line.ready_slot[route, bus, option],
                    sign,
                )
    if draft.transfer[0] >= 0:
        for end in range(2):
            _note(changes, draft.transfer[end], line.first_slot[draft.transfer[end]], 2 * end - 1)


@step_kernel
def _note(changes: _Changes, stand: int, slot: int, buses: int) -> None:
    changes.step[slot] += buses
    first = changes.reach[stand, 0]
    changes.reach[stand, 0] = slot if first < 0 else min(first, slot)
    changes.reach[stand, 1] = max(changes.reach[stand, 1], slot)


@step_kernel
def _settle(line: Line, yard: Yard, changes: _Changes, for_good: bool) -> int:
    """How much a move adds to the lack of buses. With `for_good`, the yard is updated too."""
    growth = 0
    for stand in range(len(yard.parked)):
        slot, last, more = changes.reach[stand, 0], changes.reach[stand, 1], 0
        while slot >= 0 and (slot <= last or (more and slot < line.first_slot[stand + 1])):
            more += changes.step[slot]
            growth += max(-yard.level[slot] - more, 0) - max(-yard.level[slot], 0)
            if for_good:
                yard.level[slot] += more
            slot += 1
    return growth


@step_kernel
def _clear(changes: _Changes) -> None:
    for stand in range(len(changes.reach)):
        for slot in range(max(changes.reach[stand, 0], 0), changes.reach[stand, 1] + 1):
            changes.step[slot] = 0
        changes.reach[stand, 0] = changes.reach[stand, 1] = -1


@step_kernel
def _close(trips: Trips, draft: Draft, accepted: bool) -> None:
    """Copy the draft into the trips if the move is accepted, and else undo it in the draft."""
    source, target = (draft.trips, trips) if accepted else (trips, draft.trips)
    for route in range(len(trips.counts)):
        count = source.counts[route]
        past = count - draft.intact[route, 1] * (count == target.counts[route])
        for trip in range(draft.intact[route, 0], past):
            target.bus[route, trip] = source.bus[route, trip]
            target.onward[route, trip] = source.onward[route, trip]
        target.counts[route] = count
        draft.intact[route, 0] = draft.intact[route, 1] = UNTOUCHED
        draft.sent[route] = 0
    draft.transfer[0] = draft.transfer[1] = -1
