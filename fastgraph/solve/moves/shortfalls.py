"""How far a timetable is from its limits, as the search for moves needs to know it."""

from collections.abc import Callable
from functools import cache

import numpy as np

from fastgraph.clock import HORIZON_S
from fastgraph.kernels import Bools, Floats, Ints
from fastgraph.limits import limits_of
from fastgraph.limits.brief import Brief
from fastgraph.limits.clock_face import ClockFace, StaysClockFace
from fastgraph.limits.connections import Connections
from fastgraph.limits.departures import Departures
from fastgraph.limits.limit import TimetableLimit
from fastgraph.limits.meets import Meets
from fastgraph.limits.riders import Capacity
from fastgraph.limits.standards import Standards
from fastgraph.model.moves import Move, after_moves
from fastgraph.model.plan import Timetable, among
from fastgraph.scoring.outcome import Outcome
from fastgraph.scoring.waits import STRANDED, find_waits
from fastgraph.solve.moves.costs import slots
from fastgraph.solve.moves.menu import Offers
from fastgraph.solve.moves.pairs import Pair

#: The limits whose shortfall is not the sum of its parts along the day.
_NOT_ADDITIVE = (Departures, ClockFace, StaysClockFace, Connections)
#: Those that the annealer, with its free times, would keep no better.
_NOT_OF_ANNEALER = (StaysClockFace, Connections, Standards, Meets)
#: For a trip that only a limit may take away. It outweighs any saving, and no limit.
_RELUCTANCE = 1e-5
#: For a bus load over the capacity. That comes before any gain, but after the budget.
_FULL_BUS = 3e-7
#: A route that shares less of its riders with those whose loads are limited hardly changes them.
_FEW_RIDERS = 0.01
#: With fewer riders, an hour may well have none.
_FEWEST_TO_TELL = 200


