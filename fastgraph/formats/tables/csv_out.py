"""CSV for spreadsheets, in which text never becomes a formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from fastgraph.files import atomic_write

# Text that already starts with the guard is guarded too, so that `unguard` is exact.
_RISKY = re.compile(r"'*[\s]*[=+\-@\t\r]")


def guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _RISKY.match(cell) else cell


def unguard(cell: str) -> str:
    return cell.removeprefix("'") if _RISKY.match(cell) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with atomic_write(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([guard(cell) for cell in row] for row in rows)
