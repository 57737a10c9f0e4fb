"""The budget that a request comes to, and a timetable that is sure to meet it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints, in_parallel
from fastgraph.model.headways import even_out
from fastgraph.model.plan import Timetable
from fastgraph.model.settings import resolve_amount
from fastgraph.solve.problem import Problem
from fastgraph.solve.programme import EXACT, MOST_WEIGHT, plan_route
from fastgraph.solve.service.schedule import Schedule, apportion
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import FORBIDDEN, SearchState, Standing
from fastgraph.words import counted

_SQUEEZE_STAGES = np.linspace(0.3, 1, 8).tolist()
_SQUEEZE_MOVES_A_TRIP = 300


class Budget(NamedTuple):
    """None is no limit."""

    #: The network's buses, which may move between lines; or else each fleet's.
    buses: int | None = None
    by_fleet: Ints | None = None
    paid_s: float | None = None

    @property
    def limits_vehicles(self) -> bool:
        return self.buses is not None or self.by_fleet is not None


@dataclass(frozen=True, eq=False)
class Fallbacks:
    budget: Budget
    #: Where the search begins. It meets the routes' own limits.
    first: Schedule
    #: A schedule within the budget too.
    safe: Schedule
    #: Each fleet on as few buses as the routes' limits were seen to allow.
    leanest: Schedule

    def fall_back(self, state: SearchState, fleet: int) -> None:
        """Give a fleet trips that its buses can surely run."""
        problem, schedule = state.problem, state.schedule
        sizes = schedule.by_fleet(problem)
        enough = self.first.by_fleet(problem)[fleet] <= sizes[fleet]
        schedule.take_fleet(problem, fleet, self.first if enough else self.leanest)
        stand = np.flatnonzero(problem.turns.fleet_of_stand == fleet)[0]
        schedule.parked[stand] += max(sizes[fleet] - schedule.by_fleet(problem)[fleet], 0)
        state.tell_riders(np.flatnonzero(problem.turns.fleet_of_route == fleet).tolist())


def first_trips(problem: Problem) -> list[Ints]:
    """The timetable to start from wherever it meets the limits, and else the nearest that does."""
    candidates, total = problem.candidates, problem.settings.total_departures
    like = problem.start or problem.network.departures
    counts = np.clip([len(departures) for departures in like], candidates.fewest, candidates.most)
    if total is not None and counts.sum() != total:
        counts = apportion(total, counts + 1e-3, candidates.fewest, candidates.most)
    return _fit_all(
        problem, np.maximum(counts, candidates.most > 0) if total is None else counts, like
    )


def prepare(state: SearchState) -> Fallbacks:
    """Raises `InputError`, with what would do, if the request cannot be met."""
    problem, settings, first = state.problem, state.problem.settings, state.schedule.copy()
    if not settings.has_budget:
        return _within_todays_costs(state, first)
    today = state.today
    buses = paid_s = None
    if settings.buses is not None:
        buses = round(
            resolve_amount("--buses", settings.buses, today.blocks.vehicles if today else None)
        )
    elif today and problem.limits.todays_costs:
        buses = today.blocks.vehicles
    if settings.hours is not None:
        paid_s = 3600 * resolve_amount(
            "--hours", settings.hours, today.paid_s / 3600 if today else None
        )
    elif today and buses is not None and problem.limits.todays_costs:
        paid_s = _scaled_hours(problem, today, buses)

    leanest = _leanest(state, first, squeeze_to=buses)
    least = Standing(problem, leanest.timetable(problem))
    if buses is not None and least.blocks.vehicles > buses and settings.buses is not None:
        raise _too_little(problem, "--buses", settings.buses, buses, least.blocks.vehicles)
    if paid_s is not None and least.paid_s > paid_s + 1 and settings.hours is not None:
        needed = math.ceil(least.paid_s / 3600)
        raise _too_little(problem, "--hours", settings.hours, round(paid_s / 3600), needed)
    budget = Budget(
        buses=None if buses is None else max(buses, least.blocks.vehicles),
        paid_s=None if paid_s is None else max(paid_s + 1e-3, least.paid_s),
    )
    begun = Standing(problem, first.timetable(problem))
    affordable = begun.blocks.vehicles <= (budget.buses or math.inf) and (
        begun.paid_s <= (budget.paid_s or math.inf)
    )
    return Fallbacks(budget, first, first if affordable else leanest, leanest)


def least_buses(problem: Problem) -> int:
    """The smallest fleet on which the search can keep every route's floor of service."""
    nobody = problem.with_demand(problem.demand.select(np.zeros(len(problem.demand), bool)))
    state = SearchState(nobody, 0, first_trips(problem))
    return int(_leanest(state, state.schedule, squeeze_to=0).parked.sum())


