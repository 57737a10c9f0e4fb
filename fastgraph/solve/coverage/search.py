"""Replanning for the paper's objective, by the exact programme, guided by the bound's prices."""

import enum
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
from fastgraph.solve.coverage.filling import spread_idle_trips
from fastgraph.solve.coverage.index import LENGTH_BITS, Coverage, Index, find_cover, move_cover
from fastgraph.solve.coverage.paper.greedy import greedy
from fastgraph.solve.coverage.quotas import Counts, Quotas
from fastgraph.solve.problem import Problem, Solution
from fastgraph.solve.programme import EXACT, plan_route, weight_unit, weighted_gains
from fastgraph.solve.rounds import run_epoch, run_rounds


class _Stage(enum.Enum):
    #: One epoch brings the first plan within the limits, before there are any prices.
    FITTING = enum.auto()
    COOLING = enum.auto()
    POLISHING = enum.auto()


class _Weighing(NamedTuple):
    """What each passenger weighs in one epoch."""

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
    run_epoch(replanner, 0)
    replanner.start_bound()
    run_rounds(replanner, problem, label)
    candidates, index, best = problem.candidates, problem.index, replanner.best
    spread_idle_trips(candidates, index, best, find_cover(candidates, index, best))
    return Solution(best, upper_bound=replanner.bound.value, effort=replanner.effort)


class _ByProgramme:
    bound: Bound

    def __init__(self, problem: Problem, quick: bool) -> None:
        self._problem, self._quick, self._params = problem, quick, problem.params.covering
        self._stage, self._number, self.effort = _Stage.FITTING, 0, 1.0
        candidates, index = problem.coverage
        self._quotas = Quotas(problem)
        self._random = np.random.default_rng(problem.settings.seed)
        # The first epoch fills an empty plan about as well as Greedy, in a fraction of its time and
        # memory. A small problem can afford to be sure of doing no worse.
        empty = np.zeros(len(candidates.departure), bool)
        begun = candidates.mask(problem.brief.origin) if problem.to_beat else None
        if (chosen := begun) is None:
            chosen = empty if is_large(problem) else greedy(problem, self._quotas.counts)
        self._coverage = problem.coverage
        self._plan, self._proposed = chosen, chosen.copy()
        cover = find_cover(candidates, index, chosen)
        no_prices = np.zeros(index.passengers, np.uint16)
        unit = weight_unit(candidates, index)
        self._weighing = _Weighing(self._plan, cover, no_prices, unit, 0.0, 0.0, 0)
        self._served = int(np.count_nonzero(cover))
        self.best, self._most_served = chosen.copy(), -1 if begun is None else self._served
        # Greedy knows no limits. Where there are any, the first epoch brings its plan within them.
        limited = (candidates.gapped | candidates.pin_first | candidates.pin_last).any()
        self._uphill_only = not limited and (begun is None or not self._quotas.shared)
        self._epochs = self._work = self._polished = 0
        self._gap_before = 1.0

    def start_bound(self) -> None:
        self.bound = Bound(self._problem, self.best)
        self._coverage = self.bound.coverage
        self._weighing = self._weighing._replace(cover=find_cover(*self._coverage, self._plan))

    def begin_round(self, number: int) -> int:
        problem, epoch_work = self._problem, work_per_iteration(self._problem)
        self._work += self._epochs * epoch_work
        self._epochs = 2 * self._epochs or (
            self._params.first_epochs[0] if self._quick else first_iterations(problem)
        )
        if self._gap == 0 or (number and not self._worth_going_on(number, epoch_work)):
            return 0
        self._gap_before, self._polished = self._gap, 0
        self._stage, self._number = _Stage.COOLING, number
        iterations = round(self._epochs * self._params.iterations_an_epoch)
        with (
            problem.deadline.share(problem.params.timing.pricing),
            task("Pricing", iterations) as advance,
        ):
            self.bound.tighten(iterations, self._most_served, advance)
        self._quotas.counts = self.bound.quotas.counts
        self._weighing = self._weighing._replace(prices=self.bound.prices)
        return self._epochs - len(self._params.polish)

    def batches(self, progress: float) -> Iterator[Sequence[Ints]]:
        if self._stage != _Stage.FITTING:
            if self._gap == 0:
                return
            self._set_temperature(progress)
        quotas, order = self._quotas, self._random.permutation(self._problem.routes)
        self._counts = Counts(quotas.counts, quotas.depth, quotas.values)
        self._weighing = self._weighing._replace(salt=int(self._random.integers(2**40)))
        # A band surrounds the current plan, so it can be used only once that plan meets the limits.
        is_banded = uses_band(self._problem) and self._stage != _Stage.FITTING
        self._band = self._problem.params.bounding.band if is_banded else EXACT
        # While prices make up nearly all of a weight, passengers who have none hardly count.
        self._weighed = self.bound.priced if self._stage == _Stage.COOLING else self._coverage
        for batch in np.array_split(order, min(self._params.batches, len(order))):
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
        if self._quotas.shared and self._stage == _Stage.COOLING and self._gap:
            self._quotas.reallot()

    def traced(self, progress: float) -> dict[str, object]:
        return {"served": self._served, "bound": self.bound.value, "noise": self._weighing.noise}

    def end_round(self, share: float) -> None:
        self._stage, self.effort = _Stage.POLISHING, self.effort if self._number else share
        for _ in self._problem.deadline.schedule(len(self._params.polish)):
            run_epoch(self, 1)

    @property
    def _gap(self) -> float:
        return 1 - self._most_served / self.bound.value if self.bound.value else 0

    def _worth_going_on(self, number: int, epoch_work: int) -> bool:
        params = self._params
        if self._quick:
            return False
        if self._problem.settings.time_limit_s is not None:
            return number < 2 * params.rounds
        closed = self._gap_before - self._gap
        promising = self._gap > params.worthwhile_gap and closed > params.worthwhile_gap / 10
        affordable = self._work + self._epochs * epoch_work < params.most_work
        return number < params.rounds and (
            (promising and affordable) or self._work < params.cheap_work
        )

    def _set_temperature(self, progress: float) -> None:
        polishing, (hot, cold) = (
            self._stage == _Stage.POLISHING,
            np.array([self._params.hot, self._params.cold]),
        )
        trust, noise = (
            self._params.polish[self._polished] if polishing else hot + (cold - hot) * progress
        )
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
    to_trip = 1 << LENGTH_BITS
    for first in range(high - 1, low - 1, -1):
        to_trip = 0 if weighing.chosen[first] else to_trip + 1
        kept = 1 - weighing.noise * _uniform(weighing.salt + first)
        of_truth = int(kept * (1 - weighing.trust) * weighing.unit)
        of_price = int(kept * weighing.trust * 2**16)
        for at in range(index.begins[first], index.begins[first + 1]):
            entry = np.uint64(at)
            passenger = np.uint32(index.passenger[entry])
            is_needed = cover[passenger] == (to_trip < index.length[entry])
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
