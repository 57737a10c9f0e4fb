"""The paper's Greedy: always the trip that serves the most new passengers."""

import heapq

import numpy as np

from fastgraph.kernels import Bools, Ints, kernel
from fastgraph.solve.coverage.paper.gains import Gains, solve_clusters, take
from fastgraph.solve.problem import Problem, Solution


def solve(problem: Problem) -> Solution:
    return Solution(greedy(problem, problem.candidates.most))


def greedy(problem: Problem, quota: Ints) -> Bools:
    return solve_clusters(problem, np.zeros_like(problem.routes), quota, choose_greedily)[0]


@kernel
def choose_greedily(state: Gains, routes: Ints) -> int:
    """Ties go to the route that is numbered first, and then to the earlier trip."""
    start = state.candidates.offsets
    # Gains only fall, so a route's last known best is a bound: look again only at the top.
    heap = [(-np.int64(2**31), np.int64(route)) for route in routes]
    heapq.heapify(heap)
    served = 0
    while heap:
        negated, route = heapq.heappop(heap)
        gain = state.gain[start[route] : start[route + 1]]
        best = np.int32(0)
        for candidate in range(len(gain)):
            best = max(best, gain[candidate])
        if best == 0 or state.left[route] <= 0:
            continue
        if best == -negated:
            candidate = 0
            while gain[candidate] != best:
                candidate += 1
            served += take(state, int(route), start[route] + candidate)
        heapq.heappush(heap, (-np.int64(best), route))
    return served
