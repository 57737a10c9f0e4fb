"""The options of planning and scoring, each stated once.

The functions' keyword arguments, their docs, the commands' flags and all checks of a single value
are made from these rows. Defaults are in `Settings`.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated, Any, NamedTuple, TypedDict, get_type_hints

from fastgraph.clock import DAY_S, format_duration
from fastgraph.files import PathLike
from fastgraph.model import settings
from fastgraph.model.settings import FEWEST, MOST_CANDIDATES, RULES, TODAY
from fastgraph.naming import option
from fastgraph.options import kinds
from fastgraph.options.kinds import SWITCH, TableLike, choice, duration, number
from fastgraph.options.reading import ReadOptions

#: A time in seconds, as text such as `3m`, or as a `timedelta` of Python, numpy or pandas.
Seconds = int | float | str | dt.timedelta
Tables = TableLike | Sequence[TableLike]
#: A table of depots, a stop, or a latitude and longitude.
Depots = TableLike | int | Sequence[float]
#: The value that drops a rule which a plan would otherwise inherit.
DEFAULT = "default"
_BUDGET, _SCOPE, _RIDERS = "Buses and hours", "What may change", "Riders"
_RUNNING, _SEARCH, _PAPER = "How buses run", "The search", "The paper's methods"
_READING, _COUNT = "Reading tables", number(1, MOST_CANDIDATES)
_HOURS = kinds.amount("today|N|+5%|-5%", (TODAY,), r"\d{1,8}(\.\d+)?")
_ALGORITHMS = (*settings.ALGORITHMS, *settings.UNFITTED)
#: In the order of the help pages.
GROUPS = ("The plan", _BUDGET, _SCOPE, _RIDERS, _RUNNING, _SEARCH, _READING, "General", _PAPER)


class Option(NamedTuple):
    group: str
    kind: kinds.Kind
    help: str


# fmt: off
class _Measuring(TypedDict, total=False):
    max_wait_s: Annotated[Seconds | None, Option(_RIDERS, duration(0, DAY_S),
        "The longest wait that counts as served.")]
    capacity: Annotated[int | str | None, Option(_RIDERS, number(1, 100_000),
        "The riders that a bus holds. The rest are left behind, and wait for the next.")]
    standards: Annotated[TableLike | None, Option(_RIDERS, kinds.TABLE,
        "The agency's service standards: line (or *), day, from, to, max_headway, first, last, "
        "max_load.")]
    meet: Annotated[TableLike | None, Option(_RIDERS, kinds.TABLE,
        "Bells, shifts and trains to meet: line, stop, arrive_by or leave_after, within, day.")]
    layover_s: Annotated[Seconds | None, Option(_RUNNING, kinds.LAYOVER,
        "A vehicle's least rest after a trip, as a time or a share of the trip. The default, "
        "`auto`, is what the observed runs need for 95% of trips to leave on time, or else 5m.")]
    depot: Annotated[Depots | None, Option(_RUNNING, kinds.PLACE_OR_TABLE,
        "Where buses are kept: a place, a stop, or a table of depot, lat, lon or stop_id, and "
        "capacity.")]
    pull_s: Annotated[Seconds | None, Option(_RUNNING, duration(0, 4 * 3600),
        "The time to or from a depot whose place is not given.")]
    running_percentile: Annotated[int | str | None, Option(_RUNNING, number(1, 99),
        "Allow the running times that this percentage of the observed runs kept or beat. By "
        "default that of the load, or 50.")]
    empty_running: Annotated[float | TableLike | None, Option(_RUNNING, kinds.SHARE_OR_TABLE,
        "The time to run back empty, as a share of the trip; or from_stop,to_stop,seconds.")]
    interline: Annotated[bool | None, Option(_RUNNING, SWITCH,
        "Let any lines share buses, and not only those that do in the feed.")]
    lateness_s: Annotated[Seconds | None, Option(_RUNNING, duration(0, 3600, auto=True),
        "The standard deviation of a bus's time at its last stop. `auto` is the plan's own, or "
        "that "
        "of the observed runs, or 8% of the running time.")]
    #: How to read tables that are ambiguous.
    reading: ReadOptions | None


class Scoring(_Measuring, total=False):
    """The options of `evaluate`, `compare` and `write_report`."""

    passengers: Annotated[Tables, Option(_RIDERS, kinds.TABLES,
        "Tables of passengers to score in place of the stored ones. They are not stored.")]
    runs: Annotated[Tables, Option(_RUNNING, kinds.TABLES,
        "Tables of when real buses left each stop: date,run,stop_id,time.")]
    times: Annotated[str | None, Option(_READING, choice(("arrival", "boarding")),
        "Whether passengers' times are arrivals at the stop, or card taps on boarding.")]
    stop_map: Annotated[TableLike | None, Option(_READING, kinds.TABLE,
        "A table from_stop,stop_id, for passengers with their own stop numbers.")]


class PlanningFleets(_Measuring, total=False):
    """The options of `tradeoff`."""

    platform_hours: Annotated[float | str | None, Option(_BUDGET, _HOURS,
        "The hours that buses are away from the depot: today's, a number, or a change from today. "
        "Counts are then free. By default they are today's, and scale with the buses.")]
    hours: Annotated[float | str | None, Option(_BUDGET, _HOURS,
        "Likewise, for the hours in service and running empty alone.")]
    departures: Annotated[int | TableLike | None, Option(_BUDGET, kinds.count_or_table(_COUNT),
        "Departures on every route, or a table by route: route_id, departures, first, last, "
        "min_gap, max_gap, fixed. By default as today or in the starting plan, else 30.")]
    lines: Annotated[str | Sequence[str] | None, Option(_SCOPE, kinds.NAMES,
        "Change only these lines, by name or id.")]
    max_changes: Annotated[int | str | None, Option(_SCOPE, number(1, 10_000),
        "Make at most this many changes, each of one line in one period.")]
    between: Annotated[str | tuple[Seconds, Seconds] | None, Option(_SCOPE, kinds.PERIOD,
        "Change only the departures in this period.")]
    clock_face: Annotated[bool | None, Option(_SCOPE, SWITCH,
        "Give every route at most 6 periods, each with a headway that divides an hour or is whole "
        "hours; or else free the times of all. By default, clock-face lines stay so.")]
    break_connections: Annotated[bool | None, Option(_SCOPE, SWITCH,
        "Let trips move out of timed transfers, in-seat transfers and pulses.")]
    min_gap_s: Annotated[Seconds | None, Option(_SCOPE, duration(0, DAY_S),
        "The least gap between a route's buses.")]
    max_gap_s: Annotated[Seconds | None, Option(_SCOPE, duration(1, DAY_S),
        "The longest gap, in place of one that follows today's headway.")]
    prefer: Annotated[str | None, Option(_RIDERS, choice(settings.PREFERENCES),
        "How much waiting counts against riders served. By default balanced.")]
    time_limit_s: Annotated[Seconds | None, Option(_SEARCH, duration(0.001, 30 * DAY_S),
        "Search for about this long, besides compiling. Longer finds better plans.")]
    smoothing_s: Annotated[Seconds | None, Option(_SEARCH, duration(0, 7200, auto=True),
        "Spread passengers this far either way, so that the plan holds on other days. `auto` takes "
        "the width at which half of them best predict the rest.")]
    step_s: Annotated[Seconds | None, Option(_SEARCH, duration(5, DAY_S),
        "The time between candidate departures.")]
    seed: Annotated[int | None, Option(_SEARCH, number(0, 2**32 - 1),
        "The seed of every random choice.")]
    trace: Annotated[PathLike | None, Option(_SEARCH, kinds.FILE,
        "Write the course of the search to this .csv, with a row for each epoch.")]


class Planning(PlanningFleets, total=False):
    """The options of `optimize`."""

    start: Annotated[str | None, Option("The plan", kinds.PLAN,
        "Carry on from this plan: under its rules, with its counts and spans, and around its fixed "
        "trips. An option replaces a rule, and the value `default` drops one.")]
    buses: Annotated[int | str | None, Option(_BUDGET,
        kinds.amount("today|fewest|N|+N|-N", (TODAY, FEWEST), r"\d{1,7}"),
        "The network's vehicles: today's, the fewest that do as well, a number, or a change from "
        "today. Counts are then free, and buses may move between lines.")]
    total_departures: Annotated[int | str | None, Option(_BUDGET, _COUNT,
        "One count of departures, shared among the routes.")]
    min_departures: Annotated[int | str | None, Option(_BUDGET, number(0, MOST_CANDIDATES),
        "The floor of a route whose count is free.")]
    free: Annotated[bool | None, Option(_PAPER, SWITCH,
        "Drop today's limits, and serve the most riders as the paper does.")]
    algorithm: Annotated[str | None, Option(_PAPER, choice(_ALGORITHMS, "NAME"),
        "refine; or, with no search, today's trips as-is, in the best blocks (reblock), or with "
        f"even gaps (even-out); or the paper's {', '.join(settings.ALGORITHMS[1:])}.")]
    bound: Annotated[bool | None, Option(_PAPER, SWITCH,
        "Prove and show an upper bound on riders served.")]
    rho: Annotated[float | None, Option(_PAPER, number(0, 1, "0..1", float),
        "For partitioning: the most that a cluster may overlap the others.")]
    partition_start: Annotated[str | None, Option(_PAPER, choice(settings.PARTITION_STARTS),
        "For partitioning: whether merging starts from Leiden communities or single routes.")]
    epsilon: Annotated[float | None, Option(_PAPER, number(1e-9, 1, "0..1", float),
        "For the pro- algorithms: how fast the threshold falls; above 0.")]
# fmt: on


@cache
def rows(table: type) -> dict[str, Option]:
    hints = get_type_hints(table, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if name != "reading"}


OPTIONS = rows(Planning) | rows(Scoring)


def describe(name: str) -> str:
    """An option's help, with its default."""
    usual = getattr(settings.Settings, name, None)
    if usual is None or usual is False or usual == ():
        return OPTIONS[name].help
    return (
        f"{OPTIONS[name].help} By default {format_duration(usual) if name[-2:] == '_s' else usual}."
    )


def read_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, checked, and in the units of `Settings`."""

    def read(name: str, value: Any) -> Any:
        is_dropped = isinstance(value, str) and value == DEFAULT and name in RULES
        if value is None or is_dropped or name not in OPTIONS:
            return value
        return OPTIONS[name].kind.read(option(name), value)

    found = {name: read(name, value) for name, value in given.items()}
    return {name: value for name, value in found.items() if value is not None}
