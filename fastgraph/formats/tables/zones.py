"""From wall clocks and UTC to the clock of a service day.

GTFS counts a day's times from noon less 12 hours. That is midnight, except on the two days of the
year on which the clocks change.
"""

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S
from fastgraph.kernels import Ints

_HALF_DAY_S = DAY_S // 2


def day_starts(days: Ints, zone: str | None) -> Ints:
    """When each of these service days starts, in seconds since 1970 in UTC."""
    distinct = np.unique(days).astype(np.int64)
    starts = to_utc(distinct * DAY_S + _HALF_DAY_S, zone) - _HALF_DAY_S
    return np.asarray(starts[distinct.searchsorted(days)])


def to_utc(wall: Ints, zone: str | None) -> Ints:
    """Of an hour that comes twice, this takes the first."""
    if zone is None:
        return wall

    def convert(seconds: Ints) -> pl.Series:
        stamps = pl.Series(seconds * 1000, dtype=pl.Int64).cast(pl.Datetime("ms"))
        placed = stamps.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        return placed.dt.epoch("s")

    instants = convert(wall)
    if instants.has_nulls():  # a clock that has not been put forward yet
        instants = instants.fill_null(convert(wall - 7200) + 7200).fill_null(pl.Series(wall))
    return instants.to_numpy()


def service_clock(instants: Ints, zone: str) -> tuple[Ints, Ints]:
    """Seconds since 1970 in UTC, as local days and the seconds since each day's start."""
    stamps = pl.Series(instants * 1000, dtype=pl.Int64).cast(pl.Datetime("ms", "UTC"))
    local = stamps.dt.convert_time_zone(zone).dt.replace_time_zone(None).dt.epoch("s")
    days = local.to_numpy() // DAY_S
    # When the clocks go back, the day starts at 01:00, and its first hour is the day before's.
    days = days - (instants < day_starts(days, zone))
    return days, instants - day_starts(days, zone)
