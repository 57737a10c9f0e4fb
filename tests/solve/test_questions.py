"""Each of a planner's limits, against brute force on a small town and on a day-long line."""

from itertools import combinations, groupby, product
from statistics import mean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastgraph import InputError
from fastgraph.scoring.crowding import board_within_capacity
from fastgraph.scoring.waits import STRANDED
from fastgraph.solve.params import Aim, Tidiness
from support import examples, reference
from support.cases import START, Case, cases, commuter_line, shuttle

STEP_S = 300
GRID = range(START, START + 6 * STEP_S, STEP_S)
EASY = {60 * minutes for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120)}


def subsets(times, least=1):
    return [
        list(some) for size in range(least, len(times) + 1) for some in combinations(times, size)
    ]


@st.composite
def towns(draw):
    """Six times to choose from, for a line's two directions or for two lines."""
    length_s = draw(st.sampled_from([120, 420]))
    lines = draw(st.sampled_from(["SS", "AB"]))
    routes = [
        shuttle(name, stops, [0, 10, 25], length_s=length_s, line=line)
        for name, stops, line in zip("AB", ([0, 1], [1, 0]), lines, strict=True)
    ]
    rider = st.tuples(st.sampled_from([(0, 1), (1, 0)]), st.sampled_from(GRID), st.integers(1, 4))
    groups = draw(st.lists(rider, min_size=3, max_size=12))
    return Case(routes, [(*ends, time - 60) for ends, time, count in groups for _ in range(count)])


def most_served(case, allowed, choices=None):
    """The routes share no riders, so each choice is scored once."""
    scored = [
        [
            (reference.served(case, [times * (own == other) for other in range(2)]), times)
            for times in each
        ]
        for own, each in enumerate(choices or [subsets(GRID)] * 2)
    ]
    plans = sorted(product(*scored), key=lambda plan: -plan[0][0] - plan[1][0])
    return next(a + b for (a, one), (b, other) in plans if allowed([one, other]))


@settings(max_examples=examples(0.2))
@given(towns(), st.integers(2, 4))
def test_a_budget_of_buses_serves_as_many_as_brute_force(case, buses):
    timetable, _ = case.solve(free=True, buses=str(buses), step_s=STEP_S)
    assert reference.costs(case, timetable).vehicles <= buses
    best = most_served(case, lambda plan: reference.costs(case, plan).vehicles <= buses)
    assert reference.served(case, timetable) == best


@settings(max_examples=examples(0.2))
@given(towns(), st.integers(3, 6))
def test_a_budget_of_hours_is_within_one_trip_of_brute_force(case, trips):
    """Running empty takes no time here, so hours are a count of trips."""
    hours = (trips + 0.5) * int(case.routes[0].seconds[-1]) / 3600
    timetable, _ = case.solve(free=True, hours=f"{hours:.6f}", step_s=STEP_S, empty_share=0)
    assert sum(map(len, timetable)) <= trips
    # Lines trade hours only through a price, so between two the last trip may go to the wrong one.
    best, with_one_fewer = (
        most_served(case, lambda plan, most=most: sum(map(len, plan)) <= most)
        for most in (trips, trips - 1)
    )
    one_line = case.routes[0].line_id == case.routes[1].line_id
    assert (best if one_line else with_one_fewer) <= reference.served(case, timetable) <= best


@settings(max_examples=examples(0.2))
@given(towns(), st.sampled_from([None, "4"]))
def test_a_period_serves_as_many_as_brute_force_and_leaves_the_rest(case, buses):
    start, end = GRID[1], GRID[3]
    timetable, _ = case.solve(free=True, between=(start, end), step_s=STEP_S, buses=buses)
    inside = subsets(GRID[1:4], 0) if buses else [[time] for time in GRID[1:4]]
    choices = [[GRID[0], *times, GRID[-1]] for times in inside]
    assert all(departures in choices for departures in timetable)
    best = most_served(
        case, lambda plan: not buses or reference.costs(case, plan).vehicles <= 4, [choices] * 2
    )
    assert reference.served(case, timetable) == best


