"""Riders as files record them, before anything about them has been inferred."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastgraph.kernels import Bools, Ints

#: The alighting place of a rider whose destination is not known.
ANYWHERE = -1
NO_LINE = -1
NO_CARD = 0
#: Values of `Taps.timing`. A higher value is the length in seconds of a period, at some time in
#: which the rider came.
BOARDING, ARRIVAL = -1, 0


@dataclass(frozen=True, eq=False)
class Taps:
    """Each array has an entry for each rider. Places are numbered as in `Flows`."""

    board: Ints
    alight: Ints
    time: Ints
    day: Ints
    #: What each time is.
    timing: Ints
    #: Whether `day` is known to be the day on which service began, even after midnight.
    on_service_day: Bools
    #: A position among the sorted names of the lines, or `NO_LINE`. None if no rider has one.
    line: Ints | None = None
    #: A hash of the card's number, or `NO_CARD`. It is never stored. None if no rider has one.
    card: Ints | None = None

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Bools | Ints) -> "Taps":
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self, **{name: own[rows] for name, own in vars(self).items() if own is not None}
        )


def join_taps(parts: Sequence[Taps]) -> Taps:
    if len(parts) == 1:
        return parts[0]

    def joined(name: str, kind: type) -> Ints:
        return np.concatenate([np.empty(0, kind), *(getattr(part, name) for part in parts)])

    def optional(name: str, absent: int, kind: type) -> Ints | None:
        columns = [getattr(part, name) for part in parts]
        if all(column is None for column in columns):
            return None
        pairs = zip(columns, parts, strict=True)
        return np.concatenate([np.full(len(p), absent, kind) if c is None else c for c, p in pairs])

    board, alight, time, day = (joined(n, np.int32) for n in ("board", "alight", "time", "day"))
    return Taps(
        board,
        alight,
        time,
        day,
        joined("timing", np.int16),
        joined("on_service_day", bool) > 0,
        optional("line", NO_LINE, np.int32),
        optional("card", NO_CARD, np.int64),
    )