def _within_todays_costs(state: SearchState, first: Schedule) -> Fallbacks:
    """Only a line that is asked for other counts or times may get more buses than it has."""
    problem, today = state.problem, state.today
    if today is None or not problem.limits.todays_costs:
        return Fallbacks(Budget(), first, first, first)
    allowed = today.blocks.by_fleet(problem.turns)
    safe = _squeeze(state, first, allowed)
    needed = safe.by_fleet(problem)
    for fleet in np.flatnonzero(needed > allowed):
        routes = np.flatnonzero(problem.turns.fleet_of_route == fleet).tolist()
        if all(_runs_as_much_as_today(problem, route, safe.trips[route]) for route in routes):
            moved = [r for r in routes if problem.candidates.locate(r, today.timetable[r]) is None]
            names = ", ".join(problem.network.routes[route].id for route in (moved or routes)[:5])
            raise InputError(
                f"Route {names}: the search found no timetable with the gaps asked for on today's "
                f"{counted(int(allowed[fleet]), 'vehicle')}; it found one on {needed[fleet]}. "
                f"Loosen the gaps, or add --buses +{(needed - allowed).clip(0).sum()}."
            )
    paid_s = max(today.paid_s, Standing(problem, safe.timetable(problem)).paid_s)
    return Fallbacks(Budget(by_fleet=np.maximum(allowed, needed), paid_s=paid_s), safe, safe, safe)


def _runs_as_much_as_today(problem: Problem, route: int, buses: Ints) -> bool:
    today, limits = problem.network.routes[route], problem.limits.routes[route]
    return (len(buses), limits.first, limits.last) == (len(today.trips), *today.window)


def _scaled_hours(problem: Problem, today: Standing, buses: int) -> float:
    """The hours of the fleets that may change follow their buses."""
    turns, blocks = problem.turns, today.blocks
    changing = np.bincount(turns.fleet_of_route, ~problem.candidates.fixed) > 0
    own_s = blocks.paid_s[changing[blocks.fleet]].sum()
    own_buses = max(blocks.by_fleet(turns)[changing].sum(), 1)
    return float(today.paid_s + own_s * (buses - blocks.vehicles) / own_buses)


def _leanest(state: SearchState, first: Schedule, squeeze_to: int | None) -> Schedule:
    """Every route at its floor of service, or as it starts if that takes fewer buses."""
    problem, candidates = state.problem, state.problem.candidates
    leanest = first.copy()
    if problem.settings.total_departures is None:
        floors = np.maximum(candidates.fewest, candidates.most > 0)
        leanest = Schedule.of(problem, _fit_all(problem, floors, first.timetable(problem)))
        for fleet in np.flatnonzero(leanest.by_fleet(problem) > first.by_fleet(problem)):
            leanest.take_fleet(problem, int(fleet), first)
    if squeeze_to is None or leanest.parked.sum() <= squeeze_to:
        return leanest
    return _squeeze(state, leanest, np.ones_like(leanest.by_fleet(problem)))


