"""Every passenger's wait for every route that can carry them, kept up as routes are retimed."""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Floats, Ints, kernel, offsets
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import join_rides
from fastgraph.model.waits import STRANDED, find_waits
from fastgraph.solve.problem import Problem

_KEPT_CELLS = 10_000_000
_CONTESTED_COST = 6


class _Ledger(NamedTuple):
    """Rides are numbered by route. Each has a run of waits: one for each passenger of its flow."""

    flow: Ints
    board: Ints
    wait_start: Ints
    wait: Ints
    #: The rides of flow f are by_flow[flow_start[f] : flow_start[f + 1]].
    flow_start: Ints
    by_flow: Ints
    passenger_start: Ints
    time: Ints


class Totals(NamedTuple):
    served: int
    wait_s: int
    stranded: int


class RouteWaits:
    """To retime a route, `open` it and then `move` it any number of times."""

    def __init__(self, problem: Problem, timetable: Timetable) -> None:
        self._problem = problem
        demand = problem.demand
        rides, self._first_ride = join_rides(problem.rides)
        wait_start = offsets(demand.sizes[rides.flow])
        self._ledger = _Ledger(
            rides.flow,
            rides.board,
            wait_start,
            np.empty(wait_start[-1], np.int32),
            offsets(np.bincount(rides.flow, minlength=len(demand.flows))),
            np.argsort(rides.flow, kind="stable"),
            demand.start,
            demand.time,
        )
        for route, departures in enumerate(timetable):
            self._write(route, departures)
        waits = find_waits(problem.network, demand, problem.rides, timetable)
        served = waits.served(problem.settings.max_wait_s)
        self.totals = Totals(served, waits.total_s, waits.stranded)
        self._contested = np.diff(self._ledger.flow_start)[rides.flow] > 1
        self._constant_part: dict[int, Floats] = {}
        self._route = 0
        self._others: Ints = np.empty(0, np.int32)
        self._own = Totals(0, 0, 0)

    @property
    def work(self) -> int:
        """What a sweep over all routes costs, in passengers' rides that no other route shares."""
        sizes = np.diff(self._ledger.wait_start)
        return int(sizes.sum() + _CONTESTED_COST * sizes[self._contested].sum())

    @property
    def mean_wait_s(self) -> float:
        return self.totals.wait_s / max(len(self._problem.demand) - self.totals.stranded, 1)

    def open(self, route: int) -> None:
        self._route = route
        self._others = _waits_elsewhere(self._ledger, *self._rides(route))
        self._own = self._count()

    def move(self, departures: Ints) -> None:
        self._write(self._route, departures)
        before, self._own = self._own, self._count()
        self.totals = Totals(
            *(
                total + new - old
                for total, new, old in zip(self.totals, self._own, before, strict=True)
            )
        )

    def step_tables(self, widest: int) -> Floats:
        """For the open route, [:, c, g - 1]: what candidate c adds when it follows candidate c - g.

        The two tables are of passengers served and of seconds waited, each up to a constant.
        """
        candidates, route = self._problem.candidates, self._route
        low, high = self._rides(route)
        # A flow with no other ride adds the same every time, so its part is kept if there is room.
        kept = self._constant_part.get(route)
        contested = self._contested[low:high]
        if kept is not None and not contested.any():
            return kept
        departures = candidates.departure[candidates.of(route)]
        passing = self._problem.network.routes[route].times(departures)

        def tables(wanted: Bools) -> Floats:
            max_wait_s = self._problem.settings.max_wait_s
            return _step_tables(
                self._ledger, low, wanted, self._others, passing, widest, max_wait_s
            )

        if kept is None and len(departures) * widest * len(candidates.fixed) > _KEPT_CELLS:
            return tables(np.ones(high - low, bool))
        if kept is None:
            kept = self._constant_part[route] = tables(~contested)
        return kept + tables(contested)

    def _rides(self, route: int) -> tuple[int, int]:
        return self._first_ride[route], self._first_ride[route + 1]

    def _write(self, route: int, departures: Ints) -> None:
        passing = np.sort(self._problem.network.routes[route].times(departures), axis=1)
        _write_waits(self._ledger, *self._rides(route), passing)

    def _count(self) -> Totals:
        max_wait_s = self._problem.settings.max_wait_s
        return Totals(*_count(self._ledger, *self._rides(self._route), self._others, max_wait_s))


