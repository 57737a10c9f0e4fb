"""A plan: departures for every route, and what was recorded about them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints

#: The name of the plan that holds a feed's own timetable.
CURRENT = "current"

#: For each route, its sorted departures.
Timetable = list[Ints]


class Buses(NamedTuple):
    """The buses of a plan by column, sorted by route and departure."""

    route: Ints
    departure: Ints
    #: Passengers who board this bus within the longest wait.
    served: Ints
    #: The vehicle that runs it, numbered from 1.
    block: Ints
    #: How long that vehicle then runs empty.
    empty_s: Ints
    #: The most passengers on board at once, for one average day.
    peak_load: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    buses: Buses
    #: The figures and settings, as `PlanResult.to_dict` gives them.
    record: dict[str, Any]

    def timetable(self, route_count: int) -> Timetable:
        return np.split(self.buses.departure, self.buses.route.searchsorted(range(1, route_count)))
