"""Timetables that riders can remember: a few periods a route, each with an easy headway."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from fastgraph.limits.brief import Brief, Source
from fastgraph.limits.limit import Check, Hold, Limit
from fastgraph.model.headways import CLOCK_HEADWAYS_S, MOST_PERIODS
from fastgraph.scoring.outcome import Outcome


class ClockFace(Limit):
    """A period is a run of equal gaps. A single gap may have any length, as an offset."""

    name, hold = "clock_face", Hold.SOFTLY

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        self.applies = brief.settings.clock_face

    def check(self, outcome: Outcome) -> Iterator[Check]:
        for route in np.flatnonzero(~self.brief.fixed).tolist():
            times, where = outcome.timetable[route], self.on_route(route)
            gaps = np.diff(times)[self.brief.open_gaps(times)].tolist()
            periods = [(gap, len(list(run))) for gap, run in groupby(gaps)]
            odd = sum(count > 1 and gap not in CLOCK_HEADWAYS_S for gap, count in periods)
            yield self.at_most(where, MOST_PERIODS, len(periods), Source.ASKED, "periods")
            yield self.at_most(where, 0, odd, Source.ASKED, "odd headways")
