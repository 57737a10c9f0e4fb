"""What moves do for riders, in seconds of felt wait on an average day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, loop_kernel, offsets
from fastgraph.model.moves import Move
from fastgraph.model.plan import Timetable
from fastgraph.model.wishes import LONGEST_FELT_S, felt_s
from fastgraph.scoring.waits import STRANDED
from fastgraph.solve.problem import Problem


class StretchTrips(NamedTuple):
    """One route's departures in the stretches of some moves, before and after, ends included."""

    route: int
    #: By stretch: the number of its move, and where its departures start in the two lists.
    move: Ints
    old_start: Ints
    old: Ints
    new_start: Ints
    new: Ints


class FeltGains:
    """A rider has a *choice* for each route that will do. Choices are sorted by route and time."""

    def __init__(self, problem: Problem, width_s: int) -> None:
        scorer, params = problem.scorer, problem.params.moving
        demand, self._origin = scorer.demand, problem.brief.origin
        random = np.random.default_rng(problem.settings.seed)
        # A plan cannot reach those who come after the last bus, and must not be paid for trying.
        is_carried = scorer.outcome(self._origin).waits.seconds < STRANDED
        share = params.riders / max(is_carried.sum(), 1)
        copies = int(np.clip(share, 1, params.most_copies)) if width_s else 1
        self._days = demand.day_count * min(share, 1)
        self._copies = copies
        demand = demand.select(is_carried & (random.random(len(demand)) < share))
        place = (np.arange(copies) + random.random((len(demand), 1))) / copies
        jitter_s = np.rint((2 * place - 1) * width_s).astype(np.int32)
        jitter_s[demand.changes.after] = 0  # these come when their bus does

        riders, times = [], []
        for route, rides in zip(scorer.network.routes, scorer.rides, strict=True):
            flows, first = np.unique(rides.flow, return_index=True)
            rider, ride = demand.riders_of(flows)
            leaves = route.departures_meeting(rides.board[first][ride], demand.time[rider])
            leaves = (leaves[:, None] + jitter_s[rider]).ravel()
            order = np.argsort(leaves, kind="stable")
            riders.append((rider[:, None] * copies + np.arange(copies)).ravel()[order])
            times.append(leaves[order])
        self._start = offsets(list(map(len, riders)))
        self._rider, self._time = np.concatenate(riders), np.concatenate(times).astype(np.int64)
        self._route = np.repeat(np.arange(len(riders)), np.diff(self._start))
        self._by_rider = np.argsort(self._rider, kind="stable")
        self._first_choice = offsets(np.bincount(self._rider, minlength=len(demand) * copies))

        waits_s = np.arange(LONGEST_FELT_S + 1)
        unserved_s = params.unserved_s * (problem.settings.prefer == "served")
        self._cost_of_wait = (felt_s(waits_s) + unserved_s * (waits_s > scorer.max_wait_s)).astype(
            float
        )
        self._cost = np.zeros(len(self._rider))
        self.use(self._origin, range(len(riders)))

    def use(self, timetable: Timetable, routes: Sequence[int]) -> None:
        for route in routes:
            own, times = slice(*self._start[route : route + 2]), timetable[route]
            bus = np.append(times, STRANDED)[times.searchsorted(self._time[own])]
            self._cost[own] = self._cost_of_wait[np.minimum(bus - self._time[own], LONGEST_FELT_S)]

    def total(self) -> float:
        best = np.full(len(self._first_choice) - 1, np.inf)
        np.minimum.at(best, self._rider, self._cost)
        return float(best.sum() / self._copies / self._days)

    def on_routes(self, routes: Sequence[int]) -> float:
        """What their riders would wait, with no other route to take."""
        costs = (self._cost[self._start[route] : self._start[route + 1]].sum() for route in routes)
        return float(sum(costs) / self._copies / self._days)

    def rivals(self, route: int, least_share: float) -> list[int]:
        """The routes of whose riders this share could take this one too."""
        shares = np.zeros(len(self._first_choice), bool)
        shares[self._rider[self._start[route] : self._start[route + 1]]] = True
        shared = np.bincount(self._route[shares[self._rider]], minlength=len(self._origin))
        return list(np.flatnonzero(shared > least_share * np.diff(self._start)).tolist())

    def trips_of(self, moves: Sequence[Move], route: int) -> StretchTrips:
        numbers, olds, news, times = [], [], [], self._origin[route].tolist()
        for number, move in enumerate(moves):
            for _, begins, ends, removed, added in (s for s in move.stretches if s.route == route):
                between = [time for time in times if begins < time < ends]
                numbers.append(number)
                olds.append([begins, *between, ends])
                news.append(
                    [begins, *sorted([*(t for t in between if t not in removed), *added]), ends]
                )
        columns = [
            column
            for lists in (olds, news)
            for column in (
                offsets(list(map(len, lists))),
                np.array([time for own in lists for time in own], np.int64),
            )
        ]
        return StretchTrips(route, np.array(numbers, np.int64), *columns)

    def of(self, by_route: Sequence[StretchTrips], count: int) -> tuple[Floats, Floats]:
        """Each of `count` moves' gain, with all other routes as they are now, and its noise."""
        sums = np.zeros((2, count))
        for trips in by_route:
            low, high = self._start[trips.route : trips.route + 2]
            otherwise = np.full(high - low, np.inf)
            _best_other(low, self._rider, self._first_choice, self._by_rider, self._cost, otherwise)
            _add_gains(self._time[low:high], otherwise, self._cost_of_wait, trips, sums)
        return sums[0] / self._copies / self._days, np.sqrt(sums[1] / self._copies) / self._days


@loop_kernel
def _best_other(
    low: int, rider: Ints, first_choice: Ints, by_rider: Ints, cost: Floats, best: Floats
) -> None:
    for at in range(len(best)):
        own = rider[low + at]
        for other in range(first_choice[own], first_choice[own + 1]):
            if by_rider[other] != low + at:
                best[at] = min(best[at], cost[by_rider[other]])


@loop_kernel
def _add_gains(
    time: Ints, otherwise: Floats, cost: Floats, trips: StretchTrips, sums: Floats
) -> None:
    """The two rows of `sums` take riders' gains, and their squares."""
    longest_s = len(cost) - 1
    for stretch in range(len(trips.move)):
        old, new = trips.old_start[stretch], trips.new_start[stretch]
        ends, rider, past = trips.old[trips.old_start[stretch + 1] - 1], 0, len(time)
        while rider < past:
            middle = (rider + past) >> 1
            rider, past = (middle + 1, past) if time[middle] <= trips.old[old] else (rider, middle)
        while rider < len(time) and time[rider] <= ends:
            while trips.old[old] < time[rider]:
                old += 1
            while trips.new[new] < time[rider]:
                new += 1
            gain = min(cost[min(trips.old[old] - time[rider], longest_s)], otherwise[rider])
            gain -= min(cost[min(trips.new[new] - time[rider], longest_s)], otherwise[rider])
            sums[0, trips.move[stretch]] += gain
            sums[1, trips.move[stretch]] += gain * gain
            rider += 1
