"""One total of departures: first a price on each trip, and then a count for each section."""

import numpy as np

from fastgraph.limits.departures import TotalDepartures
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.penalties.controller import PriceController
from fastgraph.solve.service.penalties.penalty import Penalty, Search
from fastgraph.solve.service.schedule import apportion
from fastgraph.solve.service.sections import Section


class TripPrice(Penalty):
    limit = TotalDepartures

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._total, steering = (
            self.problem.brief.limit(TotalDepartures).total,
            self.params.steering,
        )
        self._controller = PriceController(steering, steering.marginal_trip, steering.total_gain)
        self._random = np.random.default_rng(self.problem.settings.seed)

    def charge(self, batch: list[Section], prices: list[Prices], progress: float) -> list[Prices]:
        worth = self.state.trip_worth
        prices = [each.plus(trip=self._controller.price * worth) for each in prices]
        if progress < self.params.phases.enforcing:
            return prices
        # The shares are partly random, so that a section which cannot change blocks no other.
        trips = np.array([section.count(self.state.schedule) for section in batch]).clip(1)
        shares = apportion(abs(self._missing), trips * self._random.uniform(0.1, 1, len(batch)))
        return [
            each.plus(wanted_trips=share, miss=self.params.steering.total_miss * worth)
            for each, share in zip(prices, (shares * np.sign(self._missing)).tolist(), strict=True)
        ]

    def steer(self, outcome: Outcome, progress: float) -> None:
        if progress < self.params.phases.enforcing:
            self._controller.update(-self._missing / self._total)

    def traced(self) -> dict[str, float]:
        return {"trip_price": self._controller.price}

    @property
    def _missing(self) -> int:
        return self._total - sum(map(len, self.state.schedule.trips))
