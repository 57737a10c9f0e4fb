"""Marginal gains, kept exact through the forward and inverted lists as trips are chosen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, in_parallel, kernel, thread_count
from fastgraph.solve.candidates import Candidates
from fastgraph.solve.coverage.filling import fill_quotas
from fastgraph.solve.coverage.index import LENGTH_BITS, Index, Inverted
from fastgraph.solve.problem import Problem


class Gains(NamedTuple):
    """One thread's state while it solves clusters, one after another."""

    candidates: Candidates
    forward: Index
    inverted: Inverted
    #: The paper's N_ToBeServed: the passengers that each candidate would newly serve.
    gain: Ints
    #: The paper's IsServed, as the last cluster that served each passenger.
    served_in: Ints
    #: Each candidate's cluster. A cluster is solved as if the others did not exist.
    cluster: Ints
    several_clusters: bool
    #: Trips that each route has yet to choose.
    left: Ints
    chosen: Bools


#: Chooses trips on the routes of one cluster while they gain anything. Returns the sum gained.
ClusterSolver = Callable[[Gains, Ints], int]


def solve_clusters(
    problem: Problem, clusters: Ints, quota: Ints, solver: ClusterSolver
) -> tuple[Bools, Ints]:
    """Solve the clusters in parallel. Returns the plan, and what each cluster serves by itself."""
    candidates, index, inverted = problem.candidates, problem.index, problem.inverted()
    sizes = np.bincount(clusters)
    members = np.split(np.argsort(clusters, kind="stable").astype(np.int32), np.cumsum(sizes)[:-1])
    of_candidate = np.repeat(clusters.astype(np.int32), np.diff(candidates.offsets))
    # Threads write to the parts of these that belong to their own clusters.
    gain, left = index.reach.copy(), quota.astype(np.int32)
    chosen = np.zeros(len(gain), bool)
    served = np.zeros(len(sizes), np.int64)
    largest_first = iter(np.argsort(-sizes, kind="stable").tolist())

    def work(_thread: int) -> None:
        served_in = np.full(index.passengers, -1, np.int32)
        state = Gains(
            candidates, index, inverted, gain, served_in, of_candidate, len(sizes) > 1, left, chosen
        )
        for cluster in largest_first:
            served[cluster] = _take_fixed(state, members[cluster]) + solver(state, members[cluster])

    in_parallel(work, range(min(thread_count(), len(sizes))))
    fill_quotas(candidates, quota, chosen)
    return chosen, served


@kernel
def take(state: Gains, route: int, candidate: int) -> int:
    """Choose a trip, and lower the gain of every trip that shares a passenger. Returns its gain."""
    index, inverted, gain = state.forward, state.inverted, state.gain
    gained, cluster = gain[candidate], state.cluster[candidate]
    state.chosen[candidate] = True
    state.left[route] -= 1
    for first in range(
        max(candidate - index.longest[route] + 1, state.candidates.offsets[route]), candidate + 1
    ):
        for entry in range(index.begins[first], index.begins[first + 1]):
            passenger = index.passenger[entry]
            if candidate - first < index.length[entry] and state.served_in[passenger] != cluster:
                state.served_in[passenger] = cluster
                for at in range(inverted.offsets[passenger], inverted.offsets[passenger + 1]):
                    begin = inverted.runs[at] >> LENGTH_BITS
                    if not state.several_clusters or state.cluster[begin] == cluster:
                        length = inverted.runs[at] - (begin << LENGTH_BITS)
                        for other in range(begin, begin + length):
                            gain[other] -= 1
    return int(gained)


@kernel
def _take_fixed(state: Gains, routes: Ints) -> int:
    """Fixed routes go first, so that no trip is spent on passengers whom they serve anyway."""
    served = 0
    for route in routes:
        if state.candidates.fixed[route]:
            for candidate in range(
                state.candidates.offsets[route], state.candidates.offsets[route + 1]
            ):
                served += take(state, route, candidate)
    return served
