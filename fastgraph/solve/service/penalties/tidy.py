"""Times that a scheduler would choose: on the step, not in convoy, and today's if as good."""

import numpy as np

from fastgraph.kernels import Floats
from fastgraph.solve.service.penalties.penalty import Penalty

# In units of what a trip of the route is worth.
_STAYING = 0.004
_OFF_THE_STEP = 0.03
_IN_CONVOY = 0.8
_CONVOY_S = 120


class TidyTimes(Penalty):
    def applies(self) -> bool:
        return self.problem.limits.weighs_waits

    def shape(self, route: int, table: Floats) -> None:
        problem, worth = self.problem, self.state.route_worth[route]
        times = problem.candidates.departure[problem.candidates.of(route)]
        bonus = -_OFF_THE_STEP * (times % problem.settings.step_s > 0)
        bonus[np.isin(times, problem.network.routes[route].departures)] += _STAYING
        table += (worth * bonus).astype(np.float32)[:, None]
        for back in range(1, table.shape[1]):
            close = times[back:] - times[:-back] < _CONVOY_S
            if not close.any():
                break
            table[back:, back - 1] -= worth * _IN_CONVOY * close
