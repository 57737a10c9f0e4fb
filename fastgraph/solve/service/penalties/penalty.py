"""What a penalty can do to the search."""

from typing import ClassVar, Protocol

from fastgraph.kernels import Floats
from fastgraph.limits.limit import Limit
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.fallback import Fallbacks
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import SearchState


class Search(Protocol):
    """What the search lets its penalties use."""

    state: SearchState
    fallbacks: Fallbacks
    #: That of the present epoch.
    seed: int

    def worth(self, section: Section) -> Floats:
        """The section's tables, end to end, with the rest of the plan as it stands."""

    def unenforced_prices(self, section: Section, progress: float) -> Prices:
        """The prices at a point of a round, with the network's limits only priced."""

    def probe(self, section: Section, points: list[float], changes: list[int]) -> list[Replanned]:
        """Anneal a section at these points of a round, once with each change in its vehicles."""


class Penalty:
    """Override only what is needed."""

    #: The penalty is used only in a search that has this limit. With None it always is.
    limit: ClassVar[type[Limit] | None] = None

    def __init__(self, search: Search) -> None:
        self.search, self.state, self.fallbacks = search, search.state, search.fallbacks
        self.problem, self.params = self.state.problem, self.state.params
        self._turn_at = 0.0

    def begin_round(self) -> None:
        """Change the plan before a round's first epoch."""

    def shape(self, route: int, table: Floats) -> None:
        """Add to `table[c, d]`, the worth of candidate c after candidate c - d - 1."""

    def charge(self, batch: list[Section], prices: list[Prices], progress: float) -> list[Prices]:
        """Add to the prices under which each section of a batch is annealed."""
        return prices

    def steer(self, outcome: Outcome, progress: float) -> None:
        """Adjust prices, or the plan itself, after an epoch."""

    def blame(self, outcome: Outcome, last_resort: bool) -> list[int]:
        """The fleets that must fall back: late in a round, or at its end with no plan found."""
        return []

    def traced(self) -> dict[str, float]:
        """The penalty's prices, for the trace."""
        return {}

    def is_due(self, progress: float, every: float) -> bool:
        """Whether a slow step has its turn again. Progress falls back as a new round begins."""
        is_due = abs(progress - self._turn_at) >= every
        self._turn_at = progress if is_due else self._turn_at
        return is_due
