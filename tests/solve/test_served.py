"""Running times, the index and waits, against a plain reading of the definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastgraph.scoring.waits import STRANDED, find_waits
from fastgraph.solve.coverage.index import LENGTH_BITS, find_cover
from support import reference
from support.cases import START, Case, cases, make_route


def in_demand_order(case):
    case.riders.sort()
    return case


@given(cases())
def test_forward_and_inverted_lists_hold_exactly_who_each_bus_serves(case):
    problem = in_demand_order(case).problem([1] * len(case.routes), algorithm="greedy")
    index, inverted = problem.index, problem.inverted()
    expected = [
        (bus, rider)
        for bus, riders in enumerate(r for route in reference.reach(case) for r in route.values())
        for rider in sorted(riders)
    ]
    forward = [
        (first + step, index.passenger[entry])
        for first in range(len(index.reach))
        for entry in range(*index.begins[first : first + 2])
        for step in range(index.length[entry])
    ]
    backward = [
        ((run >> LENGTH_BITS) + step, rider)
        for rider in range(len(case.riders))
        for run in inverted.runs[slice(*inverted.offsets[rider : rider + 2])]
        for step in range(run % (1 << LENGTH_BITS))
    ]
    assert sorted(forward) == sorted(backward) == expected
    assert index.reach.tolist() == [
        len(r) for route in reference.reach(case) for r in route.values()
    ]


@given(cases(), st.randoms())
def test_the_index_and_the_waits_agree_with_the_definition(case, random):
    problem = in_demand_order(case).problem([1] * len(case.routes), algorithm="greedy")
    chosen = np.array([random.random() < 0.3 for _ in problem.candidates.departure])
    timetable = problem.candidates.timetable(chosen)
    expected = reference.waits(case, timetable)
    waits = find_waits(problem.network, problem.demand, problem.scorer.rides, timetable)
    assert waits.seconds.tolist() == [STRANDED if wait is None else wait for wait in expected]
    cover = find_cover(problem.candidates, problem.index, chosen)
    assert set(np.flatnonzero(cover)) == reference.served_set(case, timetable)


@pytest.mark.parametrize(("early", "served"), [(-1, 0), (0, 1), (180, 1), (181, 0)])
def test_both_ends_of_the_waiting_window_count(early, served):
    case = Case([make_route("A", [0, 1], [[START, START + 60]])], [(0, 1, START - early)])
    problem = case.problem()
    assert problem.index.reach.tolist() == [served]
    waits = find_waits(
        problem.network, problem.demand, problem.scorer.rides, problem.network.departures
    )
    assert waits.served(180) == served


def test_a_loop_offers_a_rider_two_intervals():
    trips = [[t, t + 300, t + 600, t + 900] for t in (START, START + 1200)]
    case = Case([make_route("L", [0, 1, 0, 2], trips)], [(0, 2, START + 720)])
    problem = case.problem()
    minutes = (problem.candidates.departure[problem.index.reach > 0] - START) // 60
    assert minutes.tolist() == [2, 3, 4, 5, 12, 13, 14, 15]


@given(cases(most_routes=1))
def test_todays_departures_are_todays_trips(case):
    [route] = case.routes
    assert route.times(route.departures).T.tolist() == route.trips.tolist()


@given(cases(most_routes=1))
def test_new_buses_never_overtake_each_other(case):
    [route] = case.routes
    departures = np.setdiff1d(np.arange(START - 120, START + 600, 7), route.departures)
    times = route.times(departures)
    assert times.T.tolist() == reference.trips(route, departures.tolist())
    assert (np.diff(times, axis=0) >= 0).all()
    assert (np.diff(times, axis=1) >= 0).all()
