"""Clock-face routes: a few periods, each with one headway that is easy to remember.

A period is a run of equal gaps. A period of one gap may have any length, at a cost: it is an
offset between two others, or a break in service.
"""

import numpy as np

from fastgraph.kernels import Ints, inline_kernel
from fastgraph.model.headways import CLOCK_HEADWAYS_S, MOST_PERIODS
from fastgraph.solve.service.annealer.arrays import (
    Draft,
    SectionArrays,
    SectionTrips,
    candidate_at,
    draw,
    insert_trip,
    remove_trip,
    touch,
    trip_at,
)

#: Room is kept for this many periods. A route that has more starts again with a single one.
PERIOD_ROOM = 12
_HEADWAY, _GAPS = 0, 1


def clock_headways(step_s: int) -> Ints:
    """The clock-face headways that departures chosen every `step_s` can keep."""
    return np.asarray(CLOCK_HEADWAYS_S[CLOCK_HEADWAYS_S % step_s == 0])


@inline_kernel
def judge_periods(
    section: SectionArrays, headways_s: Ints, trips: SectionTrips, route: int
) -> tuple[int, int]:
    """How far a route is from clock-face, and how many single odd gaps it has."""
    own = section.routes[route]
    last = min(trips.counts[route] - own.tail, trips.counts[route] - 1)
    periods = faults = offsets = run = 0
    for trip in range(max(own.head, 1), last + 1):
        gap = _gap_before(section, trips, route, trip)
        run += 1
        if trip == last or gap != _gap_before(section, trips, route, trip + 1):
            periods += 1
            if headways_s[_nearest_headway(headways_s, gap)] != gap:
                offsets += 1
                faults += run - 1
            run = 0
    return faults + max(periods - MOST_PERIODS, 0), offsets


