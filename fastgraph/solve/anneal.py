"""The search of `refine` when only the number served counts: rounds of pricing and cooling."""

import numpy as np

from fastgraph import progress
from fastgraph.kernels import Bools
from fastgraph.solve.bound import Bound
from fastgraph.solve.filling import spread_idle_buses
from fastgraph.solve.greedy import greedy
from fastgraph.solve.index import find_cover
from fastgraph.solve.problem import Problem, Solution
from fastgraph.solve.quotas import Quotas
from fastgraph.solve.sweep import Heat, Sweeper

_HOT = Heat(trust=0.97, noise=0.12)
_COLD = Heat(trust=0.55, noise=0.04)
#: A little of the price makes a route serve contested passengers when that costs nothing,
#: which frees another route to leave them.
_POLISH = Heat(trust=0.02, noise=0.01)
_ROUNDS = 5
#: Work is counted in cells of the programme, never in seconds, so that a seed fixes the plan.
_CELLS_PER_ENTRY = 10
_FIRST_ROUND_WORK = 15 * 10**8
#: Another round is always worth its time while the work so far is below this.
_CHEAP_WORK = 10**8
#: Otherwise it needs this much of a proven gap, and the last round to have closed a tenth as much.
_WORTHWHILE_GAP = 0.01
_WORTHWHILE_GAP_WITH_TIME = 0.001
#: With no time limit, no later round begins that would take the work past this.
_MOST_WORK = 2 * 10**9


def steps_for(problem: Problem) -> int:
    """The steps of a first round: fewer for a large problem, where they cost more and gain less."""
    return _first_steps(_work_per_step(problem))


def _first_steps(step_work: int) -> int:
    return int(np.clip(_FIRST_ROUND_WORK // step_work, 10, 28))


def _work_per_step(problem: Problem) -> int:
    cells = int((np.diff(problem.candidates.start) * Quotas(problem).counts).sum())
    return 1 + cells + _CELLS_PER_ENTRY * len(problem.index.passenger)


def anneal(problem: Problem, *, quick: bool = False) -> Solution:
    """`quick` is one short round, for trials."""
    search = _Search(problem)
    step_work = _work_per_step(problem)
    steps, work = 6 if quick else _first_steps(step_work), 0
    has_limit = problem.settings.time_limit_s is not None
    worthwhile = _WORTHWHILE_GAP_WITH_TIME if has_limit else _WORTHWHILE_GAP
    for round_number in range(1, _ROUNDS + 1):
        before = search.gap
        if before == 0 or problem.deadline.passed:
            break
        with progress.task(f"Refining, round {round_number}", 2 * steps) as advance:
            search.run_round(steps, advance)
        work += steps * step_work
        steps *= 2
        promising = search.gap > worthwhile and before - search.gap > worthwhile / 10
        affordable = has_limit or work + steps * step_work < _MOST_WORK
        if quick or not ((promising and affordable) or work < _CHEAP_WORK):
            break

    candidates, index, best = problem.candidates, problem.index, search.best
    spread_idle_buses(candidates, index, best, find_cover(candidates, index, best))
    return Solution(best, upper_bound=search.bound.value)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._deadline = problem.deadline
        candidates, quotas = problem.candidates, Quotas(problem)
        self._sweeper = Sweeper(problem, greedy(problem, quotas.counts), quotas)
        # Greedy knows no limits. Where there are any, the first sweep brings its plan within them.
        limited = (candidates.gapped | candidates.pin_first | candidates.pin_last).any()
        no_prices = np.zeros(problem.index.passengers, np.uint16)
        self._sweeper.sweep(Heat(), no_prices, uphill_only=not limited)
        self.best: Bools = self._sweeper.chosen.copy()
        self.served = self._sweeper.served
        self.bound = Bound(problem, self.best)

    @property
    def gap(self) -> float:
        return 1 - self.served / self.bound.value if self.bound.value else 0

    def run_round(self, steps: int, advance: progress.Advance) -> None:
        with self._deadline.share(0.4):
            self.bound.tighten(steps, self.served, advance)
        quotas = self._sweeper.quotas
        quotas.counts = self.bound.quotas.counts
        with self._deadline.share(0.85):
            for done in self._deadline.schedule(steps - 3):
                if self.gap == 0:
                    return
                heat = Heat(
                    *(hot + (cold - hot) * done for hot, cold in zip(_HOT, _COLD, strict=True))
                )
                self._sweep(heat, uphill_only=False)
                if quotas.shared:
                    quotas.reallot()
                advance(1)
        # New counts must be taken whether or not they are uphill.
        for polish, _ in enumerate(self._deadline.schedule(3)):
            self._sweep(_POLISH, uphill_only=polish > 0 or not quotas.shared)
            advance(1)

    def _sweep(self, heat: Heat, *, uphill_only: bool) -> None:
        self._sweeper.sweep(heat, self.bound.prices, uphill_only=uphill_only)
        if self._sweeper.served > self.served:
            self.best, self.served = self._sweeper.chosen.copy(), self._sweeper.served
