"""What every limit has, and what its check says."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from fastgraph.clock import format_clock
from fastgraph.limits.brief import Brief, Source
from fastgraph.model.plan import Timetable
from fastgraph.scoring.outcome import Outcome

NETWORK = "network"
#: A number, or a first and last time.
Value = float | list[int]


class Check(NamedTuple):
    """One limit's verdict on one part of a timetable."""

    limit: str
    #: `NETWORK`, `route ID` or `line NAME`.
    where: str
    #: What was asked, even if the search had to give way.
    asked: Value
    actual: Value
    kept: bool
    source: Source
    #: The figure, for a limit that has several.
    measure: str = ""
    #: The departure that opens a gap, or the first trip that is wrong.
    at: int | None = None
    #: A standard's period, or the time of a meet.
    when: str = ""

    @property
    def scope(self) -> str:
        where = self.where if self.at is None else f"{self.where} at {format_clock(self.at)}"
        return f"{where}: {self.measure} {self.when}".strip() if self.measure else where

    @property
    def excess(self) -> float:
        """How far the limit is broken, in its own unit."""
        asked, actual = (
            [v] if isinstance(v, int | float) else v for v in (self.asked, self.actual)
        )
        return 0 if self.kept else sum(abs(a - b) for a, b in zip(asked, actual, strict=False)) or 1


class Hold(enum.Enum):
    """How the search holds a limit."""

    #: Only departures that keep the limit are candidates.
    BY_CANDIDATES = enum.auto()
    #: No plan is accepted that breaks the limit by more than the search's fallback does.
    FIRMLY = enum.auto()
    #: A plan that breaks the limit is accepted only for want of one that keeps it.
    SOFTLY = enum.auto()


class Limit(ABC):
    """The constructor reads the limit's options, and resolves them against the baseline."""

    #: The `limit` of its checks.
    name: ClassVar[str]
    hold: ClassVar[Hold] = Hold.BY_CANDIDATES
    applies = True

    def __init__(self, brief: Brief) -> None:
        self.brief = brief

    @abstractmethod
    def check(self, outcome: Outcome) -> Iterator[Check]:
        """One check for each scope, kept or not."""

    def refuse_conflicts(self) -> None:
        """Before a search, raise `InputError` if the options contradict each other."""
        return

    def at_most(
        self, where: str, most: float, actual: float, source: Source, measure: str = ""
    ) -> Check:
        return Check(self.name, where, most, actual, actual <= most, source, measure)

    def on_route(self, route: int) -> str:
        return f"route {self.brief.network.routes[route].id}"


class TimetableLimit(Limit):
    """A limit that departures alone decide. A search can check just the routes that it changes."""

    #: An excess of this much is about as bad as one trip too few.
    a_trip: ClassVar[float] = 1

    def check(self, outcome: Outcome) -> Iterator[Check]:
        return self.check_routes(outcome.timetable, range(len(outcome.timetable)))

    @abstractmethod
    def check_routes(self, timetable: Timetable, routes: Sequence[int]) -> Iterator[Check]:
        """The checks that these routes' departures bear on."""

    def shortfall(self, timetable: Timetable, routes: Sequence[int]) -> float:
        """How far those checks are from being kept, in trips. Each step towards that lowers it."""
        return sum(each.excess for each in self.check_routes(timetable, routes)) / self.a_trip

    def changeable(self, routes: Sequence[int]) -> list[int]:
        return [route for route in routes if not self.brief.fixed[route]]
