"""A plan that improves by solving one route after another with the rest held still."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints, in_parallel, kernel, thread_count
from fastgraph.solve.candidates import Candidates
from fastgraph.solve.index import Index, find_cover, find_hits
from fastgraph.solve.problem import Problem
from fastgraph.solve.programme import plan_route, weight_unit
from fastgraph.solve.quotas import Quotas

#: A sweep has this many batches. The routes of one are solved side by side, blind to each
#: other's moves, which rarely matters when they are so few of the whole.
_BATCHES = 24


class Heat(NamedTuple):
    """How far a sweep's weights stray from the truth, which is 1 for a passenger still unserved."""

    #: The share of a weight that is the passenger's price in the bound.
    trust: float = 0.0
    #: The most by which a weight is lowered at random.
    noise: float = 0.0


class _Plan(NamedTuple):
    chosen: Bools
    #: Whether each entry is hit, and how many of each passenger's are.
    hit: Bools
    cover: Ints


class Sweeper:
    def __init__(self, problem: Problem, chosen: Bools, quotas: Quotas) -> None:
        self._problem = problem
        candidates, index = problem.candidates, problem.index
        self._unit = weight_unit(candidates, index)
        self._random = np.random.default_rng(problem.settings.seed)
        self._proposed = chosen.copy()
        self._proposed_hit = np.concatenate(
            [find_hits(index, low, high, chosen) for low, high in pairwise(candidates.start)]
        )
        cover = find_cover(candidates, index, chosen)
        self._plan = _Plan(chosen.copy(), self._proposed_hit.copy(), cover)
        self.quotas = quotas
        self.served = int(np.count_nonzero(cover))

    @property
    def chosen(self) -> Bools:
        return self._plan.chosen

    def sweep(self, heat: Heat, prices: Ints, *, uphill_only: bool) -> None:
        """Give every route its quota. `uphill_only` needs a plan that meets quotas and limits."""
        problem, quotas, threads = self._problem, self.quotas, thread_count()
        candidates, index, depth = problem.candidates, problem.index, quotas.depth
        order = self._random.permutation(problem.routes)
        salt = int(self._random.integers(2**40))

        def propose(routes: Ints) -> int:
            return _propose(
                candidates, index, self._plan, routes, heat, prices, self._unit, salt,
                quotas.counts, depth, quotas.values, self._proposed, self._proposed_hit,
            )  # fmt: skip

        for batch in np.array_split(order, min(_BATCHES, len(order))):
            shares = np.array_split(batch, min(threads, len(batch)))
            stuck = max(in_parallel(propose, shares)) if len(shares) > 1 else propose(batch)
            if stuck >= 0:
                raise InputError(
                    f"Route {problem.network.routes[stuck].id}: {quotas.counts[stuck]} departures "
                    "cannot meet its gaps. Loosen them, or use a shorter --step."
                )
            self.served += _adopt(
                candidates,
                index,
                self._plan,
                batch,
                self._proposed,
                self._proposed_hit,
                uphill_only,
            )


@kernel
def _propose(
    candidates: Candidates, index: Index, plan: _Plan, routes: Ints,
    heat: Heat, prices: Ints, unit: int, salt: int,
    counts: Ints, depth: Ints, values: Ints, proposed: Bools, proposed_hit: Bools,
) -> int:  # fmt: skip
    """Solve these routes without changing the plan. Returns a route that has no solution, or -1."""
    for route in routes:
        low, high = candidates.start[route], candidates.start[route + 1]
        entries = slice(index.begins[low], index.begins[high])
        passengers, hit = index.passenger[entries], plan.hit[entries]
        weight = np.empty(len(passengers), np.int32)
        for entry in range(len(passengers)):
            passenger = passengers[entry]
            unserved = plan.cover[passenger] == hit[entry]
            worth = (1 - heat.trust) * unit * unserved + heat.trust * prices[passenger]
            weight[entry] = worth * (1 - heat.noise * _uniform(salt + entries.start + entry))
        scores = values[low : low + depth[route]]
        if plan_route(candidates, index, route, weight, counts[route], scores, proposed) < 0:
            return int(route)
        found, into = find_hits(index, low, high, proposed), proposed_hit[entries]
        for entry in range(len(found)):
            into[entry] = found[entry]
    return -1


@kernel
def _uniform(key: int) -> float:
    """A hash from 0 to 1, so that the noise does not depend on which thread draws it."""
    mixed = key * 0x1E3779B97F4A7C15
    mixed = (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9
    return ((mixed >> 40) & 1023) / 1024


@kernel
def _adopt(
    candidates: Candidates, index: Index, plan: _Plan, routes: Ints,
    proposed: Bools, proposed_hit: Bools, uphill_only: bool,
) -> int:  # fmt: skip
    """Take the proposals, each scored exactly. Returns the change in passengers served."""
    total = 0
    for route in routes:
        low, high = candidates.start[route], candidates.start[route + 1]
        entries = slice(index.begins[low], index.begins[high])
        passengers, old, new = index.passenger[entries], plan.hit[entries], proposed_hit[entries]
        change = _move_cover(plan.cover, passengers, old, new)
        if uphill_only and change < 0:
            _move_cover(plan.cover, passengers, new, old)
            continue
        total += change
        for entry in range(len(new)):
            old[entry] = new[entry]
        for bus in range(low, high):
            plan.chosen[bus] = proposed[bus]
    return total


@kernel
def _move_cover(cover: Ints, passengers: Ints, old: Bools, new: Bools) -> int:
    change = 0
    for entry in range(len(passengers)):
        if old[entry] != new[entry]:
            before = cover[passengers[entry]]
            after = before + 1 if new[entry] else before - 1
            cover[passengers[entry]] = after
            change += (before == 0) - (after == 0)
    return change
