"""Passenger tables of every kind, read as far as they can be without the network."""

import enum
from dataclasses import dataclass

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S, HORIZON_S
from fastgraph.formats import times
from fastgraph.formats.dates import BAD_DATE, NO_DATE, parse_dates
from fastgraph.formats.layout import Layout
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.numbers import parse_numbers
from fastgraph.formats.options import MOST_PASSENGERS_IN_ROW
from fastgraph.formats.table import Table
from fastgraph.kernels import Bools, Ints

PLAIN = Layout(
    {
        "board_stop": "boarding_stop_id boarding_stop board_stop_id origin origin_stop "
        "origin_stop_id ORIGIN_PT_CODE BOARDING_STOP_STN from from_stop from_stop_id on_stop "
        "on_stop_id tap_on_stop tap_in_stop entry_stop start_stop start_stop_id board",
        "alight_stop": "alighting_stop_id alighting_stop alight_stop_id destination "
        "destination_stop destination_stop_id DESTINATION_PT_CODE ALIGHTING_STOP_STN dest "
        "dest_stop to to_stop to_stop_id off_stop off_stop_id tap_off_stop tap_out_stop "
        "exit_stop end_stop end_stop_id alight",
        "time": "boarding_time board_time tap_on_time tap_in_time tap_time on_time entry_time "
        "origin_time start_time RIDE_START_TIME departure_time arrival_time timestamp datetime",
        "hour": "hour_of_day TIME_PER_HOUR start_hour hr",
        "service_date": "service_day operating_day operating_date",
        "date": "travel_date trip_date boarding_date tap_date RIDE_START_DATE",
        "count": "passengers riders num_riders trips TOTAL_TRIPS pax volume boardings",
    },
    required=("board_stop", "alight_stop", "time|hour"),
)
GTFS_RIDE = Layout(
    {
        "rider_id": "",
        "board_stop": "boarding_stop_id",
        "alight_stop": "alighting_stop_id",
        "time": "boarding_time",
        "service_date": "",
        "date": "",
    },
    required=("rider_id", "board_stop", "alight_stop", "time"),
)
TIDES = Layout(
    {
        "fare_action": "",
        "token_id": "",
        "stop_id": "",
        "time": "event_timestamp",
        "service_date": "",
        "count": "num_riders",
    },
    required=("fare_action", "token_id", "stop_id", "time"),
)
LAYOUTS = (TIDES, GTFS_RIDE, PLAIN)

#: An exit later than this after an entry belongs to another trip.
_LONGEST_RIDE_S = 4 * 3600
#: TIDES's own spellings of a missing value.
_MISSING = ["", "NA", "NaN"]


class Moment(enum.StrEnum):
    """What a table's times are."""

    ARRIVAL = "arrival"
    BOARDING = "boarding"
    HOUR = "hour"


@dataclass(frozen=True, eq=False)
class PassengerRows:
    """The usable rows of a table. The arrays have one entry for each."""

    #: Has the columns `board_stop` and `alight_stop`.
    table: Table
    moment: Moment
    seconds: Ints
    days: Ints
    counts: Ints

    @property
    def has_service_days(self) -> bool:
        """Whether a tap after midnight already has the date on which its service began."""
        return "service_date" in self.table


