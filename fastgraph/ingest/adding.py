"""More passengers and runs for a stored network: to add to the graph, or only to score on."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastgraph.errors import InputError
from fastgraph.formats.demand.places import PlaceFinder
from fastgraph.formats.source import Source
from fastgraph.formats.tables.ledger import Ledger
from fastgraph.ingest.passengers import Passengers, make_passengers, read_files
from fastgraph.ingest.summary import summarize_load
from fastgraph.ingest.week import Week, add_runs
from fastgraph.model.dataset import Dataset, Day
from fastgraph.model.days import UNDATED, day_date
from fastgraph.model.demand import join_demands
from fastgraph.model.rides import find_rides
from fastgraph.naming import option
from fastgraph.options.reading import ReadOptions
from fastgraph.words import counted, some_of

log = logging.getLogger(__name__)


class Reading(NamedTuple):
    """How the caller says that tables of passengers are to be read."""

    times: str | None
    stop_map: Source | None
    options: ReadOptions


def with_more(
    stored: Dataset,
    passengers: Sequence[Source],
    runs: Sequence[Source],
    ledger: Ledger,
    how: Reading,
) -> Dataset:
    record, old = stored.record, stored.days
    networks = [day.network for day in old]
    week = Week([day.type for day in old], networks, [each.runs for each in networks])
    new = _read(week, record, passengers, runs, ledger, how, old[0].demand.flows.groups)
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


def read_unstored(
    week: Week,
    record: Mapping[str, Any],
    passengers: Sequence[Source],
    runs: Sequence[Source],
    how: Reading,
) -> Day:
    """Passengers and runs to score the first day type of `week` on. `record` is the graph's."""
    ledger = Ledger()
    day, *others = _read(week, record, passengers, runs, ledger, how).days
    for other in (each for each in others if len(each.demand)):
        advice = option("day", other.type.name)
        if not len(day.demand):
            raise InputError(f"None of these passengers is of {day.type.name}. Add {advice}.")
        left_out = counted(len(other.demand), "passenger")
        log.warning(
            "%s are of %s, and are left out here. See %s.", left_out, other.type.name, advice
        )
    for account in ledger.files():
        for drop in account["dropped"]:
            dropped = (
                f"{counted(drop['rows'], 'row')} dropped: {drop['reason']} ({drop['example']})"
            )
            log.warning("%s: %s.", account["file"], dropped)
    return day


def _read(
    week: Week,
    record: Mapping[str, Any],
    passengers: Sequence[Source],
    runs: Sequence[Source],
    ledger: Ledger,
    how: Reading,
    groups: tuple[tuple[int, ...], ...] = (),
) -> Passengers:
    """New files are read as the stored ones were, unless told otherwise."""
    options = replace(how.options, timezone=how.options.timezone or record["timezone"])
    files = read_files(passengers, runs, how.times or record["times"], options, ledger)
    places = PlaceFinder(week.networks[0].stops, how.stop_map, options, groups)
    ledger.suggest_stops = places.suggest
    add_runs(week, files.runs, places)
    return make_passengers(files, week, places, ledger, options.timezone, record["seed"])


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
    return replace(
        new,
        demand=demand,
        rides=find_rides(new.network, demand.flows),
        destinations={kind: old.destinations[kind] + n for kind, n in new.destinations.items()},
        clusters=old.clusters,
        plans=old.plans,
    )