class Shortfalls:
    """All are in trips. Routes that are open but not in `improves` change only to keep a limit."""

    def __init__(self, brief: Brief, open_routes: Bools, improves: Bools) -> None:
        self.brief, self.open_routes, self.improves = brief, open_routes, improves
        limits = limits_of(brief)
        self._limits = [each for each in limits if isinstance(each, TimetableLimit)]
        self._loads = [e for e in limits if isinstance(e, Capacity | Standards) and e.loaded_routes]
        self._departures = brief.limit(Departures)
        self._known: dict[tuple[object, ...], float] = {}
        self._timetable = brief.origin
        self._overloaded: dict[int, Floats] = {}
        self._overload = 0.0
        self.use(brief.origin)
        self._were_overloaded = set(self._overloaded)
        self.was_flawed = cache(self._was_flawed)
        # With no budget to share, a plan that has something to mend changes nothing else.
        flawed = [self.was_flawed((route,)) for route in range(len(open_routes))] & open_routes
        if flawed.any() and not brief.settings.has_budget:
            lines = brief.network.lines.of_route
            # A standard asks for more trips, which is no reason to move the line's others.
            short = [
                brief.limit(Standards).shortfall(brief.origin, [r]) > 0 for r in range(len(lines))
            ]
            self.improves = improves & np.isin(lines, np.setdiff1d(lines[flawed], lines[short]))
        demand, begun = brief.scorer.demand, brief.scorer.outcome(brief.origin).waits
        at_risk = np.isin(begun.trip, np.cumsum(list(map(len, brief.origin))) - 1)
        at_risk[demand.changes.before] = at_risk[demand.changes.after] = True
        #: Those on a last bus, and those who could miss one by coming later to their change.
        self._at_risk = demand.select(at_risk)
        legs = np.append(demand.changes.before, demand.changes.after)
        self._has_changers = (
            self._share_of_riders(demand.offsets.searchsorted(legs, "right") - 1) > 0
        )
        limited = [brief.scorer.rides[r].flow for each in self._loads for r in each.loaded_routes]
        flows = np.concatenate([np.empty(0, int), *limited])
        self._bears_on_loads = self._share_of_riders(flows) > _FEW_RIDERS
        #: The hours of the day in which trips stay. One with no riders at all was not counted.
        self.held = (
            {*range(HORIZON_S // 3600)} - {*np.unique(demand.time // 3600).tolist()}
            if len(demand) > _FEWEST_TO_TELL
            else set()
        )
        self._stranded = int((begun.seconds[at_risk] == STRANDED).sum())

    def _share_of_riders(self, flows: Ints) -> Floats:
        """By route: how many of those who could take it are of these flows."""
        scorer, is_among = self.brief.scorer, np.zeros(len(self.brief.scorer.demand.flows), bool)
        is_among[flows], sizes = True, scorer.demand.sizes
        own = (each.flow for each in scorer.rides)
        return np.array([sizes[f] @ is_among[f] / max(sizes[f].sum(), 1) for f in own])

    def use(self, timetable: Timetable) -> None:
        self._timetable = timetable
        if self._loads:
            by_trip = self._overloads(timetable)
            cuts = np.cumsum(list(map(len, timetable)))[:-1]
            self._overload = float(by_trip.sum())
            self._overloaded = {
                r: own for r, own in enumerate(np.split(by_trip, cuts)) if own.any()
            }

    def _overloads(self, timetable: Timetable) -> Floats:
        outcome = Outcome(self.brief.scorer, timetable)
        weighed = (
            e.overloads(outcome) * (_FULL_BUS if isinstance(e, Capacity) else 1)
            for e in self._loads
        )
        is_open = np.repeat(self.open_routes, list(map(len, timetable)))
        return np.asarray(sum(weighed) * is_open)

    def strands_riders(self, timetable: Timetable) -> bool:
        scorer = self.brief.scorer
        waits = find_waits(scorer.network, self._at_risk, scorer.rides, timetable)
        return int((waits.seconds == STRANDED).sum()) > self._stranded

    def relief(self, timetable: Timetable, pair: Pair) -> float:
        """How much nearer to the limits this is than the one in use, which differs in the pair."""
        old, relief = self._timetable, self._of(self._timetable, pair) - self._of(timetable, pair)
        if self._bears_on_loads[list(pair)].any() and (
            relief >= -_RELUCTANCE * 100 or self._overloaded
        ):
            relief += self._overload - float(self._overloads(timetable).sum())
        could_strand = any(
            timetable[route][-1] < old[route][-1]
            or (self._has_changers[route] and not np.isin(old[route], timetable[route]).all())
            for route in pair
        )
        is_needed = relief > _RELUCTANCE * 100
        return -1 if could_strand and not is_needed and self.strands_riders(timetable) else relief

    def total(self, pairs: list[Pair]) -> float:
        """Of the timetable in use."""
        return self._overload + sum(self._of(self._timetable, pair) for pair in pairs)

    def load_relief(self, pair: Pair, offers: Offers) -> Floats | float:
        """A guess: more trips ease the full buses that they run among."""
        by_slot = np.zeros(offers.slots[1].max() + 2)
        for route in (route for route in pair if route in self._overloaded):
            at = np.minimum(slots(self._timetable[route]), len(by_slot) - 2)
            by_slot += np.bincount(at + 1, self._overloaded[route], len(by_slot))
        if not by_slot.any():
            return 0.0
        so_far, (first, last) = by_slot.cumsum(), offers.slots
        covered = so_far[last + 1] - so_far[np.maximum(first - 1, 0)]
        return np.asarray(covered * (offers.trips.sum(axis=1) > 0))

    def broken(self, timetable: Timetable, pair: Pair) -> float:
        """Of the limits that departures alone decide."""
        lines = {self.brief.network.routes[route].line_id for route in pair}
        has_promises = self.brief.has_promises[list(pair)].any()
        routes = (
            [n for n, route in enumerate(self.brief.network.routes) if route.line_id in lines]
            if has_promises
            else pair
        )
        key = pair, *(timetable[route].tobytes() for route in routes)
        if key not in self._known:
            self._known[key] = sum(each.shortfall(timetable, pair) for each in self._limits)
        return self._known[key]

    def _of(self, timetable: Timetable, pair: Pair) -> float:
        origin, held = self.brief.origin, (route for route in pair if not self.improves[route])
        lost = sum(int((~among(origin[route], timetable[route])).sum()) for route in held)
        return self.broken(timetable, pair) + _RELUCTANCE * lost

    def may_gain(self, pair: Pair) -> bool:
        """If not, trips are added only for a limit, and riders' gain from them does not count."""
        is_held = any(map(self._departures.only_grows, pair))
        return bool(self.improves[list(pair)].all()) and not is_held

    def _was_flawed(self, pair: Pair) -> bool:
        """As it began. A standard is for its direction's main route to mend, not a rare pattern."""
        origin, standards = self.brief.origin, self.brief.limit(Standards)
        is_main = any(each.direction.routes[0] in pair for each in standards.on_routes(pair))
        of_others = 0 if is_main else standards.shortfall(origin, pair)
        return self.broken(origin, pair) > of_others or bool(self._were_overloaded & {*pair})

    def needs_freeing(self, timetable: Timetable, route: int) -> bool:
        """Whether the route breaks a limit that the annealer, with its free times, would keep."""
        limits = (each for each in self._limits if not isinstance(each, _NOT_OF_ANNEALER))
        return any(each.shortfall(timetable, [route]) for each in limits)

    def relief_of(self, pair: Pair) -> Callable[[Move], float] | None:
        """What a step does for the limits by itself. None where its repertoire keeps them all."""
        if not (self.was_flawed(pair) or self.brief.has_promises[list(pair)].any()):
            return None
        limits, origin = (
            [e for e in self._limits if not isinstance(e, _NOT_ADDITIVE)],
            self.brief.origin,
        )
        before = sum(each.shortfall(origin, pair) for each in limits)

        def relief(step: Move) -> float:
            changed = after_moves(origin, [step])
            trips = sum(len(s.removed) for s in step.stretches if not self.improves[s.route])
            return (
                before - sum(each.shortfall(changed, pair) for each in limits) - _RELUCTANCE * trips
            )

        return relief

    def holds_counts(self, pair: Pair) -> bool:
        return all(self._departures.counts[r] is not None and self.improves[r] for r in pair)

    def miscount(self, pair: Pair, more: Floats) -> Floats | float:
        """What each offer's `more` trips, by route, would add to the shortfall."""
        added: Floats | float = 0.0
        for at, route in enumerate(pair):
            if (count := self._departures.counts[route]) is not None:
                over = not self._departures.may_grow(route)
                excess = len(self._timetable[route]) - count + np.append(0, more[:, at])
                flaws = np.maximum(over * excess, -excess)
                added = added + flaws[1:] - flaws[0]
        return added
