"""The paper's Top-k baseline: each route's trips that serve the most by themselves."""

import numpy as np

from fastgraph.solve.coverage.filling import fill_quotas
from fastgraph.solve.problem import Problem, Solution


def solve(problem: Problem) -> Solution:
    candidates = problem.candidates
    chosen = np.zeros(len(candidates.departure), bool)
    for route, quota in enumerate(candidates.most):
        reach = problem.index.reach[candidates.of(route)]
        best = np.argsort(-reach, kind="stable")[:quota]
        chosen[candidates.offsets[route] + best[reach[best] > 0]] = True
    fill_quotas(candidates, candidates.most, chosen)
    return Solution(chosen)
