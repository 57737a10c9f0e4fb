"""The Lagrangian upper bound.

Give each passenger a price λ from 0 to 1. No plan serves more than the sum of 1 − λ plus each
route's best λ-weighted score. Prices are whole numbers of a small unit and every sum is an
integer, so there is no rounding that could make the bound invalid.
"""

import numpy as np

from fastgraph import progress
from fastgraph.kernels import Bools, Floats, Ints, in_parallel, kernel, thread_count
from fastgraph.solve.index import Coverage, add_cover, find_cover
from fastgraph.solve.problem import Problem
from fastgraph.solve.programme import plan_route, weight_unit, weighted_gains
from fastgraph.solve.quotas import Counts, Quotas

_FIRST_STEP = 0.4
#: The step falls to this over the number of steps taken.
_LAST_STEP = 0.7
#: The share of the last direction that is kept, which damps zigzags.
_MOMENTUM = 0.5
#: The first price of a passenger whom the plan serves not at all, once, or more often.
_FIRST_PRICES = np.array([1, 0.7, 0], np.float32)
#: Work is counted in cells of the programme, never in seconds, so that a seed fixes the plan.
_CELLS_PER_ENTRY = 10
_FIRST_ROUND_WORK = 15 * 10**8


def work_per_step(problem: Problem) -> int:
    """What it costs to plan every route once."""
    cells = int((np.diff(problem.candidates.start) * Quotas(problem).counts).sum())
    return 1 + cells + _CELLS_PER_ENTRY * len(problem.index.passenger)


def first_steps(step_work: int) -> int:
    """Fewer for a large problem, where they cost more and gain less."""
    return int(np.clip(_FIRST_ROUND_WORK // step_work, 10, 28))


def prove_bound(problem: Problem, chosen: Bools, steps: int | None = None) -> int:
    """An upper bound on any plan for these passengers. `chosen` only speeds it up."""
    bound, steps = Bound(problem, chosen), steps or first_steps(work_per_step(problem))
    with progress.task("Proving the bound", steps) as advance:
        bound.tighten(steps, 0, advance)
    return bound.value


class Bound:
    def __init__(self, problem: Problem, chosen: Bools) -> None:
        """`chosen` is any good plan, from which the first prices are guessed."""
        self._problem = problem
        candidates, index = problem.candidates, problem.index
        self._unit = weight_unit(candidates, index)
        entries = find_cover(candidates, index, np.ones(len(chosen), bool))
        # A passenger with one entry cannot be counted twice, and is best left at full price.
        self._contested = entries > 1
        self._price = _FIRST_PRICES[np.minimum(find_cover(candidates, index, chosen), 2)]
        self._price[~self._contested] = 1
        self._direction = np.zeros(index.passengers, np.float32)
        self._step = _FIRST_STEP
        self.quotas = Quotas(problem)
        #: The lowest bound so far.
        self.value = int(np.count_nonzero(entries))
        #: The latest prices, in units.
        self.prices = np.rint(self._price * self._unit).astype(np.uint16)

    def tighten(self, steps: int, served: int, advance: progress.Advance) -> None:
        """Take subgradient steps, unless the bound meets `served`, a known plan's score."""
        first, last = self._step, min(self._step, _LAST_STEP / steps)
        for done in self._problem.deadline.schedule(steps):
            if self.value <= served:
                break
            score, hits = self._best_priced_plan()
            unpriced = self._unit * len(hits) - int(self.prices.sum(dtype=np.int64))
            self.value = min(self.value, (unpriced + score) // self._unit)
            step = first * (last / first) ** done
            _step_prices(
                self._price, self._direction, hits, self._contested, step, self._unit, self.prices
            )
            advance(1)
        self._step = min(_FIRST_STEP, 3 * last)

    def _best_priced_plan(self) -> tuple[int, Ints]:
        """Its score, or more, and how often it serves each passenger."""
        if not self.quotas.shared:
            return self._plan_routes(self.quotas.counts)
        self._plan_routes(self.quotas.depth)
        score = self.quotas.reallot()
        return score, self._plan_routes(self.quotas.counts)[1]

    def _plan_routes(self, depth: Ints) -> tuple[int, Ints]:
        problem, quotas, threads = self._problem, self.quotas, thread_count()
        chosen = np.zeros(len(quotas.values), bool)
        counts = Counts(quotas.counts, depth, quotas.values)

        def plan_share(thread: int) -> tuple[int, Ints]:
            hits = np.zeros(problem.index.passengers, np.int16)
            routes = problem.routes[thread::threads].copy()
            return _plan_priced(problem.coverage, routes, self.prices, counts, chosen, hits), hits

        scores, (hits, *others) = zip(*in_parallel(plan_share, range(threads)), strict=True)
        for other in others:
            hits += other
        return sum(scores), hits


@kernel
def _plan_priced(
    coverage: Coverage, routes: Ints, prices: Ints, counts: Counts, chosen: Bools, hits: Ints
) -> int:
    candidates, index = coverage
    total = 0
    for route in routes:
        low, high = candidates.start[route], candidates.start[route + 1]
        passengers = index.passenger[index.begins[low] : index.begins[high]]
        weight = np.empty(len(passengers), np.int32)
        for entry in range(len(passengers)):
            weight[entry] = prices[passengers[entry]]
        gain = weighted_gains(candidates, index, route, weight)
        scores = counts.values[low : low + counts.depth[route]]
        total += plan_route(candidates, route, gain, counts.wanted[route], scores, chosen)
        add_cover(index, low, high, chosen, hits)
    return total


@kernel
def _step_prices(
    price: Floats,
    direction: Floats,
    hits: Ints,
    contested: Bools,
    step: float,
    unit: int,
    prices: Ints,
) -> None:
    """A passenger who is served twice gets cheaper, and one who is not served gets dearer."""
    for passenger in range(len(price)):
        excess = (hits[passenger] - 1) * contested[passenger]
        direction[passenger] = _MOMENTUM * direction[passenger] + (1 - _MOMENTUM) * excess
        price[passenger] = min(max(price[passenger] - step * direction[passenger], 0.0), 1.0)
        prices[passenger] = np.int32(price[passenger] * unit + 0.5)
