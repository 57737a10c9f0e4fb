"""What a departure is worth to riders after each one that may precede it.

The other routes are held still. Riders are spread by the smoothing, and by how late their trip may
be, and moved to the clock of each route's first stop. These are expectations for the search to
steer by. Every figure that is reported comes from `scoring.waits`.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, in_parallel, inline_kernel, kernel, offsets, ranges
from fastgraph.model.rides import Rides, join_rides
from fastgraph.model.settings import PREFERENCES
from fastgraph.scoring.waits import STRANDED
from fastgraph.solve.problem import Problem

_GOLDEN = 0.6180339887498949
_NOISE_BIN_S, _NOISE_BINS = 15, 160
_NORMAL = np.array([NormalDist().inv_cdf((part + 0.5) / 16) for part in range(16)])


class Weights(NamedTuple):
    """A rider is worth 1 if served, less these for the wait."""

    max_wait_s: int
    wait_second: float = 0.0
    #: The extra cost of a wait that is longer than `tail_s`.
    tail: float = 0.0
    tail_s: int = 0


def usual_weights(problem: Problem) -> Weights:
    cost = problem.params.aim.wait_costs[PREFERENCES.index(problem.settings.prefer or "balanced")]
    return Weights(problem.settings.max_wait_s, cost / 60 if problem.brief.weighs_waits else 0.0)


class _Copies(NamedTuple):
    """One route's copies of riders."""

    #: When a trip must leave to meet each, and the first candidate that is not sooner.
    time: Ints
    first: Ints
    weight: Floats
    #: How many routes can carry each.
    routes: Ints


class _Shared(NamedTuple):
    """The rides of flows that have several, numbered by route."""

    flow: Ints
    #: Ride r has wait[offsets[r] : offsets[r + 1]], one for each copy of its flow's riders.
    offsets: Ints
    wait: Ints
    #: The rides of flow f are by_flow[flow_start[f] : flow_start[f + 1]].
    flow_start: Ints
    by_flow: Ints


