"""Results on stdout; progress, warnings and errors on stderr."""

import io
import json
import logging
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from shutil import get_terminal_size

from fastgraph import naming, progress

from .flags import Flags


def plain(text: object) -> str:
    """Text from a user's file, without the control codes that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text))


def say(*paragraphs: str) -> None:
    width = min(get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    for text in paragraphs:
        print(textwrap.fill(plain(text), width, break_long_words=False, break_on_hyphens=False))


def complain(message: str) -> None:
    print(plain(message), file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1
) -> None:
    """The first `text_columns` are aligned left, and the rest right. No cell is ever cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(header):
        table.add_column(Text(plain(name)), justify="left" if position < text_columns else "right")
    for row in rows:
        table.add_row(*(Text(_cell(cell)) for cell in row))
    print()
    Console(width=1000).print(table)
    print()


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else plain(value).replace("\n", " ")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(f"Warning: {record.getMessage()}")


@contextmanager
def attached() -> Iterator[None]:
    """Show the library's warnings and, on a terminal, its progress."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("fastgraph"), _Warnings()
    logger.addHandler(handler)
    token = progress.listener.set(_bars()) if sys.stderr.isatty() else None
    flags = naming.spelling.set(Flags())
    try:
        yield
    finally:
        naming.spelling.reset(flags)
        logger.removeHandler(handler)
        if token is not None:
            progress.listener.reset(token)


def _bars() -> progress.Listener:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)

    @contextmanager
    def show(label: str, total: float | None) -> Iterator[progress.Advance]:
        task = bars.add_task(label, total=total)
        bars.start()
        try:
            yield lambda amount: bars.advance(task, amount)
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()

    return show