def aim(case, departures, minute_cost):
    """The search's aim for one route, as docs/algorithms.md states it."""
    waits = [wait for wait in reference.waits(case, [departures]) if wait is not None]
    gaps = np.diff(departures)
    uneven = abs(np.diff(gaps)) / (gaps[1:] + gaps[:-1])
    cost, low, high, steep, _ = Tidiness()
    untidy = (cost * uneven + steep * (uneven.clip(low, high) - low)).sum()
    worth = sum((wait <= 180) - minute_cost * wait / 60 for wait in waits)
    return worth - untidy * len(case.riders) / len(departures)


def hour_of_riders(seed):
    random = np.random.default_rng(seed)
    minutes = random.choice(np.arange(60), 120, p=random.dirichlet(np.full(60, 0.3)))
    return [(0, 1, START + 60 * int(minute)) for minute in minutes]


def within_the_hour(count):
    inner = combinations(range(START + STEP_S, START + 3600, STEP_S), count - 2)
    return [[START, *times, START + 3600] for times in inner]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("prefer", "minute_cost"),
    list(zip(("served", "balanced", "wait"), Aim().wait_costs, strict=True)),
)
def test_each_preference_finds_the_best_for_its_weight(seed, prefer, minute_cost):
    case = Case([shuttle("A", [0, 1], [0, 60], length_s=60)], hour_of_riders(seed))
    [departures], _ = case.solve([5], free=True, prefer=prefer, step_s=STEP_S, lateness_s=0)
    best = max(aim(case, each, minute_cost) for each in within_the_hour(5))
    assert aim(case, departures, minute_cost) == pytest.approx(best)


def periods(departures):
    return [(gap, len(list(run))) for gap, run in groupby(reference.gaps(departures))]


