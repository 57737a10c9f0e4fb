"""Moving the trips of a timed or in-seat transfer together, before the search.

The search replans one line at a time, so it holds such trips still. Here each set of connected
trips is first shifted as one, to where it serves most, with every other trip as it begins. A
pulse is never shifted: riders know it by the clock.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fastgraph.kernels import Floats, Ints
from fastgraph.limits.budget import time_budgets
from fastgraph.limits.connections import Connections
from fastgraph.limits.departures import FixedTrips
from fastgraph.limits.riders import Riders
from fastgraph.model.connections import ConnectionKind
from fastgraph.model.meetings import LONGEST_SHIFT_S, meetings
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve import smoothing
from fastgraph.solve.candidates import build_candidates
from fastgraph.solve.problem import Problem
from fastgraph.solve.service.sections import longest_lookback
from fastgraph.solve.service.worth import RiderWorth, usual_weights

#: A route and a departure.
_Trip = tuple[int, int]


def with_connections_moved(problem: Problem) -> Problem:
    """The problem, beginning from a timetable that is no worse for riders, and costs no more."""
    brief, limit = problem.brief, problem.brief.limit(Connections)
    if not (len(problem.demand) and (sets := _movable_sets(problem))):
        return problem
    unprotected = build_candidates(brief, [{} for _ in brief.origin])
    shifter = _Shifter(replace(problem, candidates=unprotected))
    is_moved = any([shifter.shift(trips) for trips in sets])  # noqa: C419, since each must be tried
    riders = Riders(brief, shifter.before).check(Outcome(problem.scorer, shifter.timetable))
    if not is_moved or not all(each.kept for each in riders):
        return problem
    candidates = build_candidates(brief, limit.connecting_trips(shifter.timetable))
    trial_begin = problem.trial_begin if brief.start else shifter.timetable
    return replace(problem, candidates=candidates, begin=shifter.timetable, trial_begin=trial_begin)


def _movable_sets(problem: Problem) -> list[set[_Trip]]:
    """The trips that connections tie together, where none of them is tied to anything else."""
    brief, fixed = problem.brief, problem.brief.limit(FixedTrips)
    joined: defaultdict[_Trip, set[_Trip]] = defaultdict(set)
    stuck = {(r, t) for r in problem.routes.tolist() for t in fixed.marked[r] + fixed.seasonal[r]}
    for each in meetings(problem.network.routes, brief.limit(Connections).promised, brief.origin):
        kind, (one, other) = each.connection.kind, (call[:2] for call in each.connection[1:3])
        if each.holds and kind == ConnectionKind.PULSE:
            stuck |= {one, other}
        elif each.holds:
            joined[one].add(other)
            joined[other].add(one)
    sets: list[set[_Trip]] = []
    while joined:
        trips, waiting = set(), [min(joined)]
        while waiting:
            trips.add(trip := waiting.pop())
            waiting += joined.pop(trip, ())
        sets.append(trips)
    return [trips for trips in sets if not (trips & stuck or any(brief.fixed[r] for r, _ in trips))]


class _Shifter:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._params = problem, problem.params.shifting
        self.timetable = problem.brief.origin
        self.before = problem.scorer.outcome(self.timetable)
        # The trial plan shares these shifts, so they must not have seen the held-out days.
        self._riders = RiderWorth(smoothing.on_earlier_days(problem), smoothing.width_for(problem))
        for route, times in enumerate(self.timetable):
            own = problem.candidates.departure[problem.candidates.of(route)]
            picks = np.unique(own.searchsorted(times).clip(max=len(own) - 1))
            self._riders.move(route, picks.astype(np.int32))
        self._tables: dict[int, Floats] = {}
        self._tries = self._params.most_work // sum(map(len, self.timetable))
        self._budgets = time_budgets(problem.brief)
        self._held = self._connections_held(self.before)

    def shift(self, trips: set[_Trip]) -> int:
        """Move the trips by the best shift that costs no more and breaks nothing, and return it."""
        step_s, routes = self._problem.settings.step_s, {route for route, _ in trips}

        def shifted(route: int, by: int) -> Ints:
            times = self.timetable[route]
            moves = np.array([(route, time) in trips for time in times.tolist()], bool)
            return np.asarray(times + by * moves, np.int32)

        def worth(by: int) -> float:
            return sum(self._worth(route, shifted(route, by)) for route in routes)

        a_trip = min(self._riders.by_route[route] / len(self.timetable[route]) for route in routes)
        least, reach = worth(0) + self._params.least_gain * a_trip + 1e-6, LONGEST_SHIFT_S // step_s
        gains = {by: worth(by) for by in range(-reach * step_s, reach * step_s + 1, step_s)}
        for by in sorted(gains, key=lambda by: (-gains[by], abs(by)))[: self._params.tries_a_set]:
            if not (np.isfinite(least) and gains[by] > least and self._tries):
                break
            self._tries -= 1
            tried = Outcome(
                self._problem.scorer,
                [shifted(r, by) if r in routes else t for r, t in enumerate(self.timetable)],
            )
            if (
                (tried.vehicles_by_fleet <= self.before.vehicles_by_fleet).all()
                and all(each.spent_s(tried) <= each.spent_s(self.before) for each in self._budgets)
                and self._connections_held(tried) >= self._held
            ):
                self.timetable = tried.timetable
                return by
        return 0

    def _connections_held(self, outcome: Outcome) -> set[int]:
        promised = self._problem.brief.limit(Connections).promised
        met = meetings(self._problem.network.routes, promised, outcome.timetable)
        return {number for number, each in enumerate(met) if each.holds}

    def _worth(self, route: int, departures: Ints) -> float:
        """Minus infinity for departures that break the route's limits."""
        is_sorted = (np.diff(departures) >= 0).all()
        picks = self._problem.candidates.locate(route, departures) if is_sorted else None
        if picks is None:
            return -np.inf
        if route not in self._tables:
            lookback = longest_lookback(self._problem, route)
            self._tables[route] = self._riders.table(route, lookback, usual_weights(self._problem))
        table = self._tables[route]
        back = np.minimum(np.diff(picks, prepend=-table.shape[1]), table.shape[1])
        return float(table[picks, back - 1].sum())
