"""What every public function does for a caller in Python."""

import datetime as dt
import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: A time in seconds, or as a `timedelta` of Python, numpy or pandas.
Seconds = int | dt.timedelta


def public(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Take numpy's numbers and `timedelta`s."""

    @functools.wraps(function)
    def call(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        return function(*map(_plain, given), **{k: _plain(v) for k, v in named.items()})

    return call


def _plain(value: Any) -> Any:
    """Numbers as Python's own, times as seconds, and arrays as lists. Anything else stays."""
    if type(value).__name__ in ("Series", "Index", "TimedeltaIndex"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray):
        value = list(value) if value.ndim else value[()]
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, np.timedelta64 | np.datetime64):
        value = value.astype(f"{type(value).__name__}[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dt.time):
        value = dt.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, dt.timedelta):
        value = value.total_seconds()
    # pandas turns whole numbers into floats at the slightest cause.
    return int(value) if isinstance(value, float) and value.is_integer() else value
