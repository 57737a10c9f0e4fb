"""What every algorithm is given, and what it returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints
from fastgraph.model.demand import Demand
from fastgraph.model.limits import Limits, resolve_limits
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides
from fastgraph.model.settings import Settings
from fastgraph.scoring.lateness import Lateness
from fastgraph.solve.candidates import Candidates, build_candidates
from fastgraph.solve.coverage.index import Coverage, Index, Inverted, build_index, invert
from fastgraph.solve.deadline import Deadline
from fastgraph.vehicles.turns import Turns


class Bar(NamedTuple):
    """A timetable that a plan should be no worse than for riders, by this share of its figures."""

    timetable: Timetable
    margin: float = 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    demand: Demand
    rides: list[Rides]
    settings: Settings
    limits: Limits
    candidates: Candidates
    #: Rows of (route, route, shared passengers), for partitioning.
    overlaps: Ints | None = None
    deadline: Deadline = field(default_factory=Deadline)
    #: Where the search begins, and what it should beat. None is today's timetable.
    start: Timetable | None = None
    to_beat: Bar | None = None
    #: Whether to find out what a bus more or fewer would do on each line.
    wants_neighbours: bool = False
    #: The share of its usual moves that the search for a runnable plan makes.
    effort: float = 1.0

    @classmethod
    def of(
        cls,
        network: Network,
        demand: Demand,
        rides: list[Rides],
        settings: Settings,
        overlaps: Ints | None = None,
    ) -> "Problem":
        limits = resolve_limits(network, settings)
        candidates = build_candidates(network, limits, settings)
        return cls(network, demand, rides, settings, limits, candidates, overlaps)

    def with_demand(self, demand: Demand) -> "Problem":
        """The same problem for other passengers of the same flows."""
        return replace(self, demand=demand)

    @cached_property
    def index(self) -> Index:
        return build_index(
            self.network, self.demand, self.rides, self.candidates, self.settings.max_wait_s
        )

    @property
    def coverage(self) -> Coverage:
        return Coverage(self.candidates, self.index)

    @cached_property
    def turns(self) -> Turns:
        return Turns(self.network, self.settings.vehicles)

    @cached_property
    def lateness(self) -> Lateness:
        return Lateness.of(self.network, self.settings.lateness_s)

    @property
    def ties_trips(self) -> bool:
        """Whether more than their riders ties the routes' trips to each other."""
        return self.limits.weighs_waits or self.settings.has_budget or self.settings.clock_face

    def gaps_error(self, route: int, count: int) -> InputError:
        """For a route on which the programme finds no timetable."""
        return InputError(
            f"Route {self.network.routes[route].id}: {count} departures cannot meet its gaps. "
            "Loosen them, or use a shorter --step."
        )

    def inverted(self) -> Inverted:
        """Not kept, because it is larger than the index and needed only briefly."""
        return invert(self.index)

    @property
    def routes(self) -> Ints:
        return np.arange(len(self.network.routes), dtype=np.int32)


class Trial(NamedTuple):
    """A plan made with the same settings, from all but the last days."""

    timetable: Timetable
    #: The days that it did not see.
    days: list[int]


class Neighbour(NamedTuple):
    """A line's routes replanned with their own buses, and with one more or one fewer."""

    buses: int
    #: What the search's aim gains by it, in riders served over all days.
    worth: float
    before: dict[int, Ints]
    after: dict[int, Ints]


@dataclass(frozen=True, eq=False)
class Solution:
    #: A mask over the candidates.
    chosen: Bools
    upper_bound: int | None = None
    #: Each route's cluster, from the algorithms that partition.
    clusters: Ints | None = None
    smoothing_s: int = 0
    trial: Trial | None = None
    #: In words: the network's limits that the plan keeps, and today's that had to give way.
    kept: list[str] = field(default_factory=list)
    shortfalls: list[str] = field(default_factory=list)
    #: Whether it is no worse for riders than the timetable that it had to beat.
    beats_its_bar: bool = True
    neighbours: list[Neighbour] = field(default_factory=list)
    #: For a clock-face plan, the one that the same search finds without that limit.
    without_clock_face: Timetable | None = None
