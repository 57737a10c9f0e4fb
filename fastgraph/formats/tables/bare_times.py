"""Times that are bare numbers: 0742, 074230, 462, 27750, 0.32 or 1710373320.

The column as a whole shows what its numbers mean. One bad value never changes that.
"""

import logging

import numpy as np
import polars as pl

from fastgraph.clock import DAY_S
from fastgraph.formats.tables.dates import NO_DATE, SERIAL_ZERO
from fastgraph.formats.tables.table import Table, shown
from fastgraph.kernels import Bools, Floats, Ints
from fastgraph.naming import column_option, option

log = logging.getLogger(__name__)

BAD_TIME = -2
#: A format is taken if it fits this share of the distinct values. The rest are then bad rows.
_MOST = 0.85
#: With fewer distinct values than this, minutes could all look like HHMM by chance.
_FEW = 10
_LATEST_MINUTE = 30 * 60
#: Unix times from 1990 to 2100.
_UNIX_RANGE = (631_152_000, 4_102_444_800)
_UNIT_S = {"hours": 3600, "minutes": 60, "seconds": 1}


def parse_bare(
    table: Table, column: str, values: pl.Series, codes: Ints
) -> tuple[Ints, Ints, Bools]:
    """For each distinct value: its seconds, its day, and whether those are in UTC."""
    number = values.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    known = (number >= 0) & (number < 1e19)
    seconds, days = np.full(len(values), BAD_TIME), np.full(len(values), NO_DATE)
    in_utc = np.zeros(len(values), bool)
    if not known.any():
        return seconds, days, in_utc
    number, texts = number[known], values.filter(pl.Series(known))

    chosen = table.options.time_format
    if chosen is None:
        chosen, doubt = _choose(number, texts)
        if chosen is None:
            table.refuse(known[codes], column, f"could be {doubt}")
            return seconds, days, in_utc
        if doubt:
            log.warning(
                "%s: %s %s was read as %s",
                table.name,
                table.own_name(column),
                shown(texts[0]),
                doubt,
            )

    if chosen == "unix":
        # Milli-, micro- and nanoseconds each have three more digits.
        instants = (number / 1000 ** (np.log10(number.clip(1)) // 3 - 3).clip(0)).astype(np.int64)
        likely = (_UNIX_RANGE[0] <= instants) & (instants < _UNIX_RANGE[1])
        in_utc[known] = likely
        days[in_utc], seconds[in_utc] = np.divmod(instants[likely], DAY_S)
    elif chosen == "serial":
        days[known] = np.where(number < 80_000, number // 1 + SERIAL_ZERO, NO_DATE)
        seconds[known] = np.where(number < 80_000, np.rint(number % 1 * DAY_S), BAD_TIME)
    else:
        seconds[known] = _read(number.clip(max=10**7), texts, chosen)
    return seconds, days, in_utc


def _choose(number: Floats, texts: pl.Series) -> tuple[str | None, str]:
    """The reading that the values bear out, or None; and a sentence on any doubt that is left."""
    typical = float(np.median(number))
    if typical > 10**8:
        if texts.str.contains(r"^20\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])([01]\d|2[0-3])$").all():
            return (
                None,
                f"Unix time or YYYYMMDDHH. Add {_advice('unix')}, or write it with a colon.",
            )
        return "unix", ""
    if (number % 1).any() and 20_000 < typical < 80_000 and _mostly(abs(number - typical) < 400):
        return "serial", ""
    if (number % 1 > 0).mean() > 1 - _MOST:
        if typical < 1.25 and _mostly(number < 2):
            return "days", ""
        return (
            None,
            f"7.05 for 07:05, or a decimal. Say which: {_advice('hhmm', 'hours', 'minutes')}.",
        )
    if number.max() < 100:
        return None, f"an hour or a minute. Add {column_option('hour')}, or {_advice('minutes')}."

    padded = texts.filter(texts.str.contains(r"^0\d{3,5}$")).str.len_chars()
    if len(padded) and padded.max() in (4, 6) and _mostly(texts.str.len_chars() == padded.max()):
        return "hhmm" if padded.max() == 4 else "hhmmss", ""
    as_hhmm, as_hhmmss = (_read(number, texts, each) != BAD_TIME for each in ("hhmm", "hhmmss"))
    within_minutes = _mostly(number < _LATEST_MINUTE)
    if _mostly(as_hhmm):
        unsure = within_minutes and len(number) < _FEW
        return (
            "hhmm",
            f"HHMM. If it is minutes after midnight, add {_advice('minutes')}." * unsure,
        )
    if typical < 4800:  # as seconds, most of the riders would come before 01:20
        if within_minutes and (~as_hhmm).sum() > 1:
            return "minutes", f"minutes after midnight. If that is wrong, set {_advice()}."
        return (
            None,
            f"HHMM, minutes or seconds. Say which: {_advice('hhmm', 'minutes', 'seconds')}.",
        )
    if _mostly(as_hhmmss):
        return None, f"seconds or HHMMSS. Say which: {_advice('seconds', 'hhmmss')}."
    unsure = (~as_hhmmss).sum() == 1 < len(number)
    return (
        "seconds",
        f"seconds after midnight. If it is HHMMSS, add {_advice('hhmmss')}." * int(unsure),
    )


def _mostly(fits: Bools | pl.Series) -> bool:
    return bool(np.mean(np.asarray(fits)) >= _MOST)


def _read(number: Floats, texts: pl.Series, reading: str) -> Ints:
    if reading == "days" or reading in _UNIT_S:
        return np.rint(number * _UNIT_S.get(reading, DAY_S)).astype(np.int64)
    digits = number
    if reading == "hhmm":
        # 7.05 is 07:05, and a spreadsheet saves 7.30 as 7.3 and 7.00 as 7.
        dotted = (number < 48) & ((number % 1).any() or texts.str.contains(r"[.,]\d\d$").all())
        digits = np.round(np.where(dotted, 100 * number, number), 6) * 100
    whole = np.rint(digits.clip(max=10**7)).astype(np.int64)
    hour, minute, second = whole // 10_000, whole // 100 % 100, whole % 100
    valid = (hour < 48) & (minute < 60) & (second < 60) & ((second == 0) | (reading == "hhmmss"))
    return np.where(valid, hour * 3600 + minute * 60 + second, BAD_TIME)


def _advice(*formats: str) -> str:
    return option("reading.time_format", *formats)
