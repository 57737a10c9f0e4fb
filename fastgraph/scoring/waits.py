"""Each passenger's wait under a timetable: the one definition of "served"."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints, kernel
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides

#: The wait of a passenger with no later bus. It is longer than any real one.
STRANDED = 2**30


class Waits(NamedTuple):
    """For each passenger, the wait for the next bus that can carry them."""

    seconds: Ints
    #: That bus, numbered through the timetable by route and departure; -1 if stranded.
    trip: Ints
    #: The ride taken, numbered within that bus's route.
    ride: Ints

    def served(self, max_wait_s: int) -> int:
        return int(np.count_nonzero(self.seconds <= max_wait_s))


class WaitFigures(NamedTuple):
    passengers: int
    served: int
    stranded: int
    #: These leave out the stranded, and are None if that leaves nobody.
    mean_wait_s: float | None
    median_wait_s: int | None
    p90_wait_s: int | None


def find_waits(network: Network, demand: Demand, rides: list[Rides], timetable: Timetable) -> Waits:
    """Each passenger's wait, with every bus on time."""
    return waits_for(demand, rides, map(Route.times, network.routes, timetable))


def waits_for(demand: Demand, rides: list[Rides], passing: Iterable[Ints]) -> Waits:
    """`passing` is each route's times, as [position, bus].

    Of two buses that pass together, a passenger takes the one that is numbered first. A rider who
    changes reaches the next stop when the bus before has brought them there.
    """
    if len(demand.changes.before):
        passing = list(passing)
        return _board(demand, arrivals_at_stops(demand, rides, passing), rides, passing)
    return _board(demand, demand.time, rides, passing)


def arrivals_at_stops(demand: Demand, rides: list[Rides], passing: list[Ints]) -> Ints:
    """`Demand.time` under these times. It is `STRANDED` after a leg that has no bus."""
    (before, after, between_s), time = demand.changes, demand.time.copy()
    for _ in range(demand.most_changes):
        alights = np.full(len(demand), STRANDED, np.int32)
        _board(demand, time, rides, passing, alights)
        time[after] = np.minimum(alights[before] + between_s, STRANDED)
    return time


def _board(
    demand: Demand,
    time: Ints,
    rides: list[Rides],
    passing: Iterable[Ints],
    alights: Ints | None = None,
) -> Waits:
    """Writes when each passenger gets off into `alights`, if that is scorer."""
    waits = Waits(*(np.full(len(demand), fill, np.int32) for fill in (STRANDED, -1, -1)))
    first_trip, alights = 0, np.empty(0, np.int32) if alights is None else alights
    for route_rides, times in zip(rides, passing, strict=True):
        _take_sooner(waits, route_rides, demand.offsets, time, times, first_trip, alights)
        first_trip += times.shape[1]
    return waits


def summarize(seconds: Ints, max_wait_s: int, draws: int = 1) -> WaitFigures:
    """`seconds` may hold several `draws` of each passenger's wait. Counts are then their mean."""
    at_most = np.bincount(seconds[seconds < STRANDED], minlength=1).cumsum()
    carried = int(at_most[-1])

    def percentile(share: float) -> int | None:
        return int(at_most.searchsorted(math.ceil(share * carried))) if carried else None

    total_s = int((carried - at_most).sum())
    return WaitFigures(
        passengers=len(seconds) // draws,
        served=round(int(at_most[min(max_wait_s, len(at_most) - 1)]) / draws),
        stranded=round((len(seconds) - carried) / draws),
        mean_wait_s=round(total_s / carried, 3) if carried else None,
        median_wait_s=percentile(0.5),
        p90_wait_s=percentile(0.9),
    )


@kernel
def _take_sooner(
    waits: Waits, rides: Rides, start: Ints, time: Ints, times: Ints, first_trip: int, alights: Ints
) -> None:
    seconds, taken_trip, taken_ride = waits
    passing, order = in_order_of_passing(times)
    count = passing.shape[1]
    for ride, flow in enumerate(rides.flow):
        position = rides.board[ride]
        trip = 0
        for passenger in range(start[flow], start[flow + 1]):
            while trip < count and passing[position, trip] < time[passenger]:
                trip += 1
            # Riders who have changed buses can be a little out of order.
            while trip and passing[position, trip - 1] >= time[passenger]:
                trip -= 1
            if trip == count:
                continue
            wait = passing[position, trip] - time[passenger]
            if wait < seconds[passenger]:
                seconds[passenger] = wait
                taken_trip[passenger] = first_trip + order[position, trip]
                taken_ride[passenger] = ride
                if len(alights):
                    alights[passenger] = times[rides.alight[ride], order[position, trip]]


@kernel
def in_order_of_passing(times: Ints) -> tuple[Ints, Ints]:
    """Each row of [position, bus] sorted, and whose times those are. Few buses overtake."""
    passing, order = times.copy(), np.empty(times.shape, np.int32)
    for position in range(len(times)):
        for trip in range(times.shape[1]):
            place = trip
            while place and passing[position, place - 1] > times[position, trip]:
                passing[position, place] = passing[position, place - 1]
                order[position, place] = order[position, place - 1]
                place -= 1
            passing[position, place], order[position, place] = times[position, trip], trip
    return passing, order
