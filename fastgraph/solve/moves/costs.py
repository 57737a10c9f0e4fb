"""What a timetable takes, fleet by fleet in the best blocks, against what it may take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastgraph.clock import HORIZON_S
from fastgraph.kernels import Floats, Ints
from fastgraph.limits.brief import Brief
from fastgraph.model.plan import Timetable
from fastgraph.vehicles.blocking import fleet_blocks, own_routes
from fastgraph.vehicles.blocks import Blocks

#: Estimates of vehicles go by slots of this long, and set the morning's peak beside the evening's.
SLOT_S, _SLOTS, _NOON = 1800, 60, 24
#: One too many of each of these is as bad as so many hours too many.
VEHICLE_H, CHANGE_H, _LINE_CHANGE_H = 4, 2, 0.2


@dataclass(frozen=True, eq=False)
class Usage:
    """Of one fleet, or of them all."""

    vehicles: int
    #: Platform hours, and hours in motion.
    hours: Floats
    line_changes: int
    #: By minute: the vehicles that are on a trip, or between two.
    out: Ints
    changes: int = 0
    #: As `StaysClockFace.count_tidy` gives them.
    tidy: Ints = field(default_factory=lambda: np.zeros(2, int))

    @classmethod
    def of(cls, best: Blocks, run_in: Blocks) -> "Usage":
        """Budgets count the `best` blocks, though the trips may be `run_in` the agency's own."""
        free = np.where(run_in.pulls_in, run_in.arrival, run_in.departure[run_in.next_trip])
        leaving, back = (
            np.bincount(np.minimum(-(-time // 60), HORIZON_S // 60), minlength=HORIZON_S // 60 + 1)
            for time in (run_in.departure, free)
        )
        hours = np.array([best.platform_s.sum(), best.moving_s.sum()]) / 3600
        return cls(best.vehicles, hours, int(run_in.changes_line.sum()), (leaving - back).cumsum())

    @classmethod
    def of_all(cls, parts: Sequence["Usage"]) -> "Usage":
        sums: list[Any] = [sum(getattr(part, f.name) for part in parts) for f in fields(cls)]
        return cls(*sums)

    @cached_property
    def by_slot(self) -> Ints:
        return np.asarray(self.out[: _SLOTS * SLOT_S // 60].reshape(_SLOTS, -1).max(axis=1))

    @cached_property
    def peaks(self) -> float:
        """The mean of the vehicles that its two peaks need. Easing either is half a vehicle."""
        morning, evening = self.by_slot[:_NOON].max(), self.by_slot[_NOON:].max()
        return float(self.vehicles - abs(morning - evening) / 2)

    def peaks_with(self, first: Ints, last: Ints, buses: Floats) -> tuple[Floats, Floats]:
        """An estimate of the change in `vehicles` and `peaks`, for more buses in these slots."""
        morning, evening = (
            np.maximum(np.maximum(before[first], after[last]), during[first, last] + buses)
            for before, during, after in self._tables
        )
        now = self.by_slot[:_NOON].max(), self.by_slot[_NOON:].max()
        return np.maximum(morning, evening) - max(now), (morning + evening - sum(now)) / 2

    @cached_property
    def most_between(self) -> Floats:
        """[first slot, last slot]"""
        return _range_maxima(self.by_slot.astype(float))

    @cached_property
    def _tables(self) -> list[tuple[Floats, Floats, Floats]]:
        tables, is_morning = [], np.arange(_SLOTS) < _NOON
        for half in (is_morning, ~is_morning):
            during = _range_maxima(np.where(half, self.by_slot, -np.inf))
            before, after = np.append(0, during[0, :-1]), np.append(during[1:, -1], 0)
            tables.append((before.clip(0), during, after.clip(0)))
        return tables


def _range_maxima(values: Floats) -> Floats:
    later = np.arange(len(values)) >= np.arange(len(values))[:, None]
    return np.maximum.accumulate(np.where(later, values, -np.inf), axis=1)


def slots(times: Ints) -> Ints:
    return np.asarray((times // SLOT_S).clip(0, _SLOTS - 1))


class Allowance(NamedTuple):
    vehicles: float
    #: As in `Usage`. Either may be infinite.
    hours: Floats
    #: The most vehicles out at once. Fleets peak at different times, so their sum does not say.
    out: float = math.inf
    line_changes: float = math.inf
    by_fleet: Ints | None = None
    changes: float = math.inf
    tidy_share: float = 0

    @property
    def priced(self) -> int:
        """Which of `hours` has the price: platform hours, unless only those in motion are short."""
        return int(math.isinf(self.hours[0]) and math.isfinite(self.hours[1]))

    def excess(self, fleets: Sequence[Usage]) -> tuple[float, float]:
        """In hours: over what was asked for, and over the rest, which the search sets itself."""
        total = Usage.of_all(fleets)
        vehicles = max(total.vehicles - self.vehicles, 0)
        if self.by_fleet is not None:
            vehicles = ([each.vehicles for each in fleets] - self.by_fleet).clip(0).sum()
        asked = (total.hours - self.hours - 1e-7).clip(0).sum() + VEHICLE_H * vehicles
        asked += CHANGE_H * max(total.changes - self.changes, 0)
        rest = (total.out - self.out).clip(0).sum() / 60
        rest += _LINE_CHANGE_H * max(total.line_changes - self.line_changes, 0)
        rest += max(math.ceil(self.tidy_share * total.tidy[1] - total.tidy[0]), 0)
        # To be over at all is worse than any gain that a few seconds could buy.
        return float(asked + (asked > 0)), float(rest)


UNLIMITED = Allowance(math.inf, np.full(2, math.inf))


class Costs:
    """Each fleet's timetable is blocked once, however often the search comes back to it."""

    def __init__(self, brief: Brief) -> None:
        self._turns, today = brief.scorer.turns, brief.scorer.today.timetable
        fleet = self._turns.fleet_of_route
        self.routes = [np.flatnonzero(fleet == each).tolist() for each in range(fleet.max() + 1)]
        self._known: dict[tuple[int | bytes, ...], Usage] = {}
        keeps = np.isin(np.arange(len(today)), own_routes(self._turns, today))
        self._today = {
            self._key(each, today): keeps & (fleet == each)
            for each in np.unique(fleet[keeps]).tolist()
        }

    def _key(self, fleet: int, timetable: Timetable) -> tuple[int | bytes, ...]:
        return fleet, *(timetable[route].tobytes() for route in self.routes[fleet])

    def of_fleet(self, fleet: int, timetable: Timetable) -> Usage:
        if (key := self._key(fleet, timetable)) not in self._known:
            best = run_in = fleet_blocks(self._turns, timetable, fleet)
            if key in self._today:
                run_in = fleet_blocks(self._turns, timetable, fleet, self._today[key])
            self._known[key] = Usage.of(best, run_in)
        return self._known[key]
