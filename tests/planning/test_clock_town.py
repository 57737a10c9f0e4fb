"""A town's published timetable, planned through the commands and read back from the feed."""

from dataclasses import replace
from pathlib import Path

import pytest

import fastgraph
from fastgraph.simulate.town import HUB, SCHOOL, STATION
from fastgraph.store.graph import open_store
from support.clock_town import exported, gaps_min, starts, true_felt_wait_s
from support.commands import answer, output, refusal
from support.feeds import clock, seconds, trip, write_feed
from support.reading import write
from support.two_lines import checks

pytestmark = pytest.mark.usefixtures("clock_town")

STANDARDS = """\
line,day,from,to,max_headway,first,last
*,weekday,07:00,09:00,30,,
7,,07:00,09:00,60,,22:00
3,,15:00,17:00,15,05:30,
1,saturday,,,5,,
"""
MEETS = f"""\
line,stop,arrive_by,leave_after,within
4,High School,08:12,,5
3,{STATION},,17:17,4
"""


def test_todays_buses_give_shorter_waits_on_clock_face_times():
    plan = fastgraph.optimize(buses="today")
    today, new = exported("current"), exported("proposal")
    gain = 1 - true_felt_wait_s(new) / true_felt_wait_s(today)
    held = plan.held_out
    claimed = 1 - held["plan"]["felt_wait_s"] / held["today"]["felt_wait_s"]
    assert gain > 0.08 and claimed == pytest.approx(gain, abs=0.025)
    assert not plan.shortfalls and not plan.connections["broken"]
    assert plan.vehicles <= plan.today["vehicles"]
    for way, trips in new.items():
        assert set(gaps_min(trips)) <= {10, 12, 15, 20, 30, 60}
        assert (starts(trips)[0], starts(trips)[-1]) == (
            starts(today[way])[0],
            starts(today[way])[-1],
        )
    # Every line that leaves the hub on the hour or the half hour still does so at least hourly.
    for trips in (trips for (_, direction), trips in new.items() if direction == "0"):
        on_pulse = [times for times in trips if times[HUB] % 1800 == 0]
        assert max(gaps_min(on_pulse)) <= 60

    listed = plan.proposals
    assert {each["line"] for each in listed if each["felt_hours_saved"] > 0} >= {"6"}
    assert {each["line"] for each in listed if each["riders_losing"] > each["riders_gaining"]} >= {
        "2"
    }
    saved_h = (plan.today["felt_wait_s"] - plan.felt_wait_s) * plan.passengers / 10 / 3600
    totals = [plan.platform_hours - plan.today["platform_hours"], saved_h]
    sums = [sum(each[key] for each in listed) for key in ("platform_hours", "felt_hours_saved")]
    assert sums == pytest.approx(totals, abs=0.1)
    gains = [p for p in listed if len(p["added"]) > len(p["removed"])]
    values = [p["felt_hours_saved"] / max(p["platform_hours"], 0.01) for p in gains]
    assert gains == listed[: len(gains)] and values == sorted(values, reverse=True)
    assert fastgraph.evaluate("proposal").proposals == listed == fastgraph.plans()[1].proposals

    fastgraph.write_report("proposal", "r.html")
    page = Path("r.html").read_text("utf-8")
    assert (
        page.index("a felt wait of") < page.index("The cuts that pay") < page.index("What it costs")
    )


def test_a_few_changes_lead_the_output_and_say_what_the_feed_does():
    lines = output("optimize", "--buses", "+4", "--max-changes", "2").splitlines()
    assert "felt wait" in lines[0] and all(each.startswith("  Line ") for each in lines[1:3])
    plan, today, new = fastgraph.evaluate("proposal"), exported("current"), exported("proposal")
    assert {line for line, way in new if new[line, way] != today[line, way]} == {
        each["line"] for each in plan.proposals
    }
    assert len(plan.proposals) == 2
    for each in plan.proposals:
        begins, ends = (seconds(each[end]) for end in ("from", "to"))
        way = each["line"], each["added" if each["added"] else "removed"][0]["route_id"][-1]
        for timetable, key in ((today, "headway_before_s"), (new, "headway_after_s")):
            within = [t for t in timetable[way] if begins <= min(t.values()) <= ends]
            assert set(gaps_min(within)) == {each[key] / 60}
        every = f"every {each['headway_before_s'] // 60} → every {each['headway_after_s'] // 60}:"
        assert any(f"{each['from']}–{each['to']}, {every}" in line for line in lines)


