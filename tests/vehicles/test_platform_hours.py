"""What blocks cost, whose blocks a plan has, and how they are exported."""

from pathlib import Path

import openpyxl
import pytest

import fastgraph
from support.commands import answer, output, refusal
from support.feeds import MONDAY, PlainFeed, trip, validator_errors, write_feed
from support.reading import write
from support.shuttles import STOPS, exported_blocks, overlaps, platform_hours, shuttling
from support.two_lines import checks

RIDERS = "from,to,time,count\nA,B,07:10,9\nB,C,07:05,9\n"


def load(trips, **options):
    fastgraph.load(write_feed("f.zip", trips, stops=STOPS), write("r.csv", RIDERS), **options)


def exported(plan):
    fastgraph.export(plan, "out.zip")
    return exported_blocks("out.zip")


def block_ids(path):
    return {row["trip_id"]: row["block_id"] for row in PlainFeed(path).trips_on(MONDAY)}


def wasteful(line="1", ends="AB"):
    """Two buses take turns to stand for 40 minutes, where one could run all the trips."""
    trips = shuttling(line, ends, "06:00", 8)
    return [each | {"block_id": f"{line}-{at // 2 % 2}"} for at, each in enumerate(trips)]


def test_a_day_costs_its_trips_its_layovers_and_its_pulls():
    """Two trips in each peak, with 10 minutes between them, and the day in the depot."""
    load(shuttling("1", "AB", "07:00", 2) + shuttling("1", "AB", "16:00", 2))
    today = answer("evaluate", "current")
    assert (today["vehicles"], today["layover_hours"]) == (1, round(20 / 60, 2))
    assert today["platform_hours"] == round((80 + 20 + 4 * 10) / 60, 2)
    assert today["kilometres"] == pytest.approx(4 * 7.15, abs=0.1)
    assert answer("evaluate", "current", "--pull", "25m")["platform_hours"] == round(200 / 60, 2)
    assert platform_hours(exported("current")) == today["platform_hours"]


@pytest.mark.parametrize(("rest", "paid"), [(60, 60), (61, 20)])
def test_a_stand_of_over_an_hour_is_spent_at_the_depot(rest, paid):
    load(shuttling("1", "AB", "07:00", 2, rest=rest))
    assert fastgraph.evaluate("current").platform_hours == round((60 + paid) / 60, 2)
    assert fastgraph.evaluate("current", pull_s="45m").platform_hours == round((130 + rest) / 60, 2)


def test_peak_buses_go_back_between_the_peaks_and_one_stays_out():
    peaks = [shuttling("1", "AB", first, 4) for first in ("06:15", "16:15")]
    load([*shuttling("1", "AB", "06:00", 26), *peaks[0], *peaks[1]])
    blocks = fastgraph.evaluate("current").blocks_frame()
    assert blocks["platform_s"].sum() == 60 * (26 * 30 + 10 + 2 * (4 * 30 + 10))
    assert blocks["layover_s"].sum() == 600 * (25 + 2 * 3)


def test_the_agencys_blocks_are_exported_and_costed_as_they_are():
    trips = shuttling("1", "AB", "06:00", 6, rest=25)
    load([each | {"block_id": f"own-{at // 2}"} for at, each in enumerate(trips)])
    today = fastgraph.evaluate("current")
    assert platform_hours(exported("current")) == today.platform_hours == 4.25
    assert PlainFeed("out.zip").files == PlainFeed("f.zip").files
    assert today.todays_blocks["own"]["platform_hours"] == today.today["platform_hours"] == 4.25


def test_reblocking_is_told_apart_and_credited_to_no_plan():
    trips = wasteful() + wasteful("2", "BC")
    load(trips)
    said = output("evaluate", "current")
    assert (
        "Re-blocking today's trips alone would save 2 vehicles and 1.0 platform hours"
        in " ".join(said.split())
    )
    plan = fastgraph.optimize(lines="2", clock_face=False)
    # Line 1 is in the agency's blocks on both sides, and line 2 in the best on both.
    assert (plan.today["vehicles"], plan.vehicles, plan.shortfalls) == (3, 3, [])
    [limit] = checks(plan, "platform_hours")
    assert round(limit["asked"], 2) == plan.today["platform_hours"]
    assert round(limit["actual"], 2) == plan.platform_hours == platform_hours(exported("proposal"))
    assert list(block_ids("out.zip").items())[:8] == list(block_ids("f.zip").items())[:8]
    assert [each.vehicles for each in fastgraph.compare("current", "proposal").plans] == [3, 3]
    assert [each.blocks_frame().height for each in fastgraph.plans()] == [4, 3]

    best = fastgraph.optimize("best", algorithm="reblock")
    assert (best.today["vehicles"], best.vehicles, len(exported("best"))) == (4, 2, 2)
    assert [each.vehicles for each in fastgraph.compare("current", "best").plans] == [4, 2]
    assert fastgraph.optimize("part", algorithm="reblock", lines="1").vehicles == 3
    assert fastgraph.optimize("same", algorithm="as-is").vehicles == 4


def test_the_agencys_blocks_give_way_to_a_budget_that_only_the_best_keep():
    load(wasteful() + wasteful("2", "BC"))
    plan = fastgraph.optimize(lines="2", buses=2)
    assert (plan.vehicles, len(exported("proposal")), plan.shortfalls) == (2, 2, [])


