"""A plan: departures for every route, and what was recorded about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Floats, Ints
from fastgraph.model.settings import Settings

#: The name of the plan that holds a feed's own timetable.
CURRENT = "current"

#: For each route, its sorted departures.
Timetable = list[Ints]


class Start(NamedTuple):
    """A plan to carry on from."""

    name: str
    timetable: Timetable
    #: The departures that the planner has fixed.
    fixed: Timetable


class Trips(NamedTuple):
    """The trips of a plan by column, sorted by route and departure."""

    route: Ints
    departure: Ints
    #: Passengers who board this trip within the longest wait.
    served: Ints
    #: The vehicle that runs the trip, numbered from 1.
    block: Ints
    #: How long that vehicle then runs empty.
    empty_s: Ints
    #: The most passengers on board at once, for one average day.
    peak_load: Floats


class Blocking(NamedTuple):
    """What a plan's trips do not say about its blocks."""

    #: By vehicle: its depot, among those of the plan's rules. It is empty if they have none.
    depots: Sequence[int] = ()
    #: The routes whose trips are in the agency's own blocks.
    own_routes: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    trips: Trips
    #: A `PlanRecord`, as JSON.
    record: dict[str, Any]
    #: For each trip, whether the trip must stay where it is when the plan is carried on.
    fixed: Bools

    @property
    def settings(self) -> Settings:
        # A record of format version 2 has no `origin`.
        return Settings.from_json(self.record.get("origin", self.record)["settings"])

    @property
    def blocking(self) -> Blocking:
        return Blocking(*self.record.get("blocking", ()))

    def timetable(self, route_count: int) -> Timetable:
        return np.split(self.trips.departure, self.trips.route.searchsorted(range(1, route_count)))

    def fixed_trips(self, route_count: int) -> Timetable:
        cuts = self.trips.route[self.fixed].searchsorted(range(1, route_count))
        return np.split(self.trips.departure[self.fixed], cuts)


def mark_trips(timetable: Timetable, marked: Sequence[Sequence[int] | Ints]) -> Bools:
    """For each trip, whether it is one of its route's `marked` departures."""
    return np.concatenate([among(*pair) for pair in zip(timetable, marked, strict=True)])


def among(departures: Ints, others: Sequence[int] | Ints) -> Bools:
    """Which sorted departures are among `others`. Each of those matches only one departure."""
    ordered = np.sort(others)
    twin = np.arange(len(departures)) - departures.searchsorted(departures)
    return np.asarray(
        twin < ordered.searchsorted(departures, "right") - ordered.searchsorted(departures)
    )
