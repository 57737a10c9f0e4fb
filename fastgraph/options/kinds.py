"""The kinds of value that options take. Each reads Python's values and typed text alike."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple, Protocol, TypeGuard

from fastgraph.clock import DAY_S, HORIZON_S, parse_duration
from fastgraph.errors import InputError, check_choice, check_range

_CLOCK = re.compile(r"\s*(\d{1,2})(?::([0-5]\d))?(?::([0-5]\d))?\s*", re.ASCII)


class DataFrame(Protocol):
    """A pandas or polars frame. Neither library is imported just to name it."""

    @property
    def columns(self) -> Any: ...


#: A table, as a file or as a frame with the columns that the file would have.
TableLike = str | os.PathLike[str] | DataFrame


class Kind(NamedTuple):
    #: How a value is written, for help pages.
    form: str
    #: From the option's name, as messages spell it, and what was given. Raises `InputError`.
    read: Callable[[str, Any], Any]


def is_table(value: object) -> TypeGuard[TableLike]:
    library = type(value).__module__.partition(".")[0]
    is_frame = library in ("pandas", "polars", "geopandas") and hasattr(type(value), "columns")
    return is_frame or isinstance(value, str | os.PathLike)


def number(low: float, high: float, form: str = "N", kind: type = int) -> Kind:
    def read(name: str, value: Any) -> Any:
        if isinstance(value, str):
            with suppress(ValueError):
                value = kind(value)
        if not isinstance(value, Real) or (kind is int and not float(value).is_integer()):
            raise InputError(f"{name} must be a {'whole ' * (kind is int)}number, not {value!r}.")
        check_range(name, kind(value), low, high)
        return kind(value)

    return Kind(form, read)


def duration(low: float, high: float, *, auto: bool = False) -> Kind:
    """Whole seconds, unless `low` has a fraction. `auto` is as if nothing were given."""

    def read(name: str, value: Any) -> Any:
        if isinstance(value, str):
            try:
                value = None if auto and value == "auto" else parse_duration(value)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        elif not isinstance(value, int | float):
            raise InputError(f"{name} must be seconds, or text such as '3m'; not {value!r}.")
        check_range(name, value, low, high, " s")
        return round(value) if value is not None and isinstance(low, int) else value

    return Kind("auto|0|TIME" if auto else "TIME", read)


def choice(choices: tuple[str, ...], form: str = "") -> Kind:
    def read(name: str, value: Any) -> str | None:
        return None if isinstance(value, str) and not value else check_choice(name, value, choices)

    return Kind(form or "|".join(choices), read)


def amount(form: str, words: tuple[str, ...], pattern: str) -> Kind:
    """A budget: one of `words`, a number that fits `pattern`, or a change from today."""

    def read(name: str, value: Any) -> str:
        text = str(value).strip().lower().replace("−", "-").removesuffix(".0")
        if text in words or re.fullmatch(rf"[+-]?{pattern}|[+-]\d{{1,4}}(\.\d+)?%", text, re.ASCII):
            return text
        raise InputError(
            f"{name} must be {', '.join(words)}, a number, or a change such as +5 or -10%; "
            f"not {text!r}."
        )

    return Kind(form, read)


def count_or_table(count: Kind) -> Kind:
    def read(name: str, value: Any) -> Any:
        is_count = isinstance(value, str) and re.fullmatch(r"\s*[+-]?\d+\s*", value)
        return value if is_table(value) and not is_count else count.read(name, value)

    return Kind("N|FILE", read)


def _of_type(form: str, what: str, fits: Callable[[Any], bool]) -> Kind:
    def read(name: str, value: Any) -> Any:
        if not fits(value):
            raise InputError(f"{name} must be {what}, not {value!r}.")
        return bool(value) if form == "" else value

    return Kind(form, read)


def _share_or_table(name: str, value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)? *%", value):
        value = float(value[:-1]) / 100
    if isinstance(value, int | float):
        check_range(name, round(100 * value, 6), 0, 500, "%")
    elif not is_table(value) or (isinstance(value, str) and re.fullmatch(r"[\d.]+", value)):
        raise InputError(f"{name} takes a share of the trip, such as 80%, or a table.")
    return value


def _layover(name: str, value: Any) -> int | str:
    """Seconds, `auto`, or a percentage as text."""
    if isinstance(value, str) and (share := re.fullmatch(r"\s*(-?\d+(\.\d+)?) *%\s*", value)):
        check_range(name, float(share[1]), 0, 500, "%")
        return f"{share[1]}%"
    seconds: int | None = duration(0, DAY_S, auto=True).read(name, value)
    return "auto" if seconds is None else seconds


def _place_or_table(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) and [isinstance(each, Real) for each in value] == [True] * 2:
        return f"{value[0]:f},{value[1]:f}"
    if not (is_table(value) or isinstance(value, int)):
        raise InputError(
            f"{name} takes a table, a latitude and longitude, or a stop; not {value!r}."
        )
    return str(value) if isinstance(value, int) else value


def _period(name: str, value: Any) -> tuple[int, int]:
    def seconds(end: Any) -> int | None:
        if isinstance(end, str) and (found := _CLOCK.fullmatch(end)):
            hours, minutes, rest = (int(part or 0) for part in found.groups())
            return 3600 * hours + 60 * minutes + rest
        return int(end) if isinstance(end, int | float) and abs(end) < 10**9 else None

    ends = re.split("[-–]", value) if isinstance(value, str) else value
    times = list(map(seconds, ends)) if isinstance(ends, Iterable) else []
    if len(times) != 2 or times[0] is None or times[1] is None:
        raise InputError(f"{name} must be two times, such as 06:00-09:00; not {value!r}.")
    first, last = times[0], times[1] + DAY_S * (times[0] - times[1] > DAY_S / 2)  # 22:00-02:00
    if not 0 <= first < last < HORIZON_S:
        raise InputError(
            f"{name} {value}: the first time must be before the second. "
            "Write a time after midnight as 24:30."
        )
    return first, last


SWITCH = _of_type("", "True or False", lambda value: isinstance(value, int))
PLAN = _of_type("PLAN", "a plan's name", lambda value: isinstance(value, str))
FILE = _of_type("FILE", "a file", lambda value: isinstance(value, str | os.PathLike))
TABLE = _of_type("FILE", "a file or a frame", is_table)
TABLES = _of_type("FILE", "tables", lambda value: is_table(value) or isinstance(value, Iterable))
NAMES = _of_type("A,B", "one or more names", lambda value: isinstance(value, Iterable | int))
SHARE_OR_TABLE = Kind("80%|FILE", _share_or_table)
LAYOVER = Kind("auto|TIME|N%", _layover)
PLACE_OR_TABLE = Kind("FILE|LAT,LON|STOP", _place_or_table)
PERIOD = Kind("06:00-09:00", _period)