def test_blocks_that_overlap_are_named_and_no_plan_keeps_them():
    load(shuttling("1", "AB", "06:00", 4, rest=-2, block_id="x") + shuttling("2", "BC", "07:00", 4))
    assert "3 trips would leave before" in " ".join(output("evaluate", "current").split())
    assert overlaps(exported("current")) == 3
    fastgraph.optimize(lines="2")
    assert overlaps(exported("proposal")) == 0


def test_every_trip_is_given_a_block_even_one_that_runs_alone():
    load([*wasteful(), trip("2", "B 23:00, C 23:20")])
    blocks = exported("current")
    assert "" not in blocks and len(blocks) == 3
    assert validator_errors("out.zip") == set()


@pytest.mark.parametrize("plan", ["current", "proposal"])
def test_a_layover_in_the_stop_times_never_reaches_into_the_next_trip(plan):
    trips = shuttling("1", "AB", "06:00", 6)
    for each in trips:
        hour, minute = map(int, each["calls"][-8:-3].split(":"))
        each["calls"] += f" departure_time={hour + 1:02d}:{minute:02d}:00"
    load(trips)
    assert fastgraph.optimize().vehicles == 1
    blocks = exported(plan)
    assert (len(blocks), overlaps(blocks)) == (1, 0)


def test_what_interlining_would_save_is_said_and_is_true():
    load(shuttling("1", "AB", "06:00", 2) + shuttling("2", "AC", "07:00", 2))
    assert "--interline would save 1 vehicle and 0.2 platform hours" in output(
        "evaluate", "current"
    )
    shared = fastgraph.evaluate("current", interline=True)
    assert (shared.vehicles, shared.line_changes, shared.platform_hours) == (1, 1, 2.17)


def test_a_bus_changes_line_only_for_a_saving():
    """Both lines turn at A, and each bus could as well take the other's next trip."""
    load(shuttling("1", "BA", "06:00", 6, rest=15) + shuttling("2", "CA", "06:02", 6, rest=10))
    assert fastgraph.evaluate("current", interline=True).line_changes == 0


@pytest.mark.parametrize("budget", [None, "today", "-10%"])
def test_a_plan_keeps_its_platform_hours_in_the_exported_feed(two_lines, budget):
    plan = fastgraph.optimize(platform_hours=budget, clock_face=False)
    most = plan.today["platform_hours"] * (0.9 if budget == "-10%" else 1)
    assert plan.search["found"] == "new" and not checks(plan, "hours")
    assert 0.95 * most <= plan.platform_hours == platform_hours(exported("proposal")) <= most


def test_too_few_platform_hours_are_refused_with_what_would_do(two_lines):
    assert "Use --platform-hours" in refusal("optimize", "--platform-hours", "3")


def test_evened_out_is_stored_and_exported_like_any_plan(town_db):
    plan = fastgraph.optimize("even", algorithm="even-out")
    assert (plan.served, plan.mean_wait_s) == (plan.evened["served"], plan.evened["mean_wait_s"])
    fastgraph.export("even", "even.csv")
    assert "East-1,08:30:00" in Path("even.csv").read_text()
    assert checks(plan, "platform_hours") and checks(plan, "riders")
    fastgraph.optimize("even", algorithm="even-out", between="08:10-08:25")
    fastgraph.export("even", "even.csv")
    assert "East-1,08:25:00" in Path("even.csv").read_text()


def test_a_layover_that_gives_way_and_rules_that_differ_are_named(caplog):
    load(wasteful())
    assert "turn in less than 30 min" in output("optimize", "--layover", "30m", "--name", "slow")
    fastgraph.optimize()
    fastgraph.compare("slow", "proposal")
    assert "rules of “proposal”" in caplog.text and "other rules: slow." in caplog.text


def test_each_block_has_a_sheet_from_pull_out_to_pull_in():
    load(shuttling("1", "AB", "07:00", 2) + shuttling("1", "AB", "16:00", 2), depot="C")
    fastgraph.export("current", "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    pulls = [[str(cell) for cell in row[8:12]] for row in list(book["Blocks"].values)[1:3]]
    assert pulls == [["10", "6:12:00", "None", "Church"], ["None", "None", "8:38:00", "Church"]]
    assert list(book["Vehicles"].values)[1][7] == round((2 * 50 + 4 * 48) / 60, 2)
    fastgraph.export("current", "out.html")
    page = Path("out.html").read_text("utf-8")
    assert page.count("<td>Pull-out</td><td>Church</td>") == page.count("<td>Pull-in</td>") == 2
    assert "<td>15:12</td>" in page


@pytest.mark.parametrize(("second", "vehicles"), [("08:26", 2), ("08:40", 1)])
def test_a_bus_goes_on_to_one_of_the_agencys_blocks_only_by_way_of_the_depot(second, vehicles):
    load([trip("1", "A 08:00, B 08:20"), *shuttling("1", "BA", second, 2, block_id="own")])
    today = fastgraph.evaluate("current")
    assert (today.vehicles, today.platform_hours) == (vehicles, platform_hours(exported("current")))