@kernel
def _write_waits(ledger: _Ledger, low: int, high: int, passing: Ints) -> None:
    for ride in range(low, high):
        times, first = passing[ledger.board[ride]], ledger.passenger_start[ledger.flow[ride]]
        wait = ledger.wait[ledger.wait_start[ride] : ledger.wait_start[ride + 1]]
        bus = 0
        for i in range(len(wait)):
            while bus < len(times) and times[bus] < ledger.time[first + i]:
                bus += 1
            wait[i] = times[bus] - ledger.time[first + i] if bus < len(times) else STRANDED


@kernel
def _waits_elsewhere(ledger: _Ledger, low: int, high: int) -> Ints:
    """For the passengers of each of a route's rides, their shortest wait for any other route."""
    start = ledger.wait_start
    others = np.full(start[high] - start[low], STRANDED, np.int32)
    for ride in range(low, high):
        flow, into = ledger.flow[ride], start[ride] - start[low]
        for at in range(ledger.flow_start[flow], ledger.flow_start[flow + 1]):
            other = ledger.by_flow[at]
            if not low <= other < high:
                for i in range(start[ride + 1] - start[ride]):
                    others[into + i] = min(others[into + i], ledger.wait[start[other] + i])
    return others


@kernel
def _siblings(ledger: _Ledger, low: int, high: int, ride: int) -> tuple[int, int]:
    """The route's rides for the same flow as this one, itself included."""
    first, past = ride, ride + 1
    while first > low and ledger.flow[first - 1] == ledger.flow[ride]:
        first -= 1
    while past < high and ledger.flow[past] == ledger.flow[ride]:
        past += 1
    return first, past


@kernel
def _count(
    ledger: _Ledger, low: int, high: int, others: Ints, max_wait_s: int
) -> tuple[int, int, int]:
    """The exact totals of the passengers whom the route can carry."""
    start = ledger.wait_start
    served = wait_s = stranded = 0
    ride = low
    while ride < high:
        past = _siblings(ledger, low, high, ride)[1]
        for i in range(start[ride + 1] - start[ride]):
            wait = others[start[ride] - start[low] + i]
            for sibling in range(ride, past):
                wait = min(wait, ledger.wait[start[sibling] + i])
            served += wait <= max_wait_s
            stranded += wait == STRANDED
            wait_s += wait if wait < STRANDED else 0
        ride = past
    return served, wait_s, stranded


@kernel
def _step_tables(
    ledger: _Ledger,
    low: int,
    wanted: Bools,
    others: Ints,
    passing: Ints,
    widest: int,
    max_wait_s: int,
) -> Floats:
    """For the rides from `low` on that are `wanted`. Overwrites `passing` where trips overtake."""
    size, start, high = passing.shape[1], ledger.wait_start, low + len(wanted)
    for times in passing:
        for bus in range(1, size):
            times[bus] = max(times[bus], times[bus - 1])
    # First [c, d]: passengers whose first possible candidate is c, if they take candidate c + d.
    tables = np.zeros((2, size, widest))
    served, waited = tables[0], tables[1]
    for ride in range(low, high):
        if not wanted[ride - low]:
            continue
        times, passenger = passing[ledger.board[ride]], ledger.passenger_start[ledger.flow[ride]]
        first_sibling, past_sibling = _siblings(ledger, low, high, ride)
        first = 0
        for i in range(start[ride + 1] - start[ride]):
            arrival = ledger.time[passenger + i]
            first = _first_from(times, first, arrival)
            # A loop's other call at the stop is taken to stay as it is; the caller checks exactly.
            other = others[start[ride] - start[low] + i]
            for sibling in range(first_sibling, past_sibling):
                if sibling != ride:
                    other = min(other, ledger.wait[start[sibling] + i])
            if first < size:
                baseline = other if other < STRANDED else 0
                soon = times[first : first + widest]
                _add_waits(waited[first], soon, arrival + baseline, arrival + other)
                d = 0
                while other > max_wait_s and d < len(soon) and soon[d] <= arrival + max_wait_s:
                    served[first, d] += 1
                    d += 1

    for table in tables:
        for bus in range(size - 1, -1, -1):
            for d in range(1, widest):
                table[bus, d] = table[bus, d - 1] + (table[bus - d, d] if bus >= d else 0.0)
    return tables


@kernel
def _add_waits(row: Floats, times: Ints, since: int, until: int) -> None:
    for d in range(len(times)):
        row[d] += np.int32(times[d] - since) if times[d] < until else 0


@kernel
def _first_from(times: Ints, low: int, arrival: int) -> int:
    """The first of the sorted `times`, from `low` on, that is not before `arrival`."""
    high = len(times)
    if low < high and times[low] >= arrival:
        return low
    while low < high:
        middle = (low + high) >> 1
        if times[middle] < arrival:
            low = middle + 1
        else:
            high = middle
    return low
