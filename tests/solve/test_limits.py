"""Timetables that an agency can run, checked by code that shares nothing with the solver."""

from statistics import mean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastgraph import InputError
from fastgraph.model.settings import RouteRequest
from support import examples, reference
from support.cases import START, Case, cases, commuter_line, shuttle

LAYOVERS = st.sampled_from([0, 60, 300])
DAYS = cases(most_routes=4, minutes=40, most_trips=8, most_riders=40)


def rules(layover_s):
    """A run back takes a minute, so that the checker needs no map."""
    runs = tuple((str(a), str(b), 60) for a in range(6) for b in range(6) if a != b)
    return {"layover_s": layover_s, "empty_runs": runs}


def check_costs(case, timetable, layover_s):
    """Today's counts, spans, each line's vehicles, and the network's platform hours."""
    for new, old in zip(timetable, case.today, strict=True):
        assert (len(new), new[0], new[-1]) == (len(old), old[0], old[-1])
    new, old = (
        reference.costs(case, plan, layover_s, lambda a, b: 60 * (a.end != b.start))
        for plan in (timetable, case.today)
    )
    assert all(new.by_line[line] <= old.by_line[line] for line in old.by_line)
    assert new.platform_s <= old.platform_s


def carried(case, timetable):
    return sorted(wait for wait in reference.waits(case, timetable) if wait is not None)


