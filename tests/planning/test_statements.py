"""What `optimize`, `evaluate` and `import` say about a plan is true of that plan."""

from pathlib import Path

import pytest

import fastgraph
from support.commands import output, refusal
from support.two_lines import checks, departures, edited

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("two_lines")]


def test_a_limit_that_gives_way_is_reported_as_it_was_asked(caplog):
    plan = fastgraph.optimize(departures=23)
    [limit] = checks(plan, "platform_hours")
    assert (limit["asked"], limit["actual"], limit["kept"]) == (
        pytest.approx(plan.today["platform_hours"], abs=0.01),
        pytest.approx(plan.platform_hours, abs=0.01),
        False,
    )
    assert not any("hours" in each for each in plan.limits)
    assert "platform hours, and the limit was today's 35.33" in caplog.text


def test_a_longer_layover_is_checked_afresh():
    fastgraph.optimize(clock_face=False)
    plan = fastgraph.evaluate("proposal", layover_s="10m")
    assert plan.vehicles > plan.today["vehicles"]
    assert not all(each["kept"] for each in checks(plan, "vehicles"))
    assert "no more vehicles" not in plan.limits


@pytest.mark.parametrize("rule", [{"lateness_s": 900}, {"max_wait_s": 600}])
def test_a_trial_under_other_rules_is_not_quoted(rule):
    assert fastgraph.optimize().held_out == fastgraph.evaluate("proposal").held_out is not None
    assert fastgraph.evaluate("proposal", **rule).held_out is None


def test_an_edit_is_checked_against_every_limit_of_its_plan():
    fastgraph.optimize(total_departures=68, capacity=25)
    peak = [f"1-0 {time}" for time in departures("proposal", "1-0") if "07:00" < time < "07:59"]
    plan = fastgraph.import_plan("edited", edited("proposal", drop=peak))
    broken = {each["limit"] for each in plan.checks if not each["kept"]}
    assert broken >= {"departures", "max_gap", "riders", "capacity"}
    assert f"It has {68 - len(peak)} departures in all, and was to have 68." in plan.broken_limits


def test_an_edit_is_checked_line_by_line_for_vehicles():
    extra = [f"2-0 08:0{minute}" for minute in (1, 2)]
    fewer = [f"1-{way} {time}" for way in "01" for time in departures("current", "1-0")[1::2]]
    plan = fastgraph.import_plan("edited", edited("current", drop=fewer, add=extra))
    assert plan.vehicles <= plan.today["vehicles"]
    assert [(c["scope"], c["kept"]) for c in checks(plan, "vehicles")] == [
        ("line 1", True),
        ("line 2", False),
    ]


@pytest.mark.parametrize(
    ("moved_to", "holds"), [("07:19", False), ("07:36", False), ("07:25", True)]
)
def test_no_other_trip_stands_in_for_a_connection(moved_to, holds):
    file = edited("current", drop=["2-0 07:30"], add=[f"2-0 {moved_to}"])
    plan = fastgraph.import_plan("edited", file)
    assert [each["kept"] for each in checks(plan, "connections")] == [holds]
    assert (plan.connections["kept"], len(plan.connections["broken"])) == (holds, not holds)


def test_a_timetable_that_is_not_clock_face_is_never_listed_as_one():
    made = fastgraph.optimize(clock_face=True, buses="today")
    assert any("clock-face" in each for each in made.limits)
    odd = [f"1-0 {hour:02d}:{minute}" for hour in (6, 7, 8, 9) for minute in (13, 41)]
    plan = fastgraph.import_plan("edited", edited("proposal", add=odd))
    assert not any("clock-face" in each for each in plan.limits)
    assert any("is not clock-face" in each for each in plan.broken_limits)


def test_a_step_with_no_clock_face_headway_is_refused():
    assert "divides an hour" in refusal("optimize", "--clock-face", "--step", "13m")


def test_a_route_may_be_left_with_no_departure_only_if_asked():
    asked = {"free": True, "hours": 2, "empty_running": 0}
    fastgraph.optimize(**asked)
    assert departures("proposal", "2-1")
    fastgraph.optimize(min_departures=0, **asked)
    assert departures("proposal", "1-0") and not departures("proposal", "2-1")


def test_a_plan_with_no_trip_at_all_can_be_looked_at():
    plan = fastgraph.optimize(free=True, hours=0.1, min_departures=0)
    assert (plan.departures, plan.vehicles, plan.served) == (0, 0, 0)
    assert plan.departures_frame().is_empty() and plan.blocks_frame().is_empty()
    assert not plan.waits_frame()["served"].any()
    assert "Wrote" in output("report", "proposal", "report.html")


