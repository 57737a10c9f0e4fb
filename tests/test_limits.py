"""Timetables that an agency can run, checked by code that shares nothing with the solver."""

from dataclasses import replace
from itertools import combinations, pairwise
from statistics import mean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastgraph import InputError
from fastgraph.model.fleet import assign_blocks, find_terminals
from fastgraph.model.settings import RouteRequest
from fastgraph.solve.route_waits import RouteWaits
from fastgraph.solve.timed_programme import Windows, plan_timed_route
from fastgraph.solve.vehicle_pools import VehiclePools
from support import reference
from support.cases import START, Case, cases, make_route

LAYOVERS = st.sampled_from([0, 60, 300])
DAYS = cases(most_routes=4, minutes=40, most_trips=8, most_riders=40)


def today(case):
    return [route.departures.tolist() for route in case.routes]


def check_costs(case, timetable, layover_s):
    """Today's counts, spans, vehicles, mean wait and stranded riders."""
    for new, old in zip(timetable, today(case), strict=True):
        assert (len(new), new[0], new[-1]) == (len(old), old[0], old[-1])
    fleets = [reference.vehicles(case, plan, layover_s) for plan in (timetable, today(case))]
    assert fleets[0] <= fleets[1]
    new, old = (
        [w for w in reference.waits(case, plan) if w is not None]
        for plan in (timetable, today(case))
    )
    assert len(new) >= len(old)
    assert mean(new or [0]) <= mean(old or [0])


@given(DAYS, LAYOVERS, st.sampled_from([0, 120]))
def test_the_default_keeps_every_limit_and_serves_no_fewer(case, layover_s, smoothing_s):
    timetable, solution = case.solve(layover_s=layover_s, smoothing_s=smoothing_s)
    check_costs(case, timetable, layover_s)
    for new, old in zip(timetable, today(case), strict=True):
        assert max(reference.gaps(new), default=0) <= max(reference.gaps(old), default=0)
    served = reference.served(case, timetable)
    assert reference.served(case, today(case)) <= served <= solution.upper_bound


@given(DAYS, LAYOVERS, st.sampled_from([60, 180]), st.sampled_from([900, 1500, 2400]))
def test_the_planners_gaps_are_kept_or_refused_by_route(case, layover_s, least, most):
    try:
        timetable, _ = case.solve(layover_s=layover_s, min_gap_s=least, max_gap_s=most)
    except InputError as error:
        assert str(error).startswith(tuple(f"Route {route.id}" for route in case.routes))
        assert not all(least <= gap <= most for old in today(case) for gap in reference.gaps(old))
        return
    check_costs(case, timetable, layover_s)
    assert all(least <= gap <= most for new in timetable for gap in reference.gaps(new))


@given(DAYS, LAYOVERS)
def test_blocks_are_a_minimum_path_cover(case, layover_s):
    blocks = assign_blocks(case.network, case.network.departures, layover_s)
    assert len(set(blocks)) == blocks.max() == reference.vehicles(case, today(case), layover_s)
    runs = [(t[0], t[-1], r.stops[0], r.stops[-1]) for r in case.routes for t in r.trips]
    for block in set(blocks):
        for before, after in pairwise(sorted(runs[bus] for bus in np.flatnonzero(blocks == block))):
            assert before[3] == after[2]
            assert before[1] + layover_s <= after[0]


@given(
    cases(minutes=10, most_trips=5, loops=False, irregular=False),
    LAYOVERS,
    st.sampled_from([0, 0.002, 0.05]),
)
def test_one_route_under_limits_equals_brute_force(case, layover_s, price):
    """With the others held still: its span and gaps, its terminals' vehicles, and a price on waits."""
    problem, old = case.problem(layover_s=layover_s), today(case)
    route, times = case.routes[0], reference.candidates(case.routes[0])

    def worth(departures):
        plan = [departures, *old[1:]]
        waited = sum(wait or 0 for wait in reference.waits(case, plan))
        return reference.served(case, plan) - price * waited

    def needs(departures):
        """The vehicles that each terminal must start the day with."""
        events = []
        for each, planned in zip(case.routes, [departures, *old[1:]], strict=True):
            for trip in reference.trips(each, planned):
                ready = max(trip[-1] + layover_s, trip[0] + 1)
                events += [(trip[0], 1, each.stops[0]), (ready, -1, each.stops[-1])]
        steps = [
            [change * (stop == end) for _, change, stop in sorted(events)]
            for end in route.stops[[0, -1]]
        ]
        return np.cumsum(steps, axis=1).max(axis=1).clip(0)

    allowed = [
        list(departures)
        for departures in combinations(times, len(old[0]))
        if (departures[0], departures[-1]) == (old[0][0], old[0][-1])
        and max(reference.gaps(departures), default=0) <= max(reference.gaps(old[0]), default=0)
        and (needs(departures) <= needs(old[0])).all()
    ]
    waits = RouteWaits(problem, problem.network.departures)
    waits.open(0)
    served, waited = waits.step_tables(len(times))
    pools = VehiclePools(problem.network, problem.network.departures, layover_s)
    earliest, latest = pools.windows(0, np.random.default_rng(0))
    ready = pools.ready(0, np.array(times))
    low, high = np.searchsorted(times, earliest), ready.searchsorted(latest, "right") - 1
    own = problem.candidates.of(0)
    buses = plan_timed_route(
        served - price * waited,
        np.zeros(len(times)),
        problem.candidates.follows_from[own],
        problem.candidates.follows_to[own],
        Windows(low.astype(np.int32), high.astype(np.int32)),
        False,
    )
    found = [times[bus] for bus in buses]
    assert found in allowed
    assert worth(found) == pytest.approx(max(map(worth, allowed)))


