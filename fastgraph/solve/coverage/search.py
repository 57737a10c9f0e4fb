"""Replanning for the paper's objective, by the exact programme, guided by the bound's prices."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, inline_kernel, kernel, loop_kernel, thread_count
from fastgraph.progress import task
from fastgraph.solve.coverage.bound import (
    Bound,
    first_iterations,
    is_large,
    uses_band,
    work_per_iteration,
)
from fastgraph.solve.coverage.filling import spread_idle_buses
from fastgraph.solve.coverage.index import LENGTH_BITS, Coverage, Index, find_cover, move_cover
from fastgraph.solve.coverage.paper.greedy import greedy
from fastgraph.solve.coverage.quotas import Counts, Quotas
from fastgraph.solve.problem import Problem, Solution
from fastgraph.solve.programme import BAND, EXACT, plan_route, weight_unit, weighted_gains
from fastgraph.solve.rounds import run_epoch, run_rounds

#: A sweep takes the routes in this many batches. Routes in one batch cannot see each other's moves,
#: which rarely matters because a batch is a small part of the network.
_BATCHES = 24
#: A passenger's true weight to a route is 1 if no other route serves them, and else 0. The search
#: blends that with their price in the bound, and takes off some noise. Each pair is the price's
#: share of the blend and the most noise, at the start and at the end of a round.
_HOT, _COLD = np.array([0.99, 0.035]), np.array([0.91, 0.02])
#: The same pair for each of a round's last sweeps. A little of the price makes a route serve shared
#: passengers when that costs it nothing, which frees another route to serve others.
_POLISH = np.array([[0.4, 0.01], [0.02, 0.002], [0.02, 0.002]])
_ROUNDS = 5
#: A step of the bound costs less than a sweep, and closes more of the gap.
_ITERATIONS_AN_EPOCH = 1.25
#: Another round is always worth its time while the work so far is below this.
_CHEAP_WORK = 10**8
#: Beyond that, another round needs a proven gap of this size, and the last round must have closed
#: at least a tenth of this.
_WORTHWHILE_GAP = 0.01
#: With no time limit, no later round begins that would take the work past this.
_MOST_WORK = 2 * 10**9
#: Values of `progress` that mark the sweeps before and after the cooling, which runs from 0 to 1.
_BEFORE_ANY_ROUND, _POLISHING = -1.0, 2.0


class _Weighing(NamedTuple):
    """What each passenger weighs in one sweep."""

    #: The plan, and how many of each passenger's entries it hits.
    chosen: Bools
    cover: Ints
    prices: Ints
    unit: int
    trust: float
    noise: float
    salt: int


def serve_most(problem: Problem, label: str, *, quick: bool = False) -> Solution:
    """`quick` is one short round, for a trial."""
    replanner = _ByProgramme(problem, quick)
    run_epoch(replanner, _BEFORE_ANY_ROUND)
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
        # The first sweep fills an empty plan about as well as Greedy, in a fraction of its time and
        # memory. A small problem can afford to be sure of doing no worse.
        empty = np.zeros(len(candidates.departure), bool)
        chosen = empty if is_large(problem) else greedy(problem, self._quotas.counts)
        self._coverage = problem.coverage
        self._plan, self._proposed = chosen, chosen.copy()
        cover = find_cover(candidates, index, chosen)
        no_prices = np.zeros(index.passengers, np.uint16)
        unit = weight_unit(candidates, index)
        self._weighing = _Weighing(self._plan, cover, no_prices, unit, 0.0, 0.0, 0)
        self._served = int(np.count_nonzero(cover))
        self.best, self._most_served = chosen.copy(), -1
        # Greedy knows no limits. Where there are any, the first sweep brings its plan within them.
        limited = (candidates.gapped | candidates.pin_first | candidates.pin_last).any()
        self._uphill_only = not limited
        self._epochs = self._work = self._polished = 0
        self._gap_before = 1.0

    def start_bound(self) -> None:
        self.bound = Bound(self._problem, self.best)
        self._coverage = self.bound.coverage
        self._weighing = self._weighing._replace(cover=find_cover(*self._coverage, self._plan))

    def begin_round(self, number: int) -> int:
        problem, step_work = self._problem, work_per_iteration(self._problem)
        self._work += self._epochs * step_work
        self._epochs = 2 * self._epochs or (12 if self._quick else first_iterations(problem))
        if self._gap == 0 or (number and not self._worth_going_on(number, step_work)):
            return 0
        self._gap_before, self._polished = self._gap, 0
        steps = round(self._epochs * _ITERATIONS_AN_EPOCH)
        with problem.deadline.share(0.4), task("Pricing", steps) as advance:
            self.bound.tighten(steps, self._most_served, advance)
        self._quotas.counts = self.bound.quotas.counts
        self._weighing = self._weighing._replace(prices=self.bound.prices)
        return self._epochs - len(_POLISH)

    def batches(self, progress: float) -> Iterator[Sequence[Ints]]:
        if progress != _BEFORE_ANY_ROUND:
            if self._gap == 0:
                return
            self._set_temperature(progress)
        quotas, order = self._quotas, self._random.permutation(self._problem.routes)
        self._counts = Counts(quotas.counts, quotas.depth, quotas.values)
        self._weighing = self._weighing._replace(salt=int(self._random.integers(2**40)))
        # A band surrounds the current plan, so it can be used only once that plan meets the limits.
        self._band = BAND if uses_band(self._problem) and progress != _BEFORE_ANY_ROUND else EXACT
        # While prices make up nearly all of a weight, passengers who have none hardly count.
        self._weighed = self.bound.priced if 0 <= progress <= 1 else self._coverage
        for batch in np.array_split(order, min(_BATCHES, len(order))):
            yield np.array_split(batch, min(thread_count(), len(batch)))

    def propose(self, work: Ints) -> Ints:
        coverage, proposed = self._weighed, self._proposed
        stuck = _propose(coverage, work, self._weighing, self._counts, proposed, self._band)
        if stuck >= 0:
            raise self._problem.gaps_error(stuck, self._counts.wanted[stuck])
        return work

    def adopt(self, proposals: list[Ints]) -> None:
        routes, coverage = np.concatenate(proposals), self._coverage
        self._served += _adopt(
            coverage, routes, self._plan, self._weighing.cover, self._proposed, self._uphill_only
        )

    def review(self, progress: float) -> None:
        if self._served > self._most_served:
            self.best, self._most_served = self._plan.copy(), self._served
        if (
            self._quotas.shared
            and progress != _BEFORE_ANY_ROUND
            and not self._polished
            and self._gap
        ):
            self._quotas.reallot()

    def end_round(self) -> None:
        for _ in self._problem.deadline.schedule(len(_POLISH)):
            run_epoch(self, _POLISHING)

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
        affordable = self._work + self._epochs * step_work < _MOST_WORK
        return number < _ROUNDS and ((promising and affordable) or self._work < _CHEAP_WORK)

    def _set_temperature(self, progress: float) -> None:
        polishing = progress == _POLISHING
        trust, noise = _POLISH[self._polished] if polishing else _HOT + (_COLD - _HOT) * progress
        # When routes have just been given new counts, their new plans are taken even if worse.
        self._uphill_only = polishing and bool(self._polished or not self._quotas.shared)
        self._polished += polishing
        self._weighing = self._weighing._replace(trust=float(trust), noise=float(noise))


@kernel
def _propose(
    coverage: Coverage,
    routes: Ints,
    weighing: _Weighing,
    counts: Counts,
    proposed: Bools,
    band: int,
) -> int:
    """Returns a route that has no solution, or -1."""
    candidates, index = coverage
    for route in routes:
        low, high = candidates.offsets[route], candidates.offsets[route + 1]
        weight = np.empty(index.begins[high] - index.begins[low], np.int32)
        _weigh(index, low, high, weighing, weight)
        gain = weighted_gains(candidates, index, route, weight)
        scores = counts.values[low : low + counts.depth[route]]
        if plan_route(candidates, route, gain, counts.wanted[route], scores, proposed, band) < 0:
            return int(route)
    return -1


@inline_kernel
def _weigh(index: Index, low: int, high: int, weighing: _Weighing, weight: Ints) -> None:
    """The weight of each entry of candidates `low` to `high`, which are one route's."""
    cover, prices, offset = weighing.cover, weighing.prices, index.begins[low]
    to_bus = 1 << LENGTH_BITS
    for first in range(high - 1, low - 1, -1):
        to_bus = 0 if weighing.chosen[first] else to_bus + 1
        kept = 1 - weighing.noise * _uniform(weighing.salt + first)
        of_truth = int(kept * (1 - weighing.trust) * weighing.unit)
        of_price = int(kept * weighing.trust * 2**16)
        for at in range(index.begins[first], index.begins[first + 1]):
            entry = np.uint64(at)
            passenger = np.uint32(index.passenger[entry])
            is_needed = cover[passenger] == (to_bus < index.length[entry])
            own = of_truth * is_needed + (of_price * prices[passenger] >> 16)
            weight[np.uint64(at - offset)] = own


@inline_kernel
def _uniform(key: int) -> float:
    """A hash from 0 to 1, so that the noise does not depend on which thread draws it."""
    mixed = key * 0x1E3779B97F4A7C15
    mixed = (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9
    return ((mixed >> 40) & 1023) / 1024


@loop_kernel
def _adopt(
    coverage: Coverage, routes: Ints, plan: Bools, cover: Ints, proposed: Bools, uphill_only: bool
) -> int:
    """Take the proposals, each scored exactly. Returns the change in passengers served."""
    start, total = coverage.candidates.offsets, 0
    for at, route in enumerate(routes):
        change = move_cover(coverage, routes[at : at + 1], plan, proposed, cover)
        is_refused = uphill_only and change < 0
        if is_refused:
            change += move_cover(coverage, routes[at : at + 1], proposed, plan, cover)
        source, target = (plan, proposed) if is_refused else (proposed, plan)
        for candidate in range(start[route], start[route + 1]):
            target[candidate] = source[candidate]
        total += change
    return total
