"""The paper's algorithms, and what every algorithm must do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastgraph.model.settings import ALGORITHMS, PARTITION_STARTS
from fastgraph.solve.coverage.paper.partition import partition_routes
from support import reference
from support.cases import START, Case, cases, contested_case, make_route, quotas


def idle_hour():
    return Case([make_route("A", [0, 1], [[t, t + 60] for t in (START, START + 3540)])], [])


def minutes(departures):
    return [(time - START) // 60 for time in departures]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@given(case=cases(), data=st.data())
def test_every_quota_is_filled_with_distinct_candidates(algorithm, case, data):
    counts = quotas(case, data, most=99)
    timetable, _ = case.solve(counts, algorithm=algorithm, free=True)
    for route, departures, count in zip(case.routes, timetable, counts, strict=True):
        assert len(departures) == len(set(departures)) == count
        assert set(departures) <= set(reference.candidates(route))


@pytest.mark.parametrize("algorithm", sorted(set(ALGORITHMS) - {"fix-interval"}))
def test_buses_that_gain_nothing_go_in_the_widest_gaps(algorithm):
    [departures], _ = idle_hour().solve([5], algorithm=algorithm, free=True)
    assert len(departures) == 5
    assert min(reference.gaps(departures)) >= 7 * 60
    assert max(reference.gaps([START, *departures, START + 3540])) <= 20 * 60


@given(cases(), st.data())
def test_greedy_is_the_textbook_greedy_and_reaches_half_of_the_optimum(case, data):
    counts = quotas(case, data)
    timetable, _ = case.solve(counts, algorithm="greedy")
    useful, served = reference.textbook_greedy(case, counts)
    assert all(set(buses) <= set(ours) for buses, ours in zip(useful, timetable, strict=True))
    assert reference.served(case, timetable) == served
    assert 2 * served >= reference.optimum(case, counts)


def test_greedy_can_fall_far_below_the_ratio_that_the_paper_claims():
    case = contested_case()
    timetable, solution = case.solve([1, 1], algorithm="greedy", bound=True)
    assert reference.served(case, timetable) == 101
    assert reference.optimum(case, [1, 1]) == 200 <= solution.upper_bound
    assert case.solve([1, 1], algorithm="greedy")[1].upper_bound is None


@given(cases(), st.data(), st.sampled_from([0.013, 0.11, 0.7]))
def test_pro_greedy_is_the_papers_loop_pass_by_pass(case, data, epsilon):
    counts = quotas(case, data)
    buses = [
        (r, t, riders) for r, each in enumerate(reference.reach(case)) for t, riders in each.items()
    ]
    buses.sort(key=lambda bus: -len(bus[2]))
    left, done, threshold = list(counts), set(), len(buses[0][2])
    while threshold > 0.5:
        for route, _, riders in buses:
            if left[route] and len(riders - done) >= threshold:
                left[route] -= 1
                done |= riders
        threshold /= 1 + epsilon
    timetable, _ = case.solve(counts, algorithm="pro-greedy", epsilon=epsilon)
    assert reference.served_set(case, timetable) == done


@given(cases(), st.data())
def test_top_k_takes_the_buses_that_serve_most_alone(case, data):
    counts = quotas(case, data)
    timetable, _ = case.solve(counts, algorithm="top-k")
    for buses, departures in zip(reference.reach(case), timetable, strict=True):
        best = sorted(map(len, buses.values()), reverse=True)[: len(departures)]
        assert sorted((len(buses[time]) for time in departures), reverse=True) == best


def test_fix_interval_starts_with_the_window_and_rounds_the_interval_down():
    [departures], _ = idle_hour().solve([7], algorithm="fix-interval")
    assert minutes(departures) == [0, 8, 16, 24, 32, 40, 48]


@given(
    cases(most_routes=7, most_riders=40),
    st.sampled_from([0, 0.2, 1]),
    st.sampled_from(PARTITION_STARTS),
)
def test_a_partition_covers_each_route_once_and_meets_rho(case, rho, start):
    counts = [1] * len(case.routes)
    found = partition_routes(
        case.problem(counts, algorithm="part-greedy", rho=rho, partition_start=start)
    )
    assert len(found.clusters) == len(case.routes)
    assert set(found.clusters) == set(range(len(found.rho)))
    for cluster, reported in enumerate(found.rho):
        inside, outside = (
            [
                route
                for route, own in zip(case.routes, found.clusters, strict=True)
                if (own == cluster) == wanted
            ]
            for wanted in (True, False)
        )
        pool, others = (set().union(*map(case.pool, routes)) for routes in (inside, outside))
        assert (found.pool[cluster], found.shared[cluster]) == (len(pool), len(pool & others))
        assert reported <= rho
        if pool & others:  # the paper's lower bound must be one on what the cluster can serve
            best = reference.optimum(Case(inside, case.riders, case.max_wait_s), [1] * len(inside))
            assert len(pool & others) / best <= reported


def test_a_rider_of_three_routes_is_shared_once():
    trip = [[START, START + 60, START + 120]]
    routes = [make_route(name, [0, 1, end], trip) for name, end in (("A", 2), ("B", 3), ("C", 4))]
    riders = [(0, 1, START)] + [(0, end, START) for end in (2, 3, 4)] * 4
    problem = Case(routes, riders).problem(
        algorithm="part-greedy", rho=0.2, partition_start="routes"
    )
    assert partition_routes(problem).rho.tolist() == [0.2] * 3


@given(cases(most_routes=5), st.data())
def test_part_greedy_is_greedy_in_each_cluster_alone(case, data):
    counts = quotas(case, data)
    timetable, solution = case.solve(
        counts, algorithm="part-greedy", rho=1, partition_start="routes"
    )
    for cluster in set(solution.clusters):
        members = np.flatnonzero(solution.clusters == cluster)
        alone = Case([case.routes[r] for r in members], case.riders, case.max_wait_s)
        _, served = reference.textbook_greedy(alone, [counts[r] for r in members])
        assert reference.served(alone, [timetable[r] for r in members]) == served