@pytest.mark.parametrize("seed", range(4))
def test_a_clock_face_plan_is_the_best_of_its_kind(seed):
    case = Case([shuttle("A", [0, 1], [0, 60], length_s=60)], hour_of_riders(seed))
    asked = {
        "free": True,
        "prefer": "balanced",
        "step_s": STEP_S,
        "lateness_s": 0,
        "max_gap_s": 1200,
    }
    [departures], _ = case.solve([9], clock_face=True, **asked)
    allowed = [
        each
        for each in within_the_hour(9)
        if len(periods(each)) <= 6 and max(np.diff(each)) <= 1200
    ]
    assert departures in allowed
    assert aim(case, departures, Aim().wait_costs[1]) == pytest.approx(
        max(aim(case, each, Aim().wait_costs[1]) for each in allowed)
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_capacity_leaves_as_few_behind_as_brute_force(seed):
    case = Case([shuttle("A", [0, 1], [0, 60], length_s=60)], hour_of_riders(seed))

    def left_behind(departures):
        return sum(refused for _, refused in reference.waits_with_capacity(case, [departures], 36))

    asked = {"free": True, "prefer": "balanced", "step_s": STEP_S, "lateness_s": 0}
    [departures], _ = case.solve([6], capacity=36, **asked)
    assert left_behind(departures) == min(map(left_behind, within_the_hour(6)))


@given(cases(minutes=12, most_trips=5, most_riders=30), st.integers(1, 4))
def test_a_rider_who_cannot_board_waits_for_the_next_bus(case, capacity):
    case.riders.sort()
    problem = case.problem(free=True, algorithm="greedy")
    network = problem.network
    boarded = board_within_capacity(
        network, problem.demand, problem.scorer.rides, network.departures, capacity
    )
    waits = [None if wait == STRANDED else wait for wait in boarded.wait_s.tolist()]
    found = list(zip(waits, boarded.left_behind.tolist(), strict=True))
    assert found == reference.waits_with_capacity(case, case.today, capacity)


@pytest.fixture(scope="module")
def city():
    """Two lines of four buses each. The first has nine times the riders of the second."""
    return commuter_line(lines=2, hours=8)


def mean_wait(case, timetable):
    return mean(wait for wait in reference.waits(case, timetable) if wait is not None)


def check_floor(case, timetable):
    for new, old in zip(timetable, case.today, strict=True):
        assert (new[0], new[-1]) == (old[0], old[-1])
        assert max(reference.gaps(new)) <= 1800


def test_todays_buses_move_to_the_busier_line_within_todays_hours(city):
    timetable, _ = city.solve(buses="today")
    new, old = reference.costs(city, timetable), reference.costs(city, city.today)
    assert new.vehicles <= old.vehicles and new.platform_s <= old.platform_s
    assert new.by_line["0"] > old.by_line["0"]
    assert mean_wait(city, timetable) < 0.9 * mean_wait(city, city.today)
    check_floor(city, timetable)


@pytest.mark.parametrize(
    ("asked", "buses", "hours"),
    [
        ({"buses": "-2"}, 6, 0.75),
        ({"buses": "+2"}, 10, 1.25),
        ({"hours": "-10%"}, 8, 0.9),
        ({"platform_hours": "-10%"}, 8, 0.9),
        ({"buses": "10", "hours": "today"}, 10, 1),
    ],
)
def test_hours_follow_the_buses_unless_given(city, asked, buses, hours):
    timetable, _ = city.solve(**asked)
    new, old = reference.costs(city, timetable), reference.costs(city, city.today)
    assert new.vehicles <= buses
    new_s, old_s = (each.moving_s if "hours" in asked else each.platform_s for each in (new, old))
    assert (hours - 0.05) * old_s <= new_s <= hours * old_s + 1
    check_floor(city, timetable)


def test_the_fewest_buses_are_no_worse_for_riders(city):
    timetable, _ = city.solve(buses="fewest")
    assert reference.costs(city, timetable).vehicles < reference.costs(city, city.today).vehicles
    assert reference.served(city, timetable) >= reference.served(city, city.today)
    assert mean_wait(city, timetable) <= mean_wait(city, city.today)
    check_floor(city, timetable)


def test_limits_combine(city):
    start, end = START + 3600, START + 5 * 3600
    asked = {
        "buses": "+1",
        "lines": ("0",),
        "between": (start, end),
        "clock_face": True,
        "capacity": 60,
    }
    timetable, _ = city.solve(**asked)
    assert timetable[2:] == city.today[2:]
    assert reference.costs(city, timetable).vehicles <= 9
    [shortfall] = city.words(timetable, **asked)[
        "shortfalls"
    ]  # the peak has far more than 60 a bus
    assert shortfall.startswith("Its fullest bus")
    assert reference.served(city, timetable) > reference.served(city, city.today)
    for new, old in zip(timetable[:2], city.today, strict=False):
        assert [t for t in new if not start <= t <= end] == [
            t for t in old if not start <= t <= end
        ]
        inside = periods([time for time in new if start <= time <= end])
        assert len(inside) <= 6
        assert all(gap in EASY for gap, run in inside if run > 1)


@pytest.mark.parametrize(
    ("asked", "option"), [({"buses": "1"}, "buses"), ({"hours": "3"}, "hours")]
)
def test_too_small_a_budget_is_refused_with_one_that_works(city, asked, option):
    with pytest.raises(InputError, match=rf"cannot run 2 lines .* Use {option}=\d+") as refused:
        city.solve(**asked)
    enough = str(refused.value).partition(f"Use {option}=")[2].partition(",")[0]
    timetable, _ = city.solve(**{option: enough})
    costs = reference.costs(city, timetable)
    assert (costs.vehicles if option == "buses" else costs.moving_s / 3600) <= int(enough)
    check_floor(city, timetable)
