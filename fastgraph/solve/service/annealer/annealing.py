"""Simulated annealing of one section's trips.

A shortage of vehicles at a stand has a penalty, by the minute. So the search can pass through
timetables that cannot be run, until the rising penalty rules them out.
"""

import math
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, inline_kernel, loop_kernel
from fastgraph.solve.service.annealer.arrays import (
    UNTOUCHED,
    Draft,
    Prices,
    SectionArrays,
    SectionTrips,
    Stock,
    Tariff,
    draw,
)
from fastgraph.solve.service.annealer.clock_face import PERIOD_ROOM, judge_periods
from fastgraph.solve.service.annealer.moves import propose
from fastgraph.solve.service.annealer.standing import restand
from fastgraph.vehicles.depots import LONGEST_STAND_S

#: The faults of trips that are out of order. No gain makes up for so many.
_OUT_OF_ORDER = 10**9
_SELDOM_SAVED_S = 300


class Annealed(NamedTuple):
    #: The worth of the trips, less their costs. Costs of a change in hours or trips are left out.
    score: float
    #: The vehicles that stands lack, summed over slots; and how far routes break their limits.
    shortage: int
    faults: int
    #: What the moves have added to the time in motion, and to the platform time.
    moving_s: int
    platform_s: int


class _Changes(NamedTuple):
    """What a move does to the vehicles at the stands."""

    #: By slot: vehicles that come or go.
    delta: Ints
    #: [stand, 2]: the first and last slot whose delta is not 0.
    reach: Ints


def anneal(
    section: SectionArrays,
    headways_s: Ints | None,
    worth: Floats,
    trips: SectionTrips,
    stock: Stock,
    prices: Prices,
    seed: int,
) -> Annealed:
    """Change `trips` and `stock` in place. `worth` is each route's table of worth, end to end.

    `headways_s` are those of a clock-face timetable, in order. With None any gap will do, and the
    code for clock-face routes is not even compiled.
    """
    routes = len(trips.counts)
    draft = Draft(
        SectionTrips(trips.counts.copy(), trips.candidate.copy(), trips.onward.copy()),
        np.full((routes, 2), UNTOUCHED, np.int64),
        np.zeros(routes, np.int64),
        np.full(2, -1, np.int64),
        np.zeros((2, PERIOD_ROOM + 4), np.int64),
        np.full(1, seed | 1, np.int64),
    )
    changes = _Changes(
        np.zeros(len(stock.level), np.int32), np.full((len(stock.parked), 2), -1, np.int64)
    )
    return anneal_in(section, headways_s, worth, trips, stock, prices, draft, changes)


