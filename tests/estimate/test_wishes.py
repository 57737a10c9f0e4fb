"""Wish times, and the felt wait."""

import numpy as np
import pytest

import fastgraph
from fastgraph.simulate.town import simulate_town_riders
from support.clock_town import exported, true_felt_wait_s
from support.feeds import clock, trip, write_feed
from support.reading import read, write


def feed_every(**minutes):
    """Each line has two stops of its own, such as A0 and A1."""
    return write_feed(
        "f.zip",
        [
            trip(line, f"{line}0 {clock(time)}, {line}1 {clock(time + 600)}")
            for line, headway in minutes.items()
            for time in range(6 * 3600, 12 * 3600 + 1, 60 * headway)
        ],
    )


def taps(**riders_by_time):
    rows = (
        f"{line}0,{line}1,{time},{count}\n"
        for line, own in riders_by_time.items()
        for time, count in own.items()
    )
    return "board_stop,alight_stop,time,count\n" + "".join(rows)


@pytest.mark.parametrize(
    ("headway", "before_min", "after_min"),
    [(10, 10, 0), (20, 16.7, 3.3), (60, 30, 30), (120, 30, 30)],
)
def test_a_wish_lies_around_its_bus_and_at_short_headways_before_it(headway, before_min, after_min):
    feed = feed_every(A=headway, B=60, C=60)
    times = read(feed, taps(A={"08:00": 4000}), times="boarding").demand.time - 8 * 3600
    assert (-times.min() / 60, times.max() / 60) == pytest.approx((before_min, after_min), abs=0.3)


def test_wishes_lean_towards_the_busier_bus_and_nobody_wishes_to_miss_the_last():
    riders = taps(A={"09:00": 9000, "10:00": 5000, "11:00": 1000, "12:00": 1000})
    times = read(feed_every(A=60), riders, times="boarding").demand.time / 3600
    halves = np.histogram(times, [9.5001, 10, 10.5001])[0]
    # The straight line between the three buses is at 6,000 a quarter-hour before, and 4,000 after.
    assert halves.sum() == 5000 and halves[0] / halves[1] == pytest.approx(1.5, rel=0.1)
    assert times.max() <= 12


def test_late_buses_still_give_wishes_and_taps_that_follow_no_bus_do_not():
    feed = feed_every(A=30)
    for minutes, wishes in (([3, 4, 5, 34, 36], 300), (range(0, 60, 2), 0)):
        riders = {f"08:{minute:02d}": 300 // len(minutes) for minute in minutes}
        assert read(feed, taps(A=riders), times="boarding").wish_times == wishes


def test_a_bus_carries_the_riders_who_were_counted_on_it():
    riders = {"07:00": 3, "08:00": 60, "09:00": 5}
    fastgraph.load(feed_every(A=60), write("t.csv", taps(A=riders)), times="boarding")
    today = fastgraph.evaluate("current", capacity=50)
    assert [each["peak_load"] for each in today.buses] == [0, 3, 60, 5, 0, 0, 0]
    assert today.left_behind == 10


def test_a_rare_line_is_not_shifted_into_the_hours_that_taps_cannot_show():
    """Half an hour later, every wish would lie just before a bus."""
    trips = [trip("1", f"A {clock(t)}, B {clock(t + 600)}") for t in range(21600, 80000, 9000)]
    riders = "".join(f"A,B,{clock(t)},200\n" for t in range(21600, 80000, 9000))
    table = write("t.csv", f"from,to,time,count\n{riders}")
    fastgraph.load(write_feed("f.zip", trips), table, times="boarding")
    assert fastgraph.optimize().search["found"] == "origin"


def test_the_felt_wait_by_hand():
    """Waits of 4, 30 and 59 minutes feel like 4, 20 and 37.4. No later bus feels like 74."""
    riders = taps(A={"07:56": 1, "08:30": 1, "09:01": 1, "12:01": 1}) + "A1,A0,08:00,1\n"
    fastgraph.load(feed_every(A=60), write("t.csv", riders))
    today = fastgraph.evaluate("current")
    assert today.felt_wait_s == pytest.approx(60 * (4 + 20 + 37.4 + 74) / 4, abs=0.01)
    assert today.leads_with_felt_wait and today.lines[0]["felt_wait_s"] == today.felt_wait_s


def test_the_estimate_gives_the_felt_wait_of_the_true_wishes(clock_town):
    today = fastgraph.evaluate("current")
    assert today.felt_wait_s == pytest.approx(true_felt_wait_s(exported("current")), rel=0.03)
    estimated, true = today.waits_frame()["time_s"], simulate_town_riders()["wish_s"]
    by_half_hour = [np.bincount(own // 1800, minlength=48) / len(own) for own in (estimated, true)]
    assert abs(np.subtract(*by_half_hour)).sum() / 2 < 0.04
    assert fastgraph.info().wish_times == 25_000
