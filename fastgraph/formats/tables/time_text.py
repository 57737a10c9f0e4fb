"""Columns of seconds as clock times."""

from typing import TypeVar

import polars as pl

_Column = TypeVar("_Column", pl.Series, pl.Expr)


def time_texts(seconds: _Column) -> _Column:
    """`07:42:00`. Hours pass 24, as in GTFS."""
    hours, minutes, rest = (
        part.cast(pl.String).str.zfill(2)
        for part in (seconds // 3600, seconds // 60 % 60, seconds % 60)
    )
    return hours + ":" + minutes + ":" + rest
