"""Scores of the two-route town, as worked out by hand in `support.town`."""

import pytest

import fastgraph
from fastgraph import InputError
from support.commands import output
from support.reading import write

pytestmark = pytest.mark.usefixtures("town_db")


def pick(figures, *keys):
    return tuple(figures[key] for key in keys)


def test_todays_figures():
    result = fastgraph.evaluate("current", capacity=3)
    figures = result.to_dict()
    assert pick(figures, "passengers", "served", "stranded", "departures") == (12, 3, 2, 6)
    assert pick(figures, "mean_wait_s", "median_wait_s", "p90_wait_s") == (936, 900, 1800)
    # East takes 23 minutes with its layover and the run back, so two vehicles; Loop takes one.
    assert pick(figures, "vehicles", "vehicle_hours", "longest_gap_s") == (3, 1.1, 2400)
    assert pick(figures, "vehicles_on_road", "service_hours", "empty_hours") == (2, 1.1, 0.13)
    # One of the four at B finds the bus full, and waits 15 minutes more for Loop at 08:40.
    assert (result.left_behind, result.with_capacity["mean_wait_s"]) == (1, 936 + 90)
    assert [bus["peak_load"] for bus in result.buses] == [2, 4, 3, 0, 1, 0]
    assert [bus["departure"] for bus in result.buses if bus["over_capacity"]] == ["08:20:00"]
    assert [
        pick(line, "line", "passengers", "served", "stranded", "vehicles", "over_capacity")
        for line in result.lines
    ] == [
        ("East", 10, 2, 1, 2, 1),
        ("Loop", 1, 1, 0, 1, 0),
    ]


def test_the_threshold_and_the_layover_can_be_changed():
    result = fastgraph.evaluate("current", max_wait_s=900, layover_s=600)
    assert (result.served, result.vehicles) == (7, 4)


def test_the_default_plan_weighs_waiting_against_riders_served():
    """East moves to 08:30. Loop at 08:20 saves the four at B 15 minutes, and loses the one at D."""
    assert fastgraph.optimize(prefer="served", lateness_s=0, empty_running=0).served == 6
    result = fastgraph.optimize(empty_running=0)
    assert (result.served, result.mean_wait_s, result.shortfalls) == (5, 396, [])
    assert fastgraph.evaluate("proposal").upper_bound == result.upper_bound >= 6
    assert fastgraph.evaluate("proposal", max_wait_s=60).upper_bound is None


def test_a_plan_may_not_save_a_vehicle_with_hours_that_it_does_not_have():
    """East at 08:30 needs one bus and not two, but that bus runs back empty twice: 11% more hours."""
    result = fastgraph.optimize(hours="today", departures=3)
    assert result.service_hours + result.empty_hours <= 1.1 + 0.13
    assert all(check["kept"] for check in result.checks) and "at most 1.23 hours" in result.limits
    assert fastgraph.optimize(hours="+11%", departures=3).vehicles == 2


def test_a_planners_table_is_compared_with_today():
    edit = write("edit.csv", "route_id,departure\nEast-1,8:30 AM\nLoop-1,08:10\nLoop-1,08:40\n")
    [change] = fastgraph.compare("current", edit).changes
    assert pick(change, "gained", "lost", "shorter_wait", "longer_wait") == (7, 2, 7, 2)
    assert pick(change["lines"][0], "line", "gained", "lost") == ("East", 7, 2)
    with pytest.raises(InputError, match="row 2: route_id 'West' is not a route"):
        fastgraph.evaluate(write("bad.csv", "route_id,departure\nWest,08:00\n"))


def test_other_days_are_scored_for_an_average_day_and_not_stored(town_db, caplog):
    before = town_db.read_bytes()
    days = "".join(f"A,B,07:59,2024-03-0{day},{count}\n" for day, count in ((4, 5), (5, 2)))
    other = write("other.csv", f"from,to,time,date,count\n{days}X,B,08:00,2024-03-04,1\n")
    result = fastgraph.evaluate("current", passengers=other)
    assert (result.passengers, result.served, result.peak_load) == (7, 7, 3.5)
    assert "1 row dropped: unknown boarding stop" in caplog.text
    assert town_db.read_bytes() == before


def test_a_departures_table_takes_lines_counts_and_fixed_routes():
    wishes = write(
        "wishes.csv", "route_id,departures,last,max_gap\nEast,5,09:30,30\nLoop-1,fixed,,\n"
    )
    result = fastgraph.optimize(departures=wishes)
    times = [bus["departure"] for bus in fastgraph.evaluate("proposal").buses]
    assert (len(times), times[0], times[4]) == (8, "08:00:00", "09:30:00")
    assert times[5:] == ["08:00:00", "08:40:00", "09:00:00"]
    assert result.settings["routes"]["East-1"]["max_gap_s"] == 1800
    assert "today's trips on 1 fixed route" in result.limits
    assert "no more vehicles" in result.limits


def test_a_plan_says_why_it_needs_more_vehicles():
    told = output("optimize", "--departures", 12)
    extra = fastgraph.evaluate("proposal").vehicles - 3
    assert f"with {extra} more vehicles" in told
    assert "Line East needs 5 vehicles, and the limit was today's 2." in told
    told = output("optimize", "--departures", 12, "--free", "--verbose")
    assert f"It needs {fastgraph.plans()[-1].vehicles - 3} more vehicles than today" in told
    assert "It needs" not in output("optimize", "--verbose")
