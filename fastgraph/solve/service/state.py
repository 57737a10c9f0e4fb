"""The plan that is being annealed, and what the penalties may look at and change."""

import numpy as np

from fastgraph.kernels import Floats, Ints
from fastgraph.model.corridors import find_corridors
from fastgraph.solve.problem import Problem
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import (
    Replanned,
    Section,
    cut_into_sections,
    into_batches,
)
from fastgraph.solve.service.stands import Stands
from fastgraph.solve.service.worth import RiderWorth, usual_weights


class SearchState:
    def __init__(self, problem: Problem, smoothing_s: int, trips: list[Ints]) -> None:
        self.problem, self.params, self.stands = problem, problem.params, Stands(problem)
        key = problem.scorer, smoothing_s, problem.brief.weighs_waits
        if key not in problem.memo:
            problem.memo[key] = RiderWorth(problem, smoothing_s)
        self.riders: RiderWorth = problem.memo[key]
        self.weights = usual_weights(problem)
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
        self.batches = into_batches(self.sections, rivalry, self.params.annealing.rivals)
        #: Each fleet's largest section, which is the one to gain or lose a vehicle.
        self.leaders = list({section.fleet: section for section in self.sections[::-1]}.values())
        #: By stand: whether any section's vehicles use it.
        self.replanned = np.zeros(len(self.stands.sizes), bool)
        for section in self.sections:
            self.replanned[section.stands] = True
        #: What the annealer has added so far to each kind of time.
        self.added_s = {"moving": 0, "platform": 0}
        self._told: list[Ints | None] = [None] * len(trips)
        self.use(Schedule.of(problem, trips))

    def use(self, schedule: Schedule) -> None:
        self.schedule = schedule.copy()
        self.tell_riders(self.problem.routes.tolist())
        self.measure_trips()

    def adopt(self, replanned: Replanned) -> None:
        replanned.put_in(self.schedule)
        self.added_s["moving"] += replanned.result.moving_s
        self.added_s["platform"] += replanned.result.platform_s
        self.tell_riders(replanned.section.routes)

    def tell_riders(self, routes: list[int]) -> None:
        """Call this when these routes' trips have changed."""
        for route in routes:
            if self._told[route] is not self.schedule.trips[route]:
                self._told[route] = self.schedule.trips[route]
                self.riders.move(route, self.schedule.trips[route])

    def measure_trips(self) -> None:
        """What a trip is worth, as riders a trip. This scales the temperature and every price."""
        trips = np.array([len(trips) for trips in self.schedule.trips])
        moving = [route for section in self.sections for route in section.routes]
        riders = self.riders.by_route
        # An emptied route counts as one trip. Else no trip could ever pay the price of its hours.
        running = max(trips[moving].clip(1).sum(), 1)
        self.trip_worth = max(float(riders[moving].sum() / running), 1e-3)
        self.route_worth: Floats = np.maximum(riders / np.maximum(trips, 1), self.trip_worth / 20)
        if self.problem.brief.weighs_waits or self.problem.settings.clock_face:
            for section in self.sections:
                section.arrays.routes["trip_worth"] = self.route_worth[section.routes]

    def prices(self, section: Section, progress: float, moves_a_trip: float) -> Prices:
        """The prices at some point of a round, with no price on hours or trips."""
        worth = float(self.route_worth[section.routes].mean())
        larger = max(worth, self.trip_worth)
        params, enforcing = self.params.annealing, self.params.phases.enforcing
        scale = params.clock_face_scale if self.problem.settings.clock_face else 1
        temperature, shortage = (
            first * (last / first) ** min(progress / enforcing, 1) * scale
            for first, last in (params.temperature, params.shortage)
        )
        if progress >= enforcing:
            temperature, shortage = (
                temperature * (1 - progress) / (1 - enforcing),
                params.forbidden / 100,
            )
        return Prices(
            moves=int(moves_a_trip * section.workload(self.schedule)),
            temperature=temperature * worth,
            shortage=shortage * larger * self.problem.settings.step_s / 60,
            fault=params.forbidden * larger,
        )
