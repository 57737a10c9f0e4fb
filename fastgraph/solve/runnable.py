"""The search of `refine` that starts from today's timetable and costs nothing more.

Spans and gaps limit the programme's steps, and the fleet its windows. Waiting has a price, which
is steered until the mean wait sits at today's. Only a plan that meets every limit is ever kept.
"""

import math
from functools import cache

import numpy as np

from fastgraph import progress
from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints
from fastgraph.model.plan import Timetable
from fastgraph.solve.problem import Problem
from fastgraph.solve.route_waits import RouteWaits
from fastgraph.solve.timed_programme import Windows, plan_timed_route
from fastgraph.solve.vehicle_pools import VehiclePools

#: In passengers served for each second waited.
_FIRST_PRICE = 3e-4
_PRICE_RANGE = (1e-7, 10.0)
#: The first noise on a candidate, as a share of what a bus of its route serves.
_FIRST_NOISE = 0.1
#: Enough to keep today's time where moving would gain nothing.
_STAY_BONUS = 1e-4
#: Work is counted in passengers' rides, never in seconds, so that a seed fixes the plan.
_WORK = 12 * 10**7
_WORK_PER_ROUTE = 60_000
_SWEEPS = (16, 100)
_QUICK_SWEEPS = 12
_REPAIR_SWEEPS = 60
#: After this many sweeps in which no bus moves, none will.
_STILL_SWEEPS = 8


