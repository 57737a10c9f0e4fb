"""Waits when a bus holds only so many: a rider who cannot board waits for the next one."""

import heapq
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, kernel, offsets
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides, join_rides
from fastgraph.scoring.waits import STRANDED, arrivals_at_stops, in_order_of_passing


class Boarded(NamedTuple):
    """For each passenger."""

    wait_s: Ints
    #: Whether any bus was too full for them.
    left_behind: Bools


class _Service(NamedTuple):
    rides: Rides
    route_of_ride: Ints
    #: The rides of flow f are by_flow[flow_start[f] : flow_start[f + 1]].
    flow_start: Ints
    by_flow: Ints
    #: By route: its buses, and where its calls start in the tables below.
    trips: Ints
    first_call: Ints
    #: Each route's [position, k], end to end: when the k-th bus to pass does, and which it is.
    passing: Ints
    trip: Ints


def board_within_capacity(
    network: Network, demand: Demand, rides: list[Rides], timetable: Timetable, capacity: int
) -> Boarded:
    """Each day is run by itself, with buses on time. Riders board in the order that they came."""
    joined, first_ride = join_rides(rides)
    times = list(map(Route.times, network.routes, timetable))
    calls, time = list(map(in_order_of_passing, times)), arrivals_at_stops(demand, rides, times)
    service = _Service(
        joined,
        np.repeat(np.arange(len(rides)), np.diff(first_ride)),
        offsets(np.bincount(joined.flow, minlength=len(demand.flows))),
        np.argsort(joined.flow, kind="stable"),
        np.array([len(departures) for departures in timetable]),
        offsets([passing.size for passing, _ in calls]),
        np.concatenate([passing.ravel() for passing, _ in calls], dtype=np.int64),
        np.concatenate([trip.ravel() for _, trip in calls]),
    )
    flow = demand.per_passenger(np.arange(len(demand.flows), dtype=np.int32))
    boarded = Boarded(np.full(len(demand), STRANDED, np.int32), np.zeros(len(demand), bool))
    for day in demand.days:
        riders = np.flatnonzero(demand.day == day)
        riders = riders[np.argsort(time[riders], kind="stable")]
        boarded.wait_s[riders], boarded.left_behind[riders] = _run_day(
            service, flow[riders], time[riders].astype(np.int64), capacity
        )
    return boarded


@kernel
def _run_day(service: _Service, flow: Ints, arrival: Ints, capacity: int) -> tuple[Ints, Bools]:
    """Riders are in order of arrival. Calls are taken in order of time, then of their number."""
    wait_s, left_behind = np.full(len(flow), STRANDED, np.int32), np.zeros(len(flow), np.bool_)
    load = np.zeros(len(service.passing), np.int32)  # as [position, bus], route after route
    queue = [(0, 0, 0, 0) for _ in range(0)]  # of (time, call, rider, ride)
    coming = 0
    while coming < len(flow) or queue:
        if coming < len(flow) and (not queue or arrival[coming] <= queue[0][0]):
            rider, time, call = coming, arrival[coming], -1
            coming += 1
        else:
            time, call, rider, ride = heapq.heappop(queue)
            route = service.route_of_ride[ride]
            trips, own = service.trips[route], service.first_call[route] + service.trip[call]
            if load[own + service.rides.board[ride] * trips] < capacity:
                for position in range(service.rides.board[ride], service.rides.alight[ride]):
                    load[own + position * trips] += 1
                wait_s[rider] = time - arrival[rider]
                continue
            left_behind[rider] = True
        time, call, ride = _next_call(service, flow[rider], time, call)
        if call >= 0:
            heapq.heappush(queue, (time, call, rider, ride))
    return wait_s, left_behind


@kernel
def _next_call(service: _Service, flow: int, time: int, after_call: int) -> tuple[int, int, int]:
    """The time, number and ride of a flow's next call. If none, the number is -1."""
    best = STRANDED, -1, -1
    for at in range(service.flow_start[flow], service.flow_start[flow + 1]):
        ride = service.by_flow[at]
        trips = service.trips[service.route_of_ride[ride]]
        first = service.first_call[service.route_of_ride[ride]] + service.rides.board[ride] * trips
        call = first + np.searchsorted(service.passing[first : first + trips], time)
        while call < first + trips and service.passing[call] == time and call <= after_call:
            call += 1
        if call < first + trips and service.passing[call] < best[0]:
            best = service.passing[call], call, ride
    return best
