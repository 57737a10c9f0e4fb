"""Carrying on from a plan: its rules are inherited, and budgets still refer to today."""

import pytest

import fastgraph
from support.commands import output, refusal
from support.two_lines import checks, departures

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("two_lines")]
RULES = {"layover_s": 900, "max_wait_s": 300, "clock_face": True, "capacity": 40}


def test_a_plan_keeps_the_rules_of_its_start_and_says_so():
    fastgraph.optimize("first", **RULES)
    second = fastgraph.optimize("second", start="first")
    assert {key: second.settings[key] for key in RULES} == RULES
    assert second.vehicles == fastgraph.evaluate("second", layover_s=900).vehicles
    assert second.today["vehicles"] > fastgraph.evaluate("current").vehicles
    assert checks(second, "clock_face") and checks(second, "capacity")
    assert "--layover 15m, --max-wait 5m, --capacity 40" in output("evaluate", "second")


def test_an_option_replaces_one_rule_and_default_drops_one():
    fastgraph.optimize("first", **RULES)
    flags = "--layover", "10m", "--capacity", "default", "--no-clock-face"
    output("optimize", "--start", "first", *flags)
    settings = fastgraph.evaluate("proposal").settings
    assert [settings[key] for key in RULES] == [600, 300, False, None]


def test_todays_buses_come_with_todays_hours_whatever_the_start():
    small = fastgraph.optimize("small", buses="fewest", clock_face=False)
    assert small.vehicles < small.today["vehicles"]
    plan = fastgraph.optimize(start="small", buses="today")
    [limit] = checks(plan, "platform_hours")
    assert limit["asked"] == pytest.approx(plan.today["platform_hours"], abs=0.01)
    assert limit["kept"] and plan.platform_hours <= plan.today["platform_hours"]


def test_a_start_gives_the_counts_and_the_plan_is_no_worse_than_its_start():
    first = fastgraph.optimize("first", departures=14, break_connections=True)
    second = fastgraph.optimize("second", start="first", seed=1)
    assert len(departures("second", "2-1")) == 14
    assert second.served >= first.served and second.mean_wait_s <= first.mean_wait_s


def test_a_refusal_names_the_rules_that_were_not_typed():
    fastgraph.optimize("first", max_gap_s="20m")
    message = refusal("optimize", "--start", "first", "--departures", 5)
    assert "Rules from the starting plan: --max-gap 20m." in message
