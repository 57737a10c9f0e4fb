"""Tables with a row for each bus at each stop: observed runs, and counts on each bus."""

import logging
from dataclasses import dataclass

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S, HORIZON_S
from fastgraph.formats.tables.dates import NO_DATE, to_yyyymmdd
from fastgraph.formats.tables.layout import Layout
from fastgraph.formats.tables.ledger import Ledger, RowFilter
from fastgraph.formats.tables.numbers import parse_numbers
from fastgraph.formats.tables.stamps import parse_stamps
from fastgraph.formats.tables.table import Table
from fastgraph.kernels import Bools, Floats, Ints, offsets
from fastgraph.model.runs import UNTIMED, Visits
from fastgraph.options.reading import MOST_PASSENGERS_IN_ROW

log = logging.getLogger(__name__)

TIDES_MISSING = ("NA", "NaN")
LINE_NAMES = "line_id line_name route_id route route_short_name route_no ServiceNo"
_COLUMNS = {
    "trip_id": "trip journey journey_id",
    "run": "run_id",
    "stop_id": "stop stop_code stop_no station station_id",
    "time": "departure_time actual_departure_time actual_departure departure stop_time "
    "actual_time timestamp datetime arrival_time actual_arrival_time",
    "service_date": "service_day operating_day operating_date",
    "date": "",
    "stop_sequence": "sequence seq stop_seq stop_order pt_sequence",
    "line": LINE_NAMES,
    "direction": "direction_id dir",
    "vehicle": "vehicle_id bus bus_id bus_no",
    "boardings": "boarding ons n_boardings boarders passengers_on",
    "alightings": "alighting offs n_alightings n_alighting alighters passengers_off",
}
RUNS = Layout(_COLUMNS, required=("run|trip_id", "stop_id", "time"))
COUNTS = Layout(
    _COLUMNS,
    required=("stop_id", "boardings", "time|trip_id", "trip_id|run|line|vehicle|alightings"),
)
STOP_VISITS = Layout(
    {
        "trip_id": "trip_id_performed",
        "stop_id": "",
        "service_date": "",
        "stop_sequence": "trip_stop_sequence",
        "vehicle": "vehicle_id",
        "time": "actual_departure_time",
        "arrival": "actual_arrival_time",
        "scheduled": "schedule_departure_time schedule_arrival_time",
        "boarding_1": "",
        "boarding_2": "",
        "alighting_1": "",
        "alighting_2": "",
        "schedule_relationship": "",
    },
    required=("trip_id", "stop_id", "boarding_1|boarding_2"),
    mappable=False,
    missing_values=TIDES_MISSING,
)
#: The same table from buses that have no counters.
_UNCOUNTED_VISITS = Layout(
    {"trip_id_performed": "", **STOP_VISITS.columns},
    required=("trip_id_performed", "stop_id", "time|arrival"),
    mappable=False,
    missing_values=TIDES_MISSING,
)
BOARD_ALIGHT = Layout(
    {
        "trip_id": "",
        "stop_id": "",
        "stop_sequence": "",
        "record_use": "",
        "boardings": "",
        "alightings": "",
        "service_date": "",
        "time": "service_departure_time",
        "arrival": "service_arrival_time",
    },
    required=("trip_id", "stop_id", "boardings", "record_use|arrival"),
    mappable=False,
)
COUNT_LAYOUTS = (STOP_VISITS, BOARD_ALIGHT, COUNTS)
RUN_LAYOUTS = (STOP_VISITS, _UNCOUNTED_VISITS, BOARD_ALIGHT, RUNS)

_DOORS_ON = ("boardings", "boarding_1", "boarding_2")
#: Visits of one name that are further apart than this are different runs.
_LONGEST_PAUSE_S = 3 * 3600


@dataclass(frozen=True, eq=False)
class VisitRows:
    """The usable rows of a table. The arrays have one entry for each."""

    table: Table
    #: `UNTIMED` where a row has none.
    seconds: Ints
    days: Ints
    boardings: Floats
    alightings: Floats

    @property
    def has_count(self) -> Bools:
        """A bus with no counter has empty cells, and an empty bus has zeros."""
        return np.asarray(~np.all([self.table.blank(door) for door in _DOORS_ON], axis=0))


def has_counts(table: Table) -> bool:
    return any(column in table for column in _DOORS_ON)