def _squeeze(state: SearchState, schedule: Schedule, wanted: Ints) -> Schedule:
    """Take buses from the fleets that have more than wanted, while their trips can be run."""
    problem, schedule = state.problem, schedule.copy()
    hopeful: Bools = schedule.by_fleet(problem) > wanted
    if not hopeful.any():
        return schedule
    keeps_counts = problem.settings.total_departures is not None

    def replan(section: Section) -> Replanned:
        stages = [
            state.prices(section, progress, _SQUEEZE_MOVES_A_TRIP)._replace(
                trip=state.trip_worth / 2, miss=keeps_counts * FORBIDDEN * state.trip_worth
            )
            for progress in _SQUEEZE_STAGES
        ]
        return section.anneal(trial, section.no_worth(), stages, problem.settings.seed)

    while hopeful.any():
        trial, sizes = schedule.copy(), schedule.by_fleet(problem)
        trial.resize_fleets(problem, sizes - hopeful, state.replanned)
        for batch in state.batches:
            for replanned in in_parallel(replan, [s for s in batch if hopeful[s.fleet]]):
                if not replanned.result.faults:
                    replanned.put_in(trial)
        trial = Schedule.of(problem, trial.trips)
        hopeful &= trial.by_fleet(problem) < sizes
        for fleet in np.flatnonzero(hopeful):
            schedule.take_fleet(problem, int(fleet), trial)
        hopeful &= schedule.by_fleet(problem) > wanted
    return schedule


def _too_little(problem: Problem, option: str, text: str, asked: int, needed: int) -> InputError:
    what, lines = option.removeprefix("--"), counted(len(problem.network.lines.ids), "line")
    limits = problem.limits
    binding = [
        *limits.kept,
        *["the counts asked for"] * any(r.count and not r.fixed for r in limits.routes),
    ]
    return InputError(
        f"{option} {text}: {max(asked, 0):,} {what} cannot run {lines} with "
        f"{'; '.join(binding) or 'a departure on every route'}. The fewest that the search found "
        f"is {needed:,}. Use {option} {needed}, allow a longer --max-gap, or give some routes 0 "
        "departures in --departures FILE."
    )


def _fit_all(problem: Problem, counts: Ints, like: Timetable) -> list[Ints]:
    def fit(route: int) -> Ints:
        buses = problem.candidates.locate(route, like[route])
        if buses is not None and len(buses) == counts[route]:
            return buses
        return _fit(problem, route, int(counts[route]), like[route])

    return in_parallel(fit, problem.routes.tolist())


def _fit(problem: Problem, route: int, count: int, like: Ints) -> Ints:
    """The `count` departures within the route's limits whose gaps best follow those of `like`."""
    candidates, own = problem.candidates, problem.candidates.of(route)
    times = candidates.departure[own]
    if not count:
        return np.empty(0, np.int32)
    # Each candidate's place in the day, counted in departures: a step of 1 is ideal.
    rank = (times - times[0]) / max(times[-1] - times[0], 1)
    if len(like) > 2:
        evened = even_out(like, np.ones(len(like), bool))
        rank = 0.1 * rank + np.interp(times, evened, np.linspace(0, 1, len(like)))
    rank *= (count - 1) / max(rank[-1] - rank[0], 1e-9)
    widest = int((np.arange(len(times)) - rank.searchsorted(rank - 3)).max()) + 1
    before = (np.arange(len(times)) - np.arange(1, min(widest, 600) + 1)[:, None]).clip(0)
    closeness = np.maximum(1 - ((rank - rank[before] - 1) / 2) ** 2, 0)
    closeness[-1] = 0
    gain = (closeness * (MOST_WEIGHT // (count + 1))).astype(np.int32)
    chosen = np.zeros(len(candidates.departure), bool)
    if plan_route(candidates, route, gain, count, np.empty(count, np.int32), chosen, EXACT) < 0:
        raise problem.gaps_error(route, count)
    return np.flatnonzero(chosen[own]).astype(np.int32)
