"""Messages name the command line's flags. For a caller in Python, they name arguments."""

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fastgraph.errors import FastgraphError

#: The command line sets this, and so keeps the flags.
wants_flags: ContextVar[bool] = ContextVar("wants_flags", default=False)
#: The names of the arguments of the public function that Python has called, if it has.
caller: ContextVar[Collection[str] | None] = ContextVar("caller", default=None)

_DURATIONS = "max-wait min-gap max-gap layover lateness smoothing step time-limit"
_RENAMED = {
    **{flag: f"{flag}_s" for flag in _DURATIONS.split()},
    "from": "from_buses",
    "to": "to_buses",
    "speed": "speed_kmh",
}
_SWITCHES = "replace free bound clock-face all-dates skip-bad-rows for-importer break-connections"
_OF_READING = "encoding date-order decimal time-format timezone stop-numbers skip-bad-rows"
_CHOICE = "today|boarding|dmy|mdy|ymd|point|comma|hhmmss|hhmm|minutes|seconds|hours|unix|id|code"
_VALUE = rf"(?:{_CHOICE}|[+-]?\d+%?|[A-Z][a-z]+/\w+|FILE|NAME|URL|N|YYYY-MM-DD)(?![\w:-]|\.\d)"
#: Quoted text is the user's own, and is passed over. So is a path that happens to hold two dashes.
_FLAG = re.compile(
    r"--column (?P<quote>')?(?P<ours>\w+)=(?P<theirs>(?(quote)[^']+|[^\s,;.]+))(?(quote)')"
    r"|`(?:fastgraph )?(?P<command>load|info|optimize)(?P<rest>[^`]*)`"
    r"|(?<!\w)'[^']*'(?!\w)"
    r"|(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w/]|\.\w)"
    rf"(?: (?P<values>{_VALUE}(?:(?:, | or ){_VALUE})*|(?<=--day )[\w-]+))?"
)


@contextmanager
def called_with(arguments: Collection[str]) -> Iterator[None]:
    """Word a block's errors and warnings for the caller of a function that has these arguments."""
    token = caller.set(None if wants_flags.get() else arguments)
    try:
        yield
    except FastgraphError as error:
        error.args = (for_caller(str(error)),)
        raise
    finally:
        caller.reset(token)


def for_caller(message: str) -> str:
    arguments = caller.get()
    return message if arguments is None else _FLAG.sub(lambda m: _reworded(m, arguments), message)


def _reworded(found: re.Match[str], arguments: Collection[str]) -> str:
    if found["ours"]:
        return f"ReadOptions(columns={{{found['ours']!r}: {found['theirs']!r}}})"
    if found["command"]:
        rest = for_caller(found["rest"].replace("--routes", "routes=True")).strip()
        return f"fastgraph.{found['command']}({rest})"
    flag = found["flag"]
    if flag is None:
        return found[0]
    if flag == "column":
        return "ReadOptions.columns"
    name = _RENAMED.get(flag, flag).replace("-", "_")
    if name == "partition_start" and name not in arguments:
        name = "start"
    value = "True" if flag in _SWITCHES.split() else found["values"] or ""
    value = re.sub(r"(?<!\S)(?!or |True|[A-Z-]+\b|-?\d+(?!\S))[^\s,]+", r'"\g<0>"', value)
    if flag in _OF_READING.split() and name not in arguments:
        return f"ReadOptions({name}={value})" if value else f"ReadOptions.{name}"
    return f"{name}={value}" if value else name


def logger(name: str) -> logging.Logger:
    """A module's logger, whose warnings are worded for the caller too."""
    made = logging.getLogger(name)
    made.addFilter(_reword)
    return made


def _reword(record: logging.LogRecord) -> bool:
    record.msg, record.args = for_caller(record.getMessage()), None
    return True
