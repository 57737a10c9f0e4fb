"""Plans and passengers side by side, for `evaluate`, `compare` and the report."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypedDict

from fastgraph.api import inputs
from fastgraph.api.problems import Loaded
from fastgraph.api.requests import recorded_rules, vehicle_rules
from fastgraph.api.results import PlanResult
from fastgraph.api.standing import set_beside_today
from fastgraph.api.timing import Stopwatch
from fastgraph.assess.figures import figures, line_figures
from fastgraph.assess.outcome import Outcome
from fastgraph.files import PathLike
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.passengers import build_demand, read_passengers
from fastgraph.formats.places import PlaceFinder
from fastgraph.formats.route_tables import read_timetable
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import CURRENT, Timetable
from fastgraph.model.rides import Rides
from fastgraph.model.settings import Settings
from fastgraph.store.graph import Store
from fastgraph.words import counted

log = logging.getLogger(__name__)

#: The parts of a plan's record that hold whichever passengers it is scored on.
_ORIGIN = ("algorithm", "settings", "limits", "shortfalls", "smoothing_s", "stopped", "tradeoff")
#: Those that hold only for the stored passengers and the plan's own threshold.
_AS_MADE = ("upper_bound", "held_out", "without_clock_face")


class Scoring(TypedDict, total=False):
    """The options that `evaluate`, `compare` and `write_report` share."""

    passengers: PathLike | Sequence[PathLike]
    max_wait_s: int | None
    layover_s: int | None
    empty_running: float | PathLike | None
    interline: bool | None
    lateness_s: int | None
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
    empty_running: float | PathLike | None = None,
    interline: bool | None = None,
    lateness_s: int | None = None,
    capacity: int | None = None,
    times: str | None = None,
    stop_map: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> list[tuple[PlanResult, Outcome]]:
    """All are measured alike: by default, with the settings of the last one that was optimized."""
    watch, options = Stopwatch(), reading or ReadOptions()
    with watch.phase("read"):
        network = store.network()
        found = [_find_plan(store, network, plan, options) for plan in plans]
        last: dict[str, Any] = next(
            (record for _, record in reversed(found) if record.get("algorithm")), {}
        )
        vehicles = {"layover_s": layover_s, "empty_running": empty_running, "interline": interline}
        own = {"max_wait_s": max_wait_s, "lateness_s": lateness_s, "capacity": capacity}
        made = last.get("settings", {})
        settings = Settings(
            **{key: made[key] for key in own if key in made}
            | {key: inputs.plain(value) for key, value in own.items() if value is not None},
            vehicles=vehicle_rules(
                recorded_rules(last),
                network,
                options,
                **{key: inputs.plain(value) for key, value in vehicles.items()},
            ),
        )
        if passengers:
            places = PlaceFinder(network.stops, inputs.path(stop_map), options)
            files = inputs.paths(passengers)
            demand, rides = _other_passengers(store, network, files, times, places, options)
            loaded = Loaded(network, demand, rides, None)
        else:
            loaded = Loaded.read(store, network)
    yardstick = loaded.yardstick(settings)

    scored = []
    for plan, (timetable, record) in zip(plans, found, strict=True):
        outcome = yardstick.today if plan == CURRENT else Outcome(yardstick, timetable)
        fitted = bool(record.get("algorithm")) and not passengers
        as_made = fitted and record["max_wait_s"] == settings.max_wait_s
        result = PlanResult(
            **asdict(figures(outcome)),
            **set_beside_today(outcome, record.get("settings", {}), each_day=bool(passengers)),
            **{name: record[name] for name in _ORIGIN if name in record},
            **{name: record[name] for name in _AS_MADE if as_made and name in record},
            plan=str(plan),
            max_wait_s=settings.max_wait_s,
            layover_s=settings.vehicles.layover_s,
            lateness_s=settings.lateness_s,
            scored_on="fitted" if fitted else "other",
            seconds=watch.seconds,
            lines=line_figures(outcome),
        )
        scored.append((result, outcome))
    return scored


def _find_plan(
    store: Store, network: Network, plan: PathLike, options: ReadOptions
) -> tuple[Timetable, dict[str, Any]]:
    """A stored plan and its record, or a planner's table and no record."""
    path = Path(plan)
    is_name = isinstance(plan, str) and (
        plan in store.plan_names() or not (path.suffix or path.is_file())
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
