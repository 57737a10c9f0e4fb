"""The limit on a bus's load: a cost for each rider whom it can be expected to leave behind."""

from functools import cache

import numpy as np

from fastgraph.kernels import Floats, kernel
from fastgraph.model.rides import routes_per_flow
from fastgraph.scoring.crowding import board_within_capacity
from fastgraph.solve.service.penalties.penalty import Penalty, Search
from fastgraph.solve.service.state import STRICT, Standing

#: The cost of leaving a rider behind, in riders served. It rises while anyone is left behind, but
#: only so far that waiting still counts.
_FIRST_COST, _MOST_COST, _RAISE = 1.0, 8.0, 1.4
_EVERY = 0.1
#: Besides chance, a bus's load varies by this share, with the day and with its own lateness.
_VARIATION = 0.15


class Crowding(Penalty):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._capacity = self.problem.settings.capacity or 0
        self._cost, self._looked_at = _FIRST_COST, 0.0
        self._overflow = cache(self._expected_overflow)
        if self.applies():
            self._choices = routes_per_flow(self.problem.rides, len(self.problem.demand.flows))

    def applies(self) -> bool:
        return bool(self._capacity)

    def kept(self) -> list[str]:
        return [f"as few riders as it could left behind by buses of {self._capacity:,}"]

    def shape(self, route: int, table: Floats) -> None:
        table -= self._cost * self._overflow(route, table.shape[1])

    def steer(self, standing: Standing, progress: float) -> None:
        if (
            progress < STRICT
            and abs(progress - self._looked_at) >= _EVERY
            and self._cost < _MOST_COST
        ):
            self._looked_at, problem = progress, self.problem
            boarded = board_within_capacity(
                problem.network, problem.demand, problem.rides, standing.timetable, self._capacity
            )
            self._cost *= _RAISE if boarded.left_behind.any() else 1

    def _expected_overflow(self, route: int, widest: int) -> Floats:
        """The riders left behind over all days.

        One who has a choice of routes counts in part for each.
        """
        problem, demand, rides = self.problem, self.problem.demand, self.problem.rides[route]
        times = problem.candidates.departure[problem.candidates.of(route)]
        rider, ride = demand.riders_of(rides.flow)
        board, alight = rides.board[ride], rides.alight[ride]
        own = problem.network.routes[route]
        first = times.searchsorted(own.departures_meeting(board, demand.time[rider]))
        days = demand.day_count
        weight = 1 / days / self._choices[rides.flow][ride]
        change = np.zeros((len(times) + 1, len(own.stops)))
        np.add.at(change, (first, board), weight)
        np.subtract.at(change, (first, alight), weight)
        return days * _overflow(change.cumsum(axis=1).cumsum(axis=0)[:-1], widest, self._capacity)


@kernel
def _overflow(so_far: Floats, widest: int, capacity: int) -> Floats:
    """`so_far[c, p]` is the riders past position p who have come in time for candidate c."""
    table = np.zeros((len(so_far), widest), np.float32)
    for candidate in range(len(so_far)):
        for back in range(1, widest + 1):
            load = 0.0
            for position in range(so_far.shape[1]):
                before = so_far[candidate - back, position] if back <= candidate else 0.0
                load = max(load, so_far[candidate, position] - before)
            # The mean excess of a bell-shaped load over the capacity, as a smooth ramp.
            width = 0.58 * np.sqrt(load + (_VARIATION * load) ** 2) + 1e-9
            over = (load - capacity) / width
            table[candidate, back - 1] = width * (max(over, 0) + np.log1p(np.exp(-abs(over))))
    return table
