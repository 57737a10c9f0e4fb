"""The best clock-face timetable for one route, with its count and the rest of the line held still.

Annealing seldom finds its way between two clock-face timetables with the same count. This dynamic
programme over (trip, candidate, headway, periods used) goes there in one step.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, kernel
from fastgraph.solve.service.annealer.annealing import OFFSET_COST
from fastgraph.solve.service.annealer.arrays import Line, Terms, Trips, Yard
from fastgraph.solve.service.annealer.clock_face import MOST_PERIODS

#: A trip moves by at most this long in one step.
_REACH_S = 100 * 60


class _Choices(NamedTuple):
    """For each trip from the last that is pinned at the start, to the first at the end."""

    #: Its first candidate, and [trip, candidate - first] what that is worth whatever comes before.
    first: Ints
    worth: Floats
    #: [candidate, headway]: the candidate that is one headway before, or -1.
    before: Ints


def reprogramme(
    line: Line, headways_s: Ints, worth: Floats, trips: Trips, yard: Yard, route: int, terms: Terms
) -> Ints | None:
    """The route's new trips, as candidates. None if it has no clock-face timetable."""
    own, count = line.routes[route], trips.counts[route]
    buses, onward = trips.bus[route, :count].copy(), trips.onward[route, :count]
    low, high = max(own["head"] - 1, 0), min(count - own["tail"], count - 1)
    if high <= low:
        return None
    time = line.time[route, : own["candidates"]]
    first = time.searchsorted(time[buses] - _REACH_S)
    width = int((time.searchsorted(time[buses] + _REACH_S, "right") - first).max())
    candidate = first[:, None] + np.arange(width)
    allowed = candidate < len(time)
    allowed[[low, high]] = candidate[[low, high]] == buses[[low, high], None]
    candidate = candidate.clip(max=len(time) - 1)
    cost = terms.second * line.paid_s[route, candidate, onward[:, None]]
    cost += terms.shortage * _slots_short(line, trips, yard, route, candidate)

    headways_s = headways_s[
        headways_s <= np.max(time - time[line.follows_from[route, : len(time)]])
    ]
    wanted = time[:, None] - headways_s
    before = time.searchsorted(wanted).clip(max=len(time) - 1)
    choices = _Choices(
        first[low : high + 1],
        np.where(allowed, -cost, -np.inf)[low : high + 1],
        np.where(time[before] == wanted, before, -1),
    )
    steps = worth[own["worth_start"] :][: len(time) * own["steps"]].reshape(len(time), -1)
    follows = line.follows_from[route], line.follows_to[route]
    found = _best_periods(choices, steps, *follows, OFFSET_COST * own["tidiness"])
    if not len(found):
        return None
    buses[low : high + 1] = found
    return buses


def _slots_short(line: Line, trips: Trips, yard: Yard, route: int, candidate: Ints) -> Ints:
    """[trip, choice]: for how long a stand would lack a bus, if the trip took that candidate."""
    count, slots = trips.counts[route], line.first_slot
    buses, onward = trips.bus[route, :count], trips.onward[route, :count]

    def levels(stand: int, events: Ints) -> tuple[Ints, Ints]:
        size = slots[stand + 1] - slots[stand]
        so_far = np.bincount(events - slots[stand], minlength=size).cumsum()
        return yard.level[slots[stand] : slots[stand + 1]], so_far

    # The k-th trip may leave once k buses have arrived that no other route needs.
    stand = line.routes[route]["stand"]
    level, gone = levels(stand, line.slot[route, buses])
    come = np.minimum.accumulate((level + gone)[::-1])[::-1]
    earliest = slots[stand] + come.searchsorted(np.arange(count) + 1)
    short = np.maximum(earliest[:, None] - line.slot[route, candidate], 0)
    # The k-th bus that the route sends to a stand must be there by the time that the stand would
    # otherwise lack k buses.
    for option in np.unique(onward):
        sent, stand = np.flatnonzero(onward == option), line.option_stand[route, option]
        level, arrived = levels(stand, line.ready_slot[route, buses[sent], option])
        needed = np.maximum.accumulate(arrived - level)
        latest = slots[stand] + needed.searchsorted(np.arange(len(sent)) + 1)
        short[sent] += np.maximum(
            line.ready_slot[route, candidate[sent], option] - latest[:, None], 0
        )
    return np.asarray(short)


@kernel
def _best_periods(
    choices: _Choices, steps: Floats, follows_from: Ints, follows_to: Ints, offset_cost: float
) -> Ints:
    """The best candidate for each trip, or an empty array if there is none.

    Each headway is a kind of gap, and the last kind is a single odd gap.
    """
    (trips, width), kinds = choices.worth.shape, choices.before.shape[1] + 1
    best = np.full((trips, width, MOST_PERIODS + 1, kinds), -np.inf, np.float32)
    # The best over all kinds of gap, and for a gap of no headway, the candidate before it.
    of_any = np.full((trips, width, MOST_PERIODS + 1), -np.inf, np.float32)
    came_from = np.zeros((trips, width, MOST_PERIODS + 1), np.int32)
    for choice in range(width):
        of_any[0, choice, 0] = choices.worth[0, choice]
    for trip in range(1, trips):
        earlier = choices.first[trip - 1]
        for choice in range(width):
            bus, own = choices.first[trip] + choice, choices.worth[trip, choice]
            if own == -np.inf:
                continue
            headway = kinds - 2
            for before in range(
                max(follows_from[bus], earlier), min(follows_to[bus] + 1, earlier + width)
            ):
                while headway >= 0 and choices.before[bus, headway] < before:
                    headway -= 1
                even = headway >= 0 and choices.before[bus, headway] == before
                kind = headway if even else kinds - 1
                step = (
                    own
                    + steps[bus, min(bus - before, steps.shape[1]) - 1]
                    - offset_cost * (not even)
                )
                for periods in range(1, MOST_PERIODS + 1):
                    score = of_any[trip - 1, before - earlier, periods - 1]
                    if even:
                        score = max(score, best[trip - 1, before - earlier, periods, kind])
                    if score + step > best[trip, choice, periods, kind]:
                        best[trip, choice, periods, kind] = score + step
                        of_any[trip, choice, periods] = max(
                            of_any[trip, choice, periods], score + step
                        )
                        if not even:
                            came_from[trip, choice, periods] = before

    choice, periods = divmod(int(np.argmax(of_any[trips - 1])), MOST_PERIODS + 1)
    if of_any[trips - 1, choice, periods] == -np.inf:
        return np.empty(0, np.int64)
    found = np.empty(trips, np.int64)
    found[trips - 1], kind = choices.first[trips - 1] + choice, -1
    for trip in range(trips - 1, 0, -1):
        choice = found[trip] - choices.first[trip]
        if kind < 0:
            kind = int(np.argmax(best[trip, choice, periods]))
        even = kind < kinds - 1
        found[trip - 1] = (
            choices.before[found[trip], kind] if even else came_from[trip, choice, periods]
        )
        choice = found[trip - 1] - choices.first[trip - 1]
        if (
            not even
            or best[trip - 1, choice, periods, kind] < of_any[trip - 1, choice, periods - 1]
        ):
            periods, kind = periods - 1, -1
    return found
