"""A planner's questions through the commands and the public functions."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest

import fastgraph
from support.commands import answer, output, refusal
from support.feeds import clock, trip, write_feed
from support.reading import write

DAYS = [f"2024-03-0{day}" for day in range(4, 8)]


def write_riders(name, days, seed=0):
    """Line 1 has a peak at 08:00 and many more riders than line 2."""
    random, rows = np.random.default_rng(seed), ["from,to,time,date"]
    for day in days:
        for ends, count in (("A,B", 300), ("B,A", 200), ("C,D", 40), ("D,C", 40)):
            hours = np.where(
                random.random(count) < 0.5,
                random.normal(8, 0.5, count),
                random.uniform(6, 12, count),
            )
            rows += [f"{ends},{clock(int(3600 * hour))},{day}" for hour in hours.clip(6, 12)]
    return write(name, "\n".join(rows))


@pytest.fixture(scope="module")
def _two_lines(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-lines")
    trips = [
        trip(line, f"{start} {clock(time)}, {end} {clock(time + 1200)}", direction_id=way)
        for line, stops in (("1", "AB"), ("2", "CD"))
        for way, (start, end) in enumerate((stops, stops[::-1]))
        for time in range(6 * 3600, 12 * 3600 + 1, 900)
    ]
    feed, riders = write_feed(folder / "f.zip", trips), write_riders(folder / "r.csv", DAYS)
    fastgraph.load(feed, riders, db=folder / "graph.lbug")
    return folder / "graph.lbug"


@pytest.fixture
def graph(_two_lines):
    return write("fastgraph.lbug", _two_lines.read_bytes())


def test_a_plan_stands_beside_today_and_evened_out_on_each_held_out_day(graph):
    plan = answer("optimize", "--no-clock-face")
    keys = {
        "vehicles",
        "vehicles_on_road",
        "service_hours",
        "empty_hours",
        "p90_wait_s",
        "left_behind",
        "late",
    }
    assert all(side.keys() >= keys for side in (plan, plan["today"], plan["evened"]))
    assert plan["late"].keys() == {"served", "mean_wait_s", "p90_wait_s"}
    assert plan["evened"]["served"] == plan["today"]["served"]  # it is even already
    held = plan["held_out"]
    assert [day["day"] for day in held["by_day"]] == held["days"] == DAYS[-1:]
    assert held["served"] == held["by_day"][0]["plan"]["served"] > held["served_today"]
    shown = output("evaluate", "proposal", "--verbose")
    assert (
        f"On 1 day held out from it, the plan “proposal” serves {held['served'] / 580:.1%}" in shown
    )
    assert "The plan beats evening out." in shown
    assert "can serve more" not in shown

    later = write_riders("later.csv", ["2024-03-11", "2024-03-12"], seed=1)
    scored = fastgraph.evaluate("proposal", passengers=later)
    assert [(day["day"], day["passengers"]) for day in scored.by_day] == [
        ("2024-03-11", 580),
        ("2024-03-12", 580),
    ]
    assert sum(day["today"]["served"] for day in scored.by_day) == scored.today["served"]
    assert "2024-03-12" in output("evaluate", "proposal", "--passengers", later, "--verbose")


def test_a_plan_that_does_not_beat_evening_out_says_so():
    minutes = [0, 4, 40, 44, 80, 84, 120]
    trips = [trip("1", f"A {clock(28800 + 60 * m)}, B {clock(28860 + 60 * m)}") for m in minutes]
    riders = "".join(f"A,B,{clock(28800 + 30 * n)}\n" for n in range(240))
    fastgraph.load(write_feed("f.zip", trips), write("r.csv", f"from,to,time\n{riders}"))
    fastgraph.export("current", "today.csv")
    result = fastgraph.evaluate("today.csv")
    assert result.evened["mean_wait_s"] < 0.7 * result.today["mean_wait_s"]
    assert result.infrequent_riders > 50
    shown = output("evaluate", "today.csv", "--verbose")
    assert "The plan does not beat evening out" in shown
    assert "probably time their arrival" in shown


def test_lateness_changes_only_the_late_figures(town_db):
    on_time, late = (fastgraph.evaluate("current", lateness_s=spread) for spread in (0, 300))
    assert on_time.late == {key: getattr(on_time, key) for key in on_time.late}
    assert (late.served, late.mean_wait_s) == (on_time.served, on_time.mean_wait_s)
    assert late.late["mean_wait_s"] != late.mean_wait_s


def test_only_the_lines_and_hours_asked_for_change_and_that_part_is_scored(graph):
    plan = answer("optimize", "--lines", "1", "--between", "07:00-10:00", "--no-clock-face")
    before, after = (
        {(bus["route_id"], bus["departure"]) for bus in fastgraph.evaluate(name).buses}
        for name in ("current", "proposal")
    )
    assert before != after
    assert all(
        route[0] == "1" and "07:00:00" <= time <= "10:00:00" for route, time in before ^ after
    )
    part = plan["changed"]
    assert (part["lines"], part["between"], part["today"]["departures"]) == (
        ["1"],
        ["07:00", "10:00"],
        26,
    )
    assert (
        part["plan"]["served"] - part["today"]["served"]
        == plan["served"] - plan["today"]["served"]
        > 0
    )
    assert "free to change (line 1, 07:00 to 10:00)" in output("evaluate", "proposal", "--verbose")


def test_a_capacity_counts_those_left_behind_and_the_plan_leaves_fewer(graph):
    plan = answer("optimize", "--capacity", 28, "--buses", "today")
    assert plan["left_behind"] < plan["today"]["left_behind"] / 2
    assert plan["today"]["with_capacity"]["mean_wait_s"] > plan["today"]["mean_wait_s"]
    assert fastgraph.evaluate("proposal").left_behind == plan["left_behind"]
    assert [line["vehicles_today"] for line in plan["buses_by_line"]] == [4, 4]


def test_clock_face_times_come_with_their_cost(graph):
    shown = output("optimize", "--clock-face", "--buses", "today", "--verbose")
    assert "The cost of clock-face times" in shown
    assert fastgraph.plans()[-1].without_clock_face["vehicles"] <= 8


def test_those_who_lose_are_found_by_line_stop_and_hour(graph):
    fastgraph.optimize(buses="today")
    [change] = fastgraph.compare("current", "proposal").changes
    quiet = change["lines"][1]
    assert quiet["mean_wait_after_s"] > quiet["mean_wait_before_s"]
    assert {stop["stop"] for stop in change["stops"]} == {"C", "D"}
    assert sum(line["longer_wait"] for line in change["lines"]) == change["longer_wait"]
    assert sum(hour["longer_wait"] for hour in change["hours"]) == change["longer_wait"]
    assert "It adds most waiting at:" in output("compare", "current", "proposal")


def test_a_tradeoff_stores_its_points_and_more_buses_are_never_worse(graph, db):
    fastgraph.copy(graph, db)
    fleets = "--from", 6, "--to", 10, "--points", 3
    found = answer("tradeoff", *fleets, "--no-clock-face", "--plot", "t.png", "--db", db)
    points = found["points"]
    assert [(point["buses"], point["plan"]) for point in points] == [
        (n, f"tradeoff-{n}") for n in (6, 8, 10)
    ]
    assert [point["served"] for point in points] == sorted(point["served"] for point in points)
    assert points[0]["mean_wait_s"] > points[1]["mean_wait_s"] > points[2]["mean_wait_s"]
    for point in points:
        stored = fastgraph.evaluate(point["plan"], db=db)
        assert (stored.served, stored.vehicles) == (point["served"], point["vehicles"])
        assert point["vehicles"] <= point["buses"]
    assert (found["today"]["vehicles"], found["advice_at"]) == (8, 8)
    assert found["next_bus"][0]["line"] == "1" and found["next_bus"][0]["mean_wait_s"] < 0
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
    shown = output("tradeoff", "--from", 7, "--to", 8, "--no-clock-face", "--db", db)
    assert "the next should go to line 1" in shown
    assert fastgraph.info(db=db).plans == ["current", "tradeoff-7", "tradeoff-8"]


def test_a_budget_needs_no_timetable(town):
    fastgraph.load(town.routes, town.riders, stops=town.stops)
    fewest = fastgraph.optimize(buses="fewest")
    assert (fewest.vehicles, fewest.longest_gap_s <= 3600) == (2, True)
    more = fastgraph.optimize(buses=4, hours=12, clock_face=True)
    assert more.vehicles <= 4 and more.service_hours + more.empty_hours <= 12
    assert [point["buses"] for point in fastgraph.tradeoff(points=2).points] == [2, 6]
    assert "needs today's timetable" in refusal("optimize", "--buses", "+1")
    assert "no timetable was loaded" in refusal("optimize", "--lines", "East")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("optimize --buses 1", "The fewest that the search found is 4. Use --buses 4"),
        ("optimize --buses many", "--buses must be today, fewest, a number"),
        ("optimize --hours 1", "Use --hours 18,"),
        ("optimize --hours fewest", "--hours must be today, a number"),
        ("optimize --lines 1,3", "there is no line '3'"),
        ("optimize --lines 1-0", "Did you mean '1'?"),
        ("optimize --between 01:00-03:00", "Departures run from 06:00 to 12:00"),
        ("optimize --between 09:00-08:00", "must be before the second"),
        ("optimize --between morning", "such as 06:00-09:00"),
        ("optimize --prefer speed", "--prefer must be one of"),
        ("optimize --capacity 0", "--capacity must be"),
        ("optimize --buses 8 --algorithm greedy", "--buses needs refine"),
        ("tradeoff --from 2", "Use --from 4"),
        ("tradeoff --from 9 --to 8", "--to must be from 9"),
        ("tradeoff --plot t.gif", ".png"),
    ],
)
def test_an_impossible_request_names_its_cause_and_stores_nothing(graph, arguments, message):
    before = graph.read_bytes()
    assert message in refusal(*arguments.split())
    assert graph.read_bytes() == before


def test_numpy_numbers_and_timedeltas_are_numbers(town_db):
    result = fastgraph.optimize(
        max_wait_s=np.int64(180), layover_s=dt.timedelta(minutes=4), buses=np.int32(3)
    )
    assert (fastgraph.plans()[-1].layover_s, result.settings["buses"]) == (240, "3")
