"""Each fleet's vehicles: its own, or a share of one budget that moves to where it does most."""

import numpy as np

from fastgraph.kernels import Ints, in_parallel
from fastgraph.limits.budget import Vehicles
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.penalties.penalty import Penalty, Search
from fastgraph.solve.service.schedule import apportion
from fastgraph.solve.service.sections import Replanned, Section


class FleetSizes(Penalty):
    limit = Vehicles

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        problem, limit = self.problem, self.problem.brief.limit(Vehicles)
        self._fewest, needed = (
            each.by_fleet(problem) for each in (self.fallbacks.leanest, self.fallbacks.safe)
        )
        # A clock-face timetable cannot follow a new vehicle within a short probe.
        self._trades = limit.by_fleet is None and not problem.settings.clock_face
        if limit.by_fleet is None:
            self._sizes: Ints | None = self._share(max(limit.most or 0, int(needed.sum())))
        else:
            self._sizes = np.maximum(limit.by_fleet, needed)

    def begin_round(self) -> None:
        if self._sizes is not None:  # a later round keeps what the trades have made of them
            self.state.schedule.resize_fleets(self.problem, self._sizes, self.state.replanned)
        self._sizes = None

    def steer(self, outcome: Outcome, progress: float) -> None:
        phases = self.params.phases
        is_time = self._trades and phases.trading_from <= progress <= phases.trading_until
        if is_time and self.is_due(progress, phases.trade_every) and len(self.state.leaders) > 1:
            self._trade(progress)

    def blame(self, outcome: Outcome, last_resort: bool) -> list[int]:
        is_short = outcome.vehicles_by_fleet > self.state.schedule.by_fleet(self.problem)
        return list(np.flatnonzero(is_short).tolist())

    def _share(self, vehicles: int) -> Ints:
        """As the search begins or, with no timetable, by the root of riders times running time."""
        problem = self.problem
        weights = self.fallbacks.first.by_fleet(problem).astype(float)
        if problem.brief.baseline is None and problem.begin is None:
            running_s = np.array([route.seconds[-1] for route in problem.network.routes])
            needs = np.sqrt(self.state.riders.by_route * running_s)
            weights = np.bincount(problem.scorer.turns.fleet_of_route, needs)
        most = self._fewest.copy()
        most[[section.fleet for section in self.state.leaders]] = 2**30
        return apportion(vehicles, weights + 1e-3, self._fewest, most)

    def _trade(self, progress: float) -> None:
        """Try each fleet with a vehicle fewer and one more, and move those that gain by it."""
        schedule, sizes = self.state.schedule, self.state.schedule.by_fleet(self.problem)
        points = [progress] * self.params.annealing.trade_epochs

        def try_both_ways(section: Section) -> list[Replanned]:
            spare = sizes[section.fleet] > self._fewest[section.fleet]
            can_give = spare and schedule.parked[section.stands].any()
            return self.search.probe(section, points, [0, 1, -1] if can_give else [0, 1])

        probes = in_parallel(try_both_ways, self.state.leaders)
        scores = np.array([[*(each.result.score for each in own), -np.inf][:3] for own in probes])
        gain, loss = scores[:, 1] - scores[:, 0], scores[:, 0] - scores[:, 2]
        traded: set[int] = set()
        givers = np.argsort(loss, kind="stable").tolist()
        for taker in np.argsort(-gain, kind="stable").tolist():
            giver = next((g for g in givers if g != taker and g not in traded), None)
            if taker not in traded and giver is not None and gain[taker] > loss[giver]:
                traded |= {giver, taker}
                for replanned in (probes[taker][1], probes[giver][2]):
                    self.state.adopt(replanned)
