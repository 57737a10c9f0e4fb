"""The limit on vehicles: each fleet's own, or one budget that moves to where it does most."""

import numpy as np

from fastgraph.kernels import Ints, in_parallel
from fastgraph.solve.service.penalties.penalty import Penalty, Search
from fastgraph.solve.service.schedule import Schedule, apportion
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import STRICT, Standing
from fastgraph.words import counted, some_of

#: Buses move between fleets during this part of a round, while timetables can still follow them.
_TRADING = (0.25, 0.66)
_TRADING_EVERY, _TRIAL_SWEEPS = 0.08, 2
#: A lack of buses that remains this far through a round will not go away by itself.
_SHAKING = 0.68
_SHAKE_STAGES, _SHAKE_HEAT, _SHAKE_SHORTAGE = (0, 0.2, 0.4, 0.6, 0.74), 3, 8


class Fleet(Penalty):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._budget = self.start.budget
        self._fewest = self.start.leanest.by_fleet(self.problem)
        self._traded_at, self._shakes = 0.0, self.problem.settings.seed
        if self.applies():
            sizes = self._budget.by_fleet
            self.state.schedule.resize_fleets(
                self.problem, self._share() if sizes is None else sizes, self.state.replanned
            )

    def applies(self) -> bool:
        return self._budget.limits_vehicles

    def kept(self) -> list[str]:
        if self._budget.buses is not None:
            return [f"at most {counted(self._budget.buses, 'vehicle')}"]
        return [
            "no more vehicles on the other lines" if self._granted().any() else "no more vehicles"
        ]

    def steer(self, standing: Standing, progress: float) -> None:
        # A clock-face timetable cannot follow a bus in a short trial, so it keeps those it has.
        trades = self._budget.buses is not None and not self.problem.settings.clock_face
        if (
            trades
            and _TRADING[0] <= progress <= _TRADING[1]
            and abs(progress - self._traded_at) >= _TRADING_EVERY
        ):
            self._traded_at = progress
            self._trade(progress)

        if _SHAKING <= progress < STRICT:
            self._shakes += 1
            for batch in self.state.batches:
                for replanned in filter(None, in_parallel(self._shake, batch)):
                    self.state.adopt(replanned)

    def broken(self, standing: Standing) -> list[str]:
        budget, blocks = self._budget, standing.blocks
        if budget.by_fleet is None:
            over = blocks.vehicles > (budget.buses or 0)
        else:
            over = bool((blocks.by_fleet(self.problem.turns) > budget.by_fleet).any())
        return ["it needs more vehicles"] * over

    def shortfalls(self, schedule: Schedule, standing: Standing) -> list[str]:
        if self._budget.by_fleet is None:
            return []
        turns, lines = self.problem.turns, self.problem.network.lines
        extra = standing.blocks.by_fleet(turns) - self._budget.by_fleet + self._granted()
        short = np.unique(lines.of_route[extra[turns.fleet_of_route] > 0])
        if not len(short):
            return []
        names = some_of([lines.names[line] for line in short])
        return [
            f"Line {names}: today's vehicles cannot run the departures asked for. The plan has the "
            f"fewest that the search found, {counted(int(extra.clip(0).sum()), 'more vehicle')}. "
            "Ask for fewer departures, or add --buses today to take them from other lines."
        ]

    def _shake(self, section: Section) -> Replanned | None:
        """Anneal a section that still lacks buses again, with a higher charge for that."""
        schedule = self.state.schedule
        lacking = section.stock(schedule).level.clip(max=0).sum()
        if not lacking:
            return None
        stages = [
            prices._replace(
                temperature=prices.temperature * _SHAKE_HEAT,
                shortage=prices.shortage * _SHAKE_SHORTAGE,
            )
            for prices in (
                self.search.unenforced_prices(section, progress) for progress in _SHAKE_STAGES
            )
        ]
        shaken = section.anneal(schedule, self.search.worth(section), stages, self._shakes)
        return shaken if shaken.result.shortage < -lacking else None

    def _granted(self) -> Ints:
        today, allowed = self.state.today, self._budget.by_fleet
        assert today is not None and allowed is not None
        return np.asarray(allowed - today.blocks.by_fleet(self.problem.turns))

    def _share(self) -> Ints:
        """Share the buses among the fleets.

        They follow the starting plan or, with no timetable, the square root of each fleet's riders
        and running time.
        """
        problem, state = self.problem, self.state
        weights = self.start.first.by_fleet(problem).astype(float)
        if not problem.network.has_timetable and problem.start is None:
            running_s = np.array([route.seconds[-1] for route in problem.network.routes])
            needs = np.sqrt(state.riders.by_route * running_s)
            weights = np.bincount(problem.turns.fleet_of_route, needs)
        most = self._fewest.copy()
        most[[section.fleet for section in self.state.leaders]] = 2**30
        return apportion(self._budget.buses or 0, weights + 1e-3, self._fewest, most)

    def _trade(self, progress: float) -> None:
        """Try each fleet with a bus fewer and a bus more, and move those that gain by it."""
        if len(self.state.leaders) < 2:
            return
        schedule, sizes = self.state.schedule, self.state.schedule.by_fleet(self.problem)

        def try_both_ways(section: Section) -> list[Replanned]:
            spare = sizes[section.fleet] > self._fewest[section.fleet]
            can_give = spare and schedule.parked[section.stands].any()
            return self.search.trial(
                section, [progress] * _TRIAL_SWEEPS, [0, 1, -1] if can_give else [0, 1]
            )

        trials = in_parallel(try_both_ways, self.state.leaders)
        scores = np.array([[*(each.result.score for each in t), -np.inf][:3] for t in trials])
        gain, loss = scores[:, 1] - scores[:, 0], scores[:, 0] - scores[:, 2]
        traded: set[int] = set()
        givers = np.argsort(loss, kind="stable").tolist()
        for taker in np.argsort(-gain, kind="stable").tolist():
            giver = next((g for g in givers if g != taker and g not in traded), None)
            if taker not in traded and giver is not None and gain[taker] > loss[giver]:
                traded |= {giver, taker}
                for replanned in (trials[taker][1], trials[giver][2]):
                    self.state.adopt(replanned)
