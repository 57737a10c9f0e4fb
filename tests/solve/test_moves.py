"""The search by a planner's moves, against plain counts and brute force."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastgraph.limits import check_limits
from fastgraph.model.moves import after_moves
from fastgraph.model.settings import RouteRequest
from fastgraph.model.timetabled import timetabled_routes
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.moves.choosing import Charges
from fastgraph.solve.moves.combining import combine
from fastgraph.solve.moves.costs import Allowance, Usage
from fastgraph.solve.moves.gains import FeltGains
from fastgraph.solve.moves.repertoire import Repertoire
from fastgraph.solve.moves.sketch import Version
from fastgraph.solve.moves.stages import plan_in_stages
from fastgraph.solve.params import Moving, SearchParams
from support.cases import START, Case, shuttle


def line(name, ends, minutes, back_after=15):
    return [
        shuttle(f"{name}-out", ends, minutes, 600, line=name),
        shuttle(f"{name}-back", ends[::-1], [m + back_after for m in minutes], 600, line=name),
    ]


def riders(ends, by_hour, seed=0):
    random = np.random.default_rng(seed)
    return [
        (*way, START + 3600 * hour + int(second))
        for way in (ends, ends[::-1])
        for hour, count in enumerate(by_hour)
        for second in random.integers(1, 3600, count)
    ]


def felt_s(case, timetable):
    """The total, of riders between a route's two ends."""
    total = 0
    for board, alight, time in case.riders:
        buses = [
            left
            for route, own in zip(case.routes, timetable, strict=True)
            if route.stops.tolist() == [board, alight]
            for left in own
        ]
        wait = min([left - time for left in buses if left >= time] + [7200])
        total += min(wait, 120 + 0.6 * wait)
    return total


#: With no price on a further period, the search has brute force's aim.
WAIT_ALONE = SearchParams(moving=Moving(period_price=0, lone_gap_price=0))


def plan(case, params=None, **asked):
    problem = case.problem(**{"clock_face": None, "smoothing_s": 0, **asked})
    planned = plan_in_stages(replace(problem, params=params or problem.params))
    outcome = Outcome(problem.scorer, planned.timetable)
    broken = [each for each in check_limits(problem.brief, outcome) if not each.kept]
    return [own.tolist() for own in planned.timetable], planned.moves, broken


