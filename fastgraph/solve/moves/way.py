"""One route's trips as a search for moves begins, and what may be done to them."""

from itertools import groupby

from fastgraph.limits.connections import Connections
from fastgraph.limits.departures import Departures, FixedTrips
from fastgraph.limits.gaps import MaxGap
from fastgraph.limits.standards import LOAD, MAX_HEADWAY, Standards
from fastgraph.model.connections import ConnectionKind
from fastgraph.model.moves import OPEN_END, Stretch
from fastgraph.solve.problem import Problem

#: Unless a limit calls for it, a headway changes by at most this factor.
_MOST_FACTOR = 4


class Way:
    def __init__(self, problem: Problem, route: int, held_hours: set[int]) -> None:
        brief, connections = problem.brief, problem.brief.limit(Connections)
        self.route, self._period = route, brief.period
        self.times: list[int] = brief.origin[route].tolist()
        #: By trip: the longest gap that a cut may leave before it.
        self.longest_s = brief.limit(MaxGap).longest_s(route, brief.origin[route]).tolist()
        self.most_factor = _MOST_FACTOR
        if brief.limit(Departures).only_grows(route):  # no cut, and no trip that is not needed
            self.longest_s, self.most_factor = [0] * len(self.times), 1
        #: The shortest headway that a standard asks for. With a limit on loads, any may be needed.
        standards = brief.limit(Standards).on_routes([route])
        self.standard_s = min((e.value for e in standards if e.measure == MAX_HEADWAY), default=0)
        if brief.settings.capacity or any(each.measure == LOAD for each in standards):
            self.standard_s = 0
        fixed = brief.limit(FixedTrips)
        self.stay, self.pulses = {*fixed.marked[route], *fixed.seasonal[route]}, set[int]()
        self.stay |= {time for time in self.times[1:-1] if time // 3600 in held_hours}
        for each in connections.promised:
            is_skippable = each.kind == ConnectionKind.PULSE and connections.may_skip_pulses[route]
            times = (call.departure for call in (each.arrives, each.leaves) if call.route == route)
            (self.pulses if is_skippable else self.stay).update(times)
        #: When the line's other routes leave the same way, as departures of this one.
        self.siblings: list[int] = []
        for way in (way for way in brief.scorer.directions if route in way.routes):
            for other in (other for other in way.routes if other != route):
                met = way.as_first_route(other, brief.origin[other])
                self.siblings += (met - (way.as_first_route(route, met) - met)).tolist()

    def time(self, trip: int) -> int:
        return -OPEN_END if trip < 0 else self.times[trip] if trip < len(self.times) else OPEN_END

    def stretch(self, first: int, last: int, wanted: list[int], near_s: int = 0) -> Stretch | None:
        """With the `wanted` times between two trips, or None if that is not allowed."""
        begins, ends = self.time(first), self.time(last)
        between = self.times[first + 1 : last]
        removed, added = self._differences(between, between, wanted, near_s)
        if removed and added:
            # Riders must learn new times anyway, so those may as well be exact.
            held = [time for time in between if not self.is_movable(time)]
            removed, added = self._differences(between, held, wanted, near_s)
        if (
            self.stay.intersection(removed)
            or (added and self.pulses.intersection(removed))
            or not all(max(begins, -1) < time < ends for time in added)
            or not all(self._period[0] <= time <= self._period[1] for time in (*removed, *added))
        ):
            return None
        return Stretch(self.route, begins, ends, tuple(removed), tuple(added))

    def _differences(
        self, old: list[int], stand_ins: list[int], wanted: list[int], near_s: int
    ) -> tuple[list[int], list[int]]:
        """The trips to remove and to add. One of `stand_ins` will do for a time that is near."""
        removed, added = list(old), []
        for time in wanted:
            near = (each for each in stand_ins if abs(each - time) <= near_s and each in removed)
            if (like := time if time in removed else next(near, None)) is not None:
                removed.remove(like)
            elif not (near_s and any(abs(other - time) <= near_s for other in self.siblings)):
                added.append(time)
        return removed, added

    def is_movable(self, time: int) -> bool:
        is_held = time in self.stay or time in self.pulses
        return self._period[0] <= time <= self._period[1] and not is_held

    def shifted(self, shift_s: int, *, whole: bool) -> Stretch | None:
        trips = list(range(len(self.times)))
        if not whole:
            runs = groupby(trips[1:-1], lambda trip: self.is_movable(self.times[trip]))
            trips = max((list(run) for moves, run in runs if moves), key=len, default=[])
        if not trips:
            return None
        return self.stretch(
            trips[0] - 1, trips[-1] + 1, [self.times[trip] + shift_s for trip in trips]
        )
