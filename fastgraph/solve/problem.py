"""What every algorithm is given, and what it returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fastgraph.kernels import Bools, Ints
from fastgraph.model.demand import Demand
from fastgraph.model.limits import Limits, resolve_limits
from fastgraph.model.network import Network
from fastgraph.model.rides import Rides
from fastgraph.model.settings import Settings
from fastgraph.solve.candidates import Candidates, build_candidates
from fastgraph.solve.deadline import Deadline
from fastgraph.solve.index import Index, Inverted, build_index, invert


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

    def inverted(self) -> Inverted:
        """Not kept, because it is larger than the index and needed only briefly."""
        return invert(self.index)

    @property
    def routes(self) -> Ints:
        return np.arange(len(self.network.routes), dtype=np.int32)


@dataclass(frozen=True)
class HeldOut:
    """The score on days that a plan with the same settings did not see."""

    days: list[str]
    passengers: int
    served: int
    #: Today's timetable on the same days, if there is one.
    served_today: int | None
    #: The mean wait there, as a multiple of today's.
    wait_ratio: float | None
    #: Passengers served at each width tried, in seconds.
    served_by_width: dict[str, int]


@dataclass(frozen=True, eq=False)
class Solution:
    #: A mask over the candidates.
    chosen: Bools
    upper_bound: int | None = None
    #: Each route's cluster, from the algorithms that partition.
    clusters: Ints | None = None
    smoothing_s: int = 0
    held_out: HeldOut | None = None
