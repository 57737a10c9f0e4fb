"""The network's hours: first a price on each second, and then an allowance for each section."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from fastgraph.limits.budget import Hours, PlatformHours, TimeBudget
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.annealer.arrays import Prices, Tariff
from fastgraph.solve.service.penalties.controller import PriceController
from fastgraph.solve.service.penalties.penalty import Penalty, Search
from fastgraph.solve.service.sections import Section


class _TimePrice(Penalty, ABC):
    budget: ClassVar[type[TimeBudget]]
    #: Its field of `Prices`, and its key in `SearchState.added_s`.
    tariff: ClassVar[str]

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        state, steering, brief = self.state, self.params.steering, self.problem.brief
        self._limit, has_budget = brief.limit(self.budget), brief.settings.has_budget
        self._is_limited = self._limit.applies
        self._is_priced = self._is_limited or has_budget or brief.limit(PlatformHours).applies
        self._safe = self.fallbacks.safe.outcome(self.problem)
        self._most_s = max(self._limit.most_s, self._limit.spent_s(self._safe))
        own_s = self._counted_s()
        self._trip_s = own_s / max(sum(map(len, state.schedule.trips)), 1) + 1
        # The controller sets the logarithm of the price of an average trip's time.
        self._least = first = math.log(steering.least_hours_price)
        gain = steering.held_hours_gain
        if self._is_limited and has_budget:
            first, gain = math.log(steering.marginal_trip), steering.hours_gain
        self._controller = PriceController(steering, first, gain, self._least)
        #: The exact hours less the annealer's count, whose vehicles may not go the best way.
        self._miscount_s = self._limit.spent_s(state.schedule.outcome(self.problem)) - own_s
        self._turn = 0
        self._note_spare(own_s)

    @abstractmethod
    def _counted_s(self) -> int:
        """The annealer's own count, for the plan as it stands."""

    def charge(self, batch: list[Section], prices: list[Prices], progress: float) -> list[Prices]:
        tariffs = zip(prices, self._tariffs(batch, progress), strict=True)
        return [each._replace(**{self.tariff: own}) for each, own in tariffs]  # type: ignore[arg-type]

    def _tariffs(self, batch: list[Section], progress: float) -> list[Tariff]:
        state, phases = self.state, self.params.phases
        late = max(progress - phases.enforcing, 0)
        sunk = min(late / (phases.hours_released - phases.enforcing), 1) ** 2
        price = self._controller.price + (self._least - self._controller.price) * sunk
        second = math.exp(price) * state.trip_worth / self._trip_s * self._is_priced
        if not self._is_limited or progress < phases.enforcing:
            return [Tariff(second)] * len(batch)
        # The sections of a batch share the spare time, or the excess, by their trips.
        spare_s = self._most_added_s - state.added_s[self.tariff]
        trips = [section.count(state.schedule) for section in batch]
        if abs(spare_s) < 2 * self._trip_s * len(batch):
            # A share too small for a trip would be wasted, so one section in turn gets all of it.
            self._turn += 1
            trips = [own * (rank == self._turn % len(batch)) for rank, own in enumerate(trips)]
        severity = (self.params.annealing.forbidden / 10) ** (late / (1 - phases.enforcing))
        overrun = state.trip_worth / self._trip_s * severity + second
        return [Tariff(second, spare_s * own / max(sum(trips), 1), overrun) for own in trips]

    def steer(self, outcome: Outcome, progress: float) -> None:
        if not self._is_limited:
            return
        own_s = self._counted_s()
        if progress >= self.params.phases.watching_hours:
            self._miscount_s = self._limit.spent_s(outcome) - own_s
        spare_s = self._note_spare(own_s)
        if progress < self.params.phases.enforcing:
            self._controller.update(-spare_s / max(self._most_s, 1))

    def blame(self, outcome: Outcome, last_resort: bool) -> list[int]:
        """The fleets whose hours have grown most, until the rest fit."""
        if not last_resort or self.fallbacks.safe is not self.fallbacks.first:
            return []
        excess_s, fleets = (
            self._limit.spent_s(outcome) - self._most_s,
            len(outcome.vehicles_by_fleet),
        )
        if excess_s <= 0 or not self._is_limited:
            return []
        new, old = (
            np.bincount(e.fleet, self._limit.by_trip_s(e.blocks), fleets)
            for e in (outcome, self._safe)
        )
        ranked = np.argsort(old - new, kind="stable")
        is_short = np.cumsum((new - old)[ranked]) < excess_s
        return list(ranked[: np.argmin(is_short) + 1].tolist())

    def traced(self) -> dict[str, float]:
        price = math.exp(self._controller.price)
        return {f"{self.budget.name}_price": price} if self._is_priced else {}

    def _note_spare(self, own_s: int) -> float:
        spare_s = self._most_s - own_s - self._miscount_s
        self._most_added_s = self.state.added_s[self.tariff] + spare_s
        return spare_s


class HoursPrice(_TimePrice):
    """Under any budget, even with no limit on these hours, so that no bus runs for nothing."""

    budget, tariff = Hours, "moving"

    def _counted_s(self) -> int:
        return self.state.stands.moving_s(self.state.schedule)


class PlatformPrice(_TimePrice):
    limit = budget = PlatformHours
    tariff = "platform"

    def _counted_s(self) -> int:
        return self.state.stands.platform_s(self.state.schedule)
