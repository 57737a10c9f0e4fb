"""Times that a scheduler would choose: on the step, not in convoy, and unmoved if as good."""

import numpy as np

from fastgraph.kernels import Floats
from fastgraph.solve.service.penalties.penalty import Penalty


class TidyTimes(Penalty):
    def shape(self, route: int, table: Floats) -> None:
        problem, worth, aim = self.problem, self.state.route_worth[route], self.params.aim
        if not problem.brief.weighs_waits:
            return
        times = problem.candidates.departure[problem.candidates.of(route)]
        bonus = -aim.off_the_step * (times % problem.settings.step_s > 0)
        bonus[np.isin(times, problem.brief.origin[route])] += aim.staying
        table += (worth * bonus).astype(np.float32)[:, None]
        for back in range(1, table.shape[1]):
            close = times[back:] - times[:-back] < aim.convoy_s
            if not close.any():
                break
            table[back:, back - 1] -= worth * aim.convoy * close
