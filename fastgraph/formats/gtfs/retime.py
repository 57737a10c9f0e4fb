"""A feed with a plan in place of its own trips on some dates, and otherwise as it was."""

import logging
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from fastgraph.formats.dates import to_date
from fastgraph.formats.gtfs.calendar import CALENDAR, CALENDAR_DATES, Calendar
from fastgraph.formats.gtfs.feed import Feed, gtfs_layout
from fastgraph.formats.gtfs.network import FREQUENCIES, TRIPS, read_calendar
from fastgraph.formats.gtfs.sheet import Sheet
from fastgraph.formats.gtfs.stop_times import STOP_TIMES, Calls, order_calls
from fastgraph.formats.time_text import time_texts
from fastgraph.kernels import Ints, offsets
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Plan

log = logging.getLogger(__name__)

_TRIPS = gtfs_layout("route_id service_id trip_id", "block_id trip_short_name")
#: The files of the GTFS reference that name trips, and the columns that do.
_TRIP_REFERENCES = {
    "frequencies.txt": "trip_id",
    "transfers.txt": "from_trip_id to_trip_id",
    "attributions.txt": "trip_id",
}
_TRANSLATIONS = gtfs_layout("table_name record_id")
_ADDED, _REMOVED = "1", "2"


@dataclass(frozen=True, eq=False)
class _Reissue:
    """The new trips of one route."""

    route: Route
    departures: Ints
    blocks: Ints

    @property
    def one_for_one(self) -> bool:
        return len(self.departures) == len(self.route.trips)

    def templates(self) -> list[str]:
        """For each new trip, the old one whose headsign, shape and other columns it keeps."""
        if self.one_for_one:
            return list(self.route.trip_ids)
        today = self.route.departures
        nearest = np.searchsorted((today[:-1] + today[1:]) / 2, self.departures)
        return [self.route.trip_ids[trip] for trip in nearest]


def retime_feed(
    feed: Feed, network: Network, plan: Plan, day: int, *, all_dates: bool, fixed: Collection[str]
) -> tuple[dict[str, bytes], list[int]]:
    """The files of the new feed, and the days on which the plan runs.

    `fixed` names the routes that the plan was not free to retime.
    """
    calendar = read_calendar(feed, feed.table("trips.txt", TRIPS))
    days = calendar.days_like(day) if all_dates else np.array([day])
    old_ids = pl.Series(sorted({i for route in network.routes for i in route.trip_ids}))
    calls = order_calls(feed.table("stop_times.txt", STOP_TIMES), old_ids)
    reissues = _reissues(network, plan, fixed, _not_spelled_out(feed, calls, old_ids))
    if not reissues:
        return feed.files, days.tolist()

    trips = Sheet.read(feed, "trips.txt", _TRIPS)
    weekly = Sheet.read(feed, "calendar.txt", CALENDAR)
    exceptions = Sheet.read(feed, "calendar_dates.txt", CALENDAR_DATES)
    taken = [trips.text("trip_id"), trips.text("block_id")]
    prefix = _free_prefix([*taken, *(s.text("service_id") for s in (trips, weekly, exceptions))])

    # The old trips move to copies of their services that lack the plan's days.
    replaced = trips.text("trip_id").is_in([i for new in reissues for i in new.route.trip_ids])
    services = trips.text("service_id")
    heirs = {
        service: f"{prefix}before-{service}"
        for service in services.filter(replaced).unique().sort()
        if len(np.setdiff1d(calendar.days_of(service), days))
    }
    survives = ~replaced | services.is_in(list(heirs))
    gone = set(trips.text("trip_id").filter(~survives)) - set(
        trips.text("trip_id").filter(survives)
    )
    renamed = services.replace(heirs).zip_with(replaced, trips.frame["service_id"])
    weekly, exceptions = _split_services(calendar, weekly, exceptions, heirs, days)
    exceptions = exceptions.plus(_exceptions(f"{prefix}plan", days, _ADDED))

    new_trips = _new_trips(trips, reissues, prefix)
    stop_times = Sheet.read(feed, "stop_times.txt", STOP_TIMES)
    new_times = _new_stop_times(stop_times, calls, old_ids, reissues, new_trips.text("trip_id"))
    sheets = {
        "trips.txt": trips.set(service_id=renamed).where(survives).plus(new_trips),
        "stop_times.txt": stop_times.where(~stop_times.text("trip_id").is_in(list(gone))).plus(
            new_times
        ),
        "calendar_dates.txt": exceptions,
        **({"calendar.txt": weekly} if heirs and len(weekly.frame) else {}),
        **_without_references(feed, gone),
    }
    return feed.files | {name: sheet.to_bytes() for name, sheet in sheets.items()}, days.tolist()


def _not_spelled_out(feed: Feed, calls: Calls, trip_ids: pl.Series) -> set[str]:
    """Trips whose times cannot be read straight from stop_times.txt."""
    inexact = np.isnan(calls.arrival + calls.departure) | calls.wrapped
    by_headway = feed.optional_table("frequencies.txt", FREQUENCIES)["trip_id"]
    return {*trip_ids[np.unique(calls.trip[inexact])], *by_headway}


