"""A search that is cut short says so, and its plan is still a plan."""

import csv
import time
from pathlib import Path

import numba
import pytest

import fastgraph
from fastgraph.deadline import Deadline
from support.commands import output
from support.two_lines import hours

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("two_lines")]


def test_more_buses_with_no_time_are_used_and_the_haste_is_told():
    printed = output("optimize", "--buses", "+2", "--time-limit", "0.001s", "--no-clock-face")
    plan = fastgraph.evaluate("proposal")
    assert "The time limit cut the search to" in printed and plan.stopped == "time limit"
    assert plan.departures > plan.today["departures"] and plan.served > plan.today["served"]
    assert plan.held_out["served"] > plan.held_out["served_today"]


def test_each_point_of_a_hurried_tradeoff_is_its_own_plan(caplog):
    result = fastgraph.tradeoff(
        from_buses=9, to_buses=15, points=3, time_limit_s=0.001, clock_face=False
    )
    assert [point["buses"] for point in result.points] == [9, 12, 15]
    spent = [point["hours"] for point in result.points]
    assert hours(fastgraph.evaluate("current")) < spent[0] < spent[1] < spent[2]
    assert "The search was cut short for 3 of 3 fleets" in caplog.text


def test_compiling_takes_none_of_the_time_limit():
    @numba.extending.intrinsic
    def slow_to_compile(_context):
        time.sleep(1)
        return numba.int64(), lambda context, *_: context.get_constant(numba.int64, 1)

    deadline = Deadline()
    with deadline.within(0.5):
        assert numba.njit(lambda: slow_to_compile())() == 1
        assert not deadline.passed


@pytest.mark.parametrize("flags", [["--buses", "today", "--no-clock-face"], ["--free"]])
def test_a_trace_has_a_row_for_each_epoch_and_changes_nothing(flags):
    output("optimize", *flags, "--name", "plain")
    output("optimize", *flags, "--trace", "trace.csv")
    rows = list(csv.DictReader(Path("trace.csv").read_text("utf-8-sig").splitlines()))
    first_round = [row for row in rows if (row["stage"], row["round"]) == ("Planning", "1")]
    progress = [float(row["progress"]) for row in first_round]
    assert progress == sorted(set(progress)) and (progress[0], progress[-1]) == (0, 1)
    assert all(int(row["served"]) > 0 for row in rows)
    traced, plain = (fastgraph.evaluate(name).departures_frame() for name in ("proposal", "plain"))
    assert traced.equals(plain)
