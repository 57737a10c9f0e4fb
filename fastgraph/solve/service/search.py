"""Replanning for a timetable that an agency can run: each line annealed, under the given parts."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, in_parallel
from fastgraph.solve.problem import Neighbour, Problem, Solution
from fastgraph.solve.rounds import run_rounds
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.fallback import first_trips, prepare
from fastgraph.solve.service.penalties import PENALTIES
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import STRICT, SearchState, Standing
from fastgraph.solve.service.worth import Weights

#: A full round tries this many moves for each trip, and no more than so many in all.
_MOVES_A_TRIP, _MOST_MOVES = 10_000, 30_000_000
#: A move of a clock-face route takes several times as long.
_CLOCK_FACE_MOVES = 0.25
#: Sweeps in a round. A large network gets fewer, because rebuilding its tables for each sweep takes
#: as long as the moves do.
_SWEEPS, _FEWER_SWEEPS, _FEWEST_SWEEPS = 48, 25, 17
#: A short round comes first where it is cheap, so that there is soon a plan to stop with.
_FIRST_ROUND, _QUICK = 1 / 6, 1 / 4
#: With time to spare, rounds double in length this many times, and then keep that length.
_DOUBLINGS, _MOST_ROUNDS = 8, 12
_LAST_CHANCE = 0.87
_NEIGHBOUR_STAGES = np.linspace(0.25, 1, 12).tolist()


class _Rank(NamedTuple):
    """A plan's rank, of which higher is better. So counts of what is wrong are negated."""

    faulty_sections: int
    broken_promises: int
    value: float


def plan_service(
    problem: Problem, smoothing_s: int, label: str, *, quick: bool = False
) -> Solution:
    """`quick` is one short round, for a trial."""
    replanner = _ByAnnealing(problem, smoothing_s, quick)
    run_rounds(replanner, problem.deadline, label)
    return replanner.solution()