def _reissues(
    network: Network, plan: Plan, fixed: Collection[str], inexact: set[str]
) -> list[_Reissue]:
    """Routes that change, and free ones whose score rests on times that we worked out.

    Also those that share a vehicle with any of these, today or in the plan, so that each
    `block_id` holds a vehicle's whole day.
    """
    timetable = plan.timetable(len(network.routes))
    blocks = np.split(plan.buses.block, offsets([len(times) for times in timetable])[1:-1])
    every = list(map(_Reissue, network.routes, timetable, blocks))
    wanted = {
        each
        for each in every
        if not np.array_equal(each.departures, each.route.departures)
        or (each.route.id not in fixed and not inexact.isdisjoint(each.route.trip_ids))
    }
    vehicles = {
        each: {*each.blocks.tolist(), *filter(None, each.route.feed_blocks)} for each in every
    }
    added = wanted
    while added:
        shared = set().union(*(vehicles[each] for each in added))
        added = {each for each in every if each not in wanted and vehicles[each] & shared}
        wanted = wanted | added
    return [each for each in every if each in wanted]


def _free_prefix(taken: list[pl.Series]) -> str:
    ids, prefix, attempt = pl.concat([series.alias("") for series in taken]), "fg-", 1
    while ids.str.starts_with(prefix).any():
        attempt += 1
        prefix = f"fg{attempt}-"
    return prefix


def _exceptions(service: str, days: Ints, kind: str) -> Sheet:
    dates = [f"{to_date(day):%Y%m%d}" for day in days]
    return Sheet.of(
        {"service_id": [service] * len(days), "date": dates, "exception_type": [kind] * len(days)}
    )


def _split_services(
    calendar: Calendar, weekly: Sheet, exceptions: Sheet, heirs: dict[str, str], days: Ints
) -> tuple[Sheet, Sheet]:
    """Give each service's heir its weekly rule, and exceptions for all its days but `days`."""
    distinct = weekly.frame.drop("row").select(pl.struct(pl.all()).is_first_distinct()).to_series()
    copied = weekly.where(weekly.text("service_id").is_in(list(heirs)) & distinct)
    weekly = weekly.plus(copied.set(service_id=copied.text("service_id").replace(heirs)))
    for service, heir in heirs.items():
        wanted = np.setdiff1d(calendar.days_of(service), days)
        by_rule = calendar.days_by_rule(service)
        exceptions = exceptions.plus(_exceptions(heir, np.setdiff1d(wanted, by_rule), _ADDED))
        exceptions = exceptions.plus(_exceptions(heir, np.setdiff1d(by_rule, wanted), _REMOVED))
    return weekly, exceptions


def _new_trips(trips: Sheet, reissues: list[_Reissue], prefix: str) -> Sheet:
    position = {trip_id: row for row, trip_id in reversed(list(enumerate(trips.text("trip_id"))))}
    new = trips.take([position[old] for each in reissues for old in each.templates()])
    if "trip_short_name" in new.header:  # it names one trip of the day, so it is never repeated
        first = new.text("trip_id").is_first_distinct()
        new = new.set(trip_short_name=new.text("trip_short_name").set(~first, ""))
    return new.set(
        trip_id=[
            f"{prefix}{each.route.id}:{bus + 1}"
            for each in reissues
            for bus in range(len(each.departures))
        ],
        service_id=[f"{prefix}plan"] * len(new.frame),
        block_id=[f"{prefix}{block}" for each in reissues for block in each.blocks],
    )


def _new_stop_times(
    stop_times: Sheet,
    calls: Calls,
    old_ids: pl.Series,
    reissues: list[_Reissue],
    new_ids: pl.Series,
) -> Sheet:
    dwell = np.nan_to_num(calls.departure - calls.arrival).clip(0).astype(np.int32)
    number = {trip_id: position for position, trip_id in enumerate(old_ids)}
    rows, arrivals, departures, lengths = [], [], [], []
    for each in reissues:
        leaves = each.route.times(each.departures).T
        first_rows = calls.start[[number[trip_id] for trip_id in each.templates()]]
        source = first_rows[:, None] + np.arange(leaves.shape[1])
        # No standing time at either end, where it would reach into the block's other trips.
        reaches = leaves.copy()
        reaches[:, 1:-1] = np.maximum(leaves - dwell[source], np.roll(leaves, 1, axis=1))[:, 1:-1]
        rows.append(source.ravel())
        arrivals.append(reaches.ravel())
        departures.append(leaves.ravel())
        lengths += [leaves.shape[1]] * len(leaves)
    row_numbers = calls.table["row"][np.concatenate(rows)]
    return stop_times.take(stop_times.frame["row"].search_sorted(row_numbers)).set(
        trip_id=new_ids[np.repeat(np.arange(len(lengths)), lengths)],
        arrival_time=time_texts(pl.Series(np.concatenate(arrivals))),
        departure_time=time_texts(pl.Series(np.concatenate(departures))),
    )


def _without_references(feed: Feed, gone: set[str]) -> dict[str, Sheet]:
    """The files that name a removed trip, less the rows that do."""
    changed = {}
    layouts = {name: gtfs_layout(columns) for name, columns in _TRIP_REFERENCES.items()}
    for name, layout in (layouts | {"translations.txt": _TRANSLATIONS}).items():
        sheet = Sheet.read(feed, name, layout)
        names_one = pl.DataFrame({c: sheet.text(c).is_in(list(gone)) for c in layout.required})
        dangles = names_one.select(pl.any_horizontal(pl.all())).to_series()
        if layout is _TRANSLATIONS:
            dangles &= sheet.text("table_name").is_in(["trips", "stop_times"])
        if dangles.any():
            changed[name] = sheet.where(~dangles)
            if name != "frequencies.txt":
                log.warning("%s: %d rows about replaced trips are left out.", name, dangles.sum())
    return changed
