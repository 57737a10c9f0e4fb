"""Dates as people type them. In arrays, a date is its days since 1970."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from fastgraph.formats.table import Table
from fastgraph.kernels import Ints

NO_DATE = -(2**20)
BAD_DATE = NO_DATE - 1
EPOCH = dt.date(1970, 1, 1)
#: Day 0 of spreadsheets' serial numbers.
SERIAL_ZERO = (dt.date(1899, 12, 30) - EPOCH).days

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_TIME_OF_DAY = re.compile(r"(t|,? +)\d{1,2}:\d{2}.*$")


def to_date(days: int) -> dt.date:
    return EPOCH + dt.timedelta(int(days))


def to_days(date: dt.date) -> int:
    return (date - EPOCH).days


def to_yyyymmdd(days: Ints) -> Ints:
    """The model's form of a day, with 0 where there is none."""
    known = np.unique(days)
    numbers = [0 if day == NO_DATE else int(f"{to_date(day):%Y%m%d}") for day in known]
    return np.array(numbers, np.int32)[known.searchsorted(days)]


def parse_dates(table: Table, column: str) -> Ints:
    """Each row's date, `NO_DATE` for an empty cell, or `BAD_DATE`."""
    values, codes = table.distinct(column)
    return parse_date_texts(table, column, values.to_list(), codes)


def parse_date_texts(table: Table, column: str, texts: Sequence[str], codes: Ints) -> Ints:
    """As `parse_dates`, where row i has the date `texts[codes[i]]`."""
    orders = [table.options.date_order] if table.options.date_order else ["dmy", "mdy"]
    readings = [np.array([_parse(text, order) for text in texts], np.int32) for order in orders]
    failures = [np.count_nonzero(days == BAD_DATE) for days in readings]
    if failures[0] == failures[-1]:
        table.refuse(
            (readings[0] != readings[-1])[codes],
            column,
            "could have the day or the month first. Say which: --date-order dmy or mdy.",
        )
    return readings[int(np.argmin(failures))][codes]


def _parse(text: str, order: str) -> int:
    if not text:
        return NO_DATE
    text = _WEEKDAY.sub("", _TIME_OF_DAY.sub("", unicodedata.normalize("NFKC", text).lower()))
    if serial := re.fullmatch(r"([2-7][0-9]{4})([.,][0-9]*)?", text):
        return SERIAL_ZERO + int(serial[1])
    if compact := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:\.0)?", text):
        parts = list(compact.groups())
    else:
        parts = re.findall(r"[0-9]+|[a-z]{3,}", text)
    if len(parts) != 3:
        return BAD_DATE
    if parts[0].isdigit() and len(parts[0]) == 4:
        year, month, day = parts
    elif parts[0].isalpha() or (order == "mdy" and not parts[1].isalpha()):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        date = dt.date(int(year) + (2000 if len(year) == 2 else 0), month_number, int(day))
    except (ValueError, OverflowError):
        return BAD_DATE
    return to_days(date) if date.year >= 1899 else BAD_DATE
