"""What is stored about a plan besides its trips. A change here changes the graph's format."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from fastgraph.assess import records
from fastgraph.limits.brief import Brief, Source
from fastgraph.limits.limit import Check
from fastgraph.migrations.version2 import upgrade_record
from fastgraph.model.moves import Move
from fastgraph.model.plan import Blocking, Start, Timetable
from fastgraph.model.settings import Measures, Settings
from fastgraph.scoring.outcome import Scorer


@dataclass(frozen=True, kw_only=True)
class Origin:
    """How a plan came about. All but the last four hold whichever riders it is scored on."""

    #: `load` is today's timetable, and `file` one that is not stored.
    made_by: Literal["load", "file", "search", "import"]
    settings: Settings = field(default_factory=Settings)
    start: Start | None = None
    fewest: int | None = None
    #: Whether this day type of a week was left as it was.
    idle: bool = False
    #: False for a plan of an older release whose limits were other than today's would be now.
    is_held_to_baseline: bool = True
    #: As in `Brief`.
    budgets_platform: bool = True
    #: False for a plan of format version 2, which did not promise to.
    keeps_clock_face: bool = True
    #: What a planner's moves did to the timetable that the search began from.
    moves: tuple[Move, ...] = ()
    scored_on: str = "other"
    smoothing_s: int = 0
    stopped: str | None = None
    search: records.SearchFacts | None = None
    edits: records.Edits | None = None
    upper_bound: int | None = None
    held_out: records.HeldOut | None = None
    without_clock_face: records.Figures | None = None
    tradeoff: dict[str, Any] | None = None

    @property
    def has_settings(self) -> bool:
        return self.made_by in ("search", "import")

    def brief(self, scorer: Scorer) -> Brief:
        settings = self.settings
        if not self.keeps_clock_face:
            settings = replace(settings, clock_face=bool(settings.clock_face))
        if self.idle:
            no_budget = replace(
                settings, buses=None, hours=None, platform_hours=None, total_departures=None
            )
            settings = replace(no_budget, lines=(), between=None, routes={}, free=True)
        return Brief(scorer, settings, self.start, self.fewest, self.budgets_platform)

    def under(self, measures: Measures) -> Self:
        """Without the findings that are not true under these measures."""
        own, kept = self.settings.measures, self
        if not own.scores_as(measures):
            kept = replace(kept, without_clock_face=None, tradeoff=None)
        if not own.scores_as(replace(measures, capacity=own.capacity)):
            kept = replace(kept, held_out=None)
        if measures.max_wait_s != own.max_wait_s:
            kept = replace(kept, upper_bound=None)
        return kept

    def for_other_riders(self, scored_on: str) -> Self:
        gone: dict[str, Any] = dict.fromkeys(
            ("upper_bound", "held_out", "without_clock_face", "tradeoff")
        )
        return replace(self, scored_on=scored_on, **gone)


@dataclass(frozen=True)
class PlanRecord:
    origin: Origin
    #: The figures as they were when the plan was last scored, by their names in `PlanResult`.
    scores: Mapping[str, Any]
    checks: list[Check]
    #: The positions of the checks that an edit broke, or made worse.
    broken_by_edit: list[int]
    blocking: Blocking

    def to_json(self) -> dict[str, Any]:
        whole = {
            "max_wait_s": self.scores["max_wait_s"],
            "origin": asdict(self.origin),
            "scores": self.scores,
            "checks": self.checks,
            "broken_by_edit": self.broken_by_edit,
            "blocking": self.blocking,
        }
        return dict(json.loads(json.dumps(whole, default=np.ndarray.tolist)))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        stored = stored if "origin" in stored else upgrade_record(stored)
        own = {**stored["origin"], "settings": Settings.from_json(stored["origin"]["settings"])}
        own["moves"] = tuple(map(Move.from_json, own.get("moves", ())))
        if own.get("start"):
            name, *timetables = own["start"]
            arrays: list[Timetable] = [[np.array(t, np.int32) for t in each] for each in timetables]
            own["start"] = Start(name, *arrays)
        checks = [(c := Check(*row))._replace(source=Source(c.source)) for row in stored["checks"]]
        blocking = Blocking(*stored.get("blocking", ()))
        return cls(Origin(**own), stored["scores"], checks, stored["broken_by_edit"], blocking)