@pytest.mark.parametrize(
    ("headways", "expected"),
    [
        ([[30], [60]], [1, 1]),
        ([[10], [12]], [1, 1]),
        ([[9], [13]], [0, 0]),
        ([[19, 22, 17]], [0]),
        ([[45, 38, 52]], [1]),
        ([[11], [60]], [0, 1]),
        ([[11], *[[15]] * 2], [1, 1, 1]),
        ([[7, 12, 9], *[[15]] * 2], [0, 1, 1]),
    ],
)
def test_which_lines_are_timetabled(headways, expected):
    days = [np.cumsum(own * (360 // sum(own) + 3)).tolist() for own in headways]
    routes = [shuttle(f"r{n}", [0, 1], minutes) for n, minutes in enumerate(days)]
    assert timetabled_routes(Case(routes, []).network).tolist() == list(map(bool, expected))


@settings(max_examples=10, deadline=None)
@given(st.sampled_from([15, 30, 60]), st.integers(0, 25), st.integers(0, 99))
def test_each_steps_gain_is_what_riders_gain(headway, rival_after, seed):
    routes = line("a", [0, 1], range(0, 241, headway))
    routes += [shuttle("rival", [0, 1], range(rival_after, 300, 60), 600)]
    case = Case(routes, riders([0, 1], [6, 12, 3, 5], seed))
    problem = case.problem(clock_face=None, buses="+2")
    steps = Repertoire(problem, (0, 1), set(), 300, is_flawed=False).steps
    gains = FeltGains(problem, 0)
    found, _ = gains.of([gains.trips_of(steps, route) for route in (0, 1)], len(steps))
    before = felt_s(case, case.today)
    true = [before - felt_s(case, after_moves(problem.brief.origin, [step])) for step in steps]
    assert len(steps) > 20 and found.tolist() == pytest.approx(true, abs=0.5)


@settings(max_examples=40, deadline=None)
@given(
    st.lists(
        st.lists(st.tuples(*[st.integers(0, n) for n in (30, 3, 9, 2)]), min_size=1, max_size=4),
        min_size=1,
        max_size=4,
    ),
    st.integers(0, 8),
    st.integers(0, 25),
    st.sampled_from([math.inf, 1, 3]),
)
def test_the_best_versions_are_combined(fleets, vehicles, hours, changes):
    versions = [
        [Version(w, Usage(v, np.array([h, h]), 0, np.zeros(1), c), {}) for w, v, h, c in own]
        for own in fleets
    ]
    allowance = Allowance(vehicles, np.array([hours, math.inf]), changes=changes)
    sums = (np.sum(each, axis=0) for each in product(*fleets))
    best = max((s[0] for s in sums if (s[1:] <= (vehicles, hours, changes)).all()), default=None)
    chosen = combine(versions, allowance, Charges(1, 1, 0), 0)
    assert (chosen and sum(each.worth for each in chosen)) == best


@pytest.mark.parametrize("seed", range(2))
def test_a_budget_is_spent_as_well_as_by_brute_force(seed):
    """Each of two lines may run every 15, 20, 30 or 60 minutes in each of three hours."""
    ends, random = ([0, 1], [2, 3]), np.random.default_rng(seed)
    demand = [riders(own, random.integers(10, 60 + 300 * n, 3), seed) for n, own in enumerate(ends)]
    routes = [line(name, own, range(0, 181, 30)) for name, own in zip("ab", ends, strict=True)]
    options = []
    for own_routes, own_riders in zip(routes, demand, strict=True):
        alone, found = Case(own_routes, own_riders), []
        scorer = alone.problem().scorer
        for headways in product((15, 20, 30, 60), repeat=3):
            out = [60 * hour + m for hour, h in enumerate(headways) for m in range(0, 60, h)]
            times = [START + 60 * (np.array([*out, 180], np.int32) + after) for after in (0, 15)]
            outcome = Outcome(scorer, times)
            felt = outcome.felt_wait_s() * len(own_riders)
            found.append((felt, outcome.blocks.vehicles, outcome.platform_s))
        options.append(found)
    sums = (np.add(*pair) for pair in product(*options))
    best = min(felt for felt, buses, platform_s in sums if buses <= 3 and platform_s <= 10 * 3600)

    case = Case([*routes[0], *routes[1]], [*demand[0], *demand[1]])
    timetable, _, broken = plan(case, WAIT_ALONE, buses="3", platform_hours="10")
    today = felt_s(case, case.today)
    assert not broken and today - felt_s(case, timetable) >= 0.9 * (today - best) > 0


def test_hours_in_motion_are_traded_but_no_hole_is_cut_for_a_slight_gain():
    day = range(0, 841, 30)  # long enough for the tidy share to bear a lone gap each way
    routes = [*line("a", [0, 1], day), *line("b", [2, 3], day)]

    def gaps_min(busiest, params=None):
        demand = riders([0, 1], [40, 40, 40, 8, *[40] * 10]) + riders([2, 3], [*[40] * 13, busiest])
        timetable, *_ = plan(Case(routes, demand), params, buses="+1", hours="today")
        return [set(np.diff(times) // 60) for times in timetable[::2]]

    assert gaps_min(45, WAIT_ALONE) == gaps_min(90) == [{30, 60}, {20, 30}]
    assert gaps_min(45) == [{30}, {30}]


def steps_of(out, back, headway):
    """Each step to that headway, as the minutes that each way then has."""
    routes = [shuttle("out", [0, 1], out, 600, line="a"), shuttle("back", [1, 0], back, 600, "a")]
    problem = Case(routes, []).problem(clock_face=None, buses="+2")
    steps = Repertoire(problem, (0, 1), set(), 300, is_flawed=False).steps
    changed = (after_moves(problem.brief.origin, [s]) for s in steps if s.seconds == 60 * headway)
    return [[((times - START) // 60).tolist() for times in own] for own in changed]


def test_trips_that_must_move_go_to_exact_minutes():
    out = [0, 15, 30, 42, 57, 72, 87]
    steps = steps_of(out, [minute + 15 for minute in out], 20)
    assert [0, 20, 40, 57, 72, 87] in [times for times, _ in steps]
    assert [0, 20, 42, 57, 72, 87] not in [times for times, _ in steps]


def test_a_new_trip_back_follows_the_running_time():
    """The trip out of minute 45 takes a minute longer than that of minute 15."""
    steps = steps_of([0, 30, 60, 90, 120, 150], [10, 40, 71, 101, 131, 161], 15)
    assert [[0, 15, 30, 45, 60, 90, 120, 150], [10, 25, 40, 56, 71, 101, 131, 161]] in steps


def test_a_trip_that_is_added_moves_none():
    routes = [
        shuttle("out", [0, 1], [0, 60, 90, 120, 150, 180], 600, "a"),
        shuttle("back", [1, 0], [15, 47, 75, 105, 135, 165, 195], 600, "a"),
    ]
    problem = Case(routes, []).problem(clock_face=None, buses="+2")
    steps = Repertoire(problem, (0, 1), set(), 300, is_flawed=False).steps
    adding = [step for step in steps if step.kind == "trips" and step.stretches[0].added]
    assert adding and not any(each.removed for step in adding for each in step.stretches)


def test_a_pattern_shifts_as_a_whole_to_meet_its_riders():
    off_trains = [(0, 1, START + 3600 * hour + 18 * 60) for hour in range(7)] * 20
    case = Case([shuttle("a", [0, 1], range(0, 421, 60), 600)], off_trains)
    [times], [move], broken = plan(case)
    assert not broken and move.seconds == 18 * 60
    assert times == [time + 18 * 60 for time in case.today[0]]


def test_chance_alone_moves_nothing():
    case = Case(line("a", [0, 1], range(0, 601, 30)), riders([0, 1], [15] * 10))
    assert plan(case) == (case.today, [], [])


def test_a_count_that_is_asked_for_is_met_on_clock_face_times():
    case = Case(line("a", [0, 1], range(0, 421, 60)), riders([0, 1], [5, 90, 80, 5, 5, 5, 5]))
    wishes = {route.id: RouteRequest(count=10) for route in case.routes}
    (out, _), _, broken = plan(case, routes=wishes)
    assert (np.diff(out) // 60).tolist() == [60, 30, 30, 30, 30, 60, 60, 60, 60]
    assert not broken


@pytest.mark.heavy
def test_one_network_can_have_a_clock_face_line_and_an_annealed_one():
    frequent = np.cumsum([0, *[4, 13, 7, 16] * 6]).tolist()
    routes = [*line("a", [0, 1], range(0, 301, 60)), *line("b", [2, 3], frequent, 1)]
    case = Case(routes, riders([0, 1], [200] * 5) + riders([2, 3], [300] * 4))
    timetable, moves, broken = plan(case, buses="+2", smoothing_s=600)
    assert not broken and {s.route for move in moves for s in move.stretches} == {0, 1}
    assert set(np.diff(timetable[0]) // 60) <= {10, 12, 15, 20, 30, 60} and len(timetable[0]) > 6
    assert np.std(np.diff(timetable[2])) < np.std(np.diff(case.today[2])) / 2
