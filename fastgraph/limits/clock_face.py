"""Timetables that riders can remember: those that are asked to be so, and those that are today."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.limits.brief import Brief, Source
from fastgraph.limits.limit import NETWORK, Check, Hold, TimetableLimit
from fastgraph.limits.standards import Standards
from fastgraph.model.headways import CLOCK_HEADWAYS_S, MOST_PERIODS
from fastgraph.model.plan import Timetable
from fastgraph.model.settings import RouteRequest
from fastgraph.model.timetabled import TIMETABLED_S, is_clock_face, odd_gaps, tidy_gaps
from fastgraph.scoring.outcome import Outcome

ODD_GAPS, TIDY = "odd gaps", "tidy share"
#: A route may gain the two offsets of one shifted period.
_OFFSETS = 2
#: The tidy share may fall by this much.
_TIDY_LOSS = 0.02


class ClockFace(TimetableLimit):
    """A period is a run of equal gaps. A single gap may have any length, as an offset."""

    name, hold = "clock_face", Hold.SOFTLY

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        self.applies = bool(brief.settings.clock_face)

    def check_routes(self, timetable: Timetable, routes: Sequence[int]) -> Iterator[Check]:
        for route in self.changeable(routes):
            times, where = timetable[route], self.on_route(route)
            gaps = np.diff(times)[self.brief.open_gaps(times)].tolist()
            periods = [(gap, len(list(run))) for gap, run in groupby(gaps)]
            odd = sum(count > 1 and gap not in CLOCK_HEADWAYS_S for gap, count in periods)
            yield self.at_most(where, MOST_PERIODS, len(periods), Source.ASKED, "periods")
            yield self.at_most(where, 0, odd, Source.ASKED, "odd headways")


class StaysClockFace(TimetableLimit):
    """Timetabled routes stay as tidy as they begin, unless asked for other counts or gaps."""

    name, hold = "clock_face", Hold.SOFTLY

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        asked = brief.settings
        is_open = brief.timetabled & ~brief.fixed & [r == RouteRequest() for r in brief.requests]
        is_open &= not (asked.departures or asked.min_gap_s or asked.max_gap_s or asked.clock_face)
        # Each trip that a standard calls for may bring offsets of its own.
        needed = partial(brief.limit(Standards).shortfall, brief.origin)
        self._most_odd = {
            route: odd_gaps(times)
            + _OFFSETS * (1 + bool(brief.has_promises[route]) + int(needed([route])))
            for route, times in enumerate(brief.origin)
            if is_open[route] and is_clock_face(times)
        }
        self.applies = bool(self._most_odd)
        #: The routes that leave one stop as one line, which riders there read as one list.
        boards = defaultdict(list)
        for route in np.flatnonzero(is_open & ~brief.has_promises).tolist():
            own = brief.network.routes[route]
            boards[own.line_id, own.stops[0]].append(route)
        self._boards = [
            group
            for routes in boards.values()
            for each in brief.scorer.directions
            if (group := [route for route in routes if route in each.routes])
        ]
        tidy, gaps = self.count_tidy(brief.origin, range(len(brief.origin))).tolist()
        self.least_tidy = tidy / gaps - _TIDY_LOSS if gaps else 0

    def count_tidy(self, timetable: Timetable, routes: Sequence[int]) -> Ints:
        """Of the gaps that are long enough to look up: the tidy ones, and all."""
        counts = np.zeros(2, int)
        for board in (board for board in self._boards if any(r in routes for r in board)):
            times = np.sort(np.concatenate([timetable[route] for route in board]))
            is_long = np.diff(times) >= TIMETABLED_S
            counts += tidy_gaps(times)[is_long].sum(), is_long.sum()
        return counts

    def check(self, outcome: Outcome) -> Iterator[Check]:
        yield from super().check(outcome)
        tidy, gaps = self.count_tidy(outcome.timetable, range(len(outcome.timetable))).tolist()
        if gaps and self.least_tidy > 0:
            shares = round(self.least_tidy, 4), round(tidy / gaps, 4)
            kept = tidy >= self.least_tidy * gaps
            yield Check(self.name, NETWORK, *shares, kept, self.brief.origin_source, TIDY)

    def check_routes(self, timetable: Timetable, routes: Sequence[int]) -> Iterator[Check]:
        for route in (route for route in routes if route in self._most_odd):
            most, odd = self._most_odd[route], odd_gaps(timetable[route])
            yield self.at_most(self.on_route(route), most, odd, self.brief.origin_source, ODD_GAPS)
