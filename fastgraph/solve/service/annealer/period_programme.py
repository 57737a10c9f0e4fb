"""The best clock-face timetable for one route, with its count and the rest of the line held still.

Annealing seldom finds its way between two clock-face timetables with the same count. This dynamic
programme over (trip, candidate, headway, periods used) goes there in one step.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, kernel
from fastgraph.model.headways import MOST_PERIODS
from fastgraph.solve.service.annealer.arrays import Prices, SectionArrays, SectionTrips, Stock

#: A trip moves by at most this long at once.
_REACH_S = 100 * 60


class _Choices(NamedTuple):
    """For each trip from the last that is pinned at the start, to the first at the end."""

    #: Its first candidate, and [trip, candidate - first] what that is worth whatever comes before.
    first: Ints
    worth: Floats
    #: [candidate, headway]: the candidate that is one headway before, or -1.
    before: Ints


def reprogramme(
    section: SectionArrays,
    headways_s: Ints,
    worth: Floats,
    trips: SectionTrips,
    stock: Stock,
    route: int,
    prices: Prices,
) -> Ints | None:
    """The route's new trips, as candidates. None if it has no clock-face timetable."""
    own, count = section.routes[route], trips.counts[route]
    chosen, onward = trips.candidate[route, :count].copy(), trips.onward[route, :count]
    low, high = max(own["head"] - 1, 0), min(count - own["tail"], count - 1)
    if high <= low:
        return None
    time = section.time[route, : own["candidates"]]
    first = time.searchsorted(time[chosen] - _REACH_S)
    width = int((time.searchsorted(time[chosen] + _REACH_S, "right") - first).max())
    candidate = first[:, None] + np.arange(width)
    allowed = candidate < len(time)
    allowed[[low, high]] = candidate[[low, high]] == chosen[[low, high], None]
    candidate = candidate.clip(max=len(time) - 1)
    cost = (prices.moving.second + prices.platform.second) * section.moving_s[
        route, candidate, onward[:, None]
    ]
    cost += prices.shortage * _slots_short(section, trips, stock, route, candidate)

    headways_s = headways_s[
        headways_s <= np.max(time - time[section.follows_from[route, : len(time)]])
    ]
    wanted = time[:, None] - headways_s
    before = time.searchsorted(wanted).clip(max=len(time) - 1)
    choices = _Choices(
        first[low : high + 1],
        np.where(allowed, -cost, -np.inf)[low : high + 1],
        np.where(time[before] == wanted, before, -1),
    )
    table = worth[own["worth_start"] :][: len(time) * own["lookback"]].reshape(len(time), -1)
    follows = section.follows_from[route], section.follows_to[route]
    found = _best_periods(choices, table, *follows, section.tidiness.offset * own["trip_worth"])
    if not len(found):
        return None
    chosen[low : high + 1] = found
    return chosen


def _slots_short(
    section: SectionArrays, trips: SectionTrips, stock: Stock, route: int, candidate: Ints
) -> Ints:
    """[trip, choice]: how long a stand would lack a vehicle, if the trip took that candidate."""
    count, slots = trips.counts[route], section.first_slot
    chosen, onward = trips.candidate[route, :count], trips.onward[route, :count]

    def levels(stand: int, events: Ints) -> tuple[Ints, Ints]:
        size = slots[stand + 1] - slots[stand]
        so_far = np.bincount(events - slots[stand], minlength=size).cumsum()
        return stock.level[slots[stand] : slots[stand + 1]], so_far

    # The k-th trip may leave once k vehicles have arrived that no other route needs.
    stand = section.routes[route]["stand"]
    level, gone = levels(stand, section.slot[route, chosen])
    come = np.minimum.accumulate((level + gone)[::-1])[::-1]
    earliest = slots[stand] + come.searchsorted(np.arange(count) + 1)
    short = np.maximum(earliest[:, None] - section.slot[route, candidate], 0)
    # The k-th vehicle that the route sends to a stand must be there by the time that the stand
    # would otherwise lack k vehicles.
    for option in np.unique(onward):
        sent, stand = np.flatnonzero(onward == option), section.option_stand[route, option]
        level, arrived = levels(stand, section.ready_slot[route, chosen[sent], option])
        needed = np.maximum.accumulate(arrived - level)
        latest = slots[stand] + needed.searchsorted(np.arange(len(sent)) + 1)
        short[sent] += np.maximum(
            section.ready_slot[route, candidate[sent], option] - latest[:, None], 0
        )
    return np.asarray(short)


@kernel
def _best_periods(
    choices: _Choices, table: Floats, follows_from: Ints, follows_to: Ints, offset_cost: float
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
            candidate, own = choices.first[trip] + choice, choices.worth[trip, choice]
            if own == -np.inf:
                continue
            headway = kinds - 2
            for before in range(
                max(follows_from[candidate], earlier),
                min(follows_to[candidate] + 1, earlier + width),
            ):
                while headway >= 0 and choices.before[candidate, headway] < before:
                    headway -= 1
                even = headway >= 0 and choices.before[candidate, headway] == before
                kind = headway if even else kinds - 1
                added = (
                    own
                    + table[candidate, min(candidate - before, table.shape[1]) - 1]
                    - offset_cost * (not even)
                )
                for periods in range(1, MOST_PERIODS + 1):
                    score = of_any[trip - 1, before - earlier, periods - 1]
                    if even:
                        score = max(score, best[trip - 1, before - earlier, periods, kind])
                    if score + added > best[trip, choice, periods, kind]:
                        best[trip, choice, periods, kind] = score + added
                        of_any[trip, choice, periods] = max(
                            of_any[trip, choice, periods], score + added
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
