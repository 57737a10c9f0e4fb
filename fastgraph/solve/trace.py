"""The course of a search, with a row for each epoch."""

import time
from collections.abc import Mapping


class Trace:
    def __init__(self, *, wanted: bool = False) -> None:
        #: Rows take time to work out, so a search adds them only if they are wanted.
        self.wanted = wanted
        self._rows: list[dict[str, object]] = []
        self._began = time.perf_counter()

    def add(self, row: Mapping[str, object]) -> None:
        self._rows.append({"seconds": round(time.perf_counter() - self._began, 2), **row})

    def table(self) -> tuple[list[str], list[list[object]]]:
        """The columns' names, and the rows."""
        names = list(dict.fromkeys(name for row in self._rows for name in row)) or ["seconds"]
        return names, [[row.get(name, "") for name in names] for row in self._rows]
