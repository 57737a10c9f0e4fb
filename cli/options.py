"""Options that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fastgraph.errors import InputError
from fastgraph.model.settings import RULES
from fastgraph.options.kinds import SWITCH, TABLES
from fastgraph.options.reading import TIME_FORMATS, ReadOptions
from fastgraph.options.table import OPTIONS, describe

from .flags import flag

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
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Replace = Annotated[bool, Option("--replace", help="Drop the network and plans that are stored.")]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Print every figure and note.")]


def where(db: str | None, day: str | None = None) -> list[str]:
    """The flags that send another command to the same graph and day type."""
    is_typed = db is not None and db != os.environ.get("FASTGRAPH_DB")
    return [*["--db", str(db)] * is_typed, *["--day", str(day)] * (day not in (None, "all"))]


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


def _group(
    name: str, added: Iterable[inspect.Parameter], build: Callable[..., object]
) -> Callable[[Command], Command]:
    """Put the `added` options in place of the parameter `name`, which gets what `build` makes."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            built = build(**{each.name: arguments.pop(each.name) for each in added})
            command(**arguments, **{name: built})

        every = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for key, own in inspect.signature(command).parameters.items()
            for parameter in (added if key == name else [own])
        ]
        run.__dict__["__signature__"] = inspect.Signature(every)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
        return run

    return decorate


reads_tables = _group(
    "reading", inspect.signature(_read_options).parameters.values(), _read_options
)


def takes(names: Iterable[str]) -> Callable[[Command], Command]:
    """Flags for these rows of the options table. The parameter `given` gets their text."""

    def parameter(name: str) -> inspect.Parameter:
        kind, spelt, text = OPTIONS[name].kind, flag(name), describe(name)
        hint: Any = Annotated[str | None, Option(spelt, metavar=kind.form, help=text)]
        if kind is SWITCH:
            hint = Annotated[
                bool | None, Option(spelt + f"/--no-{spelt[2:]}" * (name in RULES), help=text)
            ]
        elif kind is TABLES:
            hint = Annotated[
                list[Path] | None,
                Option(spelt, metavar=kind.form, help=f"{text} Repeat it for more."),
            ]
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint
        )

    return _group("given", list(map(parameter, names)), dict)