class RiderWorth:
    def __init__(self, problem: Problem, smoothing_s: int) -> None:
        self._problem = problem
        demand = problem.demand
        # A loop can offer a flow two rides. The first stands for both.
        self._rides = [
            Rides(*(column[np.diff(each.flow, prepend=-1) > 0] for column in each))
            for each in problem.scorer.rides
        ]
        joined, _ = join_rides(self._rides)
        self._choices = np.bincount(joined.flow, minlength=len(demand.flows)).astype(np.int32)
        self._copy_start, self._copy_time = self._spread(smoothing_s)

        flow = joined.flow[self._choices[joined.flow] > 1]
        start = offsets(np.diff(self._copy_start)[flow])
        self._shared = _Shared(
            flow,
            start,
            np.full(start[-1], STRANDED, np.int32),
            offsets(np.bincount(flow, minlength=len(demand.flows))),
            np.argsort(flow, kind="stable"),
        )
        self._first_ride = offsets([int((self._choices[r.flow] > 1).sum()) for r in self._rides])
        self._copies = in_parallel(self._copy_for, problem.routes)
        self._bunching = [self._bunching_of(route) for route in problem.routes]
        del self._copy_time
        #: Each route's riders. One who has a choice counts in part for each route.
        self.by_route = np.array([(c.weight / c.routes).sum(dtype=float) for c in self._copies])

    def overlaps(self) -> Floats:
        """[a, b]: about how many of route a's riders could change to route b."""
        routes = np.repeat(self._problem.routes, np.diff(self._first_ride))
        return _overlaps(self._shared, routes, self._problem.demand.sizes, len(self._rides))

    def contested(self, route: int) -> bool:
        return bool(self._first_ride[route] < self._first_ride[route + 1])

    def move(self, route: int, picks: Ints) -> None:
        """Tell the other routes of this one's new trips, as candidates numbered within it."""
        low, high = self._shared.offsets[self._first_ride[route : route + 2]]
        _write_waits(self._copies[route], self._times(route), picks, self._shared.wait[low:high])

    def table(self, route: int, lookback: int, weights: Weights) -> Floats:
        """[c, d]: what candidate c adds when it follows candidate c - d - 1."""
        elsewhere = _waits_elsewhere(self._shared, *self._first_ride[route : route + 2])
        copies, bunching = self._copies[route], self._bunching[route]
        return _worth_table(copies, self._times(route), elsewhere, lookback, weights, bunching)

    def recount(self, route: int, weights: Weights) -> float:
        """What to add to the sum of a route's worth, so that a shared rider counts once in all."""
        low, high = self._first_ride[route : route + 2]
        own = self._shared.wait[self._shared.offsets[low] : self._shared.offsets[high]]
        return _shared_part(
            self._copies[route], own, _waits_elsewhere(self._shared, low, high), weights
        )

    def _times(self, route: int) -> Ints:
        return self._problem.candidates.departure[self._problem.candidates.of(route)]

    def _spread(self, smoothing_s: int) -> tuple[Ints, Ints]:
        """Where each flow's copies start, and their arrivals."""
        demand, choices = self._problem.demand, self._choices
        params = self._problem.params.annealing
        sizes, sole = demand.sizes, choices == 1
        rate = np.where(
            sole,
            params.sole_copies / max(sizes[sole].sum(), 1),
            params.shared_copies / max((sizes * choices)[choices > 1].sum(), 1),
        )
        rate = np.where(rate > 1, np.floor(np.minimum(rate, params.most_copies)), rate)
        start = offsets(np.ceil(sizes * rate * (choices > 0)).astype(np.int64))
        return start, _spread_copies(demand.offsets, demand.time, start, smoothing_s)

    def _copy_for(self, route: int) -> _Copies:
        """A route's copies.

        Shared riders come first, as in `_Shared`, and the rest are merged wherever they arrive in
        the same second.
        """
        problem, rides = self._problem, self._rides[route]
        order = np.argsort(self._choices[rides.flow] == 1, kind="stable")
        flow = rides.flow[order]
        copy, ride = ranges(self._copy_start[flow], self._copy_start[flow + 1])
        position = rides.board[order][ride]
        random = np.random.default_rng([problem.settings.seed, route])
        late_s = random.standard_normal(len(copy), np.float32) * self._spread_s(route)[position]
        time = problem.network.routes[route].departures_meeting(
            position, self._copy_time[copy] - np.rint(late_s).astype(np.int32)
        )
        sizes = problem.demand.offsets[flow + 1] - problem.demand.offsets[flow]
        weight, routes = sizes[ride] / np.bincount(ride)[ride], self._choices[flow][ride]
        shared = int((routes > 1).sum())
        earliest = int(time[shared:].min(initial=0))
        by_second = np.bincount(time[shared:] - earliest, weight[shared:])
        seconds = np.flatnonzero(by_second)
        time = np.append(time[:shared], seconds + earliest).astype(np.int32)
        return _Copies(
            time,
            self._times(route).searchsorted(time).astype(np.int32),
            np.append(weight[:shared], by_second[seconds]).astype(np.float32),
            np.append(routes[:shared], np.ones(len(seconds))).astype(np.int16),
        )

    def _spread_s(self, route: int) -> Floats:
        return self._problem.scorer.lateness.spread_s[route] * self._problem.brief.weighs_waits

    def _bunching_of(self, route: int) -> Floats:
        """Two late trips make their gap uncertain, which serves fewer and lengthens the wait.

        By the gap, in bins: the change in seconds of arrivals that are served. The last entry is
        the added wait, in rider-seconds for one rider a second.
        """
        rides, max_wait_s = self._rides[route], self._problem.settings.max_wait_s
        start = self._problem.demand.offsets
        riders = (start[rides.flow + 1] - start[rides.flow]) / self._choices[rides.flow]
        by_stop = np.bincount(rides.board, riders, 1).cumsum()
        stops = by_stop.searchsorted((np.arange(8) + 0.5) / 8 * by_stop[-1])
        noise_s = np.outer(np.sqrt(2) * self._spread_s(route)[stops], _NORMAL).ravel()
        gap_s = np.arange(_NOISE_BINS) * _NOISE_BIN_S
        served_s = np.minimum(gap_s[:, None] + noise_s, max_wait_s).mean(axis=1)
        return np.append(served_s - np.minimum(gap_s, max_wait_s), (noise_s**2).mean() / 2)


@inline_kernel
def _worth(weights: Weights, wait: int) -> float:
    if wait >= STRANDED:
        return 0.0
    cost = weights.wait_second * wait + weights.tail * (wait > weights.tail_s)
    return (wait <= weights.max_wait_s) - cost