def parse_passengers(table: Table, stated: str | None, ledger: Ledger) -> PassengerRows:
    """`stated` is the user's word on what the times are; standard formats record boardings."""
    ledger.count(table)
    layout = table.header.layout
    moment = Moment(stated or (Moment.ARRIVAL if layout is PLAIN else Moment.BOARDING))
    if layout is TIDES:
        table = _entries_and_exits(table, ledger)
    keep = np.ones(len(table), bool)

    def reject(bad: Bools, column: str, problem: str) -> None:
        if not table.options.skip_bad_rows:
            table.refuse(bad & keep, column, f"{problem} Correct it, or add --skip-bad-rows.")
        ledger.drop(table, keep, bad, f"unreadable {column}")

    if layout is not TIDES:
        ledger.drop(table, keep, table.blank("board_stop"), "no boarding stop")
        ledger.drop(table, keep, table.blank("alight_stop"), "no alighting stop")
    if "time" in table:
        ledger.drop(table, keep, table.blank("time"), "no time")
        seconds, days = times.parse_times(table, "time")
        reject(seconds == times.BAD_TIME, "time", times.UNREADABLE)
    else:
        moment = Moment.HOUR
        ledger.drop(table, keep, table.blank("hour"), "no time")
        seconds, days = _hours(table), np.full(len(table), NO_DATE, np.int32)
        reject(seconds < 0, "hour", "is not an hour such as 7, 07:00 or 7 AM.")

    column = "service_date" if "service_date" in table else "date"
    if column in table:
        given = parse_dates(table, column)
        reject(given == BAD_DATE, column, "is not a date such as 2024-03-14.")
        # A timestamp on the morning after its row's date is a time past 24:00.
        next_day = (days - given == 1) & (given != NO_DATE) & (seconds < DAY_S)
        seconds = seconds + next_day * np.int32(DAY_S)
        days = np.where(next_day | (days == NO_DATE), given, days)

    counts = np.ones(len(table), np.int32)
    if "count" in table:
        number = parse_numbers(table, "count")
        if layout is TIDES:
            number = np.where(table["count"].is_in(_MISSING).to_numpy(), 1, number)
        whole = (number >= 0) & (number <= MOST_PASSENGERS_IN_ROW) & (number == np.rint(number))
        reject(~whole, "count", f"is not a whole number from 0 to {MOST_PASSENGERS_IN_ROW:,}.")
        counts = np.where(whole, number, 0).astype(np.int32)
        if layout is not TIDES:
            ledger.drop(table, keep, counts == 0, "count is zero")

    if layout is TIDES:
        rows, table = _pair_taps(table, keep, days.astype(np.int64) * DAY_S + seconds, ledger)
        return PassengerRows(table, moment, seconds[rows], days[rows], counts[rows])
    return PassengerRows(table.take(keep), moment, seconds[keep], days[keep], counts[keep])


def _hours(table: Table) -> Ints:
    """The start of each row's hour in seconds, or -1."""
    values, codes = table.distinct("hour")
    pattern = (
        r"^(?:1899-12-3\d )?(?P<hour>[0-9]{1,2})(?:[.,]0+|(?::00){1,2}|h)?"
        r"\s*(?P<half>[ap])?(?:\.?m\.?)?"
        r"(?:\s*(?:-|–|to)\s*[0-9]{1,2}(?::[0-9]{2}){0,2})?$"
    )
    parts = values.str.normalize("NFKC").str.to_lowercase().str.extract_groups(pattern)
    hour, half = pl.col("hour").cast(pl.Int32), pl.col("half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    start = pl.when(hour * 3600 < HORIZON_S).then(hour * 3600).fill_null(-1).cast(pl.Int32)
    return parts.struct.unnest().select(start).to_series().to_numpy()[codes]


def _actions(table: Table) -> pl.Series:
    """True for an entry, false for an exit, and null for any other transaction."""
    actions = {"enter": True, "transferentrance": True, "exit": False, "transferexit": False}
    words = table["fare_action"].str.normalize("NFKC").str.to_lowercase()
    return words.str.replace_all(r"[\W_]", "").replace_strict(actions, default=None)


def _entries_and_exits(table: Table, ledger: Ledger) -> Table:
    keep = np.ones(len(table), bool)
    ledger.drop(table, keep, _actions(table).is_null().to_numpy(), "not an entry or exit")
    ledger.drop(table, keep, table["token_id"].is_in(_MISSING).to_numpy(), "tap has no card")
    return table.take(keep)


def _pair_taps(table: Table, keep: Bools, instants: Ints, ledger: Ledger) -> tuple[Ints, Table]:
    """The entries whose card's next tap is an exit, and a table of them with both stops."""
    ledger.drop(table, keep, table.blank("time"), "no time")
    ledger.drop(table, keep, table.blank("stop_id"), "tap has no stop")
    card = table.distinct("token_id")[1]
    is_entry = _actions(table).cast(pl.Boolean).to_numpy()
    # At a transfer, the exit comes before an entry of the same second.
    order = np.lexsort((is_entry, instants, card))
    order = order[keep[order]]
    this, following = order[:-1], order[1:]
    paired = (
        is_entry[this]
        & ~is_entry[following]
        & (card[this] == card[following])
        & (instants[following] - instants[this] <= _LONGEST_RIDE_S)
    )
    entries, exits = this[paired], following[paired]
    single = np.ones(len(table), bool)
    single[entries] = single[exits] = False
    ledger.drop(table, keep, single & is_entry, "entry with no exit")
    ledger.drop(table, keep, single, "exit with no entry")

    trips = table.take(entries)
    frame = trips.frame.drop("token_id").rename({"stop_id": "board_stop"})
    frame = frame.with_columns(alight_stop=table["stop_id"][exits])
    return entries, Table(trips.name, frame, trips.header, trips.options)
