"""A planner's moves: changes to a timetable that can each be named in a sentence."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastgraph.model.plan import Timetable, among

#: Another headway for a period, later or earlier times, single trips, and a longer span.
HEADWAY, SHIFT, TRIPS, SPAN = "headway", "shift", "trips", "span"
#: The end of a stretch that takes in a route's first or last trip, with a sign.
OPEN_END = 10**6


class Stretch(NamedTuple):
    """What changes on one route, between two departures that stay."""

    route: int
    begins: int
    ends: int
    removed: tuple[int, ...]
    added: tuple[int, ...]


class Move(NamedTuple):
    kind: str
    #: The new headway or the shift, for those kinds.
    seconds: int
    #: One for each direction that changes.
    stretches: tuple[Stretch, ...]

    @classmethod
    def from_json(cls, stored: Sequence[Any]) -> "Move":
        kind, seconds, rows = stored
        stretches = (Stretch(*row[:3], *map(tuple, row[3:])) for row in rows)
        return cls(kind, seconds, tuple(stretches))

    @property
    def is_idle(self) -> bool:
        return not any(each.removed or each.added for each in self.stretches)

    @property
    def more_trips(self) -> int:
        return sum(len(each.added) - len(each.removed) for each in self.stretches)


def after_moves(timetable: Timetable, moves: Iterable[Move]) -> Timetable:
    """The moves' stretches must not overlap."""
    changes: dict[int, tuple[list[int], list[int]]] = {}
    for stretch in (stretch for move in moves for stretch in move.stretches):
        removed, added = changes.setdefault(stretch.route, ([], []))
        removed += stretch.removed
        added += stretch.added
    changed = list(timetable)
    for route, (removed, added) in changes.items():
        kept = timetable[route][~among(timetable[route], removed)] if removed else timetable[route]
        changed[route] = np.sort(np.concatenate([kept, np.array(added, np.int32)]))
    return changed


def join_moves(moves: Sequence[Move]) -> Move:
    """Moves of one kind that follow each other, as one."""
    stretches = []
    for route in dict.fromkeys(each.route for move in moves for each in move.stretches):
        own = sorted(each for move in moves for each in move.stretches if each.route == route)
        removed = tuple(time for each in own for time in each.removed)
        added = tuple(time for each in own for time in each.added)
        stretches.append(Stretch(route, own[0].begins, own[-1].ends, removed, added))
    return moves[0]._replace(stretches=tuple(stretches))
