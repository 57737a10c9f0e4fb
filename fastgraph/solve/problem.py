"""What every algorithm is given, and what it returns."""

import enum
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastgraph.deadline import Deadline
from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints
from fastgraph.limits import limits_of
from fastgraph.limits.brief import Brief
from fastgraph.limits.departures import TotalDepartures
from fastgraph.limits.limit import Check, Hold, Limit
from fastgraph.limits.riders import Riders
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable
from fastgraph.model.settings import Settings
from fastgraph.naming import option
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.solve.candidates import Candidates, build_candidates
from fastgraph.solve.coverage.index import Coverage, Index, Inverted, build_index, invert
from fastgraph.solve.params import SearchParams
from fastgraph.solve.trace import Trace


@dataclass(frozen=True, eq=False)
class Problem:
    brief: Brief
    candidates: Candidates
    #: Rows of (route, route, shared passengers), for partitioning.
    overlaps: Ints | None = None
    deadline: Deadline = field(default_factory=Deadline)
    params: SearchParams = field(default_factory=SearchParams)
    trace: Trace = field(default_factory=Trace)
    #: Where the search begins, if not from the brief's origin; and the same for its trial.
    begin: Timetable | None = None
    trial_begin: Timetable | None = None
    #: Other timetables that the plan should be no worse than, besides the limits' baseline.
    to_beat: tuple[Riders, ...] = ()
    #: Whether to find out what a vehicle more or fewer would do on each line.
    wants_neighbours: bool = False
    #: What one search has worked out that a later one, with another budget, can use again.
    memo: dict[object, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, brief: Brief, **more: Any) -> "Problem":
        return cls(brief, build_candidates(brief), **more)

    def with_scorer(self, scorer: Scorer) -> "Problem":
        """The same problem for other passengers of the same flows."""
        return replace(self, brief=replace(self.brief, scorer=scorer), to_beat=())

    def with_demand(self, demand: Demand) -> "Problem":
        return self.with_scorer(self.scorer.with_demand(demand))

    def with_settings(self, **changes: Any) -> "Problem":
        """The candidates stay as they are."""
        return replace(self, brief=replace(self.brief, settings=replace(self.settings, **changes)))

    @property
    def scorer(self) -> Scorer:
        return self.brief.scorer

    @property
    def settings(self) -> Settings:
        return self.brief.settings

    @property
    def network(self) -> Network:
        return self.scorer.network

    @property
    def demand(self) -> Demand:
        return self.scorer.demand

    @cached_property
    def limits(self) -> list[Limit]:
        """Those that the search must check, because the candidates do not keep them."""
        own = [each for each in limits_of(self.brief) if each.hold != Hold.BY_CANDIDATES]
        return [*own, *(each for each in self.to_beat if each.applies)]

    def checks(self, outcome: Outcome, hold: Hold | None = None) -> list[Check]:
        limits = (each for each in self.limits if hold in (None, each.hold))
        return [check for limit in limits for check in limit.check(outcome)]

    @cached_property
    def index(self) -> Index:
        return build_index(
            self.network, self.demand, self.scorer.rides, self.candidates, self.settings.max_wait_s
        )

    @property
    def coverage(self) -> Coverage:
        return Coverage(self.candidates, self.index)

    @property
    def ties_trips(self) -> bool:
        """Whether more than their riders and a total ties the routes' trips to each other."""
        ties = (each for each in self.limits if not isinstance(each, TotalDepartures))
        return self.brief.weighs_waits or any(each not in self.to_beat for each in ties)

    def gaps_error(self, route: int, count: int) -> InputError:
        """For a route on which the programme finds no timetable."""
        return InputError(
            f"Route {self.network.routes[route].id}: {count} departures cannot meet its gaps. "
            f"Loosen them, or use a shorter {option('step_s')}."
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
    """A line's routes replanned with their own vehicles, and with one more or one fewer."""

    vehicles: int
    #: What the search's aim gains by it, in riders served over all days.
    worth: float
    before: dict[int, Ints]
    after: dict[int, Ints]


class Found(enum.StrEnum):
    """What a search ended with. `records.SearchFacts` describes each."""

    NEW = "new"
    ORIGIN = "origin"
    FIT = "fit"
    FLOOR = "floor"
    SMALLER = "smaller"


@dataclass(frozen=True, eq=False)
class Solution:
    #: A mask over the candidates.
    chosen: Bools
    upper_bound: int | None = None
    #: Each route's cluster, from the algorithms that partition.
    clusters: Ints | None = None
    smoothing_s: int = 0
    trial: Trial | None = None
    trial_found_nothing: bool = False
    found: Found = Found.NEW
    #: The share of the usual search that was made, and why it did not end by itself.
    effort: float = 1.0
    stopped: str | None = None
    #: The fleet that was found for `buses="fewest"`.
    fewest: int | None = None
    neighbours: list[Neighbour] = field(default_factory=list)
    #: For a clock-face plan, the one that the same search finds without that limit.
    without_clock_face: Timetable | None = None
