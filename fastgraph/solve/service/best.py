"""Which plan the search keeps. Only exact checks decide, never the annealer's own counts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastgraph.limits.brief import Source
from fastgraph.limits.limit import Hold
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.problem import Found, Problem
from fastgraph.solve.service.fallback import Fallbacks
from fastgraph.solve.service.schedule import Schedule


class Flaws(NamedTuple):
    """The checks that a plan fails. What was asked for counts first."""

    asked: int
    other: int


class Best:
    def __init__(
        self, problem: Problem, fallbacks: Fallbacks, value: Callable[[Schedule], float]
    ) -> None:
        self._problem, self._fallbacks, self._value = problem, fallbacks, value
        self.schedule = fallbacks.safe
        safe = self.schedule.outcome(problem)
        self._tolerated = [each.excess for each in problem.checks(safe, Hold.FIRMLY)]
        self._flaws, self._worth = self.flaws(safe), float("nan")
        #: This round's latest plan, among those with the fewest flaws. Later plans are cooler.
        self.of_round: tuple[Schedule, Flaws] | None = None

    def flaws(self, outcome: Outcome) -> Flaws:
        broken = [
            each.source == Source.ASKED for each in self._problem.checks(outcome) if not each.kept
        ]
        return Flaws(sum(broken), len(broken) - sum(broken))

    def consider(self, schedule: Schedule, outcome: Outcome) -> None:
        firm = zip(self._problem.checks(outcome, Hold.FIRMLY), self._tolerated, strict=True)
        if all(check.excess <= most for check, most in firm):
            flaws = self.flaws(outcome)
            if self.of_round is None or flaws <= self.of_round[1]:
                self.of_round = schedule.copy(), flaws

    def end_round(self) -> None:
        """Keep the round's plan if it has fewer flaws than the best, or as few and more worth."""
        if self.of_round is not None:
            (schedule, flaws), self.of_round = self.of_round, None
            if np.isnan(self._worth):
                self._worth = self._value(self.schedule)
            worth = self._value(schedule)
            if (flaws, -worth) < (self._flaws, -self._worth):
                self.schedule, self._flaws, self._worth = schedule, flaws, worth

    @property
    def found(self) -> Found:
        problem, timetable = self._problem, self.schedule.timetable(self._problem)
        if all(map(np.array_equal, timetable, problem.brief.origin)):
            return Found.ORIGIN
        is_begun = problem.begin is not None and all(map(np.array_equal, timetable, problem.begin))
        if is_begun or self.schedule is not self._fallbacks.safe:
            return Found.NEW
        return Found.FIT if self.schedule is self._fallbacks.first else Found.FLOOR
