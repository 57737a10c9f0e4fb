"""Times of day and timestamps as people type them. Each distinct value is parsed once."""

from typing import NamedTuple

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S, HORIZON_S
from fastgraph.formats.dates import BAD_DATE, NO_DATE, SERIAL_ZERO, parse_date_texts
from fastgraph.formats.table import Table
from fastgraph.kernels import Ints

NO_TIME = -1
BAD_TIME = -2
UNREADABLE = "is not a time such as 07:42, 7:42:30 PM or 2024-03-14 07:42."

_CLOCK = (
    r"^(?:(?P<date>.*\d)(?:t|,?\s+))?"
    r"(?P<hour>[0-9]{1,2})(?:[:h](?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9])(?:[.,]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<zone>z|utc|[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)
#: A time in a spreadsheet's cell is a timestamp on its day 0, which readers show as this day.
_SPREADSHEET_DAY = SERIAL_ZERO + 1


class Times(NamedTuple):
    #: From the start of the day, `NO_TIME` for an empty cell, or `BAD_TIME`.
    seconds: Ints
    #: The date of a timestamp, or `NO_DATE`.
    days: Ints


def parse_times(table: Table, column: str) -> Times:
    values, codes = table.distinct(column)
    values = values.str.normalize("NFKC").str.to_lowercase()
    seconds, days = _clock_times(table, column, values, codes)
    if (seconds == BAD_TIME).all(where=(values != "").to_numpy()):
        seconds, days = _bare_numbers(table, column, values, codes)
    in_cell = (days >= _SPREADSHEET_DAY - 1) & (days < _SPREADSHEET_DAY + 3) & (seconds >= 0)
    seconds[in_cell] += np.maximum(days[in_cell] - _SPREADSHEET_DAY, 0) * DAY_S
    days[in_cell] = NO_DATE
    seconds[(seconds >= HORIZON_S) | (days == BAD_DATE)] = BAD_TIME
    seconds[(values == "").to_numpy()] = NO_TIME
    return Times(seconds.astype(np.int32)[codes], days.astype(np.int32)[codes])


def require_times(table: Table, column: str) -> Ints:
    """Each row's time of day, or `NO_TIME`. An unreadable one is an error."""
    seconds = parse_times(table, column).seconds
    table.refuse(seconds == BAD_TIME, column, UNREADABLE)
    return seconds


def _clock_times(table: Table, column: str, values: pl.Series, codes: Ints) -> Times:
    parts = values.str.extract_groups(_CLOCK).struct.unnest()
    hour, minute, second = (pl.col(name).cast(pl.Int64) for name in ("hour", "minute", "second"))
    half = pl.col("half")
    valid = pl.when(half.is_null()).then(minute.is_not_null()).otherwise(hour <= 12)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    zone = pl.col("zone").str.replace(r"z|utc", "+00").str.replace(":", "").str.pad_end(5, "0")
    zone_s = zone.str.slice(1, 2).cast(pl.Int64) * 3600 + zone.str.slice(3).cast(pl.Int64) * 60
    parsed = parts.select(
        seconds=pl.when(valid)
        .then(hour * 3600 + minute.fill_null(0) * 60 + second.fill_null(0))
        .fill_null(BAD_TIME),
        date=pl.col("date").fill_null(""),
        zone_s=pl.when(zone.str.starts_with("-")).then(-zone_s).otherwise(zone_s),
    )
    seconds = parsed["seconds"].to_numpy(writable=True)
    days = np.full(len(values), NO_DATE)
    if (parsed["date"] != "").any():
        texts, text_of = np.unique(parsed["date"].to_numpy().astype(str), return_inverse=True)
        days[codes] = parse_date_texts(table, column, texts.tolist(), text_of[codes])

    offset = parsed["zone_s"].fill_null(0).to_numpy()
    zoned = parsed["zone_s"].is_not_null().to_numpy() & (seconds >= 0) & (days > NO_DATE)
    # An offset other than UTC's is taken to be the local one, unless the local zone is known.
    if zoned.any() and (table.options.timezone or not offset[zoned].any()):
        instants = (days * DAY_S + seconds - offset)[zoned]
        days[zoned], seconds[zoned] = _local(table, column, instants)
    return Times(seconds, days)


def _bare_numbers(table: Table, column: str, values: pl.Series, codes: Ints) -> Times:
    """Times with no colon: 0742, 074230, 27750, or a spreadsheet's 0.32 or 45365.32."""
    number = values.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    known = (number >= 0) & (number < 1e14)
    seconds, days = np.full(len(values), BAD_TIME), np.full(len(values), NO_DATE)
    number = number[known]
    if not len(number):
        return Times(seconds, days)

    chosen = table.options.time_format
    is_serial = number.min() > 20_000 and number.max() < 80_000 and np.ptp(number) < 400
    if chosen is None and (number % 1).any() and (number.max() < 2 or is_serial):
        seconds[known] = np.rint((number % 1 if is_serial else number) * DAY_S)
        if is_serial:
            days[known] = number // 1 + SERIAL_ZERO
        return Times(seconds, days)

    whole = number.astype(np.int64)
    if chosen == "unix" or (chosen is None and whole.min() > 10**9):
        instants = np.where(whole > 10**11, whole // 1000, whole)
        days[known], seconds[known] = _local(table, column, instants)
        return Times(seconds, days)

    readings = {"hhmm": _digits(whole * 100), "hhmmss": _digits(whole), "seconds": whole}
    if chosen is None:
        if (number % 1).any() or whole.max() < 100:
            return Times(seconds, days)
        fitting = [name for name, read in readings.items() if (read != BAD_TIME).all()]
        chosen = fitting[0]
        if chosen == "hhmmss":
            table.refuse(
                known[codes],
                column,
                "could be seconds or HHMMSS. Say which: --time-format seconds or hhmmss.",
            )
    seconds[known] = readings[chosen]
    return Times(seconds, days)


def _digits(hhmmss: Ints) -> Ints:
    hour, minute, second = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    valid = (hour < 48) & (minute < 60) & (second < 60)
    return np.where(valid, hour * 3600 + minute * 60 + second, BAD_TIME)


def _local(table: Table, column: str, instants: Ints) -> tuple[Ints, Ints]:
    """Seconds since 1970 in UTC, as local days and seconds."""
    zone = table.options.timezone
    if zone is None:
        raise table.error(
            0, f"{column} is in UTC. Say where the buses run, as in --timezone Asia/Singapore."
        )
    stamps = pl.Series(instants * 1000, dtype=pl.Int64).cast(pl.Datetime("ms", "UTC"))
    local = stamps.dt.convert_time_zone(zone).dt.replace_time_zone(None).dt.epoch("s")
    return np.divmod(local.to_numpy(), DAY_S)
