"""Each passenger's wait under a timetable: the one definition of "served"."""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints, kernel
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides

#: The wait of a passenger with no later bus. It is longer than any real one.
STRANDED = 2**30


class Waits(NamedTuple):
    """For each passenger, the wait for the next bus that can carry them."""

    seconds: Ints
    #: That bus, numbered through the timetable by route and departure; -1 if stranded.
    bus: Ints
    #: The ride taken, numbered within that bus's route.
    ride: Ints

    def served(self, max_wait_s: int) -> int:
        return int(np.count_nonzero(self.seconds <= max_wait_s))

    @property
    def stranded(self) -> int:
        return int(np.count_nonzero(self.bus < 0))

    @property
    def total_s(self) -> int:
        """The sum of the waits of all who are not stranded."""
        return int(self.seconds.sum(dtype=np.int64)) - self.stranded * STRANDED


def find_waits(network: Network, demand: Demand, rides: list[Rides], timetable: Timetable) -> Waits:
    """Of two buses that pass together, a passenger takes the one that is numbered first."""
    waits = Waits(*(np.full(len(demand), fill, np.int32) for fill in (STRANDED, -1, -1)))
    first_bus = 0
    for route, route_rides, departures in zip(network.routes, rides, timetable, strict=True):
        times = route.times(departures)
        order = np.argsort(times, axis=1, kind="stable")
        passing = np.take_along_axis(times, order, axis=1)
        _take_sooner(waits, route_rides, demand.start, demand.time, passing, order + first_bus)
        first_bus += len(departures)
    return waits


@kernel
def _take_sooner(
    waits: Waits, rides: Rides, start: Ints, time: Ints, passing: Ints, buses: Ints
) -> None:
    seconds, taken_bus, taken_ride = waits
    count = passing.shape[1]
    for ride, flow in enumerate(rides.flow):
        position = rides.board[ride]
        bus = 0
        for passenger in range(start[flow], start[flow + 1]):
            while bus < count and passing[position, bus] < time[passenger]:
                bus += 1
            if bus == count:
                break
            wait = passing[position, bus] - time[passenger]
            if wait < seconds[passenger]:
                seconds[passenger] = wait
                taken_bus[passenger] = buses[position, bus]
                taken_ride[passenger] = ride
