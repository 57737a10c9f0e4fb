"""`refine` without today's limits: the programme, the bound, totals and smoothing."""

import datetime as dt
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastgraph import InputError
from fastgraph.limits.brief import Brief
from fastgraph.model.settings import ALGORITHMS, RouteRequest, Settings
from fastgraph.scoring.outcome import Scorer
from fastgraph.scoring.waits import find_waits
from fastgraph.simulate.city import generate_city
from fastgraph.simulate.riders import simulate_riders
from fastgraph.solve.algorithms import solve
from fastgraph.solve.coverage import bound
from fastgraph.solve.coverage import search as coverage
from fastgraph.solve.params import Bounding, SearchParams
from fastgraph.solve.problem import Problem
from fastgraph.solve.programme import EXACT, plan_route, weighted_gains
from support import reference
from support.cases import cases, contested_case, quotas
from support.reading import read

GAPS = st.fixed_dictionaries(
    {"min_gap_s": st.sampled_from([None, 60, 120]), "max_gap_s": st.sampled_from([None, 120, 300])}
)


def within(min_gap_s, max_gap_s, free):
    def allowed(route, departures):
        today = route.departures.tolist()
        longest = max_gap_s or 10**6
        spans = free or (departures[0], departures[-1]) == (today[0], today[-1])
        return spans and all(
            (min_gap_s or 0) <= gap <= longest for gap in reference.gaps(departures)
        )

    return allowed


@given(
    cases(most_routes=1, minutes=9, loops=False, irregular=False), GAPS, st.booleans(), st.data()
)
def test_the_programme_equals_brute_force_on_one_route(case, gaps, free, data):
    case.riders.sort()
    gaps = gaps if free else gaps | {"max_gap_s": gaps["max_gap_s"] or 600}  # not today's headways
    [route], [buses], [count] = case.routes, reference.reach(case), quotas(case, data, most=5)
    weight = np.array([data.draw(st.integers(0, 9)) for _ in case.riders], np.int32)
    allowed = within(**gaps, free=free)

    def score(departures):
        return sum(weight[rider] for rider in set().union(*(buses[time] for time in departures)))

    best = max((score(d) for d in combinations(buses, count) if allowed(route, d)), default=None)
    if best is None:
        with pytest.raises(InputError, match="Route A: "):
            case.problem([count], free=free, **gaps)
        return
    problem = case.problem([count], free=free, **gaps)
    chosen, values = np.zeros(len(buses), bool), np.zeros(count, np.int32)
    by_entry = weight[problem.index.passenger]
    gain = weighted_gains(problem.candidates, problem.index, 0, by_entry)
    assert plan_route(problem.candidates, 0, gain, count, values, chosen, EXACT) == best
    for band in (1, 2):  # the best plan is within any band of itself
        gain = weighted_gains(problem.candidates, problem.index, 0, by_entry)
        assert plan_route(problem.candidates, 0, gain, count, values, chosen, band) == best
    departures = problem.candidates.departure[chosen].tolist()
    assert (len(departures), score(departures)) == (count, best)
    assert allowed(route, departures)


@given(cases(), st.data())
def test_greedy_refine_optimum_and_bound_are_in_order(case, data):
    counts = quotas(case, data)
    greedy, greedy_solution = case.solve(counts, algorithm="greedy", bound=True)
    refined, solution = case.solve(counts, free=True)
    best = reference.optimum(case, counts)
    assert reference.served(case, greedy) <= reference.served(case, refined) <= best
    assert best <= min(solution.upper_bound, greedy_solution.upper_bound)


@given(cases(irregular=False), GAPS, st.booleans(), st.data())
def test_plans_and_bounds_respect_spans_and_gaps(case, gaps, loose_ends, data):
    counts, allowed = quotas(case, data, most=4), within(**gaps, free=loose_ends)
    ends = [(None, None) if loose_ends else route.window for route in case.routes]
    wishes = {
        r.id: RouteRequest(n, *end) for r, n, end in zip(case.routes, counts, ends, strict=True)
    }
    best = reference.optimum(case, counts, allowed)
    if best is None:
        with pytest.raises(InputError, match=r"Route [A-C]: "):
            case.solve(routes=wishes, free=True, **gaps)
        return
    timetable, solution = case.solve(routes=wishes, free=True, **gaps)
    assert all(map(allowed, case.routes, timetable))
    assert list(map(len, timetable)) == counts
    assert reference.served(case, timetable) <= best <= solution.upper_bound


def test_refine_finds_the_plan_that_greedy_misses():
    case = contested_case()
    timetable, solution = case.solve([1, 1], free=True)
    assert reference.served(case, timetable) == 200 == solution.upper_bound