@loop_kernel
def anneal_in(
    section: SectionArrays,
    headways_s: Ints | None,
    worth: Floats,
    trips: SectionTrips,
    stock: Stock,
    prices: Prices,
    draft: Draft,
    changes: _Changes,
) -> Annealed:
    """The compiled part of `anneal`, which has made its scratch space."""
    routes = len(trips.counts)
    shortage = added_s = added_platform_s = added_trips = 0
    for vehicles in stock.level:
        shortage += max(-vehicles, 0)

    for _ in range(prices.moves):
        propose(section, headways_s, draft)
        gain, more_s, more_platform_s, more_trips = 0.0, 0, 0, 0
        for route in range(routes):
            if draft.intact[route, 0] != UNTOUCHED:
                _narrow(trips, draft, route)
                for sign in (-1, 1):
                    version = trips if sign < 0 else draft.trips
                    first, last_intact = draft.intact[route, 0], draft.intact[route, 1]
                    value, faults, moving_s, platform_s = _judge(
                        section, headways_s, worth, version, route, first, last_intact
                    )
                    gain += sign * (value - prices.fault * faults)
                    more_s += sign * moving_s
                    more_platform_s += sign * platform_s
                    more_trips += sign * version.counts[route]
        gain -= _charge(prices.moving, added_s, more_s) + prices.trip * more_trips
        gain -= prices.miss * abs(added_trips + more_trips - prices.wanted_trips)
        gain += prices.miss * abs(added_trips - prices.wanted_trips)

        # The stands take longest to look at, so they come last, and only if they can matter.
        needed = prices.temperature * math.log((draw(draft, 2**30) + 1) / 2**30) + 1e-9
        # Dropping a trip may let a vehicle go to the depot. Other moves seldom save much standing.
        least_s = min(more_platform_s, 0) - (LONGEST_STAND_S if more_trips < 0 else _SELDOM_SAVED_S)
        at_best = gain - _charge(prices.platform, added_platform_s, least_s)
        accepted = at_best + prices.shortage * shortage > needed
        if accepted:
            _note_changes(section, trips, draft, changes)
            more_short = _settle(section, stock, changes, draft.transfer, False)
            source = draft.transfer[0]
            gain -= prices.shortage * more_short
            accepted = at_best - prices.shortage * more_short > needed and (
                source < 0 or stock.parked[source] > 0
            )
            for for_good in range(2 * (prices.platform.second > 0)):
                standing_s = 0
                for stand in range(len(stock.parked) * accepted):
                    standing_s += restand(
                        section.stands,
                        stock.standing,
                        changes.delta,
                        stand,
                        changes.reach,
                        for_good > 0,
                    )
                if not for_good:
                    more_platform_s += standing_s
                    charge = _charge(prices.platform, added_platform_s, more_platform_s)
                    accepted = accepted and gain - charge > needed
            if accepted:
                _settle(section, stock, changes, draft.transfer, True)
                shortage += more_short
                added_s, added_trips = added_s + more_s, added_trips + more_trips
                added_platform_s += more_platform_s
                if source >= 0:
                    stock.parked[source] -= 1
                    stock.parked[draft.transfer[1]] += 1
            _clear(changes)
        _close(trips, draft, accepted)

    score, all_faults = -prices.shortage * shortage, 0
    for route in range(routes):
        value, faults, moving_s, platform_s = _judge(section, headways_s, worth, trips, route, 0, 0)
        score += value - prices.moving.second * moving_s - prices.platform.second * platform_s
        score -= prices.trip * trips.counts[route]
        all_faults += faults
    for cost_s in stock.standing.cost_s:
        score -= prices.platform.second * cost_s
    score -= prices.fault * all_faults
    return Annealed(score, shortage, all_faults, added_s, added_platform_s)


@inline_kernel
def _charge(tariff: Tariff, added_s: int, more_s: int) -> float:
    """The cost of `more_s`, once `added_s` have been added."""
    over_s = added_s - tariff.allowance_s
    return tariff.second * more_s + tariff.overrun * (max(over_s + more_s, 0.0) - max(over_s, 0.0))


@inline_kernel
def _narrow(trips: SectionTrips, draft: Draft, route: int) -> None:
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


@inline_kernel
def _same(one: SectionTrips, trip: int, other: SectionTrips, other_trip: int, route: int) -> bool:
    return bool(
        one.candidate[route, trip] == other.candidate[route, other_trip]
        and one.onward[route, trip] == other.onward[route, other_trip]
    )


