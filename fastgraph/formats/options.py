"""The choices that settle what a file leaves ambiguous, and the limits on its size."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from fastgraph.errors import InputError
from fastgraph.model.settings import check_choice

MOST_TABLE_BYTES = 4 * 10**9
MOST_FEED_BYTES = 2 * 10**9
MOST_TRIPS = 1_000_000
MOST_STOP_TIMES = 50_000_000
MOST_PASSENGERS = 100_000_000
MOST_PASSENGERS_IN_ROW = 1_000_000

#: Our names for the columns of the tables that are not GTFS.
MAPPABLE_COLUMNS = (
    "board_stop", "alight_stop", "time", "hour", "date", "service_date", "count", "rider_id",
    "token_id", "fare_action", "route_id", "direction", "stop_sequence", "stop_id", "seconds",
    "distance_km", "distance_m", "line_id", "headsign", "stop_name", "stop_code", "stop_lat",
    "stop_lon", "parent_station", "from_stop", "departure", "departures", "first", "last",
    "min_gap", "max_gap", "fixed", "to_stop", "minutes",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read tables. Anything left at None is detected, or refused where it is ambiguous."""

    #: The file's own name for a column, by ours: `{"board_stop": "Einstieg"}`.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: The code page of files that are neither UTF-8 nor UTF-16, such as `cp1251`.
    encoding: str | None = None
    #: `dmy` or `mdy`, for dates such as 03/04/2024.
    date_order: str | None = None
    #: `point` or `comma`, for numbers such as 1.234.
    decimal: str | None = None
    #: `hhmm`, `hhmmss`, `seconds` or `unix`, for times that are bare numbers.
    time_format: str | None = None
    #: Where the buses run, for timestamps in UTC. A feed names its own.
    timezone: str | None = None
    #: Count passengers and trips with an unreadable value as dropped, instead of stopping.
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("--date-order", self.date_order, ("dmy", "mdy")),
            ("--decimal", self.decimal, ("point", "comma")),
            ("--time-format", self.time_format, ("hhmm", "hhmmss", "seconds", "unix")),
        ):
            if value is not None:
                check_choice(option, value, choices)
        for ours in self.columns:
            if ours not in MAPPABLE_COLUMNS:
                raise InputError(
                    f"--column: {ours!r} is not one of our columns: {', '.join(MAPPABLE_COLUMNS)}."
                )
        if self.timezone is not None:
            check_timezone(self.timezone)
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                b"a".decode(self.encoding, "ignore")
            except (LookupError, ValueError):
                raise InputError(f"--encoding {self.encoding!r} is unknown. Try cp1252.") from None


def is_timezone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    return True


def check_timezone(name: str) -> None:
    if not is_timezone(name):
        raise InputError(f"--timezone {name!r} is unknown. Use a name such as Asia/Singapore.")
