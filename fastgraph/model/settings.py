"""What a planner can ask of the optimizer."""

import math
from dataclasses import dataclass, field

from fastgraph.clock import DAY_S
from fastgraph.errors import InputError

ALGORITHMS = (
    "refine", "greedy", "part-greedy", "pro-greedy", "pro-part-greedy", "top-k", "fix-interval",
)  # fmt: skip
#: The five that the paper compares.
SWEEP_ALGORITHMS = ("fix-interval", "top-k", "greedy", "part-greedy", "pro-part-greedy")
PARTITION_STARTS = ("leiden", "routes")
DEFAULT_MAX_WAIT_S = 180
DEFAULT_LAYOVER_S = 300
#: Departures a route where there is no timetable to count them in.
DEFAULT_DEPARTURES = 30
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


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `fastgraph.optimize`, checked."""

    algorithm: str = "refine"
    departures: int | None = None
    routes: dict[str, RouteRequest] = field(default_factory=dict)
    total_departures: int | None = None
    min_departures: int = 1
    max_wait_s: int = DEFAULT_MAX_WAIT_S
    step_s: int = 60
    rho: float = 0.2
    partition_start: str = "leiden"
    epsilon: float = 0.01
    #: None chooses the width on held-out days.
    smoothing_s: int | None = None
    free: bool = False
    min_gap_s: int | None = None
    max_gap_s: int | None = None
    layover_s: int = DEFAULT_LAYOVER_S
    time_limit_s: float | None = None
    seed: int = 0
    bound: bool = False

    def __post_init__(self) -> None:
        check_choice("--algorithm", self.algorithm, ALGORITHMS)
        check_choice("--partition-start", self.partition_start, PARTITION_STARTS)
        check_range("--departures", self.departures, 1, MOST_CANDIDATES)
        check_range("--total-departures", self.total_departures, 1, MOST_CANDIDATES)
        check_range("--min-departures", self.min_departures, 0, MOST_CANDIDATES)
        check_range("--max-wait", self.max_wait_s, 0, DAY_S, " s")
        check_range("--step", self.step_s, 5, DAY_S, " s")
        check_range("--rho", self.rho, 0, 1)
        check_range("--epsilon", self.epsilon, 1e-9, 1)
        check_range("--smoothing", self.smoothing_s, 0, 7200, " s")
        check_range("--min-gap", self.min_gap_s, 0, DAY_S, " s")
        check_range("--max-gap", self.max_gap_s, 1, DAY_S, " s")
        check_range("--layover", self.layover_s, 0, DAY_S, " s")
        check_range("--time-limit", self.time_limit_s, 0.001, 30 * DAY_S, " s")
        check_range("--seed", self.seed, 0, 2**32 - 1)
        if self.total_departures is not None and self.departures is not None:
            raise InputError("Give --departures N or --total-departures, not both.")
        if self.algorithm != "refine" and self.total_departures is not None:
            raise InputError(f"--total-departures needs refine; {self.algorithm} fills quotas.")

    @property
    def partitions(self) -> bool:
        return self.algorithm in ("part-greedy", "pro-part-greedy")


def check_range(option: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    if value is not None and (math.isnan(value) or not low <= value <= high):
        raise InputError(f"{option} must be from {low:,} to {high:,}{unit}, not {value:,}{unit}.")


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}.")