def test_with_nothing_worth_changing_one_line_says_so():
    said, stored, *_, last = output("optimize").splitlines()
    assert last == "Next: fastgraph optimize --buses today"
    assert said.startswith("Nothing is worth changing") and "--buses today" in said
    assert stored.startswith("Stored") and exported("proposal") == exported("current")


def test_a_cut_keeps_the_floor_of_service_or_is_refused_with_what_would_do():
    said = refusal("optimize", "--buses", "5")
    enough = said.partition("--buses ")[2].split()[0].rstrip(",")
    plan = answer("optimize", "--buses", enough, "--platform-hours", "today")
    assert plan["vehicles"] <= int(enough) < plan["today"]["vehicles"] and not plan["shortfalls"]
    assert plan["connections"]["skipped"] and not plan["connections"]["broken"]
    for (line, _), trips in exported("proposal").items():
        assert max(gaps_min(trips)) <= (30 if line in "12" else 60)


def test_a_tradeoff_goes_by_the_felt_wait():
    printed = output("tradeoff", "--from", 17, "--to", 19, "--points", 3)
    plans = fastgraph.plans()[1:]
    waits_s = [each.held_out["plan"]["felt_wait_s"] for each in plans]
    assert waits_s == sorted(waits_s, reverse=True) and all(each.proposals for each in plans)
    for plan, wait_s in zip(plans, waits_s, strict=True):
        [row] = [line for line in printed.splitlines() if line.startswith(plan.plan)]
        assert row.endswith(f" {wait_s / 60:.1f} min")
    assert "the next should go to line" in printed and "riders served a day" not in printed


def test_standards_are_audited_costed_and_kept():
    table = write("standards.csv", STANDARDS)
    audit = fastgraph.evaluate("current", standards=table)
    failed = {
        each["scope"].split(" to ")[0] for each in checks(audit, "standard") if not each["kept"]
    }
    assert failed == {"line 3", "line 6", "line 7"} and audit.cost_of_standards["unmet"] == 0
    assert "Line 6 to Orchard Estate has a gap of 60 min after 07:00; the standard" in output(
        "evaluate", "current", "--standards", table, "-v"
    )

    plan, new = fastgraph.optimize(standards=table), exported("proposal")
    assert not plan.promises_broken
    cost = audit.cost_of_standards
    assert cost["departures"] == plan.departures - plan.today["departures"] > 0
    assert cost["platform_hours"] == pytest.approx(
        plan.platform_hours - plan.today["platform_hours"], rel=0.1
    )
    for direction in "01":
        for line, begins, ends, most in (("6", 7, 9, 30), ("3", 15, 17, 15)):
            times = starts(new[line, direction])
            waits = [
                min(t for t in times if t >= at) - at
                for at in range(3600 * begins, 3600 * ends, 60)
            ]
            assert max(waits) <= 60 * most
        assert starts(new["7", direction])[-1] >= seconds("22:00")
        assert starts(new["3", direction])[0] <= seconds("05:30")
    assert new["1", "0"] == exported("current")["1", "0"]

    fastgraph.write_report("proposal", "r.html")
    page = Path("r.html").read_text("utf-8")
    assert '"periods":["before 07:00","07:00\\u201309:00","09:00\\u201315:00"' in page
    assert "Standards and meets" in page


def test_a_plan_that_skips_pulses_does_not_claim_every_connection():
    plan = fastgraph.optimize(platform_hours="-20%", max_changes=4)
    assert plan.connections["skipped"] and "all of today's connections" not in plan.limits


def test_cuts_pay_for_standards_under_a_budget_and_loads_fall_to_theirs():
    table = write("standards.csv", "line,max_headway,max_load\n5,30,\n6,,10\n")
    assert [
        c["kept"] for c in checks(fastgraph.evaluate("current", standards=table), "standard")
    ].count(False)
    plan = fastgraph.optimize(standards=table, buses="today")
    assert not plan.shortfalls and plan.vehicles <= plan.today["vehicles"]
    assert max(gaps_min(exported("proposal")["5", "0"])) == 30
    trips = plan.departures_frame()
    assert trips.filter(line="6")["peak_load"].max() <= 10


