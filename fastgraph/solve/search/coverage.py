"""Replanning for the paper's objective, by the exact programme, guided by the bound's prices."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph import progress
from fastgraph.kernels import Bools, Ints, kernel, thread_count
from fastgraph.solve.bound import Bound, first_steps, work_per_step
from fastgraph.solve.filling import spread_idle_buses
from fastgraph.solve.index import Coverage, find_cover, find_hits
from fastgraph.solve.paper.greedy import greedy
from fastgraph.solve.problem import Problem, Solution
from fastgraph.solve.programme import plan_route, weight_unit, weighted_gains
from fastgraph.solve.quotas import Counts, Quotas
from fastgraph.solve.search.rounds import run_rounds, sweep

#: The routes of a batch are blind to each other's moves, which rarely matters when they are so few
#: of the whole.
_BATCHES = 24
#: A weight strays from the truth, which is 1 for a passenger still unserved, in two ways. These are
#: the share of it that is the passenger's price in the bound, and the most that noise takes off.
_HOT, _COLD = np.array([0.97, 0.12]), np.array([0.55, 0.04])
#: A little of the price makes a route serve contested passengers when that costs nothing,
#: which frees another route to leave them.
_POLISH, _POLISH_SWEEPS = np.array([0.02, 0.01]), 3
_ROUNDS = 5
#: Another round is always worth its time while the work so far is below this.
_CHEAP_WORK = 10**8
#: Otherwise it needs this much of a proven gap, and the last round to have closed a tenth as much.
_WORTHWHILE_GAP = 0.01
#: With no time limit, no later round begins that would take the work past this.
_MOST_WORK = 2 * 10**9
#: Two sweeps that are no part of the cooling.
_BEFORE_ANY_ROUND, _POLISHING = -1.0, 2.0


class _Hits(NamedTuple):
    chosen: Bools
    #: Whether a chosen bus hits each entry of the index.
    hit: Bools


class _Weighing(NamedTuple):
    """What each passenger weighs in one sweep."""

    #: The plan, and how many of each passenger's entries it hits.
    hit: Bools
    cover: Ints
    prices: Ints
    unit: int
    trust: float
    noise: float
    salt: int


def serve_most(problem: Problem, label: str, *, quick: bool = False) -> Solution:
    """`quick` is one short round, for a trial."""
    replanner = _ByProgramme(problem, quick)
    sweep(replanner, _BEFORE_ANY_ROUND)
    replanner.start_bound()
    run_rounds(replanner, problem.deadline, label)
    candidates, index, best = problem.candidates, problem.index, replanner.best
    spread_idle_buses(candidates, index, best, find_cover(candidates, index, best))
    return Solution(best, upper_bound=replanner.bound.value)


class _ByProgramme:
    bound: Bound

    def __init__(self, problem: Problem, quick: bool) -> None:
        self._problem, self._quick = problem, quick
        candidates, index = problem.coverage
        self._quotas = Quotas(problem)
        self._random = np.random.default_rng(problem.settings.seed)
        chosen = greedy(problem, self._quotas.counts)
        hits = [find_hits(index, low, high, chosen) for low, high in pairwise(candidates.start)]
        self._plan = _Hits(chosen, np.concatenate(hits))
        self._proposed = _Hits(chosen.copy(), self._plan.hit.copy())
        cover = find_cover(candidates, index, chosen)
        no_prices = np.zeros(index.passengers, np.uint16)
        unit = weight_unit(candidates, index)
        self._weighing = _Weighing(self._plan.hit, cover, no_prices, unit, 0.0, 0.0, 0)
        self._served = int(np.count_nonzero(cover))
        self.best, self._most_served = chosen, -1
        # Greedy knows no limits. Where there are any, the first sweep brings its plan within them.
        limited = (candidates.gapped | candidates.pin_first | candidates.pin_last).any()
        self._uphill_only = not limited
        self._sweeps = self._work = self._polished = 0
        self._gap_before = 1.0

    def start_bound(self) -> None:
        self.bound = Bound(self._problem, self.best)

    def begin_round(self, number: int) -> int:
        problem, step_work = self._problem, work_per_step(self._problem)
        self._work += self._sweeps * step_work
        self._sweeps = 2 * self._sweeps or (12 if self._quick else first_steps(step_work))
        if self._gap == 0 or (number and not self._worth_going_on(number, step_work)):
            return 0
        self._gap_before, self._polished = self._gap, 0
        with problem.deadline.share(0.4), progress.task("Pricing", self._sweeps) as advance:
            self.bound.tighten(self._sweeps, self._most_served, advance)
        self._quotas.counts = self.bound.quotas.counts
        self._weighing = self._weighing._replace(prices=self.bound.prices)
        return self._sweeps - _POLISH_SWEEPS

    def batches(self, done: float) -> Iterator[Sequence[Ints]]:
        if done != _BEFORE_ANY_ROUND:
            if self._gap == 0:
                return
            self._set_heat(done)
        quotas, order = self._quotas, self._random.permutation(self._problem.routes)
        self._counts = Counts(quotas.counts, quotas.depth, quotas.values)
        self._weighing = self._weighing._replace(salt=int(self._random.integers(2**40)))
        for batch in np.array_split(order, min(_BATCHES, len(order))):
            yield np.array_split(batch, min(thread_count(), len(batch)))

    def propose(self, work: Ints) -> Ints:
        stuck = _propose(self._problem.coverage, work, self._weighing, self._counts, self._proposed)
        if stuck >= 0:
            raise self._problem.gaps_error(stuck, self._counts.wanted[stuck])
        return work

    def adopt(self, proposals: list[Ints]) -> None:
        routes, coverage = np.concatenate(proposals), self._problem.coverage
        self._served += _adopt(
            coverage, routes, self._plan, self._weighing.cover, self._proposed, self._uphill_only
        )

    def review(self, done: float) -> None:
        if self._served > self._most_served:
            self.best, self._most_served = self._plan.chosen.copy(), self._served
        if self._quotas.shared and done != _BEFORE_ANY_ROUND and not self._polished and self._gap:
            self._quotas.reallot()

    def end_round(self) -> None:
        for _ in self._problem.deadline.schedule(_POLISH_SWEEPS):
            sweep(self, _POLISHING)

    @property
    def _gap(self) -> float:
        return 1 - self._most_served / self.bound.value if self.bound.value else 0

    def _worth_going_on(self, number: int, step_work: int) -> bool:
        if self._quick:
            return False
        if self._problem.settings.time_limit_s is not None:
            return number < 2 * _ROUNDS
        closed = self._gap_before - self._gap
        promising = self._gap > _WORTHWHILE_GAP and closed > _WORTHWHILE_GAP / 10
        affordable = self._work + self._sweeps * step_work < _MOST_WORK
        return number < _ROUNDS and ((promising and affordable) or self._work < _CHEAP_WORK)

    def _set_heat(self, done: float) -> None:
        polishing = done == _POLISHING
        trust, noise = _POLISH if polishing else _HOT + (_COLD - _HOT) * done
        # New counts must be taken whether or not they are uphill.
        self._uphill_only = polishing and bool(self._polished or not self._quotas.shared)
        self._polished += polishing
        self._weighing = self._weighing._replace(trust=float(trust), noise=float(noise))


@kernel
def _propose(
    coverage: Coverage, routes: Ints, weighing: _Weighing, counts: Counts, proposed: _Hits
) -> int:
    """Returns a route that has no solution, or -1."""
    candidates, index = coverage
    for route in routes:
        low, high = candidates.start[route], candidates.start[route + 1]
        entries = slice(index.begins[low], index.begins[high])
        passengers, hit = index.passenger[entries], weighing.hit[entries]
        weight = np.empty(len(passengers), np.int32)
        for entry in range(len(passengers)):
            passenger = passengers[entry]
            truth = weighing.unit * (weighing.cover[passenger] == hit[entry])
            worth = (1 - weighing.trust) * truth + weighing.trust * weighing.prices[passenger]
            noise = weighing.noise * _uniform(weighing.salt + entries.start + entry)
            weight[entry] = worth * (1 - noise)
        gain = weighted_gains(candidates, index, route, weight)
        scores = counts.values[low : low + counts.depth[route]]
        if plan_route(candidates, route, gain, counts.wanted[route], scores, proposed.chosen) < 0:
            return int(route)
        found, into = find_hits(index, low, high, proposed.chosen), proposed.hit[entries]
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
    coverage: Coverage, routes: Ints, plan: _Hits, cover: Ints, proposed: _Hits, uphill_only: bool
) -> int:
    """Take the proposals, each scored exactly. Returns the change in passengers served."""
    candidates, index = coverage
    total = 0
    for route in routes:
        low, high = candidates.start[route], candidates.start[route + 1]
        entries = slice(index.begins[low], index.begins[high])
        passengers, old, new = index.passenger[entries], plan.hit[entries], proposed.hit[entries]
        change = _move_cover(cover, passengers, old, new)
        if uphill_only and change < 0:
            _move_cover(cover, passengers, new, old)
            continue
        total += change
        for entry in range(len(new)):
            old[entry] = new[entry]
        for bus in range(low, high):
            plan.chosen[bus] = proposed.chosen[bus]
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
