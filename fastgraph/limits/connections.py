"""Today's timed transfers, in-seat transfers and pulses."""

from collections.abc import Iterator, Sequence

import numpy as np

from fastgraph.limits.brief import Brief, Source
from fastgraph.limits.limit import NETWORK, Check, TimetableLimit
from fastgraph.model.connections import Call, Connection, ConnectionKind
from fastgraph.model.meetings import meetings
from fastgraph.model.plan import Timetable

#: A trip is dropped, and not moved, if no new one leaves this near to its time.
_DROPPED_S = 1800


class Connections(TimetableLimit):
    name = "connections"

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        is_wanted = brief.keeps_baseline and not brief.settings.break_connections
        self.promised = [each for each in brief.network.connections if each.binds and is_wanted]
        self.applies = bool(self.promised)
        #: By route. Under a budget, a timetabled line may call at fewer pulses.
        self.may_skip_pulses = brief.timetabled & brief.settings.has_budget

    def is_skipped(self, connection: Connection, timetable: Timetable) -> bool:
        """Whether it is of a pulse at which one of its two lines no longer calls, and need not."""

        def is_dropped(call: Call) -> bool:
            times, today = timetable[call.route], self.brief.network.routes[call.route].departures
            near = times[abs(times - call.departure) < _DROPPED_S]
            return call.departure not in near and bool(np.isin(near, today).all())

        calls = connection.arrives, connection.leaves
        return connection.kind == ConnectionKind.PULSE and any(
            self.may_skip_pulses[call.route] and is_dropped(call) for call in calls
        )

    def check_routes(self, timetable: Timetable, routes: Sequence[int]) -> Iterator[Check]:
        own = [c for c in self.promised if c.arrives.route in routes or c.leaves.route in routes]
        met = meetings(self.brief.network.routes, own, timetable)
        kept = sum(each.holds for each in met)
        lost = (old for old, new in zip(own, met, strict=True) if not new.holds)
        asked = len(own) - sum(self.is_skipped(each, timetable) for each in lost)
        source = Source.TODAY if asked == len(own) else Source.USUAL
        yield Check(self.name, NETWORK, asked, kept, kept == asked, source)

    def connecting_trips(self, timetable: Timetable) -> list[dict[int, int]]:
        """By route: today's departures whose connections hold, and their times in `timetable`."""
        trips: list[dict[int, int]] = [{} for _ in timetable]
        met = meetings(self.brief.network.routes, self.promised, timetable)
        for old, new in zip(self.promised, met, strict=True):
            if new.holds:
                trips[old.arrives.route][old.arrives.departure] = new.connection.arrives.departure
                trips[old.leaves.route][old.leaves.departure] = new.connection.leaves.departure
        return trips
