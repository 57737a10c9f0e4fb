"""What a plan may cost: vehicles, and hours in service and running empty."""

import math
from collections.abc import Iterator

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Ints
from fastgraph.limits.brief import Brief, Source
from fastgraph.limits.limit import NETWORK, Check, Hold, Limit
from fastgraph.model.settings import FEWEST, TODAY
from fastgraph.naming import option
from fastgraph.scoring.outcome import Outcome
from fastgraph.words import some_of

SCALED = "in step with the vehicles"


class Vehicles(Limit):
    """Each fleet keeps its own vehicles. Under a budget, the network shares them."""

    name, hold = "vehicles", Hold.FIRMLY

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        asked, old = brief.settings.buses, brief.baseline
        self.applies = asked is not None or brief.keeps_baseline
        self.source = brief.baseline_source if asked is None else Source.ASKED
        self.most: int | None = None
        self.by_fleet: Ints | None = None
        if asked == FEWEST:
            self.most = brief.fewest
        elif asked is not None:
            self.most = round(_amount("buses", asked, old.blocks.vehicles if old else None))
        elif old and self.applies and brief.settings.has_budget:
            self.most = old.blocks.vehicles
        elif old and self.applies:
            self.by_fleet = old.vehicles_by_fleet

    def check(self, outcome: Outcome) -> Iterator[Check]:
        if self.most is not None:
            yield self.at_most(NETWORK, self.most, outcome.blocks.vehicles, self.source)
        elif self.by_fleet is not None:
            fleets = (
                self.brief.scorer.turns.lines_by_fleet,
                self.by_fleet,
                outcome.vehicles_by_fleet,
            )
            for lines, most, actual in zip(*fleets, strict=True):
                yield self.at_most(
                    f"line {some_of(lines, 12)}", int(most), int(actual), self.source
                )


class Hours(Limit):
    name, hold = "hours", Hold.FIRMLY

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        asked, old = brief.settings.hours, brief.baseline
        seeks_fewest = old is not None and brief.settings.buses == FEWEST
        self.applies = asked is not None or brief.keeps_baseline or seeks_fewest
        self.source = brief.baseline_source if asked is None else Source.ASKED
        self.most_s, self._measure = math.inf, ""
        if asked is not None:
            self.most_s = 3600 * _amount("hours", asked, old.moving_s / 3600 if old else None)
        elif old and self.applies:
            more_s = self._for_other_vehicles_s(old)
            self.most_s, self._measure = old.moving_s + more_s, SCALED if more_s else ""
        self.most_s += 1e-3  # so that rounding cannot lose today's own hours a second

    def _for_other_vehicles_s(self, old: Outcome) -> float:
        """The hours of the fleets that may change follow their vehicles."""
        brief, vehicles = self.brief, self.brief.limit(Vehicles).most
        if vehicles is None or brief.settings.buses == FEWEST:
            return 0
        changing = np.bincount(brief.scorer.turns.fleet_of_route, ~brief.fixed) > 0
        own_s = old.blocks.moving_s[changing[old.blocks.fleet]].sum()
        own_vehicles = max(old.vehicles_by_fleet[changing].sum(), 1)
        return float(own_s * (vehicles - old.blocks.vehicles) / own_vehicles)

    def check(self, outcome: Outcome) -> Iterator[Check]:
        # Four decimals of an hour tell any two whole seconds apart.
        most, actual = (round(int(s) / 3600, 4) for s in (self.most_s, outcome.moving_s))
        yield self.at_most(NETWORK, most, actual, self.source, self._measure)


def _amount(name: str, text: str, today: float | None) -> float:
    """The number that a budget such as `today`, `40` or `-5%` stands for."""
    if text[0].isdigit():
        return float(text)
    if today is None:
        raise InputError(
            f"{option(name, text)} needs today's timetable. Load a feed, or give a number."
        )
    if text == TODAY:
        return today
    return today * (1 + float(text[:-1]) / 100) if text.endswith("%") else today + float(text)
