"""The network cut into the pieces that are annealed, and which of those can be side by side.

A *section* is the routes of one line that share few riders, most often its two directions. Routes
that compete for riders are replanned in turn, or both would chase the same ones.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Floats, Ints, offsets
from fastgraph.naming import option
from fastgraph.solve.problem import Problem
from fastgraph.solve.service.annealer.ahead import wait_for_annealer
from fastgraph.solve.service.annealer.annealing import Annealed, anneal
from fastgraph.solve.service.annealer.arrays import (
    ROUTE,
    Prices,
    SectionArrays,
    SectionTrips,
    Stock,
)
from fastgraph.solve.service.annealer.clock_face import clock_headways
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.stands import StandGroup, Stands

#: The fewest trips' worth of moves that a section gets.
_LEAST_WORKLOAD = 4
#: The size of one route's table of worth.
_MOST_PAIRS = 20_000_000


class Replanned(NamedTuple):
    section: "Section"
    trips: SectionTrips
    parked: Ints
    result: Annealed

    def put_in(self, schedule: Schedule) -> None:
        for row, route in enumerate(self.section.routes):
            count = self.trips.counts[row]
            schedule.trips[route] = self.trips.candidate[row, :count].copy()
            schedule.onward[route] = self.trips.onward[row, :count].copy()
        schedule.parked[self.section.stands] = self.parked

    def departures(self) -> dict[int, Ints]:
        """By route."""
        time, (count, candidate, _) = self.section.arrays.time, self.trips
        return {
            r: time[row, candidate[row, : count[row]]] for row, r in enumerate(self.section.routes)
        }


class Section:
    def __init__(self, problem: Problem, stands: Stands, routes: list[int]) -> None:
        self._problem, self._slots = problem, stands.routes
        turns = problem.scorer.turns
        self.routes = routes
        self.fleet = int(turns.fleet_of_route[routes[0]])
        self.stands = np.unique(
            np.concatenate([turns.stand[routes], *(turns.options[r] for r in routes)])
        )
        self._group = StandGroup(stands, self.stands)
        self.arrays = self._build_arrays()
        settings = problem.settings
        self.headways_s = clock_headways(settings.step_s) if settings.clock_face else None

    def count(self, schedule: Schedule) -> int:
        return sum(len(schedule.trips[route]) for route in self.routes)

    def workload(self, schedule: Schedule) -> float:
        """The section's share of the moves, in trips."""
        trips, small = self.count(schedule) + 2, self._problem.params.annealing.small_section
        return max(trips * min(trips / small, 1), _LEAST_WORKLOAD)

    def no_worth(self) -> Floats:
        """Tables in which no trip is worth anything."""
        routes = self.arrays.routes
        return np.zeros((routes["candidates"] * routes["lookback"]).sum(), np.float32)

    def anneal(
        self,
        schedule: Schedule,
        worth: Floats,
        stages: list[Prices],
        seed: int,
        more_vehicles: int = 0,
    ) -> Replanned:
        """Anneal under each of `stages` in turn, with a vehicle more or fewer if asked."""
        trips, stock = self.trips(schedule), self.stock(schedule, more_vehicles)
        wait_for_annealer()
        moving_s = platform_s = 0
        for stage, prices in enumerate(stages):
            state = int(np.random.default_rng([seed, self.routes[0], stage]).integers(2**62))
            result = anneal(self.arrays, self.headways_s, worth, trips, stock, prices, state)
            moving_s, platform_s = moving_s + result.moving_s, platform_s + result.platform_s
        result = result._replace(moving_s=moving_s, platform_s=platform_s)
        return Replanned(self, trips, stock.parked, result)

    def trips(self, schedule: Schedule) -> SectionTrips:
        counts = np.array([len(schedule.trips[route]) for route in self.routes])
        candidate, onward = np.zeros((2, *self.arrays.time.shape), np.int32)
        for row, route in enumerate(self.routes):
            candidate[row, : counts[row]] = schedule.trips[route]
            onward[row, : counts[row]] = schedule.onward[route]
        return SectionTrips(counts, candidate, onward)

    def stock(self, schedule: Schedule, more_vehicles: int = 0) -> Stock:
        first_slot, coming = self._group.first_slot, self._group.coming(schedule)
        so_far = offsets(coming)
        parked, sizes = schedule.parked[self.stands], np.diff(first_slot)
        level = so_far[1:] + np.repeat(parked - so_far[first_slot[:-1]], sizes)
        if more_vehicles:
            # An added vehicle goes to the stand that is empty for longest. A removed vehicle comes
            # from the stand that is empty least often.
            need = np.add.reduceat((level <= 0) * (1 - level), first_slot[:-1])
            stand = np.argmax(need if more_vehicles > 0 else np.where(parked > 0, -need, -np.inf))
            parked[stand] += more_vehicles
            level[first_slot[stand] : first_slot[stand + 1]] += more_vehicles
        return Stock(parked, level.astype(np.int32), self._group.standing(coming))

    def _build_arrays(self) -> SectionArrays:
        problem, turns = self._problem, self._problem.scorer.turns
        candidates, step_s = problem.candidates, problem.settings.step_s
        sizes = np.diff(candidates.offsets)[self.routes]
        shape = len(sizes), int(sizes.max()), max(len(turns.options[r]) for r in self.routes)
        latest = max(candidates.departure[candidates.of(route)][-1] for route in self.routes)
        grid = np.arange(latest // step_s + 2) * step_s
        time, follows_from, follows_to, slot = np.zeros((4, *shape[:2]), np.int32)
        ready_slot, moving_s, platform_s = np.zeros((3, *shape), np.int32)
        nearest = np.zeros((len(sizes), len(grid)), np.int32)
        option_stand = np.zeros(shape[::2], np.int32)
        for row, route in enumerate(self.routes):
            own, size, slots = candidates.of(route), sizes[row], self._slots[route]
            times, options = candidates.departure[own], turns.options[route]
            time[row, :size] = times
            follows_from[row, :size] = candidates.follows_from[own]
            follows_to[row, :size] = candidates.follows_to[own]
            nearest[row] = ((times[1:] + times[:-1]) / 2).searchsorted(grid)
            slot[row, :size] = self._group.start[turns.stand[route]] + slots.slot
            option_stand[row, : len(options)] = self.stands.searchsorted(options)
            ready_slot[row, :size, : len(options)] = self._group.start[options] + slots.ready_slot
            moving_s[row, :size, : len(options)] = slots.moving_s
            platform_s[row, :size, : len(options)] = slots.platform_s
        routes = np.array([self._describe(route) for route in self.routes], ROUTE)
        routes["worth_start"] = offsets(sizes * routes["lookback"])[:-1]

        return SectionArrays(
            routes=routes,
            time=time,
            follows_from=follows_from,
            follows_to=follows_to,
            nearest=nearest,
            step_s=step_s,
            first_slot=self._group.first_slot,
            slot=slot,
            option_stand=option_stand,
            ready_slot=ready_slot,
            moving_s=moving_s,
            platform_s=platform_s,
            stands=self._group.times,
            tidiness=problem.params.tidiness,
            moves=problem.params.moves,
        )

    def _describe(self, route: int) -> np.ndarray:
        problem, turns = self._problem, self._problem.scorer.turns
        candidates = problem.candidates
        times, options = candidates.departure[candidates.of(route)], turns.options[route].tolist()
        start, end = problem.brief.period
        stand = int(turns.stand[route])
        partners = [
            row
            for row, other in enumerate(self.routes)
            if turns.stand[other] == options[0] != stand == turns.options[other][0]
        ]
        fields = np.zeros((), ROUTE)
        fields["candidates"] = len(times)
        fields["fewest"], fields["most"] = candidates.fewest[route], candidates.most[route]
        fields["head"] = max((times < start).sum(), candidates.pin_first[route])
        fields["tail"] = max((times > end).sum(), candidates.pin_last[route])
        fields["stand"], fields["options"] = self.stands.searchsorted(stand), len(options)
        fields["back"], fields["partner"] = options.index(stand), (partners or [-1])[0]
        running_s = problem.network.routes[route].seconds[-1]
        fields["turn_s"] = running_s + turns.usual_layovers_s[route]
        fields["lookback"] = longest_lookback(problem, route)
        return fields


def longest_lookback(problem: Problem, route: int) -> int:
    """The most candidates over which what a departure adds depends on the one before."""
    own = problem.candidates.of(route)
    times, earliest = problem.candidates.departure[own], problem.candidates.follows_from[own]
    if not problem.brief.weighs_waits:
        earliest = times.searchsorted(times - problem.settings.max_wait_s) - 1
    longest = int((np.arange(len(times)) - earliest).max(initial=0)) + 1
    if longest * len(times) > _MOST_PAIRS:
        raise InputError(
            f"Route {problem.network.routes[route].id}: {len(times):,} candidates, with up to "
            f"{longest:,} in one gap, are over the limit of {_MOST_PAIRS:,} pairs. "
            f"Use a longer {option('step_s')}."
        )
    return longest


def cut_into_sections(
    problem: Problem, stands: Stands, movable: Bools, rivalry: Floats
) -> list[Section]:
    """`rivalry[a, b]` is the larger share of either route's riders that could take the other."""
    by_line: defaultdict[int, list[list[int]]] = defaultdict(list)
    trips = np.array(list(map(len, problem.brief.origin)))
    for route in np.argsort(-trips, kind="stable").tolist():
        if movable[route]:
            groups = by_line[problem.network.lines.of_route[route]]
            fits = (
                g
                for g in groups
                if rivalry[route, g].max() < problem.params.annealing.rivals_in_line
            )
            if (group := next(fits, None)) is None:
                groups.append(group := [])
            group.append(route)
    return [Section(problem, stands, group) for groups in by_line.values() for group in groups]


def into_batches(sections: list[Section], rivalry: Floats, most: float) -> list[list[Section]]:
    """No two sections of a batch share a stand, or the share `most` of their riders."""
    batches: list[list[Section]] = []
    taken: list[tuple[set[int], list[int]]] = []
    for section in sections:
        stands, rivals = set(section.stands.tolist()), rivalry[section.routes].max(axis=0)
        fitting = (
            number
            for number, (used, routes) in enumerate(taken)
            if used.isdisjoint(stands) and rivals[routes].max() < most
        )
        number = next(fitting, len(batches))
        if number == len(batches):
            batches.append([])
            taken.append((set(), []))
        batches[number].append(section)
        taken[number][0].update(stands)
        taken[number][1].extend(section.routes)
    return batches
