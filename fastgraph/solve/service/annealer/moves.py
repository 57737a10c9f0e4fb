"""The moves that the annealer tries. A move may break limits: the annealer charges for that."""

from fastgraph.kernels import Ints, inline_kernel
from fastgraph.solve.params import Moves
from fastgraph.solve.service.annealer.arrays import (
    Draft,
    SectionArrays,
    candidate_at,
    draw,
    insert_trip,
    one_in,
    remove_trip,
    touch,
    trip_at,
)
from fastgraph.solve.service.annealer.clock_face import change_periods

SHIFT, NUDGE, ADD, DROP, REROUTE, PERIODS = range(6)
#: When a trip is added or dropped, a vehicle within this many trips may start or stop running back
#: empty, to keep the two directions in balance.
_BALANCE_REACH = 12


@inline_kernel
def propose(section: SectionArrays, headways_s: Ints | None, draft: Draft) -> None:
    """Make one random move in the draft."""
    trips, odds = draft.trips, section.moves
    route = _draw_route(draft)
    kind = _draw_kind(draft, odds, headways_s is not None)
    # With a set count, a trip is added only where another is dropped.
    resizes = kind in (ADD, DROP)
    relocates = resizes and (
        section.routes[route].fewest == section.routes[route].most or one_in(draft, odds.relocate)
    )
    partner = section.routes[route].partner
    sides = 2 if partner >= 0 and kind != REROUTE and draw(draft, 5) < odds.paired_of_five else 1
    for _ in range(1 + relocates):
        time = _draw_time(section, draft, route, kind)
        size = draw(draft, 1 + draw(draft, 14))
        amount = (1 + draw(draft, 1 + draw(draft, 4))) * (2 * draw(draft, 2) - 1)
        for side in range(sides):
            on, when = route, time
            if side:
                ahead = draw(draft, 2)
                on = partner
                when += section.routes[route].turn_s if ahead else -section.routes[partner].turn_s
            # numba leaves out the clock-face code only if the test for None stands alone.
            if headways_s is not None:  # noqa: SIM102
                if kind == PERIODS:
                    change_periods(section, headways_s, draft, on, when, size, amount)
            if kind != PERIODS:
                _make(section, draft, kind, on, when, size, amount)
        if partner >= 0 and not one_in(draft, odds.unbalanced):
            _balance(section, draft, route, time)
        kind = ADD + DROP - kind

    stands = len(section.first_slot) - 1
    if stands > 1 and trips.counts[route] and one_in(draft, odds.overnight):
        own, other = section.routes[route].stand, draw(draft, stands)
        leaves = draw(draft, 2)
        draft.transfer[1 - leaves], draft.transfer[leaves] = own, other


@inline_kernel
def _draw_route(draft: Draft) -> int:
    """Pick a route at random, in proportion to its trips. An empty route counts as one trip."""
    count, total = draft.trips.counts, 0
    for trips in count:
        total += max(trips, 1)
    route, trip = 0, draw(draft, total)
    while trip >= max(count[route], 1):
        trip -= max(count[route], 1)
        route += 1
    return route


@inline_kernel
def _draw_kind(draft: Draft, odds: Moves, clock_face: bool) -> int:
    percent = draw(draft, 100) - odds.reroute
    if percent < 0:
        return REROUTE
    if clock_face:
        return PERIODS
    if percent < 2 * odds.resize:
        return ADD if percent < odds.resize else DROP
    return NUDGE if percent < 2 * odds.resize + odds.nudge else SHIFT


@inline_kernel
def _draw_time(section: SectionArrays, draft: Draft, route: int, kind: int) -> int:
    """Pick the time of a movable trip or, for a new trip, of a free candidate."""
    trips, own = draft.trips, section.routes[route]
    movable = trips.counts[route] - own.head - own.tail
    if kind == REROUTE:
        candidate = trips.candidate[route, draw(draft, trips.counts[route])]
    elif kind in (ADD, PERIODS) or movable <= 0:
        candidate = own.head + draw(draft, max(own.candidates - own.head - own.tail, 0))
    else:
        candidate = trips.candidate[route, own.head + draw(draft, movable)]
    return int(section.time[route, min(candidate, own.candidates - 1)])


@inline_kernel
def _make(
    section: SectionArrays, draft: Draft, kind: int, route: int, time: int, size: int, amount: int
) -> None:
    """`size` is how many neighbouring trips move too, and `amount` is how far and which way."""
    (count, chosen, onward), own = draft.trips, section.routes[route]
    trip = trip_at(section, draft.trips, route, time)
    if kind == REROUTE:
        if trip < count[route]:
            onward[route, trip] = draw(draft, own.options)
            touch(draft, route, trip, trip + 1)
        return

    movable = count[route] - own.head - own.tail
    if kind == ADD:
        if count[route] == chosen.shape[1] or movable < 0:
            return
        trip = min(max(trip, own.head), count[route] - own.tail)
        insert_trip(draft, route, trip, candidate_at(section, route, time))
    elif movable <= 0:
        return
    trip = min(max(trip, own.head), count[route] - own.tail - 1)
    if kind == DROP and count[route] > min(own.fewest, 1):
        remove_trip(draft, route, trip)

    first = max(trip - size // 2, own.head)
    past = min(trip + (size + 1) // 2 + (kind not in (ADD, DROP)), count[route] - own.tail)
    if kind == NUDGE:  # by candidates, which reaches today's times that are off the grid
        chosen[route, trip] = min(max(chosen[route, trip] + amount, 0), own.candidates - 1)
        first, past = trip, trip + 1
    elif kind == SHIFT:
        for each in range(first, past):
            moved = section.time[route, chosen[route, each]] + amount * section.step_s
            chosen[route, each] = candidate_at(section, route, moved)
    else:  # the neighbours of a trip that was added or dropped are spaced evenly
        first, past = max(first, 1), min(past, count[route] - 1)
        for each in range(first, past):
            start, end = (
                section.time[route, chosen[route, first - 1]],
                section.time[route, chosen[route, past]],
            )
            spaced = start + (end - start) * (each - first + 1) / (past - first + 1)
            chosen[route, each] = candidate_at(section, route, spaced)
    if first < past:
        touch(draft, route, first, past)


@inline_kernel
def _balance(section: SectionArrays, draft: Draft, route: int, time: int) -> None:
    """If one direction now sends more vehicles across than before, change which run empty."""
    partner = section.routes[route].partner
    excess = draft.sent[route] - draft.sent[partner]
    draft.sent[route] = draft.sent[partner] = 0
    sender, receiver = (route, partner) if excess > 0 else (partner, route)
    count, _, onward = draft.trips
    for _ in range(abs(excess)):
        # At best a vehicle that ran back empty can now work a trip. Failing that, a vehicle of the
        # direction that sends too many runs back empty.
        for attempt in range(0 if draw(draft, 6) else 1, 2):
            on = sender if attempt else receiver
            old, new = (0, section.routes[on].back) if attempt else (section.routes[on].back, 0)
            near = trip_at(section, draft.trips, on, time) + draw(draft, 7) - 3
            found = -1
            for tried in range(2 * _BALANCE_REACH):
                trip = near + (tried + 1) // 2 * (1 - 2 * (tried & 1))
                if 0 <= trip < count[on] and onward[on, trip] == old:
                    found = trip
                    break
            if found >= 0:
                onward[on, found] = new
                touch(draft, on, found, found + 1)
                break
