"""The Lagrangian upper bound.

Give each passenger a price λ from 0 to 1. No plan serves more than the sum of 1 − λ plus each
route's best λ-weighted score. Prices are whole numbers of a small unit and every sum is an
integer, so there is no rounding that could make the bound invalid.
"""

import numpy as np

from fastgraph.kernels import Bools, Floats, Ints, in_parallel, kernel, loop_kernel, thread_count
from fastgraph.progress import Advance, task
from fastgraph.solve.coverage.index import Coverage, find_cover, move_cover, renumber
from fastgraph.solve.coverage.quotas import Counts, Quotas
from fastgraph.solve.problem import Problem
from fastgraph.solve.programme import EXACT, plan_route, weight_unit, weighted_gains

#: An entry takes about as long as this many cells of the programme.
_CELLS_PER_ENTRY = 10
#: Few enough to stay in the processor's cache between two passes.
_PRICES_AT_ONCE = 2**17
#: Each takes two bytes a passenger.
_MOST_THREADS = 8


def is_large(problem: Problem) -> bool:
    return len(problem.index.passenger) > problem.params.bounding.large_entries


def uses_band(problem: Problem) -> bool:
    """Whether a band can be used, and the counts are so large that it saves most of the work."""
    candidates = problem.candidates
    is_plain = not candidates.gapped.any() and (candidates.fewest == candidates.most).all()
    return bool(is_plain and candidates.most.mean() > 4 * problem.params.bounding.band)


def work_per_iteration(problem: Problem) -> int:
    """What it costs to plan every route once."""
    cells = int((np.diff(problem.candidates.offsets) * Quotas(problem).counts).sum())
    return 1 + cells + _CELLS_PER_ENTRY * len(problem.index.passenger)


def first_iterations(problem: Problem) -> int:
    """Fewer for a large problem whose every iteration is exact, and so costs much."""
    params = problem.params.covering
    affordable = (
        np.inf if uses_band(problem) else params.first_round_work // work_per_iteration(problem)
    )
    return int(np.clip(affordable, *params.first_epochs))


def prove_bound(problem: Problem, chosen: Bools) -> int:
    """An upper bound on any plan for these passengers. `chosen` only speeds it up."""
    bound, iterations = Bound(problem, chosen), first_iterations(problem)
    with task("Proving the bound", iterations) as advance:
        bound.tighten(iterations, 0, advance)
    return bound.value


