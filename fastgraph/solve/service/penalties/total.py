"""One total of departures for the network."""

import numpy as np

from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.penalties.penalty import Penalty, PriceController, Search
from fastgraph.solve.service.schedule import apportion
from fastgraph.solve.service.sections import Section
from fastgraph.solve.service.state import STRICT, Standing

#: The cost of missing the total by one, in units of what a trip is worth.
_MISS = 20


class TotalDepartures(Penalty):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._total = self.problem.settings.total_departures or 0
        self._controller = PriceController(0.4, 0.3)
        self._random = np.random.default_rng(self.problem.settings.seed)

    def applies(self) -> bool:
        return bool(self._total)

    def kept(self) -> list[str]:
        return [f"{self._total:,} departures in all"]

    def charge(self, batch: list[Section], prices: list[Prices], progress: float) -> list[Prices]:
        worth = self.state.trip_worth
        if progress < STRICT:
            return [each._replace(trip=self._controller.price * worth) for each in prices]
        # A random section makes up the difference, so that one which is unable to cannot block it.
        trips = np.array([section.count(self.state.schedule) for section in batch])
        shares = apportion(abs(self._missing), trips * self._random.uniform(0.1, 1, len(batch)))
        return [
            each._replace(
                trip=self._controller.price * worth, wanted_trips=share, miss=_MISS * worth
            )
            for each, share in zip(prices, (shares * np.sign(self._missing)).tolist(), strict=True)
        ]

    def steer(self, standing: Standing, progress: float) -> None:
        if progress < STRICT:
            self._controller.turn(-self._missing / self._total)

    def broken(self, standing: Standing) -> list[str]:
        return ["it has another total"] * (sum(map(len, standing.timetable)) != self._total)

    @property
    def _missing(self) -> int:
        return self._total - sum(map(len, self.state.schedule.trips))
