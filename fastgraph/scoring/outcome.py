"""A timetable run against passengers."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fastgraph.kernels import Floats, Ints, kernel, offsets
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable, Trips
from fastgraph.model.rides import Rides, join_rides
from fastgraph.model.settings import DEFAULT_MAX_WAIT_S, Settings, VehicleRules
from fastgraph.scoring.crowding import Boarded, board_within_capacity
from fastgraph.scoring.lateness import Lateness
from fastgraph.scoring.waits import Waits, find_waits
from fastgraph.vehicles.blocks import Blocks, find_blocks
from fastgraph.vehicles.turns import Turns


@dataclass(frozen=True, eq=False)
class Scorer:
    """What timetables are measured against."""

    network: Network
    demand: Demand
    rides: list[Rides]
    max_wait_s: int = DEFAULT_MAX_WAIT_S
    vehicles: VehicleRules = field(default_factory=VehicleRules)
    lateness_s: int | None = None
    capacity: int | None = None

    @classmethod
    def of(
        cls, network: Network, demand: Demand, rides: list[Rides], settings: Settings
    ) -> "Scorer":
        own = settings.max_wait_s, settings.vehicles, settings.lateness_s, settings.capacity
        return cls(network, demand, rides, *own)

    @cached_property
    def turns(self) -> Turns:
        return Turns(self.network, self.vehicles)

    @cached_property
    def lateness(self) -> Lateness:
        return Lateness.of(self.network, self.lateness_s)

    @cached_property
    def today(self) -> "Outcome":
        return Outcome(self, self.network.departures)

    def outcome(self, timetable: Timetable) -> "Outcome":
        """The same object for the same timetable, so that a baseline is scored only once."""
        key = tuple(times.tobytes() for times in timetable)
        return self._outcomes.setdefault(key, Outcome(self, timetable))

    @cached_property
    def _outcomes(self) -> dict[tuple[bytes, ...], "Outcome"]:
        return {}

    @cached_property
    def boarding_stop(self) -> Ints:
        """For each passenger. Of a station's platforms, it is the first."""
        member_start, members = self.demand.flows.members(len(self.network.stops))
        return self.demand.per_passenger(members[member_start[self.demand.flows.board]])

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

    scorer: Scorer
    timetable: Timetable

    @cached_property
    def waits(self) -> Waits:
        scorer = self.scorer
        return find_waits(scorer.network, scorer.demand, scorer.rides, self.timetable)

    @cached_property
    def late_waits(self) -> Ints:
        """[simulated day, passenger]"""
        scorer = self.scorer
        return scorer.lateness.waits(scorer.network, scorer.demand, scorer.rides, self.timetable)

    @cached_property
    def boarded(self) -> Boarded:
        scorer = self.scorer
        capacity = scorer.capacity or len(scorer.demand)
        return board_within_capacity(
            scorer.network, scorer.demand, scorer.rides, self.timetable, capacity
        )

    @cached_property
    def blocks(self) -> Blocks:
        return find_blocks(self.scorer.turns, self.timetable)

    @cached_property
    def trips(self) -> Trips:
        blocks, waits = self.blocks, self.waits
        in_time = waits.trip[waits.seconds <= self.scorer.max_wait_s]
        return Trips(
            route=blocks.route,
            departure=blocks.departure,
            served=np.bincount(in_time, minlength=len(blocks.route)).astype(np.int32),
            block=blocks.block,
            empty_s=blocks.empty_s,
            peak_load=self._peak_loads(blocks.route),
        )

    @cached_property
    def passenger_route(self) -> Ints:
        """The route that each passenger rides or, if stranded, `Scorer.first_route`."""
        ridden = np.append(self.trips.route, -1)[self.waits.trip]
        return np.where(ridden >= 0, ridden, self.scorer.first_route)

    @cached_property
    def passenger_line(self) -> Ints:
        return np.append(self.scorer.network.lines.of_route, -1)[self.passenger_route]

    def _peak_loads(self, route: Ints) -> Floats:
        scorer = self.scorer
        stops = np.array([len(each.stops) for each in scorer.network.routes])
        rides, first_ride = join_rides(scorer.rides)
        peaks = _peaks(self.waits, rides, first_ride[route], offsets(stops[route]))
        return np.round(peaks / scorer.demand.day_count, 2)


@kernel
def _peaks(waits: Waits, rides: Rides, first_ride: Ints, first_stop: Ints) -> Ints:
    """Each bus's most passengers on board. Nobody is turned away from a full bus."""
    change = np.zeros(first_stop[-1], np.int32)
    for passenger, trip in enumerate(waits.trip):
        if trip >= 0:
            ride = first_ride[trip] + waits.ride[passenger]
            change[first_stop[trip] + rides.board[ride]] += 1
            change[first_stop[trip] + rides.alight[ride]] -= 1
    peaks = np.zeros(len(first_ride), np.int32)
    for trip in range(len(peaks)):
        load = 0
        for stop in range(first_stop[trip], first_stop[trip + 1]):
            load += change[stop]
            peaks[trip] = max(peaks[trip], load)
    return peaks
