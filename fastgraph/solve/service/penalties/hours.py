"""The network's hours: first a price on each second, and then an allowance for each section."""

import math

import numpy as np

from fastgraph.limits.budget import Hours
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.penalties.controller import PriceController
from fastgraph.solve.service.penalties.penalty import Penalty, Search
from fastgraph.solve.service.sections import Section


class HoursPrice(Penalty):
    """Under any budget, even with no limit on hours, so that no trip runs for nothing."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        state, steering, limit = self.state, self.params.steering, self.problem.brief.limit(Hours)
        self._is_limited, has_budget = limit.applies, self.problem.settings.has_budget
        self._is_priced = self._is_limited or has_budget
        self._safe = self.fallbacks.safe.outcome(self.problem)
        self._most_s = max(limit.most_s, self._safe.moving_s)
        own_s = state.stands.moving_s(state.schedule)
        self._trip_s = own_s / max(sum(map(len, state.schedule.trips)), 1) + 1
        # The controller sets the logarithm of the price of an average trip's time.
        self._least = first = math.log(steering.least_hours_price)
        gain = steering.held_hours_gain
        if self._is_limited and has_budget:
            first, gain = math.log(steering.marginal_trip), steering.hours_gain
        self._controller = PriceController(steering, first, gain, self._least)
        #: The exact hours less the annealer's count, whose vehicles may not go the best way.
        self._miscount_s = float(state.schedule.outcome(self.problem).moving_s - own_s)
        self._moving_s: dict[Section, int] = {}
        self._last_batch: list[Section] = []
        self._turn = 0
        self._count_spare()

    def charge(self, batch: list[Section], prices: list[Prices], progress: float) -> list[Prices]:
        state, phases = self.state, self.params.phases
        late = max(progress - phases.enforcing, 0)
        sunk = min(late / (phases.hours_released - phases.enforcing), 1) ** 2
        price = self._controller.price + (self._least - self._controller.price) * sunk
        second = math.exp(price) * state.trip_worth / self._trip_s * self._is_priced
        if not self._is_limited or progress < phases.enforcing:
            return [each.plus(paid_second=second) for each in prices]
        for section in self._last_batch:
            self._spare_s += self._moving_s[section] - self._measure(section)
        self._last_batch = batch
        # The sections of a batch share the spare time, or the excess, by their trips.
        trips = [section.count(state.schedule) for section in batch]
        if abs(self._spare_s) < 2 * self._trip_s * len(batch):
            # A share too small for a trip would be wasted, so one section in turn gets all of it.
            self._turn += 1
            trips = [own * (rank == self._turn % len(batch)) for rank, own in enumerate(trips)]
        among = max(sum(trips), 1)
        severity = (self.params.annealing.forbidden / 10) ** (late / (1 - phases.enforcing))
        overrun = state.trip_worth / self._trip_s * severity + second
        return [
            each.plus(paid_second=second, allowance_s=self._spare_s * own / among, overrun=overrun)
            for each, own in zip(prices, trips, strict=True)
        ]

    def steer(self, outcome: Outcome, progress: float) -> None:
        if not self._is_limited:
            return
        if progress >= self.params.phases.watching_hours:
            self._miscount_s = outcome.moving_s - self.state.stands.moving_s(self.state.schedule)
        self._count_spare()
        if progress < self.params.phases.enforcing:
            self._controller.update(-self._spare_s / max(self._most_s, 1))

    def blame(self, outcome: Outcome, last_resort: bool) -> list[int]:
        """The fleets whose hours have grown most, until the rest fit."""
        if (
            not last_resort
            or outcome.moving_s <= self._most_s
            or self.fallbacks.safe is not self.fallbacks.first
        ):
            return []
        fleets = len(outcome.vehicles_by_fleet)
        new, old = (
            np.bincount(e.blocks.fleet, e.blocks.moving_s, fleets) for e in (outcome, self._safe)
        )
        ranked = np.argsort(old - new, kind="stable")
        is_short = np.cumsum((new - old)[ranked]) < outcome.moving_s - self._most_s
        return list(ranked[: np.argmin(is_short) + 1].tolist())

    def traced(self) -> dict[str, float]:
        return {"hours_price": math.exp(self._controller.price)} if self._is_priced else {}

    def _count_spare(self) -> None:
        self._spare_s = (
            self._most_s - self.state.stands.moving_s(self.state.schedule) - self._miscount_s
        )
        self._last_batch = []
        for section in self.state.sections:
            self._measure(section)

    def _measure(self, section: Section) -> int:
        self._moving_s[section] = self.state.stands.moving_s(self.state.schedule, section.routes)
        return self._moving_s[section]
