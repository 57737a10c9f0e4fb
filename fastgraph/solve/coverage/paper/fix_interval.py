"""The paper's FixInterval baseline: a trip at the start of the window, then at even intervals."""

import numpy as np

from fastgraph.solve.coverage.filling import fill_quotas
from fastgraph.solve.problem import Problem, Solution


def solve(problem: Problem) -> Solution:
    """The window is counted in steps, its last included: 05:00 to 23:59 is 1,140 minutes."""
    candidates, step_s = problem.candidates, problem.settings.step_s
    chosen = np.zeros(len(candidates.departure), bool)
    for route, quota in enumerate(candidates.most):
        if quota:
            times = candidates.departure[candidates.of(route)]
            interval_s = ((times[-1] - times[0]) // step_s + 1) // quota * step_s
            picks = times.searchsorted(times[0] + np.arange(quota) * interval_s)
            chosen[candidates.offsets[route] + picks] = True
    fill_quotas(candidates, candidates.most, chosen)
    return Solution(chosen)
