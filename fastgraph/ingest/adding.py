"""More passengers and runs for a stored network, whose plans stay."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fastgraph.api.requests import recorded_settings
from fastgraph.api.standing import set_beside_today
from fastgraph.assess.figures import figures
from fastgraph.errors import InputError
from fastgraph.formats.demand.places import PlaceFinder
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.source import Source
from fastgraph.formats.tables.ledger import Ledger
from fastgraph.ingest.dataset import current_plan
from fastgraph.ingest.passengers import Passengers, make_passengers, read_files
from fastgraph.ingest.summary import summarize_load
from fastgraph.ingest.week import Week, add_runs
from fastgraph.model.dataset import Dataset, Day
from fastgraph.model.days import UNDATED, day_date
from fastgraph.model.demand import join_demands
from fastgraph.model.plan import CURRENT, Plan
from fastgraph.model.rides import find_rides
from fastgraph.naming import option
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.words import some_of

log = logging.getLogger(__name__)


def with_more(
    stored: Dataset,
    passengers: Sequence[Source],
    runs: Sequence[Source],
    ledger: Ledger,
    *,
    times: str | None,
    stop_map: Source | None,
    options: ReadOptions,
) -> Dataset:
    """The new files are read as the stored ones were, unless told otherwise."""
    record, old = stored.record, stored.days
    options = replace(options, timezone=options.timezone or record["timezone"])
    files = read_files(passengers, runs, times or record["times"], options, ledger)
    week = Week([day.type for day in old], [day.network for day in old], [day.runs for day in old])
    places = PlaceFinder(old[0].network.stops, stop_map, options, old[0].demand.flows.groups)
    ledger.suggest_stops = places.suggest
    add_runs(week, files.runs, places)
    new = make_passengers(files, week, places, ledger, options.timezone, record["seed"])
    _check_not_loaded(new, stored, ledger)
    if runs and not old[0].network.is_observed:
        log.warning(
            "Added runs leave the running times as they are. To use theirs, load anew with "
            f"{option('runs')}."
        )

    days = [_joined(*pair) for pair in zip(old, new.days, strict=True)]
    summary = summarize_load(
        days,
        dropped=dict(Counter(record["dropped"]) + Counter(ledger.dropped())),
        files=record["files"] + ledger.files(),
        unknown_stops=ledger.unknown_stops(),
        **{key: record[key] for key in ("date_reason", "times", "seed", "timezone")},
    )
    fingerprints = [*record.get("fingerprints", ()), *new.fingerprints.values()]
    return Dataset(
        tuple(days), record | summary.to_dict() | {"fingerprints": fingerprints}, stored.feed
    )


def _check_not_loaded(new: Passengers, stored: Dataset, ledger: Ledger) -> None:
    record = stored.record
    seen = set(record.get("fingerprints", ()))
    # Release 1 kept no fingerprints, so its files are known by their names and lengths.
    unmarked = {(each["file"], each["read"]) for each in record["files"] if "columns" not in each}
    lengths = {each["file"]: each["read"] for each in ledger.files()}
    for name, fingerprint in new.fingerprints.items():
        if fingerprint in seen or (name, lengths[name]) in unmarked:
            raise InputError(
                f"{name}: the graph holds these very passengers already. Nothing was added."
            )
        seen.add(fingerprint)
    before, now = (
        np.concatenate([d.demand.full_days for d in days]) for days in (stored.days, new.days)
    )
    shared = np.intersect1d(before, now).tolist()
    if UNDATED in shared:
        log.warning("Passengers with no date all count as one day, so that day's loads have grown.")
    if dates := [day_date(day).isoformat() for day in shared if day != UNDATED]:
        log.warning(
            "The graph had passengers on %s already. Any who are in both count twice.",
            some_of(dates),
        )


def _joined(old: Day, new: Day) -> Day:
    demand = join_demands([old.demand, new.demand], new.demand.flows.groups)
    day = replace(
        new,
        demand=demand,
        rides=find_rides(new.network, demand.flows),
        destinations={kind: old.destinations[kind] + n for kind, n in new.destinations.items()},
        clusters=old.clusters,
    )
    plans = [each for each in old.plans if each.name != CURRENT]
    if len(new.demand):
        plans = [_scored_again(each, day) for each in plans]
    return replace(day, plans=(*current_plan(day), *plans))


def _scored_again(plan: Plan, day: Day) -> Plan:
    """The same departures, with the figures of all the passengers."""
    scorer = Scorer.of(day.network, day.demand, day.rides, recorded_settings(plan.record))
    outcome = Outcome(scorer, plan.timetable(len(day.network.routes)))
    record: dict[str, Any] = {
        **plan.record,
        **asdict(figures(outcome)),
        **set_beside_today(outcome, plan.record["settings"]),
        # These were true of the earlier passengers alone.
        "upper_bound": None,
        "without_clock_face": None,
        "scored_on": "partly fitted" if plan.record["algorithm"] else "other",
    }
    return replace(plan, trips=outcome.trips, record=record)
