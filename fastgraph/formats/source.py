"""Where a table comes from: a file, or a data frame that a program passed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True, eq=False)
class Frame:
    #: What messages call it.
    name: str
    #: A pandas or a polars frame.
    data: Any

    def __str__(self) -> str:
        return self.name


Source = Path | Frame
