"""Tables of trips and taps, read as far as they can be without the network."""

import logging
from dataclasses import dataclass

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S, HORIZON_S, format_duration
from fastgraph.formats.demand import tides
from fastgraph.formats.demand.layouts import GTFS_RIDE, TIDES, check_kind, kind_of
from fastgraph.formats.tables.dates import NO_DATE
from fastgraph.formats.tables.ledger import Ledger, RowFilter
from fastgraph.formats.tables.numbers import parse_numbers
from fastgraph.formats.tables.stamps import parse_stamps, read_dates
from fastgraph.formats.tables.table import Table
from fastgraph.kernels import Ints
from fastgraph.model.taps import ARRIVAL, BOARDING
from fastgraph.naming import column_option
from fastgraph.options.reading import MOST_PASSENGERS_IN_ROW

log = logging.getLogger(__name__)

TIMES = {"arrival": ARRIVAL, "boarding": BOARDING}
_QUARTER_HOUR_S = 900
_PERIOD_START = (
    r"^(?:1899-12-3\d )?(?P<hour>[0-9]{1,2})(?:[.,]0+|:(?P<minute>[0-5][05])(?::00)?|h)?"
    r"\s*(?P<half>[ap])?(?:\.?m\.?)?"
    r"(?:\s*(?:-|–|to)\s*[0-9]{1,2}(?::[0-9]{2}){0,2})?$"
)


@dataclass(frozen=True, eq=False)
class PassengerRows:
    """The usable rows of a table. The arrays have one entry for each."""

    #: Its `board_stop` and `alight_stop` may be blank or absent.
    table: Table
    #: As in `Taps`.
    timing: Ints
    seconds: Ints
    days: Ints
    counts: Ints


def parse_passengers(table: Table, stated: str | None, ledger: Ledger) -> PassengerRows:
    """`stated` is what the user said that the times mean, if anything."""
    ledger.count(table, kind_of(table))
    check_kind(table)
    layout = table.header.layout
    if layout is TIDES:
        table = tides.entries_and_exits(table, ledger)
    row_filter = RowFilter(table, ledger)
    with table.all_faults():
        if layout is not TIDES:
            nowhere = table.blank("board_stop") & table.blank("trip_id") & table.blank("vehicle")
            row_filter.drop(nowhere, "no boarding stop")
        if "time" in table:
            row_filter.drop(table.blank("time"), "no time")
            seconds, days = parse_stamps(row_filter, "time")
            timing = _timing(table, stated)
        else:
            row_filter.drop(table.blank("hour"), "no time")
            seconds, dates = _period_starts(table), read_dates(row_filter)
            days = np.full(len(table), NO_DATE, np.int32) if dates is None else dates
            row_filter.reject(seconds < 0, "hour", "is not an hour such as 7, 07:15 or 7 AM.")
            period_s = np.gcd.reduce(np.unique(seconds[row_filter.keep]), initial=3600)
            timing = np.full(len(table), period_s, np.int16)
        counts = _counts(row_filter)

    if layout is TIDES:
        rows, table = tides.pair_taps(row_filter, days.astype(np.int64) * DAY_S + seconds)
        return PassengerRows(table, timing[rows], seconds[rows], days[rows], counts[rows])
    if "time" in table and "count" in table:
        _warn_if_periods(table, seconds[row_filter.keep])
    return PassengerRows(
        table.take(row_filter.keep), *map(row_filter.kept, (timing, seconds, days, counts))
    )


def _timing(table: Table, stated: str | None) -> Ints:
    """Whether times are boardings or arrivals.

    A card reader's are boardings, while a table of whole trips has arrivals, as in the paper.
    """
    layout = table.header.layout
    if stated is not None:
        return np.full(len(table), TIMES[stated], np.int16)
    if layout is GTFS_RIDE:  # its specification: with no trip, the time is the arrival at the stop
        return np.where(table.blank("trip_id"), ARRIVAL, BOARDING).astype(np.int16)
    is_tap = layout is TIDES or "alight_stop" not in table
    return np.full(len(table), BOARDING if is_tap else ARRIVAL, np.int16)


def _counts(row_filter: RowFilter) -> Ints:
    table = row_filter.table
    if "count" not in table:
        return np.ones(len(table), np.int32)
    number, is_tides = parse_numbers(table, "count"), table.header.layout is TIDES
    if is_tides:
        number = np.where(table.blank("count"), 1, number)
    usable, kind = (number >= 0) & (number <= MOST_PASSENGERS_IN_ROW), "number"
    if "time" in table:
        usable, kind = usable & (number == np.rint(number)), "whole number"
    row_filter.reject(~usable, "count", f"is not a {kind} from 0 to {MOST_PASSENGERS_IN_ROW:,}.")
    if not is_tides:
        row_filter.drop(number == 0, "count is zero")
    # Averages over many days have fractions. Carrying them from row to row keeps the total.
    so_far = np.floor(np.where(usable & row_filter.keep, number, 0).cumsum() + 0.5)
    return np.asarray(np.diff(so_far, prepend=0), np.int32)


def _period_starts(table: Table) -> Ints:
    """In seconds, or -1."""
    values, codes = table.distinct("hour")
    parts = values.str.normalize("NFKC").str.to_lowercase().str.extract_groups(_PERIOD_START)
    hour, half = pl.col("hour").cast(pl.Int32), pl.col("half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    start = hour * 3600 + pl.col("minute").cast(pl.Int32).fill_null(0) * 60
    start = pl.when(start < HORIZON_S).then(start).fill_null(-1).cast(pl.Int32)
    return parts.struct.unnest().select(start).to_series().to_numpy()[codes]


def _warn_if_periods(table: Table, seconds: Ints) -> None:
    distinct = np.unique(seconds)
    period_s = int(np.gcd.reduce(distinct, initial=3600))
    if len(distinct) >= 6 and period_s >= _QUARTER_HOUR_S:
        log.warning(
            "%s: every time is a multiple of %s, and all of a row's riders are taken to come at "
            "that very second. If the times start periods, add %s.",
            table.name,
            format_duration(period_s),
            column_option("hour", table.own_name("time")),
        )