def test_a_plan_that_is_todays_claims_nothing_and_advises_nothing_that_was_typed():
    printed = output("optimize", "--buses", "today", "--min-gap", "15m", "--verbose")
    assert departures("proposal", "1-0") == departures("current", "1-0")
    assert "Nothing is worth changing in today's timetable within this budget" in printed
    assert "--platform-hours +5%" in printed
    assert "beats evening out" not in printed and "--buses" not in printed


@pytest.mark.parametrize(
    "part", [{"lines": "2", "between": "07:00-09:00"}, {"between": "06:00-07:30"}]
)
def test_a_day_type_with_nothing_to_change_keeps_its_trips(part, caplog):
    week = fastgraph.optimize(day="all", buses="+1", **part)
    assert [each["day"] for each in week.other_days] == ["weekend"]
    assert week.served > week.today["served"]
    assert departures("proposal", "1-0", day="weekend") == departures(
        "current", "1-0", day="weekend"
    )
    assert "The day type weekend has no trip that may change" in caplog.text
    printed = output("evaluate", "proposal", "--day", "weekend")
    assert "It was not planned" in printed and "every limit" not in printed
    assert "found nothing better" not in printed


def test_a_plan_says_when_riders_are_promised_nothing():
    fastgraph.import_plan("e", edited("current", drop=[f"1-0 {departures('current', '1-0')[-1]}"]))
    assert "riders may fare worse" in output("optimize", "--start", "e", "--buses", "+1")
    assert "riders may fare worse" not in output("optimize", "--buses", "+1")


def test_a_gap_that_cannot_reach_into_the_period_names_the_period():
    asked = "--between", "07:14-08:00", "--max-gap", "5m", "--buses", "+20"
    assert "Widen the period" in refusal("optimize", *asked)


def test_a_refusal_in_a_week_names_its_day_type():
    message = refusal("optimize", "--day", "all", "--departures", 17, "--min-gap", "10m")
    assert "Day type weekend: Route 1-0" in message


def test_a_week_that_mixes_plans_is_warned_of_when_made_and_when_published(caplog):
    fastgraph.optimize("week", day="all", layover_s="10m")
    assert caplog.text == ""
    fastgraph.optimize("week")
    assert "The day type weekend keeps its earlier plan “week”" in caplog.text
    caplog.clear()
    fastgraph.export("week", "week.zip")
    assert "was made under other rules than that of weekday" in caplog.text


def test_a_limit_that_is_kept_says_where_it_holds():
    plan = fastgraph.optimize(lines="1", between="07:05-08:25", max_gap_s="12m", buses="+4")
    assert "no gap above 12 min from 07:05 to 08:25 (on 2 of 4 routes)" in plan.limits
    assert "today's trips before 07:05 and after 08:25 (on 2 of 4 routes)" in plan.limits
    assert "no gap above 20 min" in fastgraph.optimize(max_gap_s="20m").limits


def test_gaps_that_the_papers_algorithms_ignore_are_still_checked():
    plan = fastgraph.optimize(algorithm="greedy", max_gap_s="16m", min_gap_s="10m")
    assert plan.served == fastgraph.optimize(algorithm="greedy").served
    assert {each["limit"] for each in plan.checks if not each["kept"]} == {"max_gap", "min_gap"}


def test_an_edit_is_blamed_afresh_under_other_rules():
    file = edited("current", drop=["1-0 08:15"], add=["1-0 08:18"])
    assert not any("vehicles" in each for each in fastgraph.import_plan("e", file).broken_limits)
    longer = fastgraph.evaluate("e", layover_s="10m")
    assert any("Line 1 needs 5 vehicles" in each for each in longer.broken_limits)
    assert [(fleet["before"], fleet["after"]) for fleet in longer.edits["vehicles"]] == [(4, 5)]


def test_a_second_try_at_an_edit_is_set_beside_the_original():
    file = edited("current", drop=["1-0 08:15"])
    first, second = (fastgraph.import_plan("e", file) for _ in range(2))
    assert (second.edits, second.broken_limits) == (first.edits, first.broken_limits)
    assert first.broken_limits
    assert "Next: fastgraph optimize --start other" in output("import", "other", file)


def test_a_week_with_one_broken_day_is_not_offered_for_publishing():
    fastgraph.export("current", "week.csv", day="all")
    rows = Path("week.csv").read_text().splitlines()
    Path("week.csv").write_text("\n".join(r for r in rows if not ("weekend" in r and "08:30" in r)))
    assert "--name e-mended --day all" in output("import", "e", "week.csv")
