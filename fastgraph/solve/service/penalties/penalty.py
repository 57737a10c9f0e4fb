"""What a limit or a cost can do to the search."""

import math
from typing import Protocol

from fastgraph.kernels import Floats
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.fallback import Fallbacks
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import SearchState, Standing

_LONGEST_STEP, _DAMPING, _MOST_HASTE = 0.3, 3, 6


class Search(Protocol):
    """What the search lets its parts use."""

    state: SearchState
    start: Fallbacks

    def worth(self, section: Section) -> Floats:
        """The section's tables of steps, with the rest of the plan as it stands."""

    def unenforced_prices(self, section: Section, progress: float) -> Prices:
        """The terms at a point of a round, with the network's limits as prices only."""

    def trial(self, section: Section, points: list[float], changes: list[int]) -> list[Replanned]:
        """Anneal a section at these points of a round, once with each change in its buses."""


class Penalty:
    """Every method but `applies` may be left as it is."""

    #: If true, a plan that breaks this limit is never kept. If false, it is kept as a last resort.
    binding = True

    def __init__(self, search: Search) -> None:
        self.search, self.state, self.start = search, search.state, search.start
        self.problem = self.state.problem

    def applies(self) -> bool:
        raise NotImplementedError

    def kept(self) -> list[str]:
        """What it holds a plan to, in a planner's words."""
        return []

    def begin_round(self) -> None:
        """Change the schedule before the first sweep."""

    def shape(self, route: int, table: Floats) -> None:
        """Add to `table[c, d]`, the worth of candidate c after candidate c - d - 1."""

    def charge(self, batch: list[Section], prices: list[Prices], progress: float) -> list[Prices]:
        """The terms under which each section of a batch is annealed, `progress` through a round."""
        return prices

    def steer(self, standing: Standing, progress: float) -> None:
        """Adjust prices, or the schedule itself, after a sweep."""

    def broken(self, standing: Standing) -> list[str]:
        """How a timetable breaks it, by exact figures."""
        return []

    def strained(self, standing: Standing) -> bool:
        """Whether a timetable keeps the limit, but in a way that needs explaining."""
        return False

    def shortfalls(self, schedule: Schedule, standing: Standing) -> list[str]:
        """Sentences on where the finished plan falls short of what a planner would expect."""
        return []


class PriceController:
    """Seeks the price at which a limit is just met.

    A plan answers a price slowly, so a price that only crept towards the limit would overshoot it
    for ever. Part of this one follows the excess at once, which damps the swings.
    """

    def __init__(self, first: float, gain: float, least: float = -math.inf) -> None:
        self.price = self._base = first
        self._gain, self._least = gain, least
        self._excess, self._haste = 0.0, 1.0

    def turn(self, excess: float) -> None:
        """`excess` is the share by which the limit is passed, and negative if it is not reached."""
        # The longer that a miss lasts without shrinking, the further off the price must be.
        if excess * self._excess <= 0:
            self._haste = 1.0
        elif abs(excess) > 0.8 * abs(self._excess):
            self._haste = min(self._haste * 1.6, _MOST_HASTE)
        self._excess = excess
        step = min(max(self._gain * excess, -_LONGEST_STEP), _LONGEST_STEP)
        hurried = min(max(step * self._haste, -_LONGEST_STEP), _LONGEST_STEP)
        self._base = max(self._base + hurried, self._least)
        self.price = max(self._base + _DAMPING * step, self._least)
