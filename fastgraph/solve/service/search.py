"""Annealing each section in turn, under the penalties."""

from collections.abc import Iterator, Sequence

import numpy as np

from fastgraph.kernels import Floats, in_parallel, working_time
from fastgraph.limits.budget import Vehicles
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.problem import Found, Neighbour, Problem, Solution
from fastgraph.solve.rounds import run_rounds
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.best import Best
from fastgraph.solve.service.fallback import find_fallbacks, first_trips
from fastgraph.solve.service.penalties import PENALTIES
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import SearchState
from fastgraph.solve.service.worth import Weights, usual_weights


def plan_service(
    problem: Problem, smoothing_s: int, label: str, *, quick: bool = False
) -> Solution:
    """`quick` is one short round, for a trial."""
    search = _ByAnnealing(problem, smoothing_s, quick)
    run_rounds(search, problem, label)
    has_plan = search.best.found != Found.FLOOR and not problem.deadline.interrupted
    return Solution(
        search.best.schedule.chosen(problem),
        found=search.best.found,
        effort=search.length.effort if search.state.sections else 1,
        neighbours=search.neighbours() if problem.wants_neighbours and has_plan else [],
    )


class _Length:
    """How many rounds a search makes, and how many moves in each."""

    def __init__(self, state: SearchState, quick: bool) -> None:
        problem, params = state.problem, state.params.annealing
        trips = max(sum(section.workload(state.schedule) for section in state.sections), 1)
        moves = state.params.effort * min(params.moves_a_trip, params.most_moves / trips)
        is_large = trips * params.moves_a_trip > 2 * params.most_moves or state.params.effort < 1
        self.epochs = params.epochs[int(is_large) + int(quick)]
        #: A trip's moves in an epoch of a full round.
        self.full_moves = (
            moves * (params.clock_face_moves if problem.settings.clock_face else 1) / self.epochs
        )
        self._usual = params.quick if quick else 1.0
        is_single = quick or is_large or not params.first_round
        self._planned = [self._usual] if is_single else [params.first_round, 1.0]
        if problem.settings.time_limit_s is not None and not quick:
            self._planned += [2.0**number for number in range(1, params.most_rounds - 1)]
        self._deadline, self._scale, self._began = problem.deadline, 0.0, 0.0
        #: The longest round so far, as a share of the usual one.
        self.effort = 0.0

    def begin_round(self, number: int) -> float:
        """A trip's moves in each epoch, or 0 if there is no further round."""
        scale = self._planned[number] if number < len(self._planned) else 0
        if number:
            # Epochs are skipped if time is short, but a round needs half of them to cool well.
            took_s = max(working_time() - self._began, 1e-3)
            scale = min(scale, 2 * self._scale * self._deadline.remaining_s / took_s)
        self._scale, self._began = scale, working_time()
        return scale * self.full_moves

    def end_round(self, share: float) -> None:
        self._scale *= share
        self.effort = min(max(self.effort, self._scale / self._usual), 1)