def test_a_bell_and_a_train_are_met():
    table = write("meets.csv", MEETS)
    assert [c["kept"] for c in checks(fastgraph.evaluate("current", meet=table), "meet")] == [
        False
    ] * 2
    plan = fastgraph.optimize(meet=table)
    new = exported("proposal")
    assert any(seconds("08:07") <= times[SCHOOL] <= seconds("08:12") for times in new["4", "0"])
    assert any(seconds("17:17") <= times[STATION] <= seconds("17:21") for times in new["3", "1"])
    assert not plan.connections["broken"] and {each["line"] for each in plan.proposals} == {
        "3",
        "4",
    }
    again = fastgraph.optimize("again", start="proposal", buses="today")
    assert [each["kept"] for each in checks(again, "meet")] == [True] * 2


def test_lines_go_by_their_names_and_only_the_period_changes():
    plan = answer("optimize", "--lines", "4,6", "--between", "06:00-10:00", "--buses", "+2")
    assert plan["changed"]["names"] == ["4", "6"] and plan["proposals"]
    today, new = exported("current"), exported("proposal")
    changed = {
        (line, time)
        for line, way in new
        for time in {*starts(new[line, way])} ^ {*starts(today[line, way])}
    }
    assert all(line in "46" and 6 * 3600 <= time <= 10 * 3600 for line, time in changed)
    assert "The lines are 1, 2, 3" in refusal("optimize", "--lines", "9")
    wishes = write("wishes.csv", "line,fixed\n4,yes\n")
    assert fastgraph.optimize(departures=wishes, algorithm="as-is").settings["fixed_routes"] == [
        "R104-0",
        "R104-1",
    ]


def test_a_line_that_was_never_counted_is_held():
    fastgraph.export("current", "town.zip")
    counts = write("counts.csv", "line,boardings\n1,300\n6,900\n")
    fastgraph.load("town.zip", counts, replace=True)
    plan = fastgraph.optimize(buses="today")
    assert {each["line"] for each in plan.proposals} == {"1", "6"}


def test_a_line_that_was_counted_and_is_empty_is_the_first_to_be_cut():
    fastgraph.export("current", "town.zip")
    counts = write("counts.csv", "line,boardings\n1,600\n2,0\n")
    fastgraph.load("town.zip", counts, replace=True)
    plan = fastgraph.optimize(platform_hours="-3%")
    assert {each["line"] for each in plan.proposals if each["platform_hours"] < 0} == {"2"}


def test_too_few_changes_for_the_meets_blame_no_budget():
    said = refusal("optimize", "--meet", write("meets.csv", MEETS), "--max-changes", "1")
    assert "Use --max-changes 2." in said and "buses" not in said


def test_riders_of_an_earlier_release_are_said_to_have_no_wishes_even_after_more(caplog):
    def as_version_2(stored):
        return replace(stored, record={k: v for k, v in stored.record.items() if k != "wish_times"})

    with open_store(None) as store:
        store.rewrite(as_version_2)
    taps = write("more.csv", f"board_stop,line,date,time\n{HUB},1,2025-03-03,07:00\n")
    fastgraph.load(add=taps)
    fastgraph.optimize()
    assert "gave them no wish times" in caplog.text


def test_simulated_riders_are_marked_wherever_a_figure_is_shown():
    fastgraph.export("current", "town.zip")
    fastgraph.load("town.zip", simulate=1000, replace=True)
    assert "simulated riders" in output("optimize", "--buses", "+1").splitlines()[0]
    assert "simulated" in output("compare", "current", "proposal").splitlines()[0]
    assert "simulated" in output("plans") and answer("evaluate", "current")["simulated"]
    fastgraph.write_report("proposal", "r.html")
    page = Path("r.html").read_text("utf-8")
    assert "gives simulated riders" in page and "generated city" not in page


def test_a_rare_pattern_is_no_gap_to_its_riders():
    def calls(stops, time):
        return ", ".join(f"{stop} {clock(time + 300 * at)}" for at, stop in enumerate(stops))

    trips = [trip("1", calls("ABCD", time)) for time in range(6 * 3600, 20 * 3600, 1800)]
    trips += [trip("1", calls("ABCE", seconds(time))) for time in ("06:10", "19:10")]
    fastgraph.load(write_feed("f.zip", trips), replace=True)
    assert fastgraph.evaluate("current").longest_gap_s == 1800
