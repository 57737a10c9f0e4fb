"""The arrays that the annealer works on, for one section.

Routes, their candidates and the stands that they touch are numbered from 0 here. Tables are
padded to the longest route.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints, inline_kernel
from fastgraph.solve.params import Moves, Tidiness

#: What stays the same for each route.
ROUTE = np.dtype(
    [
        ("candidates", np.int64),
        ("fewest", np.int64),
        ("most", np.int64),
        # Trips at the start and at the end of the day that must not move.
        ("head", np.int64),
        ("tail", np.int64),
        ("stand", np.int64),
        ("options", np.int64),
        # The option of running back empty to the route's own stand.
        ("back", np.int64),
        # The route in the other direction, or -1; and the usual running time plus layover.
        ("partner", np.int64),
        ("turn_s", np.int64),
        # The route's table in `worth`: where it starts, and its columns.
        ("worth_start", np.int64),
        ("lookback", np.int64),
        # What a trip of the route is worth, as the unit of the costs in `Tidiness`.
        ("trip_worth", np.float64),
    ]
)


class StandTimes(NamedTuple):
    #: By slot: its time, and the first and last slot that are within its stand's `longest_s`.
    time: Ints
    earliest: Ints
    latest: Ints
    #: By stand: the longest that a vehicle waits there, and the cost of going to the depot instead.
    longest_s: Ints
    parking_s: Ints


class SectionArrays(NamedTuple):
    routes: np.ndarray
    #: [route, candidate], as in `Candidates`.
    time: Ints
    follows_from: Ints
    follows_to: Ints
    #: [route, t // step_s]: the candidate nearest to time t.
    nearest: Ints
    step_s: int
    #: A stand has a *slot* for each time at which a trip may leave, and one for after the last.
    first_slot: Ints
    #: [route, candidate]: the slot in which the trip leaves.
    slot: Ints
    #: [route, option]: the stand.
    option_stand: Ints
    #: [route, candidate, option]: the first slot that the vehicle can make; its time in motion;
    #: and its platform time until that slot.
    ready_slot: Ints
    moving_s: Ints
    platform_s: Ints
    stands: StandTimes
    tidiness: Tidiness = Tidiness()
    moves: Moves = Moves()


class SectionTrips(NamedTuple):
    counts: Ints
    #: [route, trip]: the candidate, and the option that the vehicle takes next.
    candidate: Ints
    onward: Ints


class Draft(NamedTuple):
    """The trips as a move would leave them."""

    trips: SectionTrips
    #: [route, 2]: how many trips at the start, and at the end, are surely as they were.
    intact: Ints
    #: By route: how many more vehicles the move sends to the route's nearest stand.
    sent: Ints
    #: The stand that a vehicle leaves overnight and the stand that it moves to, or -1.
    transfer: Ints
    #: [2, period]: scratch space for a clock-face route.
    periods: Ints
    random: Ints


class Tariff(NamedTuple):
    """The cost of a second, and the extra cost of each that is added beyond the allowance."""

    second: float = 0.0
    allowance_s: float = 0.0
    overrun: float = 0.0


class Prices(NamedTuple):
    """What things cost in one run of the annealer, in riders served."""

    moves: int = 0
    temperature: float = 0.0
    #: For each vehicle that a stand lacks, in each slot.
    shortage: float = 0.0
    #: For each unit by which a route breaks its limits.
    fault: float = 0.0
    #: For time in motion, and for platform time.
    moving: Tariff = Tariff()
    platform: Tariff = Tariff()
    #: The cost of a trip, and the extra cost of each by which the wanted change is missed.
    trip: float = 0.0
    wanted_trips: int = 0
    miss: float = 0.0

    def plus(self, **more: float) -> "Prices":
        """Penalties add to prices, so that two can charge for the same thing."""
        return self._replace(**{name: getattr(self, name) + more[name] for name in more})


class Standing(NamedTuple):
    """What vehicles cost while they wait. It is kept true only while platform time has a price."""

    #: By slot: the vehicles that come, less those that leave; and the waits of those that leave.
    coming: Ints
    cost_s: Ints
    #: Scratch space: when each waiting vehicle came.
    since: Ints


class Stock(NamedTuple):
    """The vehicles at the section's stands."""

    #: By stand: at the start of the day.
    parked: Ints
    #: By slot: the vehicles left once its trips have gone. If any level is below zero, the
    #: timetable cannot be run.
    level: Ints
    standing: Standing


UNTOUCHED = 2**30


@inline_kernel
def draw(draft: Draft, below: int) -> int:
    """A whole number from 0 up to `below`, by xorshift."""
    state = draft.random[0]
    state ^= state << 13
    state ^= (state >> 7) & (2**57 - 1)
    state ^= state << 17
    draft.random[0] = state
    return int((((state >> 20) & (2**31 - 1)) * below) >> 31)


@inline_kernel
def one_in(draft: Draft, many: int) -> bool:
    return many > 0 and draw(draft, many) == 0


@inline_kernel
def candidate_at(section: SectionArrays, route: int, time: float) -> int:
    step = int(time / section.step_s + 0.5)
    return int(section.nearest[route, min(max(step, 0), section.nearest.shape[1] - 1)])


@inline_kernel
def trip_at(section: SectionArrays, trips: SectionTrips, route: int, time: int) -> int:
    """The first trip that leaves at `time` or later. It may be one past the last."""
    low, high = 0, trips.counts[route]
    while low < high:
        middle = (low + high) >> 1
        if section.time[route, trips.candidate[route, middle]] < time:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def touch(draft: Draft, route: int, first: int, past: int) -> None:
    """Note that the trips from `first` up to `past` may have changed."""
    draft.intact[route, 0] = min(draft.intact[route, 0], first)
    draft.intact[route, 1] = min(draft.intact[route, 1], draft.trips.counts[route] - past)


@inline_kernel
def insert_trip(draft: Draft, route: int, trip: int, candidate: int) -> None:
    """Add a trip, whose vehicle then goes on to the nearest stand."""
    count, chosen, onward = draft.trips
    for later in range(count[route], trip, -1):
        chosen[route, later], onward[route, later] = (
            chosen[route, later - 1],
            onward[route, later - 1],
        )
    chosen[route, trip], onward[route, trip] = candidate, 0
    count[route] += 1
    draft.sent[route] += 1
    touch(draft, route, trip, trip + 1)


@inline_kernel
def remove_trip(draft: Draft, route: int, trip: int) -> None:
    count, chosen, onward = draft.trips
    draft.sent[route] -= onward[route, trip] == 0
    count[route] -= 1
    for later in range(trip, count[route]):
        chosen[route, later], onward[route, later] = (
            chosen[route, later + 1],
            onward[route, later + 1],
        )
    touch(draft, route, trip, trip)