class _ByAnnealing:
    def __init__(self, problem: Problem, smoothing_s: int, quick: bool) -> None:
        self._problem, self._phases = problem, problem.params.phases
        self.state = state = SearchState(problem, smoothing_s, first_trips(problem))
        self.fallbacks = find_fallbacks(state)
        state.use(self.fallbacks.first)
        kinds = {None, *map(type, problem.limits)}
        self._penalties = [kind(self) for kind in PENALTIES if kind.limit in kinds]
        self._limits_vehicles = Vehicles in kinds
        self.length, self.best = _Length(state, quick), Best(problem, self.fallbacks, self._value)
        self._random, self.seed = np.random.default_rng(problem.settings.seed), 0
        self._moves_a_trip = 0.0
        self._tables: dict[int, tuple[Weights, Floats]] = {}
        #: The sections whose latest trips break their routes' limits.
        self._faulty: set[Section] = set()
        #: The fleets that have fallen back, and are left so for the rest of the round.
        self._given_up: set[int] = set()

    def begin_round(self, number: int) -> int:
        self._moves_a_trip, self._given_up = self.length.begin_round(number), set()
        if not (self._moves_a_trip and self.state.sections):
            return 0
        for penalty in self._penalties:
            penalty.begin_round()
        return self.length.epochs

    def batches(self, progress: float) -> Iterator[Sequence[tuple[Section, Prices]]]:
        self.seed = int(self._random.integers(2**62))
        if progress < self._phases.enforcing:
            self.state.measure_trips()
        for number in self._random.permutation(len(self.state.batches)):
            if batch := [s for s in self.state.batches[number] if s.fleet not in self._given_up]:
                yield list(zip(batch, self._prices(batch, progress), strict=True))

    def propose(self, work: tuple[Section, Prices]) -> Replanned:
        section, prices = work
        return section.anneal(self.state.schedule, self.worth(section), [prices], self.seed)

    def adopt(self, proposals: list[Replanned]) -> None:
        for replanned in proposals:
            self.state.adopt(replanned)
            (self._faulty.add if replanned.result.faults else self._faulty.discard)(
                replanned.section
            )

    def review(self, progress: float) -> None:
        outcome = self.state.schedule.outcome(self._problem)
        if progress >= self._phases.rescuing:
            outcome = self._rescue(outcome)
        if progress >= self._phases.enforcing and not self._faulty:
            self.best.consider(self.state.schedule, outcome)
        for penalty in self._penalties:
            penalty.steer(outcome, progress)

    def end_round(self, share: float) -> None:
        if self.best.of_round is None:
            outcome = self._rescue(self.state.schedule.outcome(self._problem))
            outcome = self._rescue(outcome, last_resort=True)
            self.best.consider(self.state.schedule, outcome)
        latest = self.state.schedule
        self.best.end_round()
        self.length.end_round(share)
        self.state.use(latest if self.best.schedule is self.fallbacks.safe else self.best.schedule)

    def traced(self, progress: float) -> dict[str, object]:
        outcome, state = self.state.schedule.outcome(self._problem), self.state
        return {
            "temperature": state.prices(state.sections[0], progress, 0).temperature,
            "departures": len(outcome.blocks.route),
            "vehicles": outcome.blocks.vehicles,
            "hours": round(outcome.moving_s / 3600, 2),
            "platform_hours": round(outcome.platform_s / 3600, 2),
            "served": outcome.wait_figures.served,
            "mean_wait_s": outcome.wait_figures.mean_wait_s,
            "checks_failed": sum(self.best.flaws(outcome)),
            **{
                key: round(price, 5)
                for each in self._penalties
                for key, price in each.traced().items()
            },
        }

    def worth(self, section: Section, weights: Weights | None = None) -> Floats:
        riders, weights, tables = self.state.riders, weights or self.state.weights, []
        for route, lookback in zip(
            section.routes, section.arrays.routes["lookback"].tolist(), strict=True
        ):
            if route in self._tables and self._tables[route][0] == weights:
                table = self._tables[route][1].copy()
            else:
                table = riders.table(route, lookback, weights)
                if not riders.contested(route):
                    self._tables[route] = weights, table.copy()
            for penalty in self._penalties:
                penalty.shape(route, table)
            tables.append(table.ravel())
        return np.concatenate(tables)

    def unenforced_prices(self, section: Section, progress: float) -> Prices:
        [priced] = self._prices([section], 0)
        return self._own_prices(section, progress)._replace(
            moving=priced.moving, platform=priced.platform, trip=priced.trip
        )

    def probe(self, section: Section, points: list[float], changes: list[int]) -> list[Replanned]:
        stages = [self.unenforced_prices(section, progress) for progress in points]
        worth, schedule = self.worth(section), self.state.schedule
        return [section.anneal(schedule, worth, stages, self.seed, more) for more in changes]

    def neighbours(self) -> list[Neighbour]:
        """Each fleet of the best plan with a vehicle more, and with one fewer where it can be."""
        state = self.state
        state.use(Schedule.of(self._problem, self.best.schedule.trips))
        self._moves_a_trip = self.length.full_moves / state.params.effort
        points = np.linspace(
            self._phases.trading_from, 1, state.params.annealing.advice_epochs
        ).tolist()

        def try_both_ways(section: Section) -> list[Neighbour]:
            changes = [0, 1, -1] if state.schedule.parked[section.stands].any() else [0, 1]
            same, *others = self.probe(section, points, changes)
            return [
                Neighbour(
                    more,
                    other.result.score - same.result.score,
                    same.departures(),
                    other.departures(),
                )
                for more, other in zip(changes[1:], others, strict=True)
                if not (other.result.shortage or other.result.faults)
            ]

        return [each for found in in_parallel(try_both_ways, state.leaders) for each in found]

    def _own_prices(self, section: Section, progress: float) -> Prices:
        prices = self.state.prices(section, progress, self._moves_a_trip)
        return prices if self._limits_vehicles else prices._replace(shortage=0.0)

    def _prices(self, batch: list[Section], progress: float) -> list[Prices]:
        prices = [self._own_prices(section, progress) for section in batch]
        for penalty in self._penalties:
            prices = penalty.charge(batch, prices, progress)
        return prices

    def _rescue(self, outcome: Outcome, *, last_resort: bool = False) -> Outcome:
        """Give each fleet that breaks a limit trips that are known to work."""
        fleets = {section.fleet for section in self._faulty}
        fleets.update(*(each.blame(outcome, last_resort) for each in self._penalties))
        for fleet in fleets:
            self.fallbacks.fall_back(self.state, fleet)
        self._faulty = set()
        if self._problem.settings.clock_face:  # there is no time left to find its periods again
            self._given_up |= fleets
        return self.state.schedule.outcome(self._problem) if fleets else outcome

    def _value(self, schedule: Schedule) -> float:
        """The aim itself, without any penalty's raised price."""
        state, weights = self.state, usual_weights(self._problem)
        state.use(schedule)

        def of_section(section: Section) -> float:
            shared = sum(state.riders.recount(route, weights) for route in section.routes)
            return (
                section.anneal(schedule, self.worth(section, weights), [Prices()], 0).result.score
                + shared
            )

        return sum(in_parallel(of_section, state.sections))