class _ByAnnealing:
    def __init__(self, problem: Problem, smoothing_s: int, quick: bool) -> None:
        self._problem = problem
        self.state = state = SearchState(problem, smoothing_s, first_trips(problem))
        self.start = prepare(state)
        state.use(self.start.first)
        self._penalties = [part for kind in PENALTIES if (part := kind(self)).applies()]
        self._limits_vehicles = self.start.budget.limits_vehicles
        self._random = np.random.default_rng(problem.settings.seed)
        self._tables: dict[int, tuple[Weights, Floats]] = {}
        self._first_weights = state.weights
        self._first_prices = {s: state.prices(s, 1, 0)._replace(fault=0.0) for s in state.sections}

        trips = sum(section.effort(state.schedule) for section in state.sections)
        self._full_moves = problem.effort * min(_MOVES_A_TRIP, _MOST_MOVES / max(trips, 1))
        if problem.settings.clock_face:
            self._full_moves *= _CLOCK_FACE_MOVES
        large = trips * _MOVES_A_TRIP > 2 * _MOST_MOVES or problem.effort < 1
        self._epochs = (_SWEEPS, _FEWER_SWEEPS, _FEWEST_SWEEPS)[large + quick]
        self._efforts = [_QUICK] if quick else [1.0] if large else [_FIRST_ROUND, 1.0]
        if problem.settings.time_limit_s is not None and not quick:
            more = range(1, _MOST_ROUNDS - 1)
            self._efforts += [2.0 ** min(number, _DOUBLINGS) for number in more]
        self._moves_a_trip = self._planned_moves = 0.0
        self._epoch_began: float | None = None
        self._seed = 0
        self._faults: dict[Section, int] = {}
        self._given_up: set[int] = set()
        #: The round's latest plan of those with the fewest broken promises, then strained limits.
        self._found: tuple[Schedule, tuple[int, int]] | None = None
        self._best = self.start.safe
        self._best_rank: _Rank | None = None

    def begin_round(self, number: int) -> int:
        if number >= len(self._efforts) or not self.state.sections:
            return 0
        self._planned_moves = self._efforts[number] * self._full_moves / self._epochs
        self._moves_a_trip = (
            min(self._planned_moves, 2 * self._moves_a_trip or np.inf)
            if self._hurried
            else self._planned_moves
        )
        self._found, self._epoch_began, self._given_up = None, None, set()
        for part in self._penalties:
            part.begin_round()
        return self._epochs

    def batches(self, progress: float) -> Iterator[Sequence[tuple[Section, Prices]]]:
        self._keep_to_time(progress)
        self._seed = int(self._random.integers(2**62))
        if progress < STRICT:
            self.state.measure_trips()
        for number in self._random.permutation(len(self.state.batches)):
            batch = [s for s in self.state.batches[number] if s.fleet not in self._given_up]
            if batch and not self._problem.deadline.interrupted:
                yield list(zip(batch, self._prices(batch, progress), strict=True))

    def propose(self, work: tuple[Section, Prices]) -> Replanned:
        section, prices = work
        worth = self.worth(section)
        return section.anneal(self.state.schedule, worth, [prices], self._seed)

    def adopt(self, proposals: list[Replanned]) -> None:
        for replanned in proposals:
            self.state.adopt(replanned)
            self._faults[replanned.section] = replanned.result.faults

    def review(self, progress: float) -> None:
        standing = self._standing()
        if progress >= _LAST_CHANCE:
            standing = self._rescue(standing)
        if progress >= STRICT:
            self._note(standing)
        for part in self._penalties:
            part.steer(standing, progress)

    def end_round(self) -> None:
        if self._found is None:  # it may have been cut short
            self._note(self._rescue(self._standing()))
        if self._found is None:
            return
        schedule, latest = self._found[0], self.state.schedule
        self._best_rank = self._best_rank or self._rank(self._best)
        if (rank := self._rank(schedule)) > self._best_rank:
            self._best, self._best_rank = schedule, rank
        self.state.use(latest if self._best is self.start.safe else self._best)

    def solution(self) -> Solution:
        problem, best = self._problem, self._best
        standing = Standing(problem, best.timetable(problem))
        broken = {part: part.broken(standing) for part in self._penalties}
        shortfalls = [text for part in self._penalties for text in part.shortfalls(best, standing)]
        if best is self.start.leanest is not self.start.first and self._best_rank is None:
            shortfalls.append(
                "The search ended before it had a plan within the budget, so this is only the "
                "floor of service. Give it a longer --time-limit."
            )
        return Solution(
            best.chosen(problem),
            kept=[text for part in self._penalties if not broken[part] for text in part.kept()],
            shortfalls=shortfalls,
            beats_its_bar=not any(broken.values()),
            neighbours=self._neighbours() if problem.wants_neighbours else [],
        )

    @property
    def _hurried(self) -> bool:
        return self._problem.deadline.remaining_s < np.inf

    def _keep_to_time(self, progress: float) -> None:
        """Under a time limit, shorten the sweeps so that the round still cools to its end."""
        now = time.monotonic()
        if self._hurried and self._epoch_began is not None:
            each_s = self._problem.deadline.remaining_s / (2 + (1 - progress) * self._epochs)
            scale = min(each_s / max(now - self._epoch_began, 1e-6), 2)
            self._moves_a_trip = float(
                np.clip(self._moves_a_trip * scale, 20, max(self._planned_moves, 20))
            )
        self._epoch_began = now

    def _prices(self, batch: list[Section], progress: float) -> list[Prices]:
        prices = [self.state.prices(section, progress, self._moves_a_trip) for section in batch]
        if not self._limits_vehicles:
            prices = [each._replace(shortage=0.0) for each in prices]
        for part in self._penalties:
            prices = part.charge(batch, prices, progress)
        return prices

    def worth(self, section: Section) -> Floats:
        return self._tables_of(section, self.state.weights)

    def unenforced_prices(self, section: Section, progress: float) -> Prices:
        [priced] = self._prices([section], 0)
        prices = self.state.prices(section, progress, self._moves_a_trip)
        shortage = prices.shortage * self._limits_vehicles
        return prices._replace(second=priced.second, trip=priced.trip, shortage=shortage)

    def trial(self, section: Section, points: list[float], changes: list[int]) -> list[Replanned]:
        stages = [self.unenforced_prices(section, progress) for progress in points]
        worth, schedule = self.worth(section), self.state.schedule
        return [section.anneal(schedule, worth, stages, self._seed, more) for more in changes]

    def _tables_of(self, section: Section, weights: Weights) -> Floats:
        """The section's tables, end to end."""
        riders, tables = self.state.riders, []
        for route, widest in zip(
            section.routes, section.arrays.routes["lookback"].tolist(), strict=True
        ):
            if route in self._tables and self._tables[route][0] == weights:
                table = self._tables[route][1].copy()
            else:
                table = riders.table(route, widest, weights)
                if not riders.contested(route):
                    self._tables[route] = weights, table.copy()
            for part in self._penalties:
                part.shape(route, table)
            tables.append(table.ravel())
        return np.concatenate(tables)

    def _standing(self) -> Standing:
        return Standing(self._problem, self.state.schedule.timetable(self._problem))

    def _rescue(self, standing: Standing) -> Standing:
        """Give each fleet that cannot run its trips, or breaks a limit, trips known to work."""
        state, problem = self.state, self._problem
        fleets = {section.fleet for section, faults in self._faults.items() if faults}
        if self._limits_vehicles:
            short = standing.blocks.by_fleet(problem.turns) > state.schedule.by_fleet(problem)
            fleets.update(np.flatnonzero(short).tolist())
        for fleet in fleets:
            self.start.fall_back(state, fleet)
        self._faults = {}
        if problem.settings.clock_face:  # there is no time left to find its periods again
            self._given_up |= fleets
        return self._standing() if fleets else standing

    def _note(self, standing: Standing) -> None:
        if any(self._faults.values()):
            return
        if any(part.broken(standing) for part in self._penalties if part.binding):
            return
        broken = sum(len(part.broken(standing)) for part in self._penalties if not part.binding)
        flaws = broken, sum(part.strained(standing) for part in self._penalties)
        if self._found is None or flaws <= self._found[1]:
            self._found = self.state.schedule.copy(), flaws

    def _rank(self, schedule: Schedule) -> _Rank:
        state = self.state
        state.use(schedule)

        def judge(section: Section) -> tuple[bool, float]:
            worth = self._tables_of(section, self._first_weights)
            shared = sum(state.riders.recount(r, self._first_weights) for r in section.routes)
            prices = self._first_prices[section]._replace(shortage=0.0)
            result = section.anneal(schedule, worth, [prices], 0).result
            return result.faults > 0, result.score + shared

        faulty, values = zip(*in_parallel(judge, state.sections), strict=True)
        standing = self._standing()
        broken = sum(len(part.broken(standing)) for part in self._penalties)
        return _Rank(-sum(faulty), -broken, sum(values))

    def _neighbours(self) -> list[Neighbour]:
        """Each fleet of the best plan with a bus more, and with a bus fewer where it can be."""
        state, problem = self.state, self._problem
        state.use(Schedule.of(problem, self._best.trips))
        self._moves_a_trip = self._full_moves / self._epochs

        def try_both_ways(section: Section) -> list[Neighbour]:
            changes = [0, 1, -1] if state.schedule.parked[section.stands].any() else [0, 1]
            same, *others = self.trial(section, _NEIGHBOUR_STAGES, changes)
            return [
                Neighbour(
                    buses=more,
                    worth=other.result.score - same.result.score,
                    before=same.departures(),
                    after=other.departures(),
                )
                for more, other in zip(changes[1:], others, strict=True)
                if not (other.result.shortage or other.result.faults)
            ]

        return [each for found in in_parallel(try_both_ways, state.leaders) for each in found]
