"""What the search for a runnable plan works on, and what its parts may look at and change."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastgraph.kernels import Floats, Ints
from fastgraph.model.corridors import find_corridors
from fastgraph.model.plan import Timetable
from fastgraph.scoring.waits import WaitFigures, find_waits, summarize
from fastgraph.solve.problem import Problem
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import (
    Replanned,
    Section,
    Stands,
    cut_into_sections,
    into_batches,
)
from fastgraph.solve.service.worth import RiderWorth, Weights
from fastgraph.vehicles.blocks import Blocks, find_blocks

#: A minute's wait, in riders served, for each `--prefer`.
_WAIT_COST = {"served": 0.005, "balanced": 0.018, "wait": 0.15}
#: From this far through a round, limits are no longer priced but enforced.
STRICT = 0.75
# Each pair has a value at the start of a round and one at `STRICT`, in units of what a trip is
# worth.
_TEMPERATURE = (0.04, 0.003)
_SHORTAGE_A_MINUTE = (0.005, 0.1)
#: A move of a clock-face route changes hours of it at once, so the first two are this much higher.
_CLOCK_FACE = 3
#: The cost of what must never happen, in the same unit.
FORBIDDEN = 1e4


@dataclass(frozen=True, eq=False)
class Standing:
    """A timetable's exact figures, each worked out when it is first asked for."""

    problem: Problem
    timetable: Timetable

    @cached_property
    def blocks(self) -> Blocks:
        return find_blocks(self.problem.turns, self.timetable)

    @property
    def paid_s(self) -> int:
        return int(self.blocks.paid_s.sum())

    @cached_property
    def waits(self) -> WaitFigures:
        problem = self.problem
        waits = find_waits(problem.network, problem.demand, problem.rides, self.timetable)
        return summarize(waits.seconds, problem.settings.max_wait_s)


def weights_for(problem: Problem) -> Weights:
    cost = _WAIT_COST[problem.settings.prefer or "balanced"] / 60
    return Weights(problem.settings.max_wait_s, cost if problem.limits.weighs_waits else 0.0)


class SearchState:
    def __init__(self, problem: Problem, smoothing_s: int, trips: list[Ints]) -> None:
        self.problem, self.stands = problem, Stands(problem)
        self.riders = RiderWorth(problem, smoothing_s)
        self.weights = weights_for(problem)
        self.today = (
            Standing(problem, problem.network.departures) if problem.network.has_timetable else None
        )

        shares = self.riders.overlaps() / np.maximum(self.riders.by_route, 1e-9)[:, None]
        rivalry = np.maximum(shares, shares.T)
        #: By route. Routes that share one are replanned in turn, as rivals are.
        self.corridors = find_corridors(problem.network)
        for route, shared in enumerate(self.corridors):
            rivalry[route, [each.other for each in shared]] = 1
        candidates = problem.candidates
        pinned = candidates.pin_first.astype(int) + candidates.pin_last
        movable = ~candidates.fixed & (candidates.most > pinned)
        self.sections = cut_into_sections(problem, self.stands, movable, rivalry)
        self.batches = into_batches(self.sections, rivalry)
        #: Each fleet's largest section, which stands for it when it gains or loses a bus.
        self.leaders = list({section.fleet: section for section in self.sections[::-1]}.values())
        #: By stand: whether any section's buses use it.
        self.replanned = np.zeros(len(self.stands.sizes), bool)
        for section in self.sections:
            self.replanned[section.stands] = True
        self._told: list[Ints | None] = [None] * len(trips)
        self.use(Schedule.of(problem, trips))

    def use(self, schedule: Schedule) -> None:
        self.schedule = schedule.copy()
        self.tell_riders(self.problem.routes.tolist())
        self.measure_trips()

    def adopt(self, replanned: Replanned) -> None:
        replanned.put_in(self.schedule)
        self.tell_riders(replanned.section.routes)

    def tell_riders(self, routes: list[int]) -> None:
        """Call this when these routes' trips have changed."""
        for route in routes:
            if self._told[route] is not self.schedule.trips[route]:
                self._told[route] = self.schedule.trips[route]
                self.riders.move(route, self.schedule.trips[route])

    def measure_trips(self) -> None:
        """What a trip is worth, as riders a trip. It scales the heat and every price."""
        trips = np.array([len(trips) for trips in self.schedule.trips])
        moving = [route for section in self.sections for route in section.routes]
        riders = self.riders.by_route
        self.trip_worth = max(float(riders[moving].sum() / max(trips[moving].sum(), 1)), 1e-3)
        self.route_worth: Floats = np.maximum(riders / np.maximum(trips, 1), self.trip_worth / 20)
        if self.problem.limits.weighs_waits or self.problem.settings.clock_face:
            for section in self.sections:
                section.arrays.routes["tidiness"] = self.route_worth[section.routes]

    def prices(self, section: Section, progress: float, moves_a_trip: float) -> Prices:
        """The terms at some point of a round, with no price on hours or trips."""
        worth = float(self.route_worth[section.routes].mean())
        larger = max(worth, self.trip_worth)
        cooled = min(progress / STRICT, 1)
        temperature, shortage = (
            first * (last / first) ** cooled for first, last in (_TEMPERATURE, _SHORTAGE_A_MINUTE)
        )
        if self.problem.settings.clock_face:
            temperature, shortage = temperature * _CLOCK_FACE, shortage * _CLOCK_FACE
        if progress >= STRICT:
            temperature, shortage = temperature * (1 - progress) / (1 - STRICT), FORBIDDEN / 100
        return Prices(
            moves=int(moves_a_trip * section.effort(self.schedule)),
            temperature=temperature * worth,
            shortage=shortage * larger * self.problem.settings.step_s / 60,
            fault=FORBIDDEN * larger,
        )