def parse_visits(table: Table, ledger: Ledger, *, observed: bool) -> VisitRows:
    """`observed` says that the times must be real ones, and that counts may be missing."""
    layout = table.header.layout
    kinds = {STOP_VISITS: "TIDES stop visits", _UNCOUNTED_VISITS: "TIDES stop visits"}
    kinds[BOARD_ALIGHT] = "GTFS-ride counts"
    plain = "counts on each bus" if has_counts(table) else "observed runs"
    ledger.count(table, kinds.get(layout, plain))
    times = [c for c in ("time", "arrival", *["scheduled"] * (not observed)) if c in table]
    names = [c for c in ("trip_id_performed", "trip_id", "run") if c in table]
    table = table.with_columns(time=_first_filled(times), trip_id=_first_filled(names))

    row_filter = RowFilter(table, ledger)
    with table.all_faults():
        row_filter.drop(table.blank("stop_id"), "no stop")
        row_filter.drop(table["record_use"].str.starts_with("1").to_numpy(), "row has no counts")
        seconds, days = parse_stamps(row_filter, "time")
        boardings = _counted(row_filter, *_DOORS_ON)
        alightings = _counted(row_filter, "alightings", "alighting_1", "alighting_2")
    nobody = boardings + alightings == 0
    missed = table["schedule_relationship"].str.contains("(?i)^(skipped|cancell?ed)").to_numpy()
    row_filter.drop(missed & nobody, "the bus did not call")
    row_filter.drop(table.blank("time") & (table.blank("trip_id") | (observed & nobody)), "no time")
    if observed:
        row_filter.drop(table.blank("trip_id") & nobody, "no run")
    # With neither a time nor a date, two like rows may be two days of one trip.
    repeated = table.frame.select(~pl.struct(pl.exclude("row", "sheet")).is_first_distinct())
    tells = ~table.blank("trip_id") & ((seconds >= 0) | (days != NO_DATE))
    row_filter.drop(repeated.to_series().to_numpy() & tells, "row is listed twice")
    keep, seconds = row_filter.keep, np.where(seconds < 0, UNTIMED, seconds)
    return VisitRows(table.take(keep), seconds[keep], days[keep], boardings[keep], alightings[keep])


def group_visits(rows: VisitRows, place: Ints) -> Visits:
    """The rows whose `place` is known, as runs. A row that names no run is one by itself."""
    table = rows.table
    sequence = parse_numbers(table, "stop_sequence")
    frame = pl.DataFrame(
        {
            **{name: table[name] for name in ("trip_id", "line", "direction", "vehicle")},
            "at": np.arange(len(table)),
            "day": rows.days,
            "time": pl.Series(rows.seconds, dtype=pl.Int64).replace(UNTIMED, None),
            "sequence": pl.Series(sequence, nan_to_null=True),
        }
    ).filter(pl.Series(place >= 0))
    name, time = ["trip_id", "line", "direction", "vehicle"], pl.col("time")
    named, that_day = pl.col("trip_id") != "", [*name, "day"]
    # A clock that passes midnight may start again while the date stays.
    wraps = named & (time.max().over(that_day) - time > DAY_S * 0.8)
    if table["time"].head(9).str.len_chars().lt(12).all() and (
        "service_date" in table or rows.days.max(initial=NO_DATE) == rows.days.min(initial=0)
    ):
        frame = frame.with_columns(time=time + DAY_S * wraps.cast(pl.Int64))
    instant = pl.col("day").cast(pl.Int64) * DAY_S + time.fill_null(time.median().over(that_day))
    frame = frame.with_columns(
        instant=instant.fill_null(pl.col("day").cast(pl.Int64) * DAY_S).cast(pl.Int64)
    ).sort(*name, "instant", "sequence", "at")
    renamed = pl.any_horizontal(pl.col(name) != pl.col(name).shift()).fill_null(True)
    # One name may stand for a bus's whole day, whose trips each count their stops from the start.
    restarts = (pl.col("sequence") <= 1) & (pl.col("sequence").diff() < -5)
    starts = ~named | renamed | (pl.col("instant").diff() > _LONGEST_PAUSE_S) | restarts
    frame = frame.with_columns(run=starts.fill_null(False).cum_sum() - 1)
    frame = frame.sort("run", "sequence", "instant", "at")

    start = offsets(np.bincount(frame["run"].to_numpy()))
    runs, row = frame[start[:-1]], frame["at"].to_numpy()
    days_later = frame["day"].to_numpy() - np.repeat(runs["day"].to_numpy(), np.diff(start))
    seconds = (frame["time"] + days_later * DAY_S).clip(0, HORIZON_S - 1).fill_null(UNTIMED)
    return Visits(
        offsets=start,
        day=to_yyyymmdd(runs["day"].to_numpy()),
        names=runs["trip_id"].to_numpy(),
        lines=runs["line"].str.replace(r"^(\d+)\.0$", "$1").to_numpy(),
        directions=runs["direction"].str.replace(r"^(\d+)\.0$", "$1").to_numpy(),
        vehicles=runs["vehicle"].to_numpy(),
        place=place[row],
        time=seconds.to_numpy().astype(np.int32),
        boardings=rows.boardings[row],
        alightings=rows.alightings[row],
        row=row,
    )


def _first_filled(columns: list[str]) -> pl.Expr:
    return pl.coalesce(*(pl.col(column).replace("", None) for column in columns), pl.lit(""))


def _counted(row_filter: RowFilter, *doors: str) -> Floats:
    """The riders at all the doors that the table has. An empty cell counts nobody."""
    table, total = row_filter.table, np.zeros(len(row_filter.table))
    for column in (door for door in doors if door in table):
        number = parse_numbers(table, column, below_1000=True)
        usable = (number >= 0) & (number <= MOST_PASSENGERS_IN_ROW)
        row_filter.reject(~usable & ~table.blank(column), column, "is not a number of riders.")
        total += np.where(usable, number, 0)
    if doors[0] in table and (blank := int((table.blank(doors[0]) & row_filter.keep).sum())):
        log.warning(
            "%s: %s is empty in %s rows, and is taken as 0 on a trip that has other counts.",
            table.name,
            table.own_name(doors[0]),
            f"{blank:,}",
        )
    return total