def shuttle(name, stops, minutes, length_s=540):
    trips = [np.linspace(0, length_s, len(stops)).astype(int) + START + 60 * m for m in minutes]
    return make_route(name, stops, [trip.tolist() for trip in trips])


def test_a_loop_moves_as_far_as_its_own_vehicle_allows():
    """Its one vehicle is away 15 minutes, so the riders at 08:05 cannot have a bus."""
    riders = [(0, 1, START + 60 * m) for m in [5] * 9 + [15] * 3 + [37] * 4]
    case = Case([shuttle("L", [0, 1, 0], [0, 20, 45, 60], length_s=600)], riders)
    [departures], _ = case.solve()
    assert [(time - START) // 60 for time in departures] == [0, 15, 37, 60]


def test_gaps_that_today_breaks_are_repaired_within_todays_fleet():
    out, back = shuttle("out", [0, 1], [0, 20, 80, 120]), shuttle("back", [1, 0], [10, 30, 90, 130])
    case = Case([out, back], [(0, 1, START + 40 * 60)])
    timetable, _ = case.solve(max_gap_s=2400, layover_s=60)
    assert [reference.gaps(departures) for departures in timetable] == [[2400] * 3] * 2
    assert reference.vehicles(case, timetable, 60) == 1


def test_gaps_that_would_cost_a_longer_mean_wait_are_refused():
    case = Case([shuttle("A", [0, 1], [0, 5, 60])], [(0, 1, START + 300)])
    with pytest.raises(
        InputError, match=r"Route A: the search found no timetable .* mean wait .* --free"
    ):
        case.solve(min_gap_s=600)
    [departures], _ = case.solve(min_gap_s=600, free=True)
    assert min(reference.gaps(departures)) >= 600


@pytest.mark.parametrize(
    ("request_", "conflict"),
    [
        (RouteRequest(count=62), "62 departures are more than its 61 candidates"),
        (RouteRequest(count=1), "one departure cannot be both"),
        (RouteRequest(max_gap_s=600), "longest gap of 10 min; that takes 7"),
        (RouteRequest(count=9, min_gap_s=600), "least gap of 10 min; at most 7 do"),
        (RouteRequest(min_gap_s=900, max_gap_s=600), "is above the longest"),
        (RouteRequest(first=START + 7200), "is after its last"),
        (RouteRequest(count=4, fixed=True), "is fixed"),
    ],
)
def test_limits_that_cannot_be_met_name_the_route_and_the_conflict(request_, conflict):
    with pytest.raises(InputError, match=f"Route A.* {conflict}"):
        Case([shuttle("A", [0, 1], [0, 20, 60])], []).solve(routes={"A": request_})


@pytest.mark.parametrize("algorithm", ["refine", "greedy", "pro-part-greedy"])
def test_a_fixed_route_keeps_its_trips_and_still_carries_riders(algorithm):
    routes = [shuttle("A", [0, 1], [0, 60]), shuttle("F", [0, 1], [20, 20])]
    riders = [(0, 1, START + 60 * m) for m in [20] * 5 + [40] * 2]
    wishes = {"A": RouteRequest(count=1), "F": RouteRequest(fixed=True)}
    timetable, _ = Case(routes, riders).solve(routes=wishes, free=True, algorithm=algorithm)
    assert timetable[1] == [START + 1200] * 2
    assert reference.served(Case(routes, riders), timetable) == 7


def test_other_counts_keep_the_span_and_a_table_can_move_it():
    case = Case([shuttle("A", [0, 1], [0, 20, 60]), shuttle("B", [2, 3], [0, 20, 60])], [])
    wishes = {"A": RouteRequest(count=5, last=START + 5400)}
    (first, second), _ = case.solve(routes=wishes)
    assert (len(first), first[0], first[-1]) == (5, START, START + 5400)
    assert (len(second), second[0], second[-1]) == (3, START, START + 3600)


@pytest.mark.parametrize(
    ("metres", "stations", "mode", "joined"),
    [(250, "", 3, True), (350, "", 3, False), (900, "S", 3, True), (0, "S", 0, False)],
)
def test_terminals_are_joined_by_a_short_walk_or_a_station(metres, stations, mode, joined):
    network = Case(
        [shuttle("A", [0, 1], [0]), replace(shuttle("B", [2, 3], [30]), mode=mode)], []
    ).network
    network.stops.lat[2] = network.stops.lat[1] + metres / 111_195
    stops = replace(network.stops, stations=("", stations, stations, "", "", ""))
    terminals = find_terminals(replace(network, stops=stops))
    assert (terminals.destination[0] == terminals.origin[1]) == joined
