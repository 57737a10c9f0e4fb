"""Moving the trips of a timed or in-seat transfer together, before the search.

The search replans one line at a time, so it holds such trips still. Here each set of connected
trips is first shifted as one, to where it serves most, with every other trip at today's time. A
pulse is never shifted: riders know it by the clock.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fastgraph.kernels import Floats, Ints
from fastgraph.model.connections import LONGEST_SHIFT_S, Kind
from fastgraph.model.plan import Timetable
from fastgraph.solve import smoothing
from fastgraph.solve.candidates import build_candidates
from fastgraph.solve.problem import Problem
from fastgraph.solve.service.sections import longest_lookback
from fastgraph.solve.service.state import Standing, weights_for
from fastgraph.solve.service.worth import RiderWorth

#: A shift must gain this share of what one of its trips is worth, or it is not worth the change.
_LEAST_GAIN = 0.02
#: Each try counts the whole network's vehicles, so the tries times its trips are bounded.
_MOST_WORK = 5_000_000
_TRIES_A_SET = 3

#: A route and a departure.
_Trip = tuple[int, int]


def with_connections_moved(problem: Problem) -> Problem:
    """The problem, starting from a timetable that is no worse than today's for riders or costs."""
    sets = _movable_sets(problem)
    if not sets or not len(problem.demand):
        return problem
    routes = tuple(replace(each, held=()) for each in problem.limits.routes)
    unheld = replace(problem.limits, routes=routes)
    loose = replace(problem, candidates=build_candidates(problem.network, unheld, problem.settings))
    shifter = _Shifter(loose)
    moved = {trip: trip[1] + by for own in sets if (by := shifter.shift(own)) for trip in own}
    if not moved or not _no_worse(Standing(problem, shifter.timetable), shifter.today):
        return problem
    routes = tuple(
        replace(each, held=tuple(moved.get((number, time), time) for time in each.held))
        for number, each in enumerate(problem.limits.routes)
    )
    limits = replace(problem.limits, routes=routes)
    candidates = build_candidates(problem.network, limits, problem.settings)
    return replace(problem, limits=limits, candidates=candidates, start=shifter.timetable)


def _movable_sets(problem: Problem) -> list[set[_Trip]]:
    """The trips that connections tie together, where none of them is tied to anything else."""
    network = problem.network
    joined: defaultdict[_Trip, set[_Trip]] = defaultdict(set)
    stuck = {(number, time) for number, route in enumerate(network.routes) for time in route.fixed}
    for each in network.connections:
        one, other = each.arrives[:2], each.leaves[:2]
        if each.kind == Kind.PULSE:
            stuck |= {one, other}
        elif each.binds:
            joined[one].add(other)
            joined[other].add(one)
    sets: list[set[_Trip]] = []
    while joined:
        own, waiting = set(), [min(joined)]
        while waiting:
            own.add(trip := waiting.pop())
            waiting += joined.pop(trip, ())
        sets.append(own)
    held = [set(each.held) for each in problem.limits.routes]
    return [own for own in sets if all(t in held[r] and (r, t) not in stuck for r, t in own)]


class _Shifter:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.timetable = problem, problem.network.departures
        self.today = Standing(problem, problem.network.departures)
        # The trial plan shares these shifts, so they must not have seen the held-out days.
        unseen = np.isin(problem.demand.day, smoothing.days_to_hold_out(problem.demand))
        earlier, width_s = (
            problem.with_demand(problem.demand.select(~unseen)),
            problem.settings.smoothing_s,
        )
        self._riders = RiderWorth(
            earlier, smoothing.choose_width(earlier) if width_s is None else width_s
        )
        for route, times in enumerate(self.timetable):
            own = problem.candidates.departure[problem.candidates.of(route)]
            self._riders.move(
                route, np.unique(own.searchsorted(times).clip(max=len(own) - 1)).astype(np.int32)
            )
        self._tables: dict[int, Floats] = {}
        self._tries = _MOST_WORK // sum(map(len, self.timetable))

    def shift(self, trips: set[_Trip]) -> int:
        """Move the trips by the best shift that needs no more buses or hours, and return it."""
        step_s, routes = self._problem.settings.step_s, {route for route, _ in trips}

        def shifted(route: int, by: int) -> Ints:
            times = self.timetable[route]
            return np.asarray(
                times + by * np.array([(route, t) in trips for t in times.tolist()]), np.int32
            )

        def worth(by: int) -> float:
            return sum(self._worth(route, shifted(route, by)) for route in routes)

        a_trip = min(self._riders.by_route[route] / len(self.timetable[route]) for route in routes)
        least, reach = worth(0) + _LEAST_GAIN * a_trip + 1e-6, LONGEST_SHIFT_S // step_s
        gains = {by: worth(by) for by in range(-reach * step_s, reach * step_s + 1, step_s)}
        for by in sorted(gains, key=lambda by: (-gains[by], abs(by)))[:_TRIES_A_SET]:
            if not (np.isfinite(least) and gains[by] > least and self._tries):
                break
            self._tries -= 1
            trial: Timetable = [
                shifted(r, by) if r in routes else t for r, t in enumerate(self.timetable)
            ]
            if self._costs_no_more(Standing(self._problem, trial)):
                self.timetable = trial
                return by
        return 0

    def _worth(self, route: int, departures: Ints) -> float:
        """Minus infinity for departures that break the route's limits."""
        picks = (
            None
            if (np.diff(departures) < 0).any()
            else self._problem.candidates.locate(route, departures)
        )
        if picks is None:
            return -np.inf
        if route not in self._tables:
            widest = longest_lookback(self._problem, route)
            self._tables[route] = self._riders.table(route, widest, weights_for(self._problem))
        table = self._tables[route]
        steps = np.minimum(np.diff(picks, prepend=-table.shape[1]), table.shape[1])
        return float(table[picks, steps - 1].sum())

    def _costs_no_more(self, new: Standing) -> bool:
        vehicles = (each.blocks.by_fleet(self._problem.turns) for each in (new, self.today))
        return bool((next(vehicles) <= next(vehicles)).all()) and new.paid_s <= self.today.paid_s


def _no_worse(new: Standing, old: Standing) -> bool:
    return (
        new.waits.served >= old.waits.served
        and new.waits.stranded <= old.waits.stranded
        and (new.waits.mean_wait_s or 0) <= (old.waits.mean_wait_s or 0)
        and (new.waits.p90_wait_s or 0) <= (old.waits.p90_wait_s or 0)
    )
