"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, overload

from typer import Option

from fastgraph.clock import parse_duration
from fastgraph.errors import InputError
from fastgraph.formats.options import TIME_FORMATS, ReadOptions

Db = Annotated[
    str | None,
    Option(
        "--db",
        metavar="PATH_OR_URI",
        envvar="FASTGRAPH_DB",
        help="The graph: a file (fastgraph.lbug by default), `local` for the server of `db up`, "
        "or a bolt:// or neo4j:// address.",
    ),
]
Day = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The day type, such as saturday; `info` lists them. By default the main one.",
    ),
]
Days = Annotated[
    str | None,
    Option(
        metavar="NAME|all", help="The day type, such as saturday, or all. By default the main one."
    ),
]
Runs = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE",
        help="When real buses left each stop: date,run,stop_id,time. Repeat it for more.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Replace = Annotated[bool, Option("--replace", help="Drop the network and plans that are stored.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of every random choice.")]
MaxWait = Annotated[str, Option(metavar="TIME", help="The longest wait that counts as served.")]
Departures = Annotated[
    str | None,
    Option(
        metavar="N|FILE",
        help="Departures on every route, or a table by route: route_id, departures, first, last, "
        "min_gap, max_gap, fixed. By default today's counts, or 30.",
    ),
]
Rho = Annotated[
    float, Option(metavar="0..1", help="For partitioning: the most that a cluster may overlap.")
]
Epsilon = Annotated[
    float,
    Option(metavar="0..1", help="For the pro- algorithms: how fast the threshold falls; above 0."),
]
PartitionStart = Annotated[
    str, Option(metavar="leiden|routes", help="For partitioning: what merging starts from.")
]
EmptyRunning = Annotated[
    str | None,
    Option(
        metavar="80%|FILE",
        help="The time to run back empty, as a share of the trip; or from_stop,to_stop,seconds.",
    ),
]
INTERLINE_HELP = "Let any lines share buses, and not only those that do in the feed."
Lateness = Annotated[
    str,
    Option(
        metavar="auto|0|TIME",
        help="The standard deviation of a bus's time at its last stop. `auto` is the plan's own, "
        "or that of the observed runs, or 8% of the running time.",
    ),
]
Times = Annotated[
    str | None,
    Option(
        metavar="arrival|boarding",
        help="Whether passengers' times are arrivals at the stop, or card taps on boarding.",
    ),
]
StopMap = Annotated[
    Path | None,
    Option(metavar="FILE", help="A table from_stop,stop_id, for taps with their own stop numbers."),
]


@overload
def seconds(option: str, text: str) -> int: ...
@overload
def seconds(option: str, text: str | None) -> int | None: ...
def seconds(option: str, text: str | None) -> int | None:
    return None if text is None else round(exact_seconds(option, text))


def seconds_or_auto(option: str, text: str) -> int | None:
    return None if text == "auto" else seconds(option, text)


def exact_seconds(option: str, text: str) -> float:
    try:
        return parse_duration(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def count_or_file(text: str | None) -> int | Path | None:
    if text is None:
        return None
    try:
        return int(text)
    except ValueError:
        return Path(text)


def _read_options(
    column: Annotated[
        list[str] | None,
        Option(metavar="OURS=YOURS", help="Your name for a column, as in board_stop=Origin."),
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page of files that are not UTF-8.")
    ] = None,
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="How to read a date such as 03/04/24.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark in a number like 1.234.")
    ] = None,
    time_format: Annotated[
        str | None,
        Option(metavar="FORMAT", help=f"For times with no colon: {', '.join(TIME_FORMATS)}."),
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="NAME", help="Where the buses run, for timestamps in UTC.")
    ] = None,
    stop_numbers: Annotated[
        str | None,
        Option(metavar="id|code", help="Whether passengers' stops are stop_id or stop_code."),
    ] = None,
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="Count unreadable rows as dropped, and go on.")
    ] = False,
) -> ReadOptions:
    pairs = [text.partition("=") for text in column or ()]
    if not all(ours and theirs for ours, _, theirs in pairs):
        raise InputError("--column takes our name and yours, as in --column board_stop=Origin.")
    return ReadOptions(
        columns={ours.strip(): theirs for ours, _, theirs in pairs},
        encoding=encoding,
        date_order=date_order,
        decimal=decimal,
        time_format=time_format,
        timezone=timezone,
        stop_numbers=stop_numbers,
        skip_bad_rows=skip_bad_rows,
    )


Command = Callable[..., None]


def group(name: str, build: Callable[..., object]) -> Callable[[Command], Command]:
    """Put the options of `build` in place of the parameter `name`, which gets its result."""
    added = inspect.signature(build).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            built = build(**{key: arguments.pop(key) for key in added})
            command(**arguments, **{name: built})

        every = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for key, own in inspect.signature(command).parameters.items()
            for parameter in (added.values() if key == name else [own])
        ]
        run.__dict__["__signature__"] = inspect.Signature(every)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
        return run

    return decorate


reads_tables = group("reading", _read_options)
