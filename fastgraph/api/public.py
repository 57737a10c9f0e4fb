"""What every public function does with its arguments."""

import datetime as dt
import functools
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from types import UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.naming import option
from fastgraph.options.kinds import DataFrame, is_table
from fastgraph.options.table import describe, read_options, rows
from fastgraph.planning.workspace import Workspace
from fastgraph.present import notebook  # noqa: F401, to register the results' HTML

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
#: What `db` takes.
Graph = PathLike | Workspace | None
_NOUNS = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    dt.date: "a date",
    os.PathLike: "a path",
    DataFrame: "a frame",
}


def public(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Take numpy's numbers and `timedelta`s, take None as not given, and refuse a wrong type.

    `**options` stands for the rows of an options table, which join the signature and the docs.
    """
    signature = inspect.signature(function)
    own = {name: each for name, each in signature.parameters.items() if name != "options"}
    table = signature.parameters.get("options")
    more = get_type_hints(get_args(table.annotation)[0]) if table else {}
    added = {
        name: inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in more.items()
    }
    whole = signature.replace(parameters=[*own.values(), *added.values()])
    listed = rows(get_args(table.annotation)[0]) if table else {}

    @functools.wraps(function)
    def call(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        for name in named.keys() - whole.parameters.keys():
            hint = "".join(
                f" Did you mean {n!r}?" for n in get_close_matches(name, whole.parameters, 1)
            )
            raise TypeError(f"{function.__name__}() has no argument {name!r}.{hint}")
        bound = whole.bind(*map(_plain, given), **{k: _plain(v) for k, v in named.items()})
        for name, value in list(bound.arguments.items()):
            parameter = whole.parameters[name]
            takes_none = name not in listed and _fits(None, parameter.annotation)
            if value is None and parameter.default is not parameter.empty and not takes_none:
                del bound.arguments[name]
            elif name in listed:
                bound.arguments[name] = read_options({name: value}).get(name)
            else:
                for each in value if parameter.kind is parameter.VAR_POSITIONAL else [value]:
                    _check_type(name, each, parameter.annotation)
        kept = {k: v for k, v in bound.kwargs.items() if v is not None or k in own}
        return function(*bound.args, **kept)

    call.__dict__["__signature__"] = whole
    if listed:
        lines = [
            f"{name}: {describe(name)}{' In seconds.' * name.endswith('_s')}" for name in listed
        ]
        lines.append("reading: How to read tables that are ambiguous.")
        wrapped = (textwrap.fill(f"    {line}", 96, subsequent_indent=" " * 8) for line in lines)
        call.__doc__ = "\n".join([f"{inspect.getdoc(function)}\n\nOptions:", *wrapped])
    return call


def _check_type(name: str, value: object, hint: Any) -> None:
    if not _fits(value, hint):
        raise InputError(f"{option(name)} must be {_in_words(hint)}, not {value!r}.")


def _in_words(hint: Any) -> str:
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return " or ".join(_in_words(each) for each in get_args(hint) if each is not type(None))
    if kind not in _NOUNS and issubclass(kind, Iterable):
        return f"a list, with each item {_in_words(get_args(hint)[0])}"
    return _NOUNS.get(kind, kind.__name__)


def _fits(value: object, hint: Any) -> bool:
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return any(_fits(value, each) for each in get_args(hint))
    if kind is DataFrame:
        return is_table(value)
    if kind is not str and issubclass(kind, Iterable):
        if isinstance(value, str) or not isinstance(value, Iterable):
            return False
        return isinstance(value, Iterator) or all(_fits(e, get_args(hint)[0]) for e in value)
    return isinstance(value, {float: int | float, bool: int}.get(kind, kind))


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
    if isinstance(value, Decimal | Fraction):
        value = float(value)
    if isinstance(value, dt.time):
        value = dt.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, dt.timedelta):
        value = value.total_seconds()
    # pandas turns whole numbers into floats at the slightest cause.
    return int(value) if isinstance(value, float) and value.is_integer() else value
