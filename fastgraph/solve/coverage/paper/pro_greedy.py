"""The paper's ProGreedy: every trip whose gain reaches a threshold, which falls by 1 + ε a pass."""

import math

import numpy as np

from fastgraph.kernels import Ints, kernel, offsets
from fastgraph.solve.coverage.paper.gains import ClusterSolver, Gains, solve_clusters, take
from fastgraph.solve.problem import Problem, Solution


def solve(problem: Problem) -> Solution:
    whole, solver = np.zeros_like(problem.routes), progressively(problem.settings.epsilon)
    return Solution(solve_clusters(problem, whole, problem.candidates.most, solver)[0])


def progressively(epsilon: float) -> ClusterSolver:
    def solver(state: Gains, routes: Ints) -> int:
        sizes = np.diff(state.candidates.offsets)[routes]
        shift = state.candidates.offsets[routes] - offsets(sizes)[:-1]
        picks = np.arange(sizes.sum()) + np.repeat(shift, sizes)
        order = np.argsort(-state.forward.reach[picks], kind="stable")
        return _choose(state, picks[order], np.repeat(routes, sizes)[order], epsilon)

    return solver


@kernel
def _choose(state: Gains, picks: Ints, routes: Ints, epsilon: float) -> int:
    """`picks` are in falling order of what they serve alone. The list is used up."""
    reach = state.forward.reach
    threshold = float(reach[picks[0]])
    served = 0
    head = 0
    while threshold > 0:
        needed = math.ceil(threshold)
        end = head
        while end < len(picks) and reach[picks[end]] >= needed:  # the paper's early termination
            if state.gain[picks[end]] >= needed and state.left[routes[end]] > 0:
                served += take(state, routes[end], picks[end])
            end += 1
        if needed == 1:  # the rest gain nothing; as printed, the paper's loop never ends here
            break
        # Drop trips that can never be chosen, closing the list up towards its unread part.
        kept = end
        for at in range(end - 1, head - 1, -1):
            if state.gain[picks[at]] > 0 and state.left[routes[at]] > 0:
                kept -= 1
                picks[kept], routes[kept] = picks[at], routes[at]
        head = kept
        # Gains are whole numbers: passes that round to the same threshold would find nothing.
        passes = math.ceil(math.log(threshold / (needed - 1)) / math.log1p(epsilon))
        threshold = min(threshold / (1 + epsilon) ** max(passes, 1), needed - 1)
    return served
