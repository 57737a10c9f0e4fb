"""The stands as the annealer sees them: slots in time, and the trips that come and go in each."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints, offsets
from fastgraph.solve.problem import Problem
from fastgraph.solve.service.annealer.arrays import Standing, StandTimes
from fastgraph.solve.service.annealer.standing import STACK, count_standing
from fastgraph.solve.service.schedule import Schedule
from fastgraph.vehicles.depots import shortest_parking_s


class _RouteSlots(NamedTuple):
    """A route's candidates among the slots of the stands, each numbered within its stand."""

    slot: Ints
    #: [candidate, option]. Platform time runs from the departure until that slot.
    ready_slot: Ints
    moving_s: Ints
    platform_s: Ints


class Stands:
    def __init__(self, problem: Problem) -> None:
        candidates, turns = problem.candidates, problem.scorer.turns
        self._turns = turns
        times = [candidates.departure[candidates.of(route)] for route in problem.routes]
        onward = [turns.onward(route, own) for route, own in enumerate(times)]
        #: By stand: the routes whose vehicles leave from it, or may come to it.
        self.users: defaultdict[int, set[int]] = defaultdict(set)
        leaving = defaultdict(list)
        for route, stand in enumerate(turns.stand.tolist()):
            leaving[stand].append(times[route])
            for used in (stand, *turns.options[route].tolist()):
                self.users[used].add(route)
        slots = [np.unique(np.concatenate(leaving[stand])) for stand in range(len(leaving))]
        self.sizes = np.array([len(each) + 1 for each in slots])
        self._times = [np.append(each, each.max(initial=0)) for each in slots]

        # A vehicle in the depot is not paid for its turn, so the quickest turn is taken off.
        turn_s, pulls_s = np.full(len(slots), 2**30), np.zeros(len(slots), int)
        for options, (arrival, ready, _) in zip(turns.options, onward, strict=True):
            if len(arrival):
                usual_s = np.median(ready - arrival[:, None], axis=0)
                turn_s[options] = np.minimum(turn_s[options], usual_s)
        turn_s[turn_s == 2**30] = 0
        pulls_s[turns.stand] = 2 * turns.pulls.out_s.min(axis=0)
        self._longest_s = (shortest_parking_s(pulls_s) - 1 - turn_s).clip(0)
        self._parking_s = pulls_s - turn_s

        self.routes = []
        for route, (own, (arrival, ready, empty_s)) in enumerate(zip(times, onward, strict=True)):
            ready_slot, wait_s = np.zeros((2, *ready.shape), np.int32)
            for option, stand in enumerate(turns.options[route].tolist()):
                ready_slot[:, option] = slots[stand].searchsorted(ready[:, option])
                until_s = (self._times[stand][ready_slot[:, option]] - ready[:, option]).clip(0)
                is_long = until_s > self._longest_s[stand]
                wait_s[:, option] = np.where(is_long, self._parking_s[stand], until_s)
            slot = slots[turns.stand[route]].searchsorted(own).astype(np.int32)
            moving_s = (arrival - own)[:, None] + empty_s
            self.routes.append(
                _RouteSlots(slot, ready_slot, moving_s, ready - own[:, None] + wait_s)
            )
        self._all = StandGroup(self, np.arange(len(slots)))

    def moving_s(self, schedule: Schedule) -> int:
        """Time in service and running empty, with vehicles going where the schedule sends them."""
        trips = zip(self.routes, schedule.trips, schedule.onward, strict=True)
        return sum(int(route.moving_s[own, onward].sum()) for route, own, onward in trips)

    def platform_s(self, schedule: Schedule) -> int:
        """Likewise, for time away from the depot."""
        trips = zip(self.routes, schedule.trips, schedule.onward, strict=True)
        on_trips_s = sum(int(route.platform_s[own, onward].sum()) for route, own, onward in trips)
        return on_trips_s + int(self._all.standing(self._all.coming(schedule)).cost_s.sum())

    def times_of(self, stands: Ints) -> StandTimes:
        time, first_slot = [self._times[each] for each in stands], offsets(self.sizes[stands])
        longest_s, spans = self._longest_s[stands], []
        for own, reach_s, first in zip(time, longest_s, first_slot, strict=False):
            earliest, past = (
                own.searchsorted(own - reach_s),
                own.searchsorted(own + reach_s, "right"),
            )
            spans.append(first + np.array([earliest, past - 1]))
        columns = np.concatenate(time), *np.hstack(spans), longest_s, self._parking_s[stands]
        return StandTimes(*(np.ascontiguousarray(column, np.int32) for column in columns))

    def ends(self, route: int) -> tuple[int, Ints]:
        """The stand that a route leaves from, and those that its vehicles may go on to."""
        return int(self._turns.stand[route]), self._turns.options[route]


class StandGroup:
    """Some of the stands, with their slots end to end."""

    def __init__(self, every: Stands, stands: Ints) -> None:
        self._every, self.first_slot = every, offsets(every.sizes[stands])
        self._users = sorted(set().union(*(every.users[stand] for stand in stands.tolist())))
        #: By the network's stand: where its slots start here. Those of others fall past the end.
        self.start = np.full(len(every.sizes), self.first_slot[-1])
        self.start[stands] = self.first_slot[:-1]
        self.times = every.times_of(stands)

    def coming(self, schedule: Schedule) -> Ints:
        """By slot: the vehicles that come, less those that leave."""
        leaving, coming = [], []
        for route in self._users:
            slots, (stand, options) = self._every.routes[route], self._every.ends(route)
            trips, onward = schedule.trips[route], schedule.onward[route]
            leaving.append(self.start[stand] + slots.slot[trips])
            coming.append(self.start[options[onward]] + slots.ready_slot[trips, onward])
        size = self.first_slot[-1]
        come, go = (np.bincount(np.concatenate(e), None, size)[:size] for e in (coming, leaving))
        return np.asarray(come - go, np.int32)

    def standing(self, coming: Ints) -> Standing:
        made = Standing(coming, np.zeros_like(coming), np.zeros(STACK, np.int32))
        whole = np.column_stack([self.first_slot[:-1], self.first_slot[1:] - 1])
        count_standing(self.times, made, np.zeros_like(coming), whole)
        return made
