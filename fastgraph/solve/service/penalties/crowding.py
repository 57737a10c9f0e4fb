"""The limit on a trip's load: a cost for each rider who is expected to be left behind."""

from functools import cache

import numpy as np

from fastgraph.kernels import Floats, kernel
from fastgraph.limits.riders import Capacity
from fastgraph.model.rides import routes_per_flow
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.penalties.penalty import Penalty, Search


class Crowding(Penalty):
    limit = Capacity

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._capacity = self.problem.brief.limit(Capacity)
        self._cost, self._most_cost, self._rise = self.params.aim.left_behind
        self._overflow = cache(self._expected_overflow)
        self._choices = routes_per_flow(self.problem.scorer.rides, len(self.problem.demand.flows))

    def shape(self, route: int, table: Floats) -> None:
        table -= self._cost * self._overflow(route, table.shape[1])

    def steer(self, outcome: Outcome, progress: float) -> None:
        phases = self.params.phases
        may_rise = progress < phases.enforcing and self._cost < self._most_cost
        if may_rise and self.is_due(progress, phases.crowding_every):
            self._cost *= 1 if all(c.kept for c in self._capacity.check(outcome)) else self._rise

    def traced(self) -> dict[str, float]:
        return {"left_behind_cost": self._cost}

    def _expected_overflow(self, route: int, lookback: int) -> Floats:
        """The riders left behind over all days.

        A rider with a choice of routes counts in part for each.
        """
        problem, demand, rides = self.problem, self.problem.demand, self.problem.scorer.rides[route]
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
        so_far = change.cumsum(axis=1).cumsum(axis=0)[:-1]
        return days * _overflow(
            so_far, lookback, self._capacity.most, self.params.aim.load_variation
        )


@kernel
def _overflow(so_far: Floats, lookback: int, capacity: int, variation: float) -> Floats:
    """`so_far[c, p]` is the riders past position p who have come in time for candidate c."""
    table = np.zeros((len(so_far), lookback), np.float32)
    for candidate in range(len(so_far)):
        for back in range(1, lookback + 1):
            load = 0.0
            for position in range(so_far.shape[1]):
                before = so_far[candidate - back, position] if back <= candidate else 0.0
                load = max(load, so_far[candidate, position] - before)
            # The mean excess of a bell-shaped load over the capacity, as a smooth ramp.
            # A width of 0.58 standard deviations makes the two agree at the capacity itself.
            width = 0.58 * np.sqrt(load + (variation * load) ** 2) + 1e-9
            over = (load - capacity) / width
            table[candidate, back - 1] = width * (max(over, 0) + np.log1p(np.exp(-abs(over))))
    return table