@inline_kernel
def change_periods(
    section: SectionArrays,
    headways_s: Ints,
    draft: Draft,
    route: int,
    time: int,
    size: int,
    amount: int,
) -> None:
    """Change the period around `time`, in the way that `size` picks, and make the rest fit."""
    trips, own, periods = draft.trips, section.routes[route], draft.periods
    first, last = max(own.head - 1, 0), min(trips.counts[route] - own.tail, trips.counts[route] - 1)
    if last <= first:
        return
    start, end = (
        section.time[route, trips.candidate[route, first]],
        section.time[route, trips.candidate[route, last]],
    )
    count = _read_periods(section, headways_s, draft, route, first, last)
    at, begins = 0, start
    while at < count - 1 and begins + periods[_HEADWAY, at] * periods[_GAPS, at] <= time:
        begins += periods[_HEADWAY, at] * periods[_GAPS, at]
        at += 1

    headway, gaps = periods[_HEADWAY, at], periods[_GAPS, at]
    way = 1 if amount > 0 else -1
    rank = min(max(_nearest_headway(headways_s, headway) + way, 0), len(headways_s) - 1)
    other = headways_s[rank]
    absorbs = min(max(at + 2 * draw(draft, 2) - 1, 0), count - 1)
    if size <= 1:  # its boundary moves
        periods[_GAPS, at] = max(gaps + amount, 0)
    elif size == 2:  # it gets the next headway
        periods[_HEADWAY, at], periods[_GAPS, at] = other, max(round(gaps * headway / other), 1)
    elif size == 3:  # a neighbour takes it over; or an offset changes
        periods[_GAPS, at] = gaps == 1 and draw(draft, 2) == 1
        periods[_HEADWAY, at] = max(headway + amount * section.step_s, section.step_s)
    else:  # part of it gets the next headway, or a single gap is put at one of its ends
        before = draw(draft, 2)
        kept = min(max((time - begins) // headway, 0), gaps)
        kept = gaps if size > 7 else gaps - kept if before else kept
        for later in range(count, at, -1):
            periods[_HEADWAY, later] = periods[_HEADWAY, later - 1]
            periods[_GAPS, later] = periods[_GAPS, later - 1]
        count += 1
        absorbs, at = at + before, at + 1 - before
        periods[_GAPS, absorbs] = kept
        periods[_HEADWAY, at] = other
        periods[_GAPS, at] = max(round((gaps - kept) * headway / other), 1)
    count = _fit(draft, count, absorbs, end - start)
    _write_periods(section, draft, route, count, first, last, time)


@inline_kernel
def _gap_before(section: SectionArrays, trips: SectionTrips, route: int, trip: int) -> int:
    times, chosen = section.time, trips.candidate
    return int(times[route, chosen[route, trip]] - times[route, chosen[route, trip - 1]])


@inline_kernel
def _nearest_headway(headways_s: Ints, gap: float) -> int:
    rank = 0
    while rank < len(headways_s) - 1 and headways_s[rank] + headways_s[rank + 1] < 2 * gap:
        rank += 1
    return rank


@inline_kernel
def _read_periods(
    section: SectionArrays, headways_s: Ints, draft: Draft, route: int, first: int, last: int
) -> int:
    periods, count, span = draft.periods, 0, 0
    for trip in range(first + 1, last + 1):
        gap = max(_gap_before(section, draft.trips, route, trip), 1)
        span += gap
        if count <= PERIOD_ROOM and (not count or gap != periods[_HEADWAY, count - 1]):
            periods[_HEADWAY, count], periods[_GAPS, count] = gap, 0
            count += 1
        periods[_GAPS, count - 1] += 1
    if count <= PERIOD_ROOM:
        return count
    periods[_HEADWAY, 0] = headways_s[_nearest_headway(headways_s, span / (last - first))]
    periods[_GAPS, 0] = span // periods[_HEADWAY, 0]
    return 1


@inline_kernel
def _fit(draft: Draft, count: int, absorbs: int, span: int) -> int:
    """Lengthen or shorten periods until they fill the span. Returns how many there are."""
    periods, left = draft.periods, span
    for period in range(count):
        left -= periods[_HEADWAY, period] * periods[_GAPS, period]
    headway, helps = periods[_HEADWAY, absorbs], draw(draft, count)
    for tried in range(9 if draw(draft, 6) else 1):
        more = (tried + 1) // 2 * (1 - 2 * (tried & 1))
        rest = left - more * periods[_HEADWAY, helps]
        if rest % headway == 0:
            periods[_GAPS, helps] += more
            periods[_GAPS, absorbs] += rest // headway
            return count
    # No whole number of headways fits, so a single gap takes up the difference.
    whole = round(left / headway)
    periods[_GAPS, absorbs] += whole
    left -= whole * headway
    for tried in range(count):
        single = (helps + tried) % count
        if periods[_GAPS, single] == 1:
            periods[_HEADWAY, single] += left
            return count
    periods[_GAPS, absorbs] -= 1
    periods[_HEADWAY, count], periods[_GAPS, count] = headway + left, 1
    return count + 1


@inline_kernel
def _write_periods(
    section: SectionArrays, draft: Draft, route: int, count: int, first: int, last: int, near: int
) -> None:
    """Turn the periods into trips.

    Trips are added or dropped `near` a time, so that the vehicles of distant trips still go on to
    the same stands.
    """
    trips, periods, gaps = draft.trips, draft.periods, 0
    for period in range(count):
        if periods[_GAPS, period] < 0 or periods[_HEADWAY, period] <= 0:
            return
        gaps += periods[_GAPS, period]
    more = gaps - (last - first)
    if not gaps or trips.counts[route] + more > trips.candidate.shape[1]:
        return
    place = min(max(trip_at(section, trips, route, near), first + 1), last + min(more, 0))
    for _ in range(abs(more)):
        if more > 0:
            insert_trip(draft, route, place, 0)
        else:
            remove_trip(draft, route, place)
    trip, time = first, section.time[route, trips.candidate[route, first]]
    for period in range(count):
        for _ in range(periods[_GAPS, period]):
            trip, time = trip + 1, time + periods[_HEADWAY, period]
            if trip < first + gaps:
                trips.candidate[route, trip] = candidate_at(section, route, time)
    touch(draft, route, first + 1, first + gaps)