def improve_today(
    problem: Problem, target: Problem, *, wait_share: float = 1, quick: bool = False
) -> Bools:
    """Serve most of `target`'s passengers, with the limits measured on `problem`'s.

    They differ only in that the target's may be smoothed. The search aims for `wait_share` of
    today's mean wait, and settles for today's. `quick` is a short search, for trials.
    """
    search, deadline = _Search(problem, target, wait_share), problem.deadline
    sweeps = int(np.clip(_WORK // search.work_per_sweep, *_SWEEPS))
    sweeps = max(sweeps // 5, _QUICK_SWEEPS) if quick else sweeps
    with progress.task("Improving today's timetable", sweeps + 3) as advance:
        for _ in range(_REPAIR_SWEEPS):
            if search.best is None and not deadline.interrupted:
                search.sweep(_FIRST_NOISE * (search.pools.vehicles > search.pools.limit))
                search.steer_price()
        with deadline.share(0.85):
            for done in deadline.schedule(sweeps):
                search.sweep(_FIRST_NOISE * max(0, 1 - done / 0.8) ** 2)
                search.steer_price()
                advance(1)
                if search.still_sweeps > _STILL_SWEEPS:
                    break
        if search.best is None and not quick:
            raise KeyboardInterrupt if deadline.interrupted else search.conflict()
        search.return_to_best()
        for done in deadline.schedule(3):
            search.use_up_slack(done)
            advance(1)

    chosen = np.zeros(len(problem.candidates.departure), bool)
    for route, buses in enumerate(search.best or search.buses):
        chosen[problem.candidates.start[route] + buses] = True
    return chosen


class _Search:
    def __init__(self, problem: Problem, target: Problem, wait_share: float) -> None:
        self._problem, self._candidates = problem, problem.candidates
        self._random = np.random.default_rng(problem.settings.seed)
        today = problem.network.departures
        self.pools = VehiclePools(problem.network, today, problem.settings.layover_s)
        self._fitted = RouteWaits(problem, today)
        self._target = self._fitted if target is problem else RouteWaits(target, today)
        self._waits = list(dict.fromkeys([self._fitted, self._target]))
        self._today, self._mean_wait_today_s = self._fitted.totals, self._fitted.mean_wait_s
        self._aim_s = self._mean_wait_today_s * wait_share
        self._price, self._price_factor, self._was_over = _FIRST_PRICE, 2.0, False

        # With its ends pinned, a route of two trips has nothing to move.
        self._free = problem.routes[~self._candidates.fixed & (self._candidates.most > 2)]
        self._ready = cache(self._ready_by_candidate)
        self.work_per_sweep = 1 + self._target.work + _WORK_PER_ROUTE * len(self._free)

        #: Each route's chosen candidates, numbered within it.
        self.buses = [self._nearest_to_today(route) for route in problem.routes]
        #: Routes on which today's trips break a gap that the planner set.
        self._forced = [r for r in problem.routes if not np.array_equal(self._times(r), today[r])]
        for route in self._forced:
            self._open(route)
            self._move(route, self.buses[route])
        self.best: Timetable | None = None
        self._best_score = (False, 0, 0)
        self.still_sweeps = 0
        self._note_if_best()

    def sweep(self, noise: float, *, price_share: float = 1, stay_feasible: bool = False) -> None:
        self.still_sweeps += 1
        for route in self._random.permutation(self._free):
            if self._problem.deadline.interrupted:
                return
            self._open(route)
            old, new = self.buses[route], self._propose(route, noise, self._price * price_share)
            if not len(new) or np.array_equal(old, new):
                continue
            vehicles, stranded, score = self.pools.vehicles, self._stranded, self._score
            self._move(route, new)
            # The programme is not exact for loops and overtaking trips, so look at what it did.
            allowed = self._stranded <= max(stranded, self._today.stranded) and (
                self.pools.vehicles <= self.pools.limit or vehicles > self.pools.limit
            )
            if allowed and not (stay_feasible and (not self._feasible or self._score < score)):
                self.still_sweeps = 0
                self._note_if_best()
            else:
                self._move(route, old)

    def steer_price(self) -> None:
        """Raise the price while waits are too long and lower it otherwise, by shrinking strides."""
        over = self._fitted.mean_wait_s > self._aim_s
        power = 0.5 if over != self._was_over else 1.15
        self._price_factor = min(max(self._price_factor**power, 1.03), 2.0)
        self._was_over = over
        factor = self._price_factor if over else 1 / self._price_factor
        self._price = float(np.clip(self._price * factor, *_PRICE_RANGE))

    def return_to_best(self) -> None:
        for route, buses in enumerate(self.best or []):
            if buses is not self.buses[route]:
                self._open(route)
                self._move(route, buses)

    def use_up_slack(self, done: float) -> None:
        """A sweep at a lower price that takes only what the mean wait has room for."""
        self.sweep(0, price_share=math.pow(0.3, done), stay_feasible=True)

    def conflict(self) -> InputError:
        if self.pools.vehicles > self.pools.limit:
            culprits = [r for r in self._forced if self.pools.short_of_vehicles(r)]
            cost = f"today's {self.pools.limit:,} vehicles (it found {self.pools.vehicles:,})"
        else:
            culprits = []
            cost = (
                f"today's mean wait of {self._mean_wait_today_s / 60:.2f} min and no more riders "
                f"stranded (it found {self._fitted.mean_wait_s / 60:.2f} min)"
            )
        names = ", ".join(
            self._problem.network.routes[r].id for r in (culprits or self._forced)[:5]
        )
        return InputError(
            f"Route {names}: the search found no timetable with the gaps asked for and {cost}. "
            "Loosen the gaps, or add --free to keep them and drop today's limits."
        )

    @property
    def _stranded(self) -> int:
        return self._fitted.totals.stranded

    @property
    def _score(self) -> tuple[bool, int, int]:
        served, wait_s, _ = self._target.totals
        return self._fitted.mean_wait_s <= self._aim_s, served, -wait_s

    @property
    def _feasible(self) -> bool:
        return (
            self.pools.vehicles <= self.pools.limit
            and self._fitted.mean_wait_s <= self._mean_wait_today_s
            and self._stranded <= self._today.stranded
            and (self._fitted.totals.served >= self._today.served or bool(self._forced))
        )

    def _note_if_best(self) -> None:
        if self._feasible and (self.best is None or self._score > self._best_score):
            self.best, self._best_score = list(self.buses), self._score

    def _times(self, route: int) -> Ints:
        return self._candidates.departure[self._candidates.of(route)][self.buses[route]]

    def _open(self, route: int) -> None:
        for waits in self._waits:
            waits.open(route)

    def _move(self, route: int, buses: Ints) -> None:
        self.buses[route] = buses
        departures = self._times(route)
        self.pools.move(route, departures)
        for waits in self._waits:
            waits.move(departures)

    def _follows(self, route: int) -> tuple[Ints, Ints, int]:
        """The route's ranges of predecessors, and the most candidates that one step spans."""
        own = self._candidates.of(route)
        low, high = self._candidates.follows_from[own], self._candidates.follows_to[own]
        return low, high, int((np.arange(len(low)) - low).max(initial=1))

    def _nearest_to_today(self, route: int) -> Ints:
        times = self._candidates.departure[self._candidates.of(route)]
        today = self._problem.network.routes[route].departures
        twin = np.arange(len(today)) - today.searchsorted(today)
        at = np.minimum(times.searchsorted(today) + twin, len(times) - 1).astype(np.int32)
        low, high, widest = self._follows(route)
        if (
            (low[at[1:]] <= at[:-1])
            & (at[:-1] <= high[at[1:]])
            & (np.diff(times[at]) == np.diff(today))
        ).all():
            return at
        step = np.zeros((len(times), widest))
        return plan_timed_route(step, np.zeros(len(times)), low, high, Windows(at, at), True)

    def _ready_by_candidate(self, route: int) -> Ints:
        times = self._candidates.departure[self._candidates.of(route)]
        return np.maximum.accumulate(self.pools.ready(route, times))

    def _propose(self, route: int, noise: float, price: float) -> Ints:
        times, buses = self._candidates.departure[self._candidates.of(route)], self.buses[route]
        low, high, widest = self._follows(route)
        served, waited = self._target.step_tables(widest)
        earliest, latest = self.pools.windows(route, self._random)
        windows = Windows(
            times.searchsorted(earliest).astype(np.int32),
            self._ready(route).searchsorted(latest, "right").astype(np.int32) - 1,
        )
        repairing = self.pools.vehicles > self.pools.limit
        if not repairing:  # where trips overtake, the windows are narrower than they need be
            windows = Windows(np.minimum(windows.low, buses), np.maximum(windows.high, buses))
        soft = bool(((buses < windows.low) | (buses > windows.high)).any())

        per_bus = served[buses[1:], np.diff(buses) - 1].sum() / len(buses)
        bonus = self._random.normal(0, noise * per_bus, len(times))
        bonus[times.searchsorted(self._problem.network.routes[route].departures)] += _STAY_BONUS
        return plan_timed_route(served - price * waited, bonus, low, high, windows, soft)