@settings(max_examples=examples(0.5))
@given(DAYS, LAYOVERS, st.sampled_from([0, 120]))
def test_the_default_keeps_every_limit_and_is_no_worse_for_riders(case, layover_s, smoothing_s):
    timetable, solution = case.solve(**rules(layover_s), smoothing_s=smoothing_s)
    check_costs(case, timetable, layover_s)
    new, old = carried(case, timetable), carried(case, case.today)
    assert len(new) >= len(old)
    if old:
        assert mean(new) <= mean(old) + 0.001
        assert new[-(len(new) // 10) - 1] <= old[-(len(old) // 10) - 1]
    served = reference.served(case, timetable)
    assert reference.served(case, case.today) <= served <= solution.upper_bound


@settings(max_examples=examples(0.5))
@given(DAYS, LAYOVERS, st.sampled_from([60, 180]), st.sampled_from([900, 1500, 2400]))
def test_the_planners_gaps_are_kept_or_refused_by_route(case, layover_s, least, most):
    try:
        timetable, _ = case.solve(**rules(layover_s), min_gap_s=least, max_gap_s=most)
    except InputError as error:
        assert str(error).startswith(tuple(f"Route {route.id}" for route in case.routes))
        assert not all(least <= gap <= most for old in case.today for gap in reference.gaps(old))
        return
    new, old = (
        reference.costs(case, plan, layover_s, lambda a, b: 60 * (a.end != b.start))
        for plan in (timetable, case.today)
    )
    assert all(new.by_line[line] <= old.by_line[line] for line in old.by_line)
    assert all(least <= gap <= most for new in timetable for gap in reference.gaps(new))


def test_a_loop_moves_as_far_as_its_own_vehicle_allows():
    """Its one vehicle is away 15 minutes, so the riders at 08:13 wait until 08:15."""
    riders = [(0, 1, START + 60 * m) for m in [13] * 9 + [37] * 4]
    case = Case([shuttle("L", [0, 1, 0], [0, 20, 40, 60], length_s=600)], riders)
    [departures], _ = case.solve()
    assert (departures[1] - START) // 60 == 15
    assert reference.served(case, [departures]) == 13


@pytest.fixture(scope="module")
def line():
    """Every 15 minutes all day on four buses, for riders who come mostly in two peaks."""
    case = commuter_line()
    return case, case.solve()[0]


def test_an_even_timetable_is_improved_with_gaps_that_change_gently(line):
    case, timetable = line
    assert reference.served(case, timetable) > 1.04 * reference.served(case, case.today)
    assert mean(carried(case, timetable)) < mean(carried(case, case.today))
    assert reference.costs(case, timetable).vehicles <= reference.costs(case, case.today).vehicles
    for departures in timetable:
        gaps = np.diff(departures)
        assert 300 <= gaps.min() <= gaps.max() <= 22.5 * 60
        assert (np.maximum(gaps[1:] / gaps[:-1], gaps[:-1] / gaps[1:]) <= 2).all()


def test_the_longest_gap_follows_the_time_of_day():
    """The evening's hourly service is no licence to thin the day, however few ride then."""
    minutes = [*range(0, 480, 20), *range(480, 721, 60)]
    riders = [(0, 1, START + second) for second in range(0, 3600, 10)]
    [departures], _ = Case([shuttle("A", [0, 1], minutes, length_s=60)], riders).solve()
    by_day = [time for time in departures if time <= START + 7 * 3600]
    assert 20 * 60 < max(reference.gaps(by_day)) < 30 * 60


def test_one_more_trip_relaxes_only_that_count(line):
    case, usual = line
    wishes = {"out": RouteRequest(count=len(usual[0]) + 1)}
    timetable, _ = case.solve(routes=wishes)
    assert list(map(len, timetable)) == [len(usual[0]) + 1, len(usual[1])]
    assert reference.costs(case, timetable).vehicles <= reference.costs(case, case.today).vehicles
    assert max(map(max, map(reference.gaps, timetable))) <= 22.5 * 60
    assert mean(carried(case, timetable)) < mean(carried(case, case.today))
    fits = (
        reference.costs(case, timetable).platform_s <= reference.costs(case, case.today).platform_s
    )
    assert fits and case.words(timetable, routes=wishes)["shortfalls"] == []


@pytest.mark.parametrize("change", [0, -20])
def test_a_total_frees_only_the_counts(line, change):
    case, usual = line
    total = sum(map(len, usual)) + change
    timetable, _ = case.solve(total_departures=total)
    new, old = reference.costs(case, timetable), reference.costs(case, case.today)
    assert sum(map(len, timetable)) == total
    assert new.vehicles <= old.vehicles and new.platform_s <= old.platform_s
    assert max(map(max, map(reference.gaps, timetable))) < 30 * 60
    assert reference.served(case, timetable) / total > reference.served(case, case.today) / (
        total - change
    )


def test_counts_that_todays_buses_cannot_run_get_the_fewest_more_and_say_so():
    """Each trip keeps a bus for 15 minutes."""
    case = Case([shuttle("L", [0, 1, 0], [0, 30, 60], length_s=600)], [])
    timetable, _ = case.solve(departures=9)
    assert reference.costs(case, timetable).vehicles == 2
    assert case.words(timetable, departures=9)["shortfalls"] == [
        'Line L needs 2 vehicles, and the limit was today\'s 1. buses="today" would give the search more room.',
        f"It takes {reference.costs(case, timetable).platform_s / 3600:.2f} platform hours, and the limit was today's 1.5.",
    ]
    with pytest.raises(
        InputError, match=r"buses=\"today\": 1 bus.* The fewest that the search found is 2"
    ):
        case.solve(departures=9, buses="today")


def test_gaps_that_today_breaks_are_repaired_within_todays_fleet():
    out = shuttle("out", [0, 1], [0, 20, 80, 120], line="S")
    back = shuttle("back", [1, 0], [10, 30, 90, 130], line="S")
    case = Case([out, back], [(0, 1, START + 40 * 60)])
    timetable, _ = case.solve(max_gap_s=2400, layover_s=60)
    assert [reference.gaps(departures) for departures in timetable] == [[2400] * 3] * 2
    assert reference.costs(case, timetable, 60).vehicles == 1


def test_gaps_that_would_take_another_vehicle_are_refused_with_what_would_do():
    """The one bus is on its way back at 09:00, which is when the gaps need a departure."""
    out = shuttle("out", [0, 1], [0, 30, 120], line="S")
    back = shuttle("back", [1, 0], [15, 50, 135], line="S")
    wishes = {"out": RouteRequest(max_gap_s=3600), "back": RouteRequest(fixed=True)}
    with pytest.raises(InputError, match=r"Route out: .* today's 1 vehicle; .* buses=\"\+1\""):
        Case([out, back], []).solve(routes=wishes)


def test_gaps_that_cost_a_longer_mean_wait_are_kept_and_the_cost_is_told():
    case = Case([shuttle("A", [0, 1], [0, 5, 60])], [(0, 1, START + 300)])
    [departures], _ = case.solve(min_gap_s=600)
    assert min(reference.gaps(departures)) >= 600
    words = case.words([departures], min_gap_s=600)
    assert any("mean wait is longer than today's" in each for each in words["shortfalls"])
    assert "no rise in the mean wait" not in words["limits"]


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


def test_a_search_too_large_for_memory_is_refused_at_once():
    with pytest.raises(InputError, match=r"Route A: 7,921 candidates.* step_s"):
        Case([shuttle("A", [0, 1], [0, 30, 630, 660])], []).solve(step_s=5)


@pytest.mark.parametrize("algorithm", ["refine", "greedy", "pro-part-greedy"])
def test_a_fixed_route_keeps_its_trips_and_still_carries_riders(algorithm):
    routes = [shuttle("A", [0, 1], [0, 60]), shuttle("F", [0, 1], [20, 20])]
    riders = [(0, 1, START + 60 * m) for m in [20] * 5 + [40] * 2]
    wishes = {"A": RouteRequest(count=1), "F": RouteRequest(fixed=True)}
    timetable, _ = Case(routes, riders).solve(routes=wishes, free=True, algorithm=algorithm)
    assert timetable[1] == [START + 1200] * 2
    assert reference.served(Case(routes, riders), timetable) == 7


def test_routes_that_share_riders_do_not_chase_the_same_ones():
    routes = [shuttle(name, [0, 1], [0, 30, 60], length_s=60) for name in "AB"]
    case = Case(routes, [(0, 1, START + 60 * m) for m in [24] * 6 + [36] * 5])
    assert reference.served(case, case.solve()[0]) == 11


def test_other_counts_keep_the_span_and_a_table_can_move_it():
    case = Case([shuttle("A", [0, 1], [0, 20, 60]), shuttle("B", [2, 3], [0, 20, 60])], [])
    wishes = {"A": RouteRequest(count=5, last=START + 5400)}
    (first, second), _ = case.solve(routes=wishes)
    assert (len(first), first[0], first[-1]) == (5, START, START + 5400)
    assert (len(second), second[0], second[-1]) == (3, START, START + 3600)


def test_a_late_bus_is_planned_to_come_after_its_riders_and_not_with_them():
    case = Case(
        [shuttle("A", [0, 1, 2], [0, 30, 60], length_s=1200)], [(1, 2, START + 45 * 60)] * 50
    )
    on_time, late = (case.solve(lateness_s=spread)[0][0][1] for spread in (0, 60))
    assert on_time == START + 35 * 60
    assert late - on_time in (60, 120)


@pytest.mark.parametrize("asked", [{}, {"buses": "today", "clock_face": True}])
def test_one_plan_on_any_number_of_threads(asked, monkeypatch):
    case, plans = commuter_line(lines=2, hours=5), []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        plans.append(case.solve(seed=7, **asked)[0])
    assert plans[0] == plans[1] != case.today


def test_a_search_with_no_time_still_keeps_every_limit(line):
    case, _ = line
    timetable, _ = case.solve(time_limit_s=0.001, buses="3")
    assert reference.costs(case, timetable).vehicles <= 3
    assert max(map(max, map(reference.gaps, timetable))) <= 1800
