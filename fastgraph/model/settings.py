"""What a plan is made under. `fastgraph/options/table.py` describes and checks each value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from fastgraph.clock import HORIZON_S

ALGORITHMS = (
    "refine",
    "greedy",
    "part-greedy",
    "pro-greedy",
    "pro-part-greedy",
    "top-k",
    "fix-interval",
)
#: These fit nothing to riders: they take the trips as they are, or only even out their gaps.
REBLOCK, EVEN_OUT = "reblock", "even-out"
UNFITTED = ("as-is", REBLOCK, EVEN_OUT)
#: These are held to every limit. The paper's keep only counts, windows and fixed routes.
WITH_EVERY_LIMIT = ("refine", *UNFITTED)
#: The five that the paper compares.
SWEEP_ALGORITHMS = ("fix-interval", "top-k", "greedy", "part-greedy", "pro-part-greedy")
PARTITION_STARTS = ("leiden", "routes")
PREFERENCES = ("served", "balanced", "wait")
TODAY, FEWEST = "today", "fewest"
MOST_CANDIDATES = 20_000_000


@dataclass(frozen=True)
class RouteRequest:
    """The planner's wishes for one route. None leaves the default."""

    count: int | None = None
    first: int | None = None
    last: int | None = None
    min_gap_s: int | None = None
    max_gap_s: int | None = None
    fixed: bool = False


class Depot(NamedTuple):
    name: str
    #: A depot at a stop has that stop's degrees, which may be unknown.
    lat: float | None = None
    lon: float | None = None
    stop_id: str = ""
    #: In vehicles.
    capacity: int | None = None


class Standard(NamedTuple):
    """A row of the agency's service standards. None asks nothing."""

    #: The ids of the lines of that name. With none, it is for every line.
    lines: tuple[str, ...]
    #: A day type's name, a day of the week, `weekday` or `weekend`. Empty is every day.
    day: str = ""
    begins: int = 0
    ends: int = HORIZON_S
    max_headway_s: int | None = None
    #: The first bus each way leaves no later than `first`, and the last no earlier than `last`.
    first: int | None = None
    last: int | None = None
    #: Riders on board at once, on an average day.
    max_load: float | None = None


class Meet(NamedTuple):
    """A bell, a shift or a train, which one of a line's buses is to meet."""

    lines: tuple[str, ...]
    day: str
    #: The stop as the planner wrote it, and the ids that it stands for.
    stop: str
    stop_ids: tuple[str, ...]
    #: Whether a bus is to arrive by `time`. If not, one is to leave after it.
    arrives: bool
    time: int
    within_s: int


@dataclass(frozen=True, kw_only=True)
class VehicleRules:
    """How vehicles and their hours are counted."""

    #: The least rest after a trip: a time, or a share of the trip. With neither it is `auto`.
    layover_s: int | None = None
    layover_share: float | None = None
    depots: tuple[Depot, ...] = ()
    #: Between a depot and a stop, where either has no place.
    pull_s: int = 600
    #: Of the observed runs. None leaves the running times that were loaded.
    running_percentile: int | None = None
    #: The time of an empty run between a line's own ends, as a share of the trip's.
    empty_share: float = 0.8
    #: Rows of a stop's id, another's, and the seconds of an empty run between them.
    empty_runs: tuple[tuple[str, str, int], ...] = ()
    interline: bool = False


@dataclass(frozen=True, kw_only=True)
class Measures(VehicleRules):
    """How any timetable is scored."""

    max_wait_s: int = 180
    #: None is that of the observed runs, or else grows with the running time.
    lateness_s: int | None = None
    capacity: int | None = None
    standards: tuple[Standard, ...] = ()
    meets: tuple[Meet, ...] = ()

    @property
    def measures(self) -> "Measures":
        return Measures(**{each.name: getattr(self, each.name) for each in fields(Measures)})

    def scores_as(self, other: "Measures") -> bool:
        """Whether the two give the same figures. Standards and meets give only checks."""
        return (
            replace(self.measures, standards=other.standards, meets=other.meets) == other.measures
        )


@dataclass(frozen=True, kw_only=True)
class Rules(Measures):
    """What a plan is held to. Whatever is made from the plan inherits these."""

    departures: int | None = None
    routes: dict[str, RouteRequest] = field(default_factory=dict)
    total_departures: int | None = None
    min_departures: int = 1
    min_gap_s: int | None = None
    max_gap_s: int | None = None
    buses: str | None = None
    hours: str | None = None
    platform_hours: str | None = None
    #: The ids of the lines that may change. None is all of them.
    lines: tuple[str, ...] | None = None
    between: tuple[int, int] | None = None
    #: None keeps the routes that are clock-face so. False frees their times too.
    clock_face: bool | None = None
    max_changes: int | None = None
    break_connections: bool = False
    #: None is `balanced`, or the paper's objective where that applies.
    prefer: str | None = None
    step_s: int = 60
    free: bool = False

    @property
    def has_budget(self) -> bool:
        """Whether the planner gives buses or hours, which leaves the routes' counts free."""
        return any(each is not None for each in (self.buses, self.hours, self.platform_hours))


@dataclass(frozen=True, kw_only=True)
class Settings(Rules):
    """The rules, and how one search is run."""

    algorithm: str = "refine"
    start: str | None = None
    #: None chooses the width from the passengers.
    smoothing_s: int | None = None
    time_limit_s: float | None = None
    seed: int = 0
    bound: bool = False
    rho: float = 0.2
    partition_start: str = "leiden"
    epsilon: float = 0.01

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """What `stored` does not say is the default."""
        known = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        known |= {key: tuple(value) for key, value in known.items() if isinstance(value, list)}
        known["routes"] = {key: RouteRequest(**own) for key, own in known.get("routes", {}).items()}
        known["empty_runs"] = tuple(map(tuple, known.get("empty_runs", ())))
        known["depots"] = tuple(Depot(*row) for row in known.get("depots", ()))
        for key, kind in (("standards", Standard), ("meets", Meet)):
            rows = ([tuple(v) if isinstance(v, list) else v for v in r] for r in known.get(key, ()))
            known[key] = tuple(map(kind._make, rows))
        return cls(**known)

    @property
    def partitions(self) -> bool:
        return self.algorithm in ("part-greedy", "pro-part-greedy")


#: The options that are rules, each with the fields that it sets.
RULES = {each.name: (each.name,) for each in fields(Rules) if each.name != "layover_share"} | {
    "departures": ("departures", "routes"),
    "empty_running": ("empty_share", "empty_runs"),
    "layover_s": ("layover_s", "layover_share"),
    "depot": ("depots",),
    "meet": ("meets",),
}
