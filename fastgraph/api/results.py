"""What the public functions return. `to_dict` gives the object that `--json` prints."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from fastgraph.api.timing import Stopwatch
from fastgraph.assess.figures import Figures


@dataclass(frozen=True)
class _Result:
    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        return cls(**{each.name: record[each.name] for each in fields(cls) if each.name in record})


@dataclass(frozen=True, kw_only=True)
class DataSummary(_Result):
    """What a graph holds."""

    routes: int
    lines: int
    stops: int
    passengers: int
    flows: int
    #: Passengers whom no route can carry. They are kept, and count as stranded.
    unroutable: int
    #: The passengers' service days.
    days: list[str]
    #: The date of the feed's timetable and why it was chosen; None for plain tables.
    date: str | None
    date_reason: str | None
    #: Today's trips.
    departures: int
    #: Routes of other modes than bus, which keep their trips.
    fixed_routes: int
    #: Rows that were not used, by reason.
    dropped: dict[str, int]
    #: For each file: `file`, `read`, `kept`, and `dropped` with an example for each reason.
    files: list[dict[str, Any]]
    #: The `times`, `seed` and `timezone` of the load, which other days are read with too.
    times: str | None
    seed: int
    timezone: str | None
    #: Whether this is the demo's generated city.
    simulated: bool = False
    #: From `info` only: the stored plans' names, and on request each route.
    plans: list[str] = field(default_factory=list)
    route_list: list[dict[str, Any]] = field(default_factory=list, repr=False)


@dataclass(frozen=True, kw_only=True)
class PlanResult(Figures, _Result):
    """A plan's figures on some passengers."""

    plan: str
    max_wait_s: int
    layover_s: int
    #: `fitted` if the plan was made for these very passengers, or else `other`.
    scored_on: str = "other"
    #: No plan with these departures serves more of these passengers. None if not computed.
    upper_bound: int | None = None
    #: None for a timetable that fastgraph did not make.
    algorithm: str | None = None
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    #: The limits that were kept, in words.
    limits: list[str] = field(default_factory=list)
    smoothing_s: int = 0
    #: The score on held-out days, when they chose the smoothing.
    held_out: dict[str, Any] | None = None
    #: `time limit` or `interrupted`, if the search did not end by itself.
    stopped: str | None = None
    #: The same figures for today's timetable, if there is one.
    today: dict[str, Any] | None = field(default=None, repr=False)
    seconds: dict[str, float] = field(default_factory=lambda: Stopwatch().seconds)
    #: From `evaluate` and `compare`: the figures of each line. From `evaluate`: of each bus.
    lines: list[dict[str, Any]] = field(default_factory=list, repr=False)
    buses: list[dict[str, Any]] = field(default_factory=list, repr=False)


@dataclass(frozen=True, kw_only=True)
class Comparison(_Result):
    plans: list[PlanResult]
    #: For each plan after the first, the riders who gain and lose against the first.
    changes: list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class PartitionResult(_Result):
    #: The largest service overlap ratio of any cluster.
    rho: float
    rho_limit: float
    start: str
    #: Clusters before any merging.
    seeds: int
    #: From the largest: `cluster`, `routes` (their ids), `passengers`, `shared` and `rho`.
    clusters: list[dict[str, Any]]
    seconds: float
