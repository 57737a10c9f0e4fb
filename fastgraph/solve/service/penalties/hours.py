"""The limit on the network's hours, in service and running empty."""

import math

import numpy as np

from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.penalties.penalty import Penalty, PriceController, Search
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import Section
from fastgraph.solve.service.state import FORBIDDEN, STRICT, Standing

# Prices of the time of an average trip, in units of what a trip is worth.
#: Even with hours to spare, a bus does not run for next to nothing.
_LEAST_PRICE = 0.01
_FIRST_PRICE_OF_FREE_COUNTS = 0.4
#: The last sweeps add no time, so that they end within the exact figure.
_CLOSING = 0.93


class Hours(Penalty):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._limit_s = self.start.budget.paid_s
        schedule = self.state.schedule
        self._trip_s = (
            self.state.stands.paid_s(schedule) / max(sum(map(len, schedule.trips)), 1) + 1
        )
        has_limit = self._limit_s is not None and self.problem.settings.has_budget
        # The dial sets the logarithm of the price. When counts are held, hours hardly respond to
        # it.
        least = math.log(_LEAST_PRICE)
        free = math.log(_FIRST_PRICE_OF_FREE_COUNTS)
        self._controller = (
            PriceController(free, 0.8, least) if has_limit else PriceController(least, 150, least)
        )
        #: The exact hours less the search's own count. They differ because the search does not
        #: always send buses the best way.
        self._excess_s = 0.0
        self._paid_s: dict[Section, int] = {}
        self._spare_s, self._turn = 0.0, 0
        self._last_batch: list[Section] = []
        self.steer(Standing(self.problem, schedule.timetable(self.problem)), -1)

    def applies(self) -> bool:
        return self._limit_s is not None or self.problem.settings.has_budget

    def kept(self) -> list[str]:
        today = self.state.today
        if self._limit_s is None:
            return []
        same = today is not None and abs(self._limit_s - today.paid_s) < 1
        return ["no more hours" if same else f"at most {self._limit_s / 3600:,.1f} hours"]

    def charge(self, batch: list[Section], prices: list[Prices], progress: float) -> list[Prices]:
        state = self.state
        # Once the limit is enforced the price sinks, so that what is left goes to the best use.
        sunk = min(max(progress - STRICT, 0) / (_CLOSING - STRICT - 0.03), 1) ** 2
        price = self._controller.price + (math.log(_LEAST_PRICE) - self._controller.price) * sunk
        second = math.exp(price) * state.trip_worth / self._trip_s
        if self._limit_s is None or progress < STRICT:
            return [each._replace(second=second) for each in prices]
        for section in self._last_batch:
            self._spare_s += self._paid_s[section] - self._measure(section)
        self._last_batch = batch
        # A batch may use all the spare hours. If the network is over its hours, the batch must save
        # a few times its own share of the excess.
        trips = [section.count(state.schedule) for section in batch]
        if abs(self._spare_s) < 2 * self._trip_s * len(batch):
            # Less than a trip's time is of no use to a section, so they take turns to get it all.
            self._turn += 1
            trips = [own * (rank == self._turn % len(batch)) for rank, own in enumerate(trips)]
        among = sum(trips)
        if self._spare_s < 0:
            among = max(among, sum(map(len, state.schedule.trips)) // 4)
        spare_s = min(self._spare_s, 0) if progress >= _CLOSING else self._spare_s
        overrun = (
            state.trip_worth
            / self._trip_s
            * (FORBIDDEN / 10) ** ((progress - STRICT) / (1 - STRICT))
        )
        return [
            each._replace(
                second=second, allowance_s=spare_s * own / among, overrun=overrun + second
            )
            for each, own in zip(prices, trips, strict=True)
        ]

    def steer(self, standing: Standing, progress: float) -> None:
        if self._limit_s is None:
            return
        own_s = self.state.stands.paid_s(self.state.schedule)
        if progress < 0 or progress >= STRICT - 0.1:
            self._excess_s = standing.paid_s - own_s
        self._spare_s, self._last_batch = self._limit_s - own_s - self._excess_s, []
        for section in self.state.sections:
            self._measure(section)
        if 0 <= progress < STRICT:
            self._controller.turn(-self._spare_s / max(self._limit_s, 1))

    def broken(self, standing: Standing) -> list[str]:
        over = self.strained(standing) and self._with_spare_buses_s(standing) > (self._limit_s or 0)
        return ["it takes more hours"] * over

    def strained(self, standing: Standing) -> bool:
        return self._limit_s is not None and standing.paid_s > self._limit_s

    def shortfalls(self, schedule: Schedule, standing: Standing) -> list[str]:
        if not self.strained(standing):
            return []
        return [
            "The plan saves a vehicle by running more empty, and its hours are counted that way. "
            "With the vehicles that it saves, it would take no more hours than today."
        ]

    def _with_spare_buses_s(self, standing: Standing) -> float:
        """The hours if each unused bus of a line replaced one of its empty runs."""
        allowed, blocks = self.start.budget.by_fleet, standing.blocks
        if allowed is None:
            return standing.paid_s
        spare = (allowed - blocks.by_fleet(self.problem.turns)).clip(0)
        spared = (
            np.sort(blocks.empty_s[blocks.fleet == f])[-spare[f] :] for f in np.flatnonzero(spare)
        )
        return standing.paid_s - sum(int(runs.sum()) for runs in spared)

    def _measure(self, section: Section) -> int:
        self._paid_s[section] = self.state.stands.paid_s(self.state.schedule, section.routes)
        return self._paid_s[section]
