"""What a plan may cost: vehicles, platform hours, and hours in motion.

A budget that refers to the baseline compares best blocks with best blocks. Where a plan keeps the
agency's own blocks, what those take beyond the best is allowed on top.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Ints
from fastgraph.limits.brief import Brief, Source
from fastgraph.limits.limit import NETWORK, Check, Hold, Limit
from fastgraph.model.settings import FEWEST, TODAY
from fastgraph.naming import option
from fastgraph.scoring.outcome import Outcome
from fastgraph.vehicles.blocks import Blocks
from fastgraph.words import some_of

SCALED, ROOM = "in step with the vehicles", "capacity"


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
        own = outcome.vehicles_by_fleet - outcome.reblocked.vehicles_by_fleet
        if self.most is not None:
            most = self.most + int(own.sum()) * _is_relative(self.brief.settings.buses)
            yield self.at_most(NETWORK, most, outcome.blocks.vehicles, self.source)
        elif self.by_fleet is not None:
            fleets = (
                self.brief.scorer.turns.lines_by_fleet,
                self.by_fleet + own,
                outcome.vehicles_by_fleet,
            )
            for lines, most, actual in zip(*fleets, strict=True):
                yield self.at_most(
                    f"line {some_of(lines, 12)}", int(most), int(actual), self.source
                )


class DepotRoom(Limit):
    """No depot has more vehicles than it holds."""

    name, hold = "vehicles", Hold.FIRMLY

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        self._depots = brief.scorer.measures.depots
        self.applies = any(depot.capacity is not None for depot in self._depots)

    def check(self, outcome: Outcome) -> Iterator[Check]:
        housed = np.bincount(outcome.blocks.depot_of_vehicle, minlength=len(self._depots))
        for depot, vehicles in zip(self._depots, housed.tolist(), strict=True):
            if depot.capacity is not None:
                yield self.at_most(
                    f"depot {depot.name}", depot.capacity, vehicles, Source.ASKED, ROOM
                )

    def refuse_conflicts(self) -> None:
        limit, room = self.brief.limit(Vehicles), depot_room(self.brief)
        most = limit.most if limit.by_fleet is None else int(limit.by_fleet.sum())
        if most is not None and most > room:
            whose = "the budget is" if self.brief.settings.buses else "today's timetable needs"
            raise InputError(
                f"The depots hold {room:,.0f} vehicles, and {whose} {most:,}. Give them more "
                "capacity" + f", or use {option('buses', int(room))}" * bool(room) + "."
            )


def depot_room(brief: Brief) -> float:
    capacities = [depot.capacity for depot in brief.scorer.measures.depots]
    return (
        sum(math.inf if each is None else each for each in capacities) if capacities else math.inf
    )


class TimeBudget(Limit):
    """`name` is that of its option too."""

    hold = Hold.FIRMLY

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        settings, old = brief.settings, brief.baseline
        self._asked: str | None = getattr(settings, self.name)
        is_usual = (
            isinstance(self, PlatformHours) == brief.budgets_platform
            and settings.hours is None
            and settings.platform_hours is None
            and (brief.keeps_baseline or (old is not None and settings.buses == FEWEST))
        )
        self.applies = self._asked is not None or is_usual
        self.source = brief.baseline_source if self._asked is None else Source.ASKED
        self.most_s, self._measure = math.inf, ""
        if self._asked is not None:
            today = self.spent_s(old) / 3600 if old else None
            self.most_s = 3600 * _amount(self.name, self._asked, today)
        elif old and is_usual:
            more_s = self._for_other_vehicles_s(old)
            self.most_s, self._measure = self.spent_s(old) + more_s, SCALED if more_s else ""
        self.most_s += 1e-3  # so that rounding cannot lose today's own hours a second

    @abstractmethod
    def by_trip_s(self, blocks: Blocks) -> Ints: ...

    def spent_s(self, outcome: Outcome) -> int:
        return int(self.by_trip_s(outcome.blocks).sum())

    def _for_other_vehicles_s(self, old: Outcome) -> float:
        """The hours of the fleets that may change follow their vehicles."""
        brief, vehicles = self.brief, self.brief.limit(Vehicles).most
        if vehicles is None or brief.settings.buses == FEWEST:
            return 0
        fixed = brief.fixed if brief.fixed_throughout is None else brief.fixed_throughout
        changing = np.bincount(brief.scorer.turns.fleet_of_route, ~fixed) > 0
        own_s = self.by_trip_s(old.blocks)[changing[old.fleet]].sum()
        own_vehicles = max(old.vehicles_by_fleet[changing].sum(), 1)
        return float(own_s * (vehicles - old.blocks.vehicles) / own_vehicles)

    def check(self, outcome: Outcome) -> Iterator[Check]:
        spent_s = self.spent_s(outcome)
        own_s = (spent_s - self.spent_s(outcome.reblocked)) * _is_relative(self._asked)
        # Four decimals of an hour tell any two whole seconds apart.
        most, actual = (round(int(s) / 3600, 4) for s in (self.most_s + own_s, spent_s))
        yield self.at_most(NETWORK, most, actual, self.source, self._measure)


class Hours(TimeBudget):
    """In service and running empty."""

    name = "hours"

    def by_trip_s(self, blocks: Blocks) -> Ints:
        return blocks.moving_s


class PlatformHours(TimeBudget):
    name = "platform_hours"

    def by_trip_s(self, blocks: Blocks) -> Ints:
        return blocks.platform_s


BUDGETS = Vehicles.name, Hours.name, PlatformHours.name


def time_budgets(brief: Brief) -> list[TimeBudget]:
    """Those that apply."""
    every = brief.limit(Hours), brief.limit(PlatformHours)
    return [each for each in every if each.applies]


def _is_relative(asked: str | None) -> bool:
    return asked is None or not (asked[0].isdigit() or asked == FEWEST)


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