@inline_kernel
def _judge(
    section: SectionArrays,
    headways_s: Ints | None,
    worth: Floats,
    trips: SectionTrips,
    route: int,
    first: int,
    last_intact: int,
) -> tuple[float, int, int, int]:
    """The worth, faults, time in motion and platform time of the trips that a move has changed.

    The `first` trips and the `last_intact` ones are unchanged, and count only where they follow a
    changed one.
    """
    own, count = section.routes[route], trips.counts[route]
    past, tidy = count - last_intact, section.tidiness
    value, moving_s, platform_s = 0.0, 0, 0
    faults = 5 * (max(own.fewest - count, 0) + max(count - own.most, 0))
    for trip in range(first, min(past + 2, count)):
        candidate = trips.candidate[route, trip]
        if trip < past:
            moving_s += section.moving_s[route, candidate, trips.onward[route, trip]]
            platform_s += section.platform_s[route, candidate, trips.onward[route, trip]]
        back = own.lookback
        if trip:
            before = trips.candidate[route, trip - 1]
            if before >= candidate:
                return 0.0, _OUT_OF_ORDER, 0, 0
            back = min(back, candidate - before)
            faults += max(section.follows_from[route, candidate] - before, 0)
            faults += max(before - section.follows_to[route, candidate], 0)
            if trip > 1:
                gap = section.time[route, candidate] - section.time[route, before]
                both = (
                    section.time[route, candidate]
                    - section.time[route, trips.candidate[route, trip - 2]]
                )
                uneven = abs(2 * gap - both) / max(both, 1)
                jump = min(max(uneven, tidy.jump_from), tidy.jump_to) - tidy.jump_from
                value -= own.trip_worth * (tidy.uneven * uneven + tidy.jump * jump)
        value += worth[own.worth_start + candidate * own.lookback + back - 1]
    if headways_s is not None:
        not_clock_face, offsets = judge_periods(section, headways_s, trips, route)
        faults += 5 * not_clock_face
        value -= own.trip_worth * tidy.offset * offsets
    return value, faults, moving_s, platform_s


@inline_kernel
def _note_changes(
    section: SectionArrays, trips: SectionTrips, draft: Draft, changes: _Changes
) -> None:
    for route in range(len(trips.counts)):
        for sign in (-1, 1):
            version = trips if sign < 0 else draft.trips
            for trip in range(
                draft.intact[route, 0], version.counts[route] - draft.intact[route, 1]
            ):
                candidate, option = version.candidate[route, trip], version.onward[route, trip]
                _note(changes, section.routes[route].stand, section.slot[route, candidate], -sign)
                _note(
                    changes,
                    section.option_stand[route, option],
                    section.ready_slot[route, candidate, option],
                    sign,
                )


@inline_kernel
def _note(changes: _Changes, stand: int, slot: int, vehicles: int) -> None:
    changes.delta[slot] += vehicles
    first = changes.reach[stand, 0]
    changes.reach[stand, 0] = slot if first < 0 else min(first, slot)
    changes.reach[stand, 1] = max(changes.reach[stand, 1], slot)


@inline_kernel
def _settle(
    section: SectionArrays, stock: Stock, changes: _Changes, transfer: Ints, for_good: bool
) -> int:
    """How much a move adds to the shortage of vehicles. `for_good` also updates the stock."""
    growth = 0
    for stand in range(len(stock.parked)):
        more = int(stand == transfer[1]) - int(stand == transfer[0])
        slot = section.first_slot[stand] if more else changes.reach[stand, 0]
        last = changes.reach[stand, 1]
        while slot >= 0 and (slot <= last or (more and slot < section.first_slot[stand + 1])):
            more += changes.delta[slot]
            growth += max(-stock.level[slot] - more, 0) - max(-stock.level[slot], 0)
            if for_good:
                stock.level[slot] += more
            slot += 1
    return growth


@inline_kernel
def _clear(changes: _Changes) -> None:
    for stand in range(len(changes.reach)):
        for slot in range(max(changes.reach[stand, 0], 0), changes.reach[stand, 1] + 1):
            changes.delta[slot] = 0
        changes.reach[stand, 0] = changes.reach[stand, 1] = -1


@inline_kernel
def _close(trips: SectionTrips, draft: Draft, accepted: bool) -> None:
    """Copy the draft into the trips if the move is accepted, and else undo it in the draft."""
    source, target = (draft.trips, trips) if accepted else (trips, draft.trips)
    for route in range(len(trips.counts)):
        count = source.counts[route]
        past = count - draft.intact[route, 1] * (count == target.counts[route])
        for trip in range(draft.intact[route, 0], past):
            target.candidate[route, trip] = source.candidate[route, trip]
            target.onward[route, trip] = source.onward[route, trip]
        target.counts[route] = count
        draft.intact[route, 0] = draft.intact[route, 1] = UNTOUCHED
        draft.sent[route] = 0
    draft.transfer[0] = draft.transfer[1] = -1
