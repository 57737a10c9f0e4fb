"""What a planner can ask of the optimizer."""

import math
import re
from dataclasses import dataclass, field

from fastgraph.clock import DAY_S
from fastgraph.errors import InputError
from fastgraph.naming import option

ALGORITHMS = (
    "refine",
    "greedy",
    "part-greedy",
    "pro-greedy",
    "pro-part-greedy",
    "top-k",
    "fix-interval",
)
#: The five that the paper compares.
SWEEP_ALGORITHMS = ("fix-interval", "top-k", "greedy", "part-greedy", "pro-part-greedy")
PARTITION_STARTS = ("leiden", "routes")
PREFERENCES = ("served", "balanced", "wait")
TODAY, FEWEST = "today", "fewest"
DEFAULT_MAX_WAIT_S = 180
DEFAULT_LAYOVER_S = 300
#: Departures a route where there is no timetable to count them in.
DEFAULT_DEPARTURES = 30
MOST_CANDIDATES = 20_000_000
_PERCENTAGE = r"[+-]\d{1,4}(\.\d+)?%"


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
class VehicleRules:
    """How vehicles are counted."""

    layover_s: int = DEFAULT_LAYOVER_S
    #: The time of an empty run between a line's own ends, as a share of the trip's.
    empty_share: float = 0.8
    #: Rows of a stop's id, another's, and the seconds of an empty run between them.
    empty_runs: tuple[tuple[str, str, int], ...] = ()
    #: Whether any lines may share buses, and not only those that share a block in the feed.
    interline: bool = False

    def __post_init__(self) -> None:
        check_range(option("layover_s"), self.layover_s, 0, DAY_S, " s")
        check_range(option("empty_running"), round(100 * self.empty_share, 6), 0, 500, "%")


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
    #: None chooses the width from the passengers.
    smoothing_s: int | None = None
    free: bool = False
    min_gap_s: int | None = None
    max_gap_s: int | None = None
    vehicles: VehicleRules = field(default_factory=VehicleRules)
    #: The standard deviation of a bus's time at its last stop. None grows with the running time.
    lateness_s: int | None = None
    #: A number, `today`, `fewest`, or a change such as `+5` or `-10%`.
    buses: str | None = None
    #: The same for hours, which cannot be `fewest`.
    hours: str | None = None
    #: The ids of the lines that may change. None is all of them.
    lines: tuple[str, ...] | None = None
    #: The first and last time at which departures may change.
    between: tuple[int, int] | None = None
    clock_face: bool = False
    #: Whether trips may move out of the feed's timed transfers and pulses.
    break_connections: bool = False
    #: The plan that stands in for today's timetable, as the start and the source of limits.
    start: str | None = None
    capacity: int | None = None
    #: One of `PREFERENCES`. None is `balanced`, or the paper's objective where that applies.
    prefer: str | None = None
    time_limit_s: float | None = None
    seed: int = 0
    bound: bool = False

    def __post_init__(self) -> None:
        check_choice(option("algorithm"), self.algorithm, ALGORITHMS)
        check_choice(option("partition_start"), self.partition_start, PARTITION_STARTS)
        check_range(option("departures"), self.departures, 1, MOST_CANDIDATES)
        check_range(option("total_departures"), self.total_departures, 1, MOST_CANDIDATES)
        check_range(option("min_departures"), self.min_departures, 0, MOST_CANDIDATES)
        check_range(option("max_wait_s"), self.max_wait_s, 0, DAY_S, " s")
        check_range(option("step_s"), self.step_s, 5, DAY_S, " s")
        check_range(option("rho"), self.rho, 0, 1)
        check_range(option("epsilon"), self.epsilon, 1e-9, 1)
        check_range(option("smoothing_s"), self.smoothing_s, 0, 7200, " s")
        check_range(option("min_gap_s"), self.min_gap_s, 0, DAY_S, " s")
        check_range(option("max_gap_s"), self.max_gap_s, 1, DAY_S, " s")
        check_range(option("lateness_s"), self.lateness_s, 0, 3600, " s")
        check_range(option("capacity"), self.capacity, 1, 100_000)
        check_choice(option("prefer"), self.prefer or "balanced", PREFERENCES)
        _check_amount(
            option("buses"), self.buses, rf"{TODAY}|{FEWEST}|[+-]?\d{{1,7}}|{_PERCENTAGE}"
        )
        _check_amount(option("hours"), self.hours, rf"{TODAY}|[+-]?\d{{1,8}}(\.\d+)?|{_PERCENTAGE}")
        check_range(option("time_limit_s"), self.time_limit_s, 0.001, 30 * DAY_S, " s")
        check_range(option("seed"), self.seed, 0, 2**32 - 1)
        if self.total_departures is not None and self.departures is not None:
            raise InputError(
                f"Give {option('departures')} N or {option('total_departures')}, not both."
            )
        for name, value in (
            (option("total_departures"), self.total_departures),
            (option("buses"), self.buses),
            (option("hours"), self.hours),
            (option("between"), self.between),
            (option("start"), self.start),
            (option("clock_face"), self.clock_face),
            (option("capacity"), self.capacity),
            (option("prefer"), self.prefer),
        ):
            if value and self.algorithm != "refine":
                raise InputError(f"{name} needs refine; {self.algorithm} fills quotas.")

    @property
    def has_budget(self) -> bool:
        """Whether the planner gives buses or hours, which leaves the routes' counts free."""
        return self.buses is not None or self.hours is not None

    @property
    def partitions(self) -> bool:
        return self.algorithm in ("part-greedy", "pro-part-greedy")


def resolve_amount(option: str, text: str, today: float | None) -> float:
    """The number that a value of `--buses` or `--hours` stands for."""
    if text[0].isdigit():
        return float(text)
    if today is None:
        raise InputError(f"{option} {text} needs today's timetable. Load a feed, or give a number.")
    if text == TODAY:
        return today
    return today * (1 + float(text[:-1]) / 100) if text.endswith("%") else today + float(text)


def _check_amount(option: str, text: str | None, pattern: str) -> None:
    if text is not None and not re.fullmatch(pattern, text, re.ASCII):
        words = f"{TODAY}, {FEWEST}" if FEWEST in pattern else TODAY
        raise InputError(
            f"{option} must be {words}, a number, or a change such as +5 or -10%; not {text!r}."
        )


def check_range(option: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    if value is not None and (math.isnan(value) or not low <= value <= high):
        raise InputError(f"{option} must be from {low:,} to {high:,}{unit}, not {value:,}{unit}.")


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}.")
