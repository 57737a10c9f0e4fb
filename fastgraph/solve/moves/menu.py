"""A pair's moves as columns, so that all of them can be estimated at once.

An *offer* is a run of steps, or the undoing of some that were taken. It displaces whatever steps
it overlaps. The search asks for the offer that looks best, and tells the menu what it really cost.
"""

from collections.abc import Callable, Sequence
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, offsets
from fastgraph.model.moves import HEADWAY, OPEN_END, SHIFT, TRIPS, Move, join_moves
from fastgraph.solve.moves.costs import slots
from fastgraph.solve.moves.gains import FeltGains
from fastgraph.solve.moves.pairs import Pair
from fastgraph.solve.moves.repertoire import Repertoire
from fastgraph.solve.problem import Problem

#: The steps that are taken, each with its share of the platform hours.
Taken = dict[int, float]


class Offers(NamedTuple):
    """What each offer would change. Gains are in trips, as `Version.worth` is."""

    gain: Floats
    #: By how many trips it comes nearer to keeping the limits.
    relief: Floats
    #: [offer, route of the pair]
    trips: Floats
    changes: Floats
    #: These three are estimates: platform hours, and more buses from one slot to another.
    hours: Floats
    buses: Floats
    slots: tuple[Ints, Ints]


class Menu:
    def __init__(
        self,
        problem: Problem,
        pair: Pair,
        repertoire: Repertoire,
        gains: FeltGains,
        relief: Callable[[Move], float] | None,
    ) -> None:
        self.pair, self.steps, self._runs = pair, repertoire.steps, repertoire.runs
        self.fleet = int(problem.scorer.turns.fleet_of_route[pair[0]])
        self._gains, self._params = gains, problem.params.moving
        self._trips_of = [gains.trips_of(self.steps, route) for route in pair]
        self._family = np.array(repertoire.families)
        self._members = np.fromiter(chain.from_iterable(self._runs), int)
        self._first_member = offsets(list(map(len, self._runs)))[:-1]

        # These are [step, route of the pair]. A route that a step leaves alone overlaps nothing.
        self._trips = np.zeros((len(self.steps), len(pair)))
        self._begins, self._ends = (np.full(self._trips.shape, s * 2 * OPEN_END) for s in (1, -1))
        self._busy = np.tile([OPEN_END, 0], (len(self.steps), 1))
        running_s = [int(problem.network.routes[route].seconds[-1]) for route in pair]
        for number, step in enumerate(self.steps):
            for route, begins, ends, removed, added in step.stretches:
                at = number, pair.index(route)
                self._trips[at], self._begins[at], self._ends[at] = (
                    len(added) - len(removed),
                    begins,
                    ends,
                )
                if times := (*removed, *added):
                    low, high = self._busy[number]
                    self._busy[number] = min(low, *times), max(high, max(times) + running_s[at[1]])
        #: Hours in service. A shift has none, and counts as one, so that its cost is learnt too.
        self._service = self._trips @ running_s / 3600
        self._is_shift = np.array([step.kind == SHIFT for step in self.steps])
        self._service[self._is_shift] = 1
        self._relief = np.array([relief(step) if relief else 0.0 for step in self.steps])
        self._headway_s = np.array([step.seconds * (step.kind == HEADWAY) for step in self.steps])
        is_trip = np.array([step.kind == TRIPS and step.more_trips > 0 for step in self.steps])
        keeps_count = ~self._trips.any(axis=1)
        self._sigmas = self._params.sigmas * keeps_count + self._params.trip_sigmas * is_trip
        self._moves_ends = self._is_shift & (self._begins.min(axis=1) == -OPEN_END)
        self._pull_h = 2 * float(problem.scorer.turns.pulls.out_s[:, pair[0]].min()) / 3600

        #: By family: platform hours for an hour in service, and the hours that this rests on.
        self._rates = np.zeros((2, self._family.max() + 1))
        self.forget_costs()
        self.taken: Taken = {}
        self.step_gain: Floats = np.zeros(len(self.steps))
        self._line_s = gains.on_routes(pair)
        self._offers: Offers | None = None
        self.take({})

    def _of_runs(self, values: np.ndarray, join: np.ufunc = np.add) -> np.ndarray:
        return join.reduceat(values[self._members], self._first_member)

    def forget_costs(self) -> None:
        """Hope again, for other lines' moves may have left buses with time to spare."""
        is_cut = np.bincount(self._family, self._service) < 0
        hoped = np.where(is_cut, self._params.hoped_rates[1], self._params.hoped_rates[0])
        hoped[self._family[self._is_shift]] = 0
        learnt = np.where(self._rates[1] > 0, self._rates[0], hoped)
        self._rates = np.array(
            [learnt + self._params.hope * (hoped - learnt), np.zeros(len(hoped))]
        )
        self._offers = None

    def value(self, unit_s: float, *, may_gain: bool) -> None:
        """Work out the steps' gains afresh. A shift must gain more than chance could."""
        gain_s, noise_s = self._gains.of(self._trips_of, len(self.steps))
        gain_s = gain_s - self._sigmas * noise_s if may_gain else gain_s.clip(max=0)
        gain_s -= self._params.span_share * self._line_s * self._moves_ends
        self.step_gain, self._offers = gain_s / unit_s, None

    def take(self, taken: Taken) -> None:
        self.taken, self._offers, self._own = taken, None, np.array(list(taken), int)
        undone = [
            run[first:end]
            for run in self.joined(taken)
            for first, end in combinations(range(len(run) + 1), 2)
        ]
        undone = sorted({*undone, *[tuple(taken)] * bool(taken)})
        self._offered = [*self._runs, *[()] * len(undone)]

        def reach(values: Ints, join: np.ufunc) -> Ints:
            own = [join.reduce(values[list(part)])[None] for part in undone]
            return np.concatenate([self._of_runs(values, join), *own])

        begins, ends = reach(self._begins, np.minimum), reach(self._ends, np.maximum)
        self._span_s = reach(self._busy[:, 0], np.minimum), reach(self._busy[:, 1], np.maximum)
        own = self._begins[self._own], self._ends[self._own]
        #: [offer, step that is taken]
        self._displaces = ((begins[:, None] < own[1]) & (ends[:, None] > own[0])).any(axis=2)
        touches = ((begins[:, None] <= own[1]) & (ends[:, None] >= own[0])).any(axis=2)
        self._reach = begins, ends

        headway_s = np.append(self._headway_s[self._members[self._first_member]], [0] * len(undone))
        joins = (touches & (headway_s[:, None] == self._headway_s[self._own])).any(axis=1)
        self._changes = (np.arange(len(headway_s)) < len(self._runs)) - 1.0 * (
            joins & (headway_s > 0)
        )
        for run in self.joined(taken):
            is_gone = self._displaces[:, np.isin(self._own, run)].all(axis=1)
            self._changes -= is_gone & ~((headway_s > 0) & (headway_s == self._headway_s[run[0]]))
        #: What trying them showed: platform hours, peaks, and any other surprise in their profit.
        self.known = np.tile([[np.nan], [np.nan], [0]], len(headway_s))

    @property
    def offers(self) -> Offers:
        if self._offers is None:
            self._offers = self._estimate()
        return self._offers

    def _estimate(self) -> Offers:
        displaces = self._displaces.astype(float)

        def net(values: Floats, taken: Floats | None = None) -> Floats:
            sums = np.zeros((len(displaces), *values.shape[1:]))
            sums[: len(self._runs)] = self._of_runs(values)
            return np.asarray(sums - displaces @ (values[self._own] if taken is None else taken))

        hours = net(self._hours(), np.array(list(self.taken.values())))
        first, last = self._span_s
        buses = np.floor(hours * 3600 / np.maximum(last - first, 1) + self._params.rounding)
        hours += self._pull_h * buses.clip(0)
        ends = slots(first), np.maximum(slots(first), slots(last))
        return Offers(
            net(self.step_gain),
            net(self._relief),
            net(self._trips),
            self._changes,
            hours,
            buses,
            ends,
        )

    def _hours(self) -> Floats:
        return np.asarray(self._service * self._rates[0, self._family])

    def overlap(self, one: int, other: int) -> bool:
        (begins, ends), pair = self._reach, [one, other]
        return bool((begins[pair].max(axis=0) < ends[pair].min(axis=0)).any())

    def after(self, offers: Sequence[int]) -> Taken:
        """What would be taken, with estimates of the new steps' hours."""
        is_gone, hours = self._displaces[list(offers)].any(axis=0), self._hours()
        kept = {step: self.taken[step] for step in self._own[~is_gone].tolist()}
        return kept | {step: hours[step] for offer in offers for step in self._offered[offer]}

    def learn(self, offer: int, hours: float, peaks: float, surprise: float) -> None:
        """An offer's real figures also say what others of its family are likely to take."""
        self.known[:, offer] = hours, peaks, surprise if self.known[2, offer] > -np.inf else -np.inf
        run = list(self._offered[offer])
        service = float(self._service[run].sum())
        if not service:
            return
        displaced = self._displaces[offer] @ np.array(list(self.taken.values()))
        own = hours + displaced - self._pull_h * max(self.offers.buses[offer], 0)
        family = self._family[run[0]]
        rate, weight = self._rates[:, family]
        weight += self._is_shift[run[0]] * (not weight)  # one shift says little of the next
        rate += (max(own / service, 0) - rate) * abs(service) / (weight + abs(service))
        self._rates[:, family], self._offers = (rate, weight + abs(service)), None

    def joined(self, taken: Taken) -> list[tuple[int, ...]]:
        """The steps as changes: those of one headway that follow each other are one."""
        runs: list[list[int]] = []
        for step in sorted(taken, key=lambda step: self._begins[step].min()):
            for run in runs:
                is_alike = 0 < self._headway_s[step] == self._headway_s[run[-1]]
                if is_alike and (self._ends[run[-1]] == self._begins[step]).any():
                    run.append(step)
                    break
            else:
                runs.append([step])
        for run in runs:
            for end in (0, -1):
                while run and self.steps[run[end]].is_idle:
                    run.pop(end)
        return [tuple(run) for run in runs if run]

    def moves(self) -> list[Move]:
        return [join_moves([self.steps[step] for step in run]) for run in self.joined(self.taken)]
