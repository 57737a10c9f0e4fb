"""The paper's BusRoutePartitioning: merge clusters until each shares little with the rest."""

import random
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, kernel, offsets
from fastgraph.model.rides import join_rides
from fastgraph.solve.coverage.paper.gains import solve_clusters
from fastgraph.solve.coverage.paper.greedy import choose_greedily
from fastgraph.solve.problem import Problem


class Partition(NamedTuple):
    #: Each route's cluster, numbered from the largest.
    clusters: Ints
    # The rest is by cluster.
    #: Passengers whom its routes can carry.
    pool: Ints
    #: Those of them whom another cluster can carry too, each counted once.
    shared: Ints
    #: The service overlap ratio: `shared` over a lower bound on what the cluster serves.
    rho: Floats
    #: How many clusters the merging started from.
    seeds: int


def partition_routes(problem: Problem) -> Partition:
    candidates = problem.candidates
    seeds = _leiden(problem) if problem.settings.partition_start == "leiden" else problem.routes
    running = candidates.most[~candidates.fixed & (candidates.most > 0)]
    quota = np.minimum(candidates.most, running.min() if len(running) else 0)
    _, served = solve_clusters(problem, seeds, quota, choose_greedily)

    flows = len(problem.demand.flows)
    rides, first_ride = join_rides(problem.scorer.rides)
    pairs = np.sort(rides.flow.astype(np.int64) * len(served) + seeds.repeat(np.diff(first_ride)))
    flow, seed = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(served))
    merged = _merge(
        _Pools(
            offsets(np.bincount(flow, minlength=flows)),
            seed,
            offsets(np.bincount(seed, minlength=len(served))),
            flow[np.argsort(seed, kind="stable")],
            problem.demand.sizes,
        ),
        served,
        float(problem.settings.rho),
    )
    owner, pool, shared, rho = merged
    size = np.bincount(owner[seeds], minlength=len(served))
    ranked = np.argsort(-size, kind="stable")
    kept = ranked[size[ranked] > 0]
    clusters = np.argsort(ranked)[owner[seeds]].astype(np.int32)
    return Partition(clusters, pool[kept], shared[kept], rho[kept], len(served))


def _leiden(problem: Problem) -> Ints:
    import igraph

    overlaps = problem.overlaps
    if overlaps is None:
        raise ValueError("Seeding by Leiden needs the problem's overlaps.")
    graph = igraph.Graph(len(problem.routes), overlaps[:, :2].tolist())
    igraph.set_random_number_generator(random.Random(problem.settings.seed))
    try:
        found = graph.community_leiden("modularity", weights=overlaps[:, 2].tolist() or None)
    finally:
        igraph.set_random_number_generator(random)
    return np.array(found.membership, np.int32)


class _Pools(NamedTuple):
    """Which seed clusters can carry which flows, both ways round."""

    flow_start: Ints
    seeds: Ints
    seed_start: Ints
    flows: Ints
    passengers: Ints


@kernel
def _merge(pools: _Pools, served: Ints, limit: float) -> tuple[Ints, Ints, Ints, Floats]:
    """Each seed's cluster, named after one of its seeds, and each cluster's figures."""
    count = len(served)
    owner = np.arange(count)
    holders = np.diff(pools.flow_start)  # clusters that can carry each flow
    pool, shared = np.zeros(count, np.int64), np.zeros(count, np.int64)
    rho = np.zeros(count)
    # Each cluster's flows that others can carry too. The rest never matter again.
    border = []
    for seed in range(count):
        flows = pools.flows[pools.seed_start[seed] : pools.seed_start[seed + 1]]
        border.append(flows[holders[flows] > 1])
        pool[seed] = pools.passengers[flows].sum()
        shared[seed] = pools.passengers[border[seed]].sum()
        rho[seed] = _ratio(shared[seed], served[seed])

    in_worst = np.zeros(len(holders), np.bool_)
    while rho.max() > limit:
        worst = np.argmax(rho)
        common = np.zeros(count, np.int64)
        counted = np.full(count, -1)
        for flow in border[worst]:
            for at in range(pools.flow_start[flow], pools.flow_start[flow + 1]):
                other = owner[pools.seeds[at]]
                if counted[other] != flow:
                    counted[other] = flow
                    common[other] += pools.passengers[flow]
        common[worst] = -1
        other = np.argmax(common)

        in_worst[border[worst]] = True
        both = in_worst[border[other]]
        in_worst[border[worst]] = False
        holders[border[other][both]] -= 1
        flows = np.concatenate((border[worst], border[other][~both]))
        border[worst] = flows[holders[flows] > 1]
        owner[owner == other] = worst
        pool[worst] += pool[other] - common[other]
        shared[worst] = pools.passengers[border[worst]].sum()
        served[worst] = max(
            served[worst] + served[other] - common[other], served[worst], served[other]
        )
        rho[worst], rho[other] = _ratio(shared[worst], served[worst]), 0
    return owner, pool, shared, rho


@kernel
def _ratio(shared: int, served: int) -> float:
    """A cluster that serves nobody must merge if it shares anyone, and need not otherwise."""
    if served == 0:
        return np.inf if shared else 0.0
    return shared / served
