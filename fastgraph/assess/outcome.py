"""A timetable run against passengers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastgraph.kernels import Floats, Ints, kernel, offsets
from fastgraph.model.demand import Demand
from fastgraph.model.fleet import assign_blocks
from fastgraph.model.network import Network
from fastgraph.model.plan import Buses, Timetable
from fastgraph.model.rides import Rides, join_rides
from fastgraph.model.waits import Waits, find_waits


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What timetables are measured against."""

    network: Network
    demand: Demand
    rides: list[Rides]
    max_wait_s: int
    layover_s: int

    @cached_property
    def lines(self) -> tuple[list[str], Ints]:
        """The lines' ids in order of their first route, and each route's line."""
        number: dict[str, int] = {}
        of_route = [number.setdefault(route.line_id, len(number)) for route in self.network.routes]
        return list(number), np.array(of_route, np.int32)

    @cached_property
    def first_route(self) -> Ints:
        """For each passenger, the first route that could carry them, or -1."""
        route = np.full(len(self.demand.flows), -1, np.int32)
        for number in reversed(range(len(self.rides))):
            route[self.rides[number].flow] = number
        return self.demand.per_passenger(route)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each part is worked out when it is first asked for."""

    yardstick: Yardstick
    timetable: Timetable

    @cached_property
    def waits(self) -> Waits:
        given = self.yardstick
        return find_waits(given.network, given.demand, given.rides, self.timetable)

    @cached_property
    def buses(self) -> Buses:
        given, waits = self.yardstick, self.waits
        route = np.repeat(np.arange(len(self.timetable)), [len(d) for d in self.timetable])
        served = np.bincount(waits.bus[waits.seconds <= given.max_wait_s], minlength=len(route))
        return Buses(
            route=route.astype(np.int32),
            departure=np.concatenate(self.timetable).astype(np.int32),
            served=served.astype(np.int32),
            block=assign_blocks(given.network, self.timetable, given.layover_s),
            peak_load=self._peak_loads(route),
        )

    @cached_property
    def arrivals(self) -> Ints:
        """When each bus reaches its last stop."""
        pairs = zip(self.yardstick.network.routes, self.timetable, strict=True)
        return np.concatenate([route.times(departures)[-1] for route, departures in pairs])

    @cached_property
    def passenger_route(self) -> Ints:
        """The route that each passenger rides or, if stranded, `Yardstick.first_route`."""
        ridden = np.append(self.buses.route, -1)[self.waits.bus]
        return np.where(ridden >= 0, ridden, self.yardstick.first_route)

    @cached_property
    def passenger_line(self) -> Ints:
        return np.append(self.yardstick.lines[1], -1)[self.passenger_route]

    def _peak_loads(self, route: Ints) -> Floats:
        given = self.yardstick
        stops = np.array([len(each.stops) for each in given.network.routes])
        rides, first_ride = join_rides(given.rides)
        peaks = _peaks(self.waits, rides, first_ride[route], offsets(stops[route]))
        return np.round(peaks / max(len(given.demand.full_days), 1), 2)


@kernel
def _peaks(waits: Waits, rides: Rides, first_ride: Ints, first_stop: Ints) -> Ints:
    """Each bus's most passengers on board. Nobody is turned away from a full bus."""
    change = np.zeros(first_stop[-1], np.int32)
    for passenger, bus in enumerate(waits.bus):
        if bus >= 0:
            ride = first_ride[bus] + waits.ride[passenger]
            change[first_stop[bus] + rides.board[ride]] += 1
            change[first_stop[bus] + rides.alight[ride]] -= 1
    peaks = np.zeros(len(first_ride), np.int32)
    for bus in range(len(peaks)):
        load = 0
        for stop in range(first_stop[bus], first_stop[bus + 1]):
            load += change[stop]
            peaks[bus] = max(peaks[bus], load)
    return peaks
