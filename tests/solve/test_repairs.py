"""Mending service standards and meets with no budget, against plain counts."""

from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fastgraph.clock import HORIZON_S
from fastgraph.model.settings import Meet, Standard
from fastgraph.solve.moves.stages import plan_in_stages
from support.cases import START, Case, shuttle


def standard(begins=-480, ends=900, headway=None, first=None, last=None):
    """In minutes after `START`."""
    begins, ends, first, last = (m if m is None else START + 60 * m for m in (begins, ends, first, last))  # fmt: skip
    return Standard((), "", begins, min(ends, HORIZON_S), headway and 60 * headway, first, last, None)  # fmt: skip


def mended(out, back, *others, length_s=900, **asked):
    """Each route's minutes after `START`."""
    ways = ("out", [0, 1, 2], out), ("back", [2, 1, 0], back)
    routes = [shuttle(*way, length_s, "a") for way in ways]
    riders = [(0, 2, START + 60 * minute) for minute in out]
    problem = Case([*routes, *others], riders).problem(clock_face=None, smoothing_s=0, **asked)
    return [((times - START) // 60).tolist() for times in plan_in_stages(problem).timetable]


def test_two_peaks_get_their_trips_and_the_hours_between_get_none():
    hours = range(0, 721, 60)
    peaks = standard(60, 180, 30), standard(540, 660, 30)
    out, _ = mended(hours, [minute + 60 for minute in hours], length_s=3000, standards=peaks)
    assert sorted({*out} - {*hours}) == [90, 150, 570, 630]


def test_a_long_break_is_filled_at_each_periods_own_headway():
    rules = standard(0, 120, 30), standard(120, 480, 60)
    out, _ = mended([0, 480, 540], [20, 500, 560], standards=rules)
    assert out == [0, 30, 60, 90, 120, 180, 240, 300, 360, 420, 480, 540]


def test_a_standard_with_slack_for_running_times_is_kept_on_the_clock():
    out, _ = mended([0, 120, 180], [20, 140, 200], standards=(standard(0, 120, 32),))
    assert out[:5] == [0, 30, 60, 90, 120]


def test_a_rare_pattern_is_not_asked_to_keep_its_lines_standard():
    hours, stub = range(0, 601, 60), shuttle("stub", [0, 1], [10, 590], 450, "a")
    *_, short_turns = mended(hours, hours, stub, standards=(standard(headway=30),))
    assert short_turns == [10, 590]


def test_hours_that_a_standard_adds_need_not_be_as_frequent_as_the_day():
    day = range(0, 241, 10)
    out, _ = mended(day, day, standards=(standard(last=360),))
    assert out[len(day) :] == [300, 360]


def test_a_meet_long_before_the_first_bus_adds_one_trip_and_moves_none():
    day = range(0, 361, 30)
    meet = Meet(("a",), "", "2", ("2",), True, START - 60 * 105, 300)
    out, _ = mended(day, [minute + 20 for minute in day], meets=(meet,))
    assert out[1:] == list(day) and -125 <= out[0] <= -120


GAPS = st.lists(st.sampled_from([30, 31, 45, 60, 61, 120, 275]), min_size=2, max_size=4)


@settings(max_examples=25, deadline=None)
@given(GAPS, GAPS, st.integers(0, 70), st.sampled_from([20, 30, 45]), st.integers(-60, 200))
def test_standards_are_kept_on_any_ragged_line(gaps_out, gaps_back, back_from, headway, peak):
    out, back = np.cumsum([0, *gaps_out]), np.cumsum([back_from, *gaps_back])
    rules = standard(peak, peak + 120, headway), standard(headway=60, first=-10, last=400)
    for times in mended(out.tolist(), back.tolist(), standards=rules):
        assert times[0] <= -10 and times[-1] >= 400 and max(np.diff(times)) <= 60
        waits = (b - max(a, peak) for a, b in pairwise(times) if a < peak + 120)
        assert max(waits) <= headway