@kernel
def _spread_copies(start: Ints, time: Ints, copy_start: Ints, smoothing_s: int) -> Ints:
    """Shifts that step by the golden ratio cover the range far more evenly than random ones."""
    spread = np.empty(copy_start[-1], np.int32)
    for flow in range(len(start) - 1):
        riders, copies = start[flow + 1] - start[flow], copy_start[flow + 1] - copy_start[flow]
        for copy in range(copies):
            at = copy_start[flow] + copy
            shift = (2 * (at * _GOLDEN % 1) - 1) * smoothing_s
            spread[at] = time[start[flow] + (2 * copy + 1) * riders // (2 * copies)] + round(shift)
    return spread


@kernel
def _overlaps(shared: _Shared, route_of_ride: Ints, sizes: Ints, routes: int) -> Floats:
    overlaps = np.zeros((routes, routes), np.float32)
    for ride, flow in enumerate(shared.flow):
        first, past = shared.flow_start[flow], shared.flow_start[flow + 1]
        for at in range(first, past):
            other = route_of_ride[shared.by_flow[at]]
            overlaps[route_of_ride[ride], other] += (
                sizes[flow] / (past - first) / (past - first - 1)
            )
    return overlaps


@kernel
def _write_waits(copies: _Copies, times: Ints, picks: Ints, waits: Ints) -> None:
    leaves = np.full(len(times) + 1, -1, np.int32)
    for trip in range(len(picks)):
        for candidate in range(picks[trip - 1] + 1 if trip else 0, picks[trip] + 1):
            leaves[candidate] = times[picks[trip]]
    for copy in range(len(waits)):
        time = leaves[copies.first[copy]]
        waits[copy] = time - copies.time[copy] if time >= 0 else STRANDED


@kernel
def _waits_elsewhere(shared: _Shared, low: int, high: int) -> Ints:
    """For the copies of a route's shared rides, the shortest wait for any other route."""
    start = shared.offsets
    elsewhere = np.full(start[high] - start[low], STRANDED, np.int32)
    for ride in range(low, high):
        flow, into = shared.flow[ride], start[ride] - start[low]
        for at in range(shared.flow_start[flow], shared.flow_start[flow + 1]):
            other = shared.by_flow[at]
            if other != ride:
                for i in range(start[ride + 1] - start[ride]):
                    elsewhere[into + i] = min(elsewhere[into + i], shared.wait[start[other] + i])
    return elsewhere


@kernel
def _worth_table(
    copies: _Copies, times: Ints, elsewhere: Ints, lookback: int, weights: Weights, bunching: Floats
) -> Floats:
    size = len(times)
    # First [c, d]: the copies whose first possible candidate is c, if they take candidate c + d.
    taken, served = np.zeros((size + 1, lookback)), np.zeros(size)
    for copy in range(len(copies.time)):
        other = elsewhere[copy] if copy < len(elsewhere) else STRANDED
        first, weight, without = copies.first[copy], copies.weight[copy], _worth(weights, other)
        for d in range(min(lookback, size - first)):
            wait = times[first + d] - copies.time[copy]
            if wait >= other:
                break
            taken[first, d] += weight * (_worth(weights, wait) - without)
            if wait <= weights.max_wait_s < other:
                served[first + d] += weight

    table = np.zeros((size, lookback), np.float32)
    for candidate in range(size):
        total, density = 0.0, served[candidate] / (weights.max_wait_s + 1)
        for d in range(lookback):
            gap_s = _NOISE_BIN_S * _NOISE_BINS
            if d <= candidate:
                total += taken[candidate - d, d]
            if d < candidate:
                gap_s = times[candidate] - times[candidate - d - 1]
            lost_s = bunching[min(round(gap_s / _NOISE_BIN_S), _NOISE_BINS - 1)]
            table[candidate, d] = total + density * (
                lost_s - weights.wait_second * bunching[_NOISE_BINS]
            )
    return table


@kernel
def _shared_part(copies: _Copies, own: Ints, elsewhere: Ints, weights: Weights) -> float:
    total = 0.0
    for copy in range(len(own)):
        best = _worth(weights, min(own[copy], elsewhere[copy]))
        added = best - _worth(weights, elsewhere[copy])
        total += copies.weight[copy] * (best / copies.routes[copy] - added)
    return total
