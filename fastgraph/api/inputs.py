"""Arguments of the public functions, in the forms that the rest of the code takes."""

import datetime as dt
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastgraph.errors import InputError
from fastgraph.files import PathLike, check_writable

PICTURES = (".png", ".svg", ".pdf")


def plain(value: Any) -> Any:
    """A numpy number as Python's own, and a `timedelta` as seconds. Anything else stays."""
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dt.timedelta):
        seconds = value.total_seconds()
        return int(seconds) if seconds.is_integer() else seconds
    return value


def output(value: PathLike | None, suffixes: Sequence[str]) -> Path | None:
    """A file to write, checked before any long work is done for it."""
    if value is None:
        return None
    if Path(value).suffix.lower() not in suffixes:
        raise InputError(f"{value}: the name must end in {' or '.join(suffixes)}.")
    check_writable(Path(value))
    return Path(value)


def path(value: PathLike | None) -> Path | None:
    return None if value is None else Path(value)


def paths(values: PathLike | Sequence[PathLike]) -> list[Path]:
    found = [Path(values)] if isinstance(values, str | os.PathLike) else [Path(v) for v in values]
    seen = set()
    for each in found:
        if each.resolve() in seen:
            raise InputError(f"{each} is given twice, which would double its passengers.")
        seen.add(each.resolve())
    return found


def date(option: str, value: dt.date | str | None) -> dt.date | None:
    if isinstance(value, dt.datetime):
        return value.date()
    if not isinstance(value, str):
        return value
    try:
        return dt.date.fromisoformat(value)
    except ValueError:
        raise InputError(f"{option} must be a date such as 2024-03-14, not {value!r}.") from None
