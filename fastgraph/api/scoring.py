"""Plans and passengers side by side, for `evaluate`, `compare` and the report."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypedDict, cast

from fastgraph.api.problems import Loaded
from fastgraph.api.public import Seconds
from fastgraph.api.requests import recorded_rules, vehicle_rules
from fastgraph.api.standing import scope_of, set_beside_today
from fastgraph.api.timing import Stopwatch
from fastgraph.assess.baselines import baselines
from fastgraph.assess.figures import figures, line_figures
from fastgraph.assess.replay import replay
from fastgraph.errors import InputError
from fastgraph.formats.demand.places import PlaceFinder
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.source import Source
from fastgraph.formats.tables.ledger import Ledger
from fastgraph.ingest import sources as inputs
from fastgraph.ingest.passengers import make_passengers, read_files
from fastgraph.ingest.plan_files import read_plan_file
from fastgraph.ingest.sources import TableLike, Tables
from fastgraph.ingest.week import Week, add_runs
from fastgraph.model.dataset import Day
from fastgraph.model.network import Network
from fastgraph.model.plan import CURRENT, Timetable
from fastgraph.model.settings import Settings
from fastgraph.results import PlanResult
from fastgraph.scoring.outcome import Outcome
from fastgraph.store.graph import Store
from fastgraph.words import counted

log = logging.getLogger(__name__)

#: The parts of a plan's record that hold whichever passengers it is scored on.
_ORIGIN = (
    "algorithm",
    "settings",
    "limits",
    "shortfalls",
    "smoothing_s",
    "stopped",
    "tradeoff",
    "edits",
    "broken_limits",
)
#: Those that hold only for the stored passengers and the plan's own threshold.
_AS_MADE = ("upper_bound", "held_out", "without_clock_face")


class Scoring(TypedDict, total=False):
    """The options of `evaluate`, which `compare` and `write_report` share."""

    passengers: Tables
    runs: Tables
    max_wait_s: Seconds | None
    layover_s: Seconds | None
    empty_running: float | TableLike | None
    interline: bool | None
    lateness_s: Seconds | None
    capacity: int | None
    times: str | None
    stop_map: TableLike | None
    reading: ReadOptions | None


def score_plans(
    store: Store,
    plans: Sequence[TableLike],
    *,
    passengers: Tables = (),
    runs: Tables = (),
    max_wait_s: Seconds | None = None,
    layover_s: Seconds | None = None,
    empty_running: float | TableLike | None = None,
    interline: bool | None = None,
    lateness_s: Seconds | None = None,
    capacity: int | None = None,
    times: str | None = None,
    stop_map: TableLike | None = None,
    reading: ReadOptions | None = None,
) -> list[tuple[PlanResult, Outcome]]:
    """All are measured alike: by default, with the settings of the last one that was optimized."""
    watch, options = Stopwatch(), reading or ReadOptions()
    with watch.phase("read"):
        network = store.network()
        found = [_find_plan(store, network, plan, options) for plan in plans]
        last: dict[str, Any] = next(
            (record for _, record in reversed(found) if record.get("settings")), {}
        )
        own: dict[str, Any] = {
            "max_wait_s": max_wait_s,
            "lateness_s": lateness_s,
            "capacity": capacity,
        }
        made = last.get("settings", {})
        settings = Settings(
            **{key: made[key] for key in own if key in made}
            | {key: value for key, value in own.items() if value is not None},
            vehicles=vehicle_rules(
                recorded_rules(last),
                network,
                options,
                layover_s=cast(int | None, layover_s),
                empty_running=empty_running,
                interline=interline,
            ),
        )
        riders, observed = inputs.tables(passengers, "passengers"), inputs.tables(runs, "runs")
        mapped, real = inputs.optional_table(stop_map, "stop_map"), store.runs(network)
        if riders or observed:
            day = _from_files(store, riders, observed, times, mapped, options)
            real = day.runs
        loaded = (
            Loaded(network, day.demand, day.rides, None) if riders else Loaded.read(store, network)
        )
    scorer = loaded.scorer(settings)

    scored = []
    for plan, (timetable, record) in zip(plans, found, strict=True):
        is_today = isinstance(plan, str) and plan == CURRENT
        outcome = scorer.today if is_today else Outcome(scorer, timetable)
        scored_on = "other" if riders else record.get("scored_on", "other")
        as_made = scored_on == "fitted" and record["max_wait_s"] == settings.max_wait_s
        beside = baselines(scorer, scope_of(network, record.get("settings", {})))
        result = PlanResult(
            **asdict(figures(outcome)),
            **set_beside_today(outcome, record.get("settings", {}), each_day=bool(riders)),
            **{name: record[name] for name in _ORIGIN if name in record},
            **{name: record[name] for name in _AS_MADE if as_made and name in record},
            plan=str(inputs.table(plan, "plan")) if not isinstance(plan, str) else plan,
            day=store.day.type.name,
            max_wait_s=settings.max_wait_s,
            layover_s=settings.vehicles.layover_s,
            lateness_s=settings.lateness_s,
            scored_on=scored_on,
            replayed=replay({**beside, "plan": outcome}, real),
            seconds=watch.seconds,
            lines=line_figures(outcome),
        )
        scored.append((result._with_outcome(outcome), outcome))
    return scored


def _find_plan(
    store: Store, network: Network, plan: TableLike, options: ReadOptions
) -> tuple[Timetable, dict[str, Any]]:
    """A stored plan and its record, or a planner's file and no record."""
    if isinstance(plan, str) and (
        plan in store.plan_names() or not (Path(plan).suffix or Path(plan).exists())
    ):
        stored = store.plan(plan)
        return stored.timetable(len(network.routes)), stored.record
    source, own = inputs.table(plan, "plan"), store.day.type
    others = [(s.day.type, s.network()) for s in store.on_each() if s.day.type != own]
    found = read_plan_file(source, [(own, network), *others], options)
    if own.name not in found:
        raise InputError(
            f"{source}: it has no departures for {own.name}. Add --day {next(iter(found))}."
        )
    return found[own.name].timetable, {}


def _from_files(
    store: Store,
    passengers: list[Source],
    runs: list[Source],
    times: str | None,
    stop_map: Source | None,
    options: ReadOptions,
) -> Day:
    """Passengers and runs that are not stored. By default they are read as the stored were."""
    record, ledger = store.record(), Ledger()
    # Undated passengers belong to the first day type, so the one that is asked for goes first.
    stores = sorted(store.on_each(), key=lambda each: each.day.type != store.day.type)
    options = replace(options, timezone=options.timezone or record["timezone"])
    files = read_files(passengers, runs, times or record["times"], options, ledger)
    networks, types = [each.network() for each in stores], [each.day.type for each in stores]
    week = Week(types, networks, list(map(Store.runs, stores, networks)))
    places = PlaceFinder(networks[0].stops, stop_map, options)
    add_runs(week, files.runs, places)
    day, *others = make_passengers(
        files, week, places, ledger, options.timezone, record["seed"]
    ).days
    for other in others:
        if len(other.demand) and not len(day.demand):
            raise InputError(
                f"None of these passengers is of {day.type.name}. Add --day {other.type.name}."
            )
        if len(other.demand):
            left_out = counted(len(other.demand), "passenger")
            log.warning(
                "%s are of %s, and are left out here. See --day.", left_out, other.type.name
            )
    for account in ledger.files():
        for drop in account["dropped"]:
            dropped = counted(drop["rows"], "row")
            log.warning(
                "%s: %s dropped: %s (%s).",
                account["file"],
                dropped,
                drop["reason"],
                drop["example"],
            )
    return day