@given(cases(minutes=5), st.integers(0, 1), st.data())
def test_a_total_is_spent_exactly_and_its_bound_covers_every_sharing(case, floor, data):
    sizes = [len(reference.candidates(route)) for route in case.routes]
    total = data.draw(st.integers(max(1, floor * len(sizes)), min(sum(sizes), 5)))
    timetable, solution = case.solve(total_departures=total, min_departures=floor, free=True)
    assert sum(map(len, timetable)) == total
    assert min(map(len, timetable)) >= floor
    shares = product(*(range(floor, size + 1) for size in sizes))
    best = max(reference.optimum(case, counts) for counts in shares if sum(counts) == total)
    assert reference.served(case, timetable) <= best <= solution.upper_bound


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """Enough routes that sweeps run in parallel batches, and four days of riders."""
    folder, network = tmp_path_factory.mktemp("city"), generate_city(5, timetable=False)
    calls = (
        f"{route.id},{at},{network.stops.ids[stop]},{route.seconds[at]}\n"
        for route in network.routes
        for at, stop in enumerate(route.stops)
    )
    (folder / "routes.csv").write_text("route_id,stop_sequence,stop_id,seconds\n" + "".join(calls))
    days = [dt.date(2024, 3, day) for day in (4, 5, 6, 7)]
    for name, seed in (("seen.csv", 0), ("unseen.csv", 1)):
        simulate_riders(network, 8000, dates=days, seed=seed).write_csv(folder / name)
    return [read(folder / "routes.csv", folder / name) for name in ("seen.csv", "unseen.csv")]


def run(dataset, **settings):
    settings = Settings(**{"departures": 10, "step_s": 180, "smoothing_s": 0} | settings)
    overlaps = np.array([[0, 1, 5], [1, 2, 5]])
    problem = Problem.of(
        Brief(Scorer(dataset.network, dataset.demand, dataset.rides), settings), overlaps=overlaps
    )
    solution = solve(problem)
    return problem, solution, problem.candidates.timetable(solution.chosen)


def served(dataset, timetable):
    return find_waits(dataset.network, dataset.demand, dataset.rides, timetable).served(180)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_seed_gives_one_plan_on_any_number_of_threads(city, algorithm, monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        _, solution, _ = run(city[0], algorithm=algorithm, seed=7)
        results.append((solution.chosen.tolist(), solution.upper_bound))
    assert results[0] == results[1]


def test_a_shared_total_beats_equal_counts(city):
    _, _, equal = run(city[0])
    _, _, shared = run(city[0], departures=None, total_departures=550, min_departures=3)
    assert (sum(map(len, shared)), min(map(len, shared))) == (550, 3)
    assert served(city[0], shared) > served(city[0], equal)


def test_smoothing_is_chosen_from_the_riders_and_pays_on_other_days(city):
    seen, unseen = city
    _, plain, fitted = run(seen)
    _, solution, smoothed = run(seen, smoothing_s=None)
    assert (plain.trial, solution.trial.days) == (None, [20240307])
    assert solution.smoothing_s >= 600
    assert served(seen, smoothed) < served(seen, fitted) <= solution.upper_bound
    assert served(unseen, smoothed) > served(unseen, fitted)


def test_one_day_is_not_smoothed(city):
    demand = city[0].demand
    _, solution, _ = run(
        replace(city[0].days[0], demand=demand.select(demand.day == 20240304)), smoothing_s=None
    )
    assert (solution.smoothing_s, solution.trial) == (0, None)


def test_a_search_with_no_time_returns_its_start_or_better(city):
    _, solution, timetable = run(city[0], time_limit_s=0.001)
    assert (solution.stopped, solution.effort < 1) == ("time limit", True)
    _, _, greedy = run(city[0], algorithm="greedy")
    assert served(city[0], greedy) <= served(city[0], timetable) <= solution.upper_bound


@given(cases(), st.data())
def test_the_short_cuts_of_a_large_problem_keep_the_bound_true(case, data):
    counts = quotas(case, data)
    params = SearchParams(bounding=Bounding(large_entries=-1, plenty=(1, 2), band=1))
    problem = replace(case.problem(counts, free=True), params=params)
    with pytest.MonkeyPatch.context() as patch:
        for module in (bound, coverage):
            patch.setattr(module, "uses_band", lambda problem: not problem.candidates.gapped.any())
        solution = solve(problem)
    timetable = [times.tolist() for times in problem.candidates.timetable(solution.chosen)]
    assert list(map(len, timetable)) == counts
    assert (
        reference.served(case, timetable) <= reference.optimum(case, counts) <= solution.upper_bound
    )
