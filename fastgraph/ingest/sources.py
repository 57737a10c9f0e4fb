"""A caller's files and frames, as the sources that `formats` reads."""

import datetime as dt
import os
from pathlib import Path
from typing import Any

from fastgraph.errors import InputError
from fastgraph.files import same_file
from fastgraph.formats.source import Frame, Source
from fastgraph.options.kinds import TableLike, is_table
from fastgraph.options.table import Tables


def table(value: TableLike, name: str) -> Source:
    """`name` is the argument's, for messages about a frame."""
    if not is_table(value):
        raise InputError(f"{name} must be a file, or a pandas or polars frame.")
    return (
        Path(value) if isinstance(value, str | os.PathLike) else Frame(f"the {name} frame", value)
    )


def optional_table(value: TableLike | None, name: str) -> Source | None:
    return None if value is None else table(value, name)


def tables(values: Tables | None, name: str) -> list[Source]:
    given: Any = [values] if is_table(values) else [] if values is None else list(values)  # type: ignore[arg-type]
    found = [
        table(each, f"{name} {n}" if len(given) > 1 else name) for n, each in enumerate(given, 1)
    ]
    for at, each in enumerate(found):
        if isinstance(each, Path) and any(same_file(each, other) for other in files(*found[:at])):
            raise InputError(f"{each} is given twice, which would double its {name}.")
    return found


def files(*values: object) -> list[Path]:
    """The paths among some arguments, each of which may be a list of them."""
    flat = [each for v in values for each in (v if isinstance(v, list | tuple) else [v])]
    return [Path(each) for each in flat if isinstance(each, str | os.PathLike)]


def date(name: str, value: dt.date | str | None) -> dt.date | None:
    if isinstance(value, dt.datetime):
        return value.date()
    if not isinstance(value, str):
        return value
    try:
        return dt.date.fromisoformat(value)
    except ValueError:
        raise InputError(f"{name} must be a date such as 2024-03-14, not {value!r}.") from None
