"""The fleet as a pool of vehicles at each terminal, and the room that it leaves one route."""

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.model.fleet import find_terminals, ready_times
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable

_NEVER = 2**30
#: How late a loop's vehicle may be promised back, when nothing is waiting for it.
_LOOP_SLACK_S = 3600
_NONE = np.empty(0, np.int32)


class VehiclePools:
    """It is made with today's timetable, whose fleet is the limit."""

    def __init__(self, network: Network, timetable: Timetable, layover_s: int) -> None:
        self._routes, self._layover_s = network.routes, layover_s
        self._origin, self._destination = find_terminals(network)
        terminals = range(max(self._origin.max(), self._destination.max()) + 1)
        self._leaving = [np.flatnonzero(self._origin == each) for each in terminals]
        self._arriving = [np.flatnonzero(self._destination == each) for each in terminals]
        self._departures = list(timetable)
        self._ready = [self.ready(route, times) for route, times in enumerate(timetable)]
        self._need = np.array([self._count_need(terminal) for terminal in terminals])
        self._need_today = self._need.copy()
        self.limit = self.vehicles

    @property
    def vehicles(self) -> int:
        return int(self._need.sum())

    def ready(self, route: int, departures: Ints) -> Ints:
        return ready_times(self._routes[route], departures, self._layover_s)

    def move(self, route: int, departures: Ints) -> None:
        self._departures[route] = departures
        self._ready[route] = self.ready(route, departures)
        for terminal in {self._origin[route], self._destination[route]}:
            self._need[terminal] = self._count_need(terminal)

    def short_of_vehicles(self, route: int) -> bool:
        """Whether either of the route's terminals needs more than it does today."""
        ends = [self._origin[route], self._destination[route]]
        return bool((self._need[ends] > self._need_today[ends]).any())

    def windows(self, route: int, random: np.random.Generator) -> tuple[Ints, Ints]:
        """For the route's k-th trip, the earliest departure and the latest ready time.

        Any trips within these keep the fleet within its limit. If it is over the limit now, they
        are what would bring this route's terminals back to today's pools.
        """
        origin, destination = self._origin[route], self._destination[route]
        spare = self.limit - self.vehicles
        pool = self._need.copy() if spare >= 0 else self._need_today.copy()
        pool[origin if random.random() < 0.5 else destination] += max(spare, 0)
        departures, count = self._departures[route], len(self._departures[route])
        if origin != destination:
            earliest = _earliest(*self._levels(origin, route), pool[origin], count)
            return earliest, _latest(*self._levels(destination, route), pool[destination], count)

        # A loop hands vehicles to its own later trips, so both ends of a handover could claim the
        # slack between them. Split it: promise each vehicle back by some time, and rely on that.
        ready = np.sort(self._ready[route])
        needed = _latest(*self._levels(origin, route, leaving=departures), pool[origin], count)
        slack = np.minimum(needed - ready, _LOOP_SLACK_S)
        share = np.clip(random.uniform(-0.5, 1.5) + random.uniform(-0.5, 0.5, count), 0, 1)
        promised = np.sort(ready + (slack * share).astype(np.int32))
        earliest = _earliest(*self._levels(origin, route, arriving=promised), pool[origin], count)
        return earliest, promised

    def _count_need(self, terminal: int) -> int:
        return -int(self._levels(terminal, None)[1].min())

    def _levels(
        self, terminal: int, without: int | None, *, arriving: Ints = _NONE, leaving: Ints = _NONE
    ) -> tuple[Ints, Ints]:
        """The times from which the vehicles at a terminal are so many more than at first."""
        arrivals = [self._ready[r] for r in self._arriving[terminal] if r != without]
        departures = [self._departures[r] for r in self._leaving[terminal] if r != without]
        # An odd number is a departure, which sorts after an arrival of the same second.
        events = np.concatenate(
            [
                2 * np.concatenate([arriving, *arrivals]),
                2 * np.concatenate([leaving, *departures]) + 1,
            ]
        )
        events.sort()
        return np.append(-_NEVER, events >> 1), np.append(0, np.cumsum(1 - 2 * (events & 1)))


def _earliest(times: Ints, level: Ints, pool: int, count: int) -> Ints:
    """The k-th trip may leave once k vehicles are free for good."""
    free = np.minimum.accumulate(level[::-1])[::-1] + pool
    return np.append(times, _NEVER)[free.searchsorted(np.arange(1, count + 1))]


def _latest(times: Ints, level: Ints, pool: int, count: int) -> Ints:
    """The k-th trip must be ready when the terminal would first be k vehicles short."""
    short = np.maximum.accumulate(-level) - pool
    return np.append(times, _NEVER)[short.searchsorted(np.arange(1, count + 1))]