class Bound:
    def __init__(self, problem: Problem, chosen: Bools) -> None:
        """`chosen` is any good plan, from which the first prices are guessed."""
        self._problem, self._params = problem, problem.params.bounding
        candidates, index = problem.coverage
        self._unit = weight_unit(candidates, index)
        everything = np.ones(len(chosen), bool)
        entries, cover = (find_cover(candidates, index, plan) for plan in (everything, chosen))
        priced = entries > 0
        #: The lowest bound so far.
        self.value = int(np.count_nonzero(priced))
        if is_large(problem):
            priced &= (cover < self._params.plenty[0]) | (entries < self._params.plenty[1])
        self._unpriced = self.value - int(np.count_nonzero(priced))
        whole, index = renumber(index, priced)
        #: The problem's, with passengers numbered as in `prices`.
        self.coverage = Coverage(candidates, whole)
        #: The part of it whose passengers may have a price.
        self.priced = Coverage(candidates, index)
        # A passenger with one entry cannot be counted twice, and is best left at full price.
        self._contested = find_cover(candidates, index, everything) > 1
        first_prices = np.array(self._params.first_prices, np.float32)
        self._price = first_prices[np.minimum(find_cover(candidates, index, chosen), 2)]
        self._price[~self._contested] = 1
        self._direction = np.zeros(index.passengers, np.float32)
        self._stride = self._params.first_stride
        self._chosen = np.zeros_like(chosen)
        #: By thread, the cover that its routes give.
        self._hits = np.zeros((min(thread_count(), _MOST_THREADS), index.passengers), np.int16)
        self.quotas = Quotas(problem)
        #: The latest prices, in units.
        self.prices = np.zeros(whole.passengers, np.uint16)
        self._own_prices = self.prices[: index.passengers]
        self._own_prices[:] = np.rint(self._price * self._unit)

    def tighten(self, iterations: int, served: int, advance: Advance) -> None:
        """Lower the bound, unless it meets `served`, a known plan's score."""
        first, last = self._stride, min(self._stride, self._params.last_stride / iterations)
        is_proven = True
        for number, progress in enumerate(self._problem.deadline.schedule(iterations)):
            if self.value <= served:
                break
            # A band shows which way prices should go, but only the exact programme proves anything.
            is_proven = not uses_band(self._problem) or number % self._params.exact_every == 0
            self._plan(EXACT if is_proven else self._params.band)
            self._move_prices(first * (last / first) ** progress)
            advance(1)
        if not is_proven:
            self._plan(EXACT)
        self._stride = min(self._params.first_stride, 3 * last)

    def _plan(self, band: int) -> None:
        """Find the best plan at these prices, and how often it serves each passenger."""
        quotas = self.quotas
        score = self._plan_routes(quotas.depth, band)
        if quotas.shared:
            score = quotas.reallot()
            self._plan_routes(quotas.counts, band)
        if band == EXACT:
            passengers = self._unpriced + len(self._own_prices)
            rest = self._unit * passengers - int(self._own_prices.sum(dtype=np.int64))
            self.value = min(self.value, (rest + score) // self._unit)

    def _plan_routes(self, depth: Ints, band: int) -> int:
        problem, quotas, threads = self._problem, self.quotas, len(self._hits)
        counts, nobody = Counts(quotas.counts, depth, quotas.values), np.zeros_like(self._chosen)

        def plan_share(thread: int) -> int:
            routes, hits = problem.routes[thread::threads].copy(), self._hits[thread]
            score = _plan_priced(self.priced, routes, self.prices, counts, self._chosen, band)
            hits.fill(0)
            move_cover(self.priced, routes, nobody, self._chosen, hits)
            return score

        return sum(in_parallel(plan_share, range(threads)))

    def _move_prices(self, stride: float) -> None:
        def move_share(own: slice) -> None:
            hits, *others = self._hits[:, own]
            for other in others:
                hits += other
            state = (
                self._price[own],
                self._direction[own],
                self._contested[own],
                self._own_prices[own],
            )
            _move_prices(
                *state, hits, stride, self._unit, self._params.momentum, self._params.haste
            )

        starts = range(0, len(self._own_prices), _PRICES_AT_ONCE)
        in_parallel(move_share, (slice(low, low + _PRICES_AT_ONCE) for low in starts))


@kernel
def _plan_priced(
    coverage: Coverage, routes: Ints, prices: Ints, counts: Counts, chosen: Bools, band: int
) -> int:
    candidates, index = coverage
    total = 0
    for route in routes:
        low, high = candidates.offsets[route], candidates.offsets[route + 1]
        passengers = index.passenger[index.begins[low] : index.begins[high]]
        weight = np.empty(len(passengers), np.int32)
        for entry in range(len(passengers)):
            weight[entry] = prices[np.uint32(passengers[entry])]
        gain = weighted_gains(candidates, index, route, weight)
        scores = counts.values[low : low + counts.depth[route]]
        total += plan_route(candidates, route, gain, counts.wanted[route], scores, chosen, band)
    return total


@loop_kernel
def _move_prices(
    price: Floats,
    direction: Floats,
    contested: Bools,
    prices: Ints,
    hits: Ints,
    stride: float,
    unit: int,
    momentum: float,
    haste: float,
) -> None:
    """A passenger who is served twice gets cheaper, and one who is not served gets dearer."""
    real = np.float32
    for at in range(len(price)):
        excess = real((hits[at] - 1) * contested[at])
        direction[at] = real(momentum) * direction[at] + real(1 - momentum) * excess
        # Left to shrink, it would become a denormal number, and those are many times slower.
        direction[at] *= abs(direction[at]) > real(1e-6)
        price[at] = min(
            max(price[at] - real(stride) * (direction[at] + real(haste) * excess), real(0)),
            real(1),
        )
        prices[at] = np.int32(price[at] * real(unit) + real(0.5))
