"""Today's timed transfers, in-seat transfers and pulses."""

from collections.abc import Iterator

from fastgraph.limits.brief import Brief, Source
from fastgraph.limits.limit import NETWORK, Check, Limit
from fastgraph.model.meetings import meetings
from fastgraph.model.plan import Timetable
from fastgraph.scoring.outcome import Outcome


class Connections(Limit):
    name = "connections"

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        is_wanted = brief.keeps_baseline and not brief.settings.break_connections
        self.promised = [each for each in brief.network.connections if each.binds and is_wanted]
        self.applies = bool(self.promised)

    def check(self, outcome: Outcome) -> Iterator[Check]:
        met = meetings(self.brief.network.routes, self.promised, outcome.timetable)
        kept = sum(each.holds for each in met)
        yield Check(self.name, NETWORK, len(met), kept, kept == len(met), Source.TODAY)

    def connecting_trips(self, timetable: Timetable) -> list[dict[int, int]]:
        """By route: today's departures whose connections hold, and their times in `timetable`."""
        trips: list[dict[int, int]] = [{} for _ in timetable]
        met = meetings(self.brief.network.routes, self.promised, timetable)
        for old, new in zip(self.promised, met, strict=True):
            if new.holds:
                trips[old.arrives.route][old.arrives.departure] = new.connection.arrives.departure
                trips[old.leaves.route][old.leaves.departure] = new.connection.leaves.departure
        return trips
