"""Plans and passengers side by side, for `evaluate`, `compare` and the report."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypedDict

from fastgraph.api import inputs
from fastgraph.api.problems import Loaded
from fastgraph.api.results import PlanResult
from fastgraph.api.timing import Stopwatch
from fastgraph.assess.figures import line_figures, network_figures
from fastgraph.assess.outcome import Outcome, Yardstick
from fastgraph.clock import DAY_S
from fastgraph.files import PathLike
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.passengers import build_demand, read_passengers
from fastgraph.formats.places import PlaceFinder
from fastgraph.formats.route_tables import read_timetable
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides
from fastgraph.model.settings import DEFAULT_LAYOVER_S, DEFAULT_MAX_WAIT_S, check_range
from fastgraph.store.graph import Store
from fastgraph.words import counted

log = logging.getLogger(__name__)

#: The parts of a plan's record that hold whichever passengers it is scored on.
_ORIGIN = ("algorithm", "settings", "limits", "smoothing_s", "stopped")


class Scoring(TypedDict, total=False):
    """The options that `evaluate`, `compare` and `write_report` share."""

    passengers: PathLike | Sequence[PathLike]
    max_wait_s: int | None
    layover_s: int | None
    capacity: int | None
    times: str | None
    stop_map: PathLike | None
    reading: ReadOptions | None


def score_plans(
    store: Store,
    plans: Sequence[PathLike],
    *,
    passengers: PathLike | Sequence[PathLike] = (),
    max_wait_s: int | None = None,
    layover_s: int | None = None,
    capacity: int | None = None,
    times: str | None = None,
    stop_map: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> list[tuple[PlanResult, Outcome]]:
    """All are measured alike: by default, with the settings of the last one that was optimized."""
    check_range("--max-wait", max_wait_s, 0, DAY_S, " s")
    check_range("--layover", layover_s, 0, DAY_S, " s")
    check_range("--capacity", capacity, 1, 100_000)
    watch, options = Stopwatch(), reading or ReadOptions()
    with watch.phase("read"):
        network = store.network()
        found = [_find_plan(store, network, plan, options) for plan in plans]
        last: dict[str, Any] = next(
            (record for _, record in reversed(found) if record.get("algorithm")), {}
        )
        if max_wait_s is None:
            max_wait_s = int(last.get("max_wait_s", DEFAULT_MAX_WAIT_S))
        if layover_s is None:
            layover_s = int(last.get("layover_s", DEFAULT_LAYOVER_S))
        if passengers:
            places = PlaceFinder(network.stops, inputs.path(stop_map), options)
            files = inputs.paths(passengers)
            demand, rides = _other_passengers(store, network, files, times, places, options)
            yardstick = Yardstick(network, demand, rides, max_wait_s, layover_s)
        else:
            yardstick = Loaded.read(store, network).yardstick(max_wait_s, layover_s)

    scored = []
    for plan, (timetable, record) in zip(plans, found, strict=True):
        outcome = Outcome(yardstick, timetable)
        fitted = bool(record.get("algorithm")) and not passengers
        as_made = fitted and record["max_wait_s"] == max_wait_s
        result = PlanResult(
            **asdict(network_figures(outcome, capacity)),
            **{name: record[name] for name in _ORIGIN if name in record},
            plan=str(plan),
            max_wait_s=max_wait_s,
            layover_s=layover_s,
            scored_on="fitted" if fitted else "other",
            upper_bound=record["upper_bound"] if as_made else None,
            held_out=record["held_out"] if as_made else None,
            seconds=watch.seconds,
            lines=line_figures(outcome, capacity),
        )
        scored.append((result, outcome))
    return scored


def _find_plan(
    store: Store, network: Network, plan: PathLike, options: ReadOptions
) -> tuple[Timetable, dict[str, Any]]:
    """A stored plan and its record, or a planner's table and no record."""
    path = Path(plan)
    is_name = isinstance(plan, str) and (
        plan in store.plan_records() or not (path.suffix or path.is_file())
    )
    if is_name:
        stored = store.plan(str(plan))
        return stored.timetable(len(network.routes)), stored.record
    timetable = read_timetable(path, network, options)
    absent = [r.id for r, times in zip(network.routes, timetable, strict=True) if not len(times)]
    if absent:
        log.warning("%s has no departure on %d routes, such as %s.", path, len(absent), absent[0])
    return timetable, {}


def _other_passengers(
    store: Store,
    network: Network,
    paths: list[Path],
    times: str | None,
    places: PlaceFinder,
    options: ReadOptions,
) -> tuple[Demand, list[Rides]]:
    """Passengers who are not stored, read as the stored ones were unless told otherwise."""
    record, ledger = store.record(), Ledger()
    options = replace(options, timezone=options.timezone or record["timezone"])
    files = read_passengers(paths, times or record["times"], options, ledger)
    demand, rides = build_demand(files, network, places, ledger, record["seed"])
    for account in ledger.files():
        for drop in account["dropped"]:
            log.warning(
                "%s: %s dropped: %s (%s).",
                account["file"], counted(drop["rows"], "row"), drop["reason"], drop["example"],
            )  # fmt: skip
    return demand, rides
