"""Whatever is asked, each check agrees with a recount of the exported plan.

A refusal is allowed only where brute force finds no plan, but for two cases that `planned` names.
"""

import csv
import re
import shutil
from collections import defaultdict
from itertools import combinations, product
from pathlib import Path

import pytest
from hypothesis import Phase, event, given, settings
from hypothesis import strategies as st

import fastgraph
from support import examples, recount, reference
from support.cases import START, Case, shuttle
from support.feeds import clock, trip, write_feed
from support.reading import write

pytestmark = pytest.mark.heavy
STEP_S = 600
STOPS = "stop_id,stop_lat,stop_lon\n0,50,8\n1,50,8.1\n2,50,8.2\n"
DATES = {"weekday": "2024-03-04", "weekend": "2024-03-09"}


def riders(*groups):
    return [
        (on, off, START + 60 * minute) for on, off, minute, count in groups for _ in range(count)
    ]


#: Line 2 runs on weekdays only, and the weekend starts late.
WEEK = {
    "weekday": (
        [
            shuttle("1-0", [0, 1], [0, 20, 50], 480, "1"),
            shuttle("1-1", [1, 0], [10, 30, 40], 480, "1"),
            shuttle("2-0", [1, 2], [0, 30, 40], 420, "2"),
        ],
        riders(
            (0, 1, 9, 3),
            (0, 1, 28, 4),
            (0, 1, 49, 1),
            (1, 0, 18, 3),
            (1, 0, 38, 2),
            (1, 2, 8, 2),
            (1, 2, 19, 1),
            (1, 2, 39, 2),
        ),
    ),
    "weekend": (
        [
            shuttle("1-0", [0, 1], [30, 40, 70], 480, "1"),
            shuttle("1-1", [1, 0], [40, 70], 480, "1"),
        ],
        riders((0, 1, 48, 3), (0, 1, 58, 1), (1, 0, 59, 2), (1, 0, 68, 1)),
    ),
}
#: The 08:20 of 1-0 meets the 08:30 of 2-0.
TRANSFERS = {"weekday": [(0, START + 1200, 2, START + 1800)], "weekend": []}

RULES = st.lists(
    st.sampled_from(
        [
            *({"buses": each} for each in ("today", "fewest", "+1", "-1", "2")),
            *({"hours": each} for each in ("today", "+30%", "-15%", "1")),
            *({"platform_hours": each} for each in ("today", "+20%", "-15%", "3")),
            *({"departures": count} for count in (2, 4)),
            *({"total_departures": count} for count in (7, 10)),
            *({"min_departures": count} for count in (0, 3)),
            *({"lines": [line]} for line in "12"),
            *({"between": (START + 60 * a, START + 60 * b)} for a, b in ((0, 20), (10, 40))),
            *({"max_gap_s": gap_s} for gap_s in (1200, 2400)),
            *({"layover_s": rest_s} for rest_s in (0, 900)),
            {"min_gap_s": 1200},
            {"max_wait_s": 600},
            {"clock_face": True},
            {"capacity": 3},
            {"prefer": "wait"},
            {"break_connections": True},
            {"free": True},
        ]
    ),
    max_size=4,
).map(lambda parts: merged({}, *parts))
#: A route, a time, and what a planner does to the trip there.
EDITS = st.lists(
    st.tuples(st.integers(0, 2), st.integers(0, 7), st.sampled_from(["add", "drop", "fix"])),
    max_size=2,
)


def merged(rules, *others):
    """A count for every route and a total take each other's place."""
    for other in others:
        counts = (
            {"departures", "total_departures"}
            if other.keys() & {"departures", "total_departures"}
            else ()
        )
        rules = {key: value for key, value in rules.items() if key not in counts} | other
    return rules


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    folder, trips, rows = tmp_path_factory.mktemp("week"), [], ["from,to,time,date"]
    for day, (routes, own) in WEEK.items():
        for route in routes:
            for times in route.trips.tolist():
                calls = ", ".join(
                    f"{stop} {clock(time)}" for stop, time in zip(route.stops, times, strict=True)
                )
                service = "week" if day == "weekday" else day
                trips.append(
                    trip(route.line_id, calls, direction_id=route.id[-1], service_id=service)
                )
        rows += [f"{on},{off},{clock(time)},{DATES[day]}" for on, off, time in own]
    transfers = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\n1,1,t1,t7,1\n"
    feed = write_feed(folder / "week.zip", trips, stops=STOPS, transfers=transfers)
    summary = fastgraph.load(
        feed, write(folder / "r.csv", "\n".join(rows)), db=folder / "g.lbug", times="arrival"
    )
    assert ([each["name"] for each in summary.day_types], summary.connections) == (list(WEEK), 1)
    return folder / "g.lbug"


def exported(plan, day):
    """Each route's departures, and those that are fixed."""
    fastgraph.export(plan, "plan.csv", day=day)
    times, fixed = defaultdict(list), defaultdict(list)
    for row in csv.DictReader(Path("plan.csv").read_text().splitlines()):
        time = sum(
            int(part) * unit
            for part, unit in zip(row["departure"].split(":"), (3600, 60, 1), strict=True)
        )
        times[row["route_id"]].append(time)
        fixed[row["route_id"]] += [time] * bool(row.get("fixed"))
    return [[own[route.id] for route in WEEK[day][0]] for own in (times, fixed)]


def job_of(day, rules, start=None, *, of_week=False):
    case = Case(*WEEK[day], rules.get("max_wait_s", 180))
    job = recount.Job(
        case, rules, *start or (case.today, [[] for _ in case.routes]), TRANSFERS[day]
    )
    if of_week and all(
        map(job.is_fixed, range(len(case.routes)))
    ):  # nothing is promised but its trips
        kept = {
            key: rules[key]
            for key in ("capacity", "prefer", "layover_s", "max_gap_s")
            if key in rules
        }
        return job._replace(rules=kept | {"lines": [], "free": True})
    return job


def fewest_of(result):
    return next((c["asked"] for c in result["checks"] if c["limit"] == "vehicles"), None)


def assert_true(result, job, timetable):
    """Every check that is given is right, and so is the list of them, but for gaps that are kept."""
    said = [tuple(each.values()) for each in result["checks"]]
    counted = recount.checks(job, timetable, fewest_of(result))
    assert [each for each in said if each not in counted] == []
    assert [
        each for each in counted if each not in said and not (each[0].endswith("_gap") and each[4])
    ] == []
    broken = [each for each in said if not each[4]]
    assert len(result["shortfalls"] + result["broken_limits"]) == len(broken)
    for limit, phrase in (
        ("hours", r"(more|\d) hours"),
        ("platform_hours", "platform hours"),
        ("vehicles", "vehicles"),
        ("clock_face", "clock-face"),
        ("connections", "connections"),
    ):
        is_listed = any(re.search(phrase, each) for each in result["limits"])
        assert is_listed == (
            any(c[0] == limit for c in said) and all(c[0] != limit for c in broken)
        )
    return broken


def any_plan(job, moving_connections=True, on_fewest_vehicles=False):
    """A timetable that keeps all that cannot give way, or None."""
    calls = [call for each in job.transfers for call in (each[:2], each[2:])]
    held = [(r, time) for r, time in calls if time in job.origin[r] and not moving_connections]
    has_gaps = job.rules.keys() & {"min_gap_s", "max_gap_s"}
    firm = {
        "departures",
        *["vehicles"] * bool("buses" in job.rules or has_gaps),
        *job.rules.keys() & recount.TIMES.keys(),
    }
    choices = []
    for route, (old, today) in enumerate(zip(job.origin, job.case.today, strict=True)):
        grid = range(min(old + today), max(old + today) + 1, STEP_S)
        every = (list(some) for size in range(len(grid) + 1) for some in combinations(grid, size))
        every = (t for t in every if all(time in t for r, time in held if r == route))
        choices.append(
            [t for t in every if all(row[4] for row in recount.route_checks(job, route, t))]
        )
    timetables = list(map(list, product(*choices)))
    if on_fewest_vehicles:
        needs = [job.costs(each).vehicles for each in timetables]
        fewest = min(needs, default=0)
        timetables = [each for each, own in zip(timetables, needs, strict=True) if own == fewest]
    for timetable in timetables:
        rows = recount.cost_checks(job, job.costs(timetable), sum(map(len, timetable)), fewest=99)
        rows = [
            *(row for row in rows if row[0] in firm),
            *recount.connection_checks(job, timetable),
        ]
        if any(timetable) and all(row[4] for row in rows):
            return timetable
    return None


def planned(name, day, asked, jobs, **options):
    """The result for each day type, or None for a refusal that brute force bears out."""
    try:
        made = fastgraph.optimize(name, day=day, **asked, **options).to_dict()
    except fastgraph.InputError as error:
        event("refused")
        named = [job for own, job in jobs.items() if f"Day type {own}" in str(error)] or [
            *jobs.values()
        ]
        is_empty = all(job.is_fixed(r) for job in jobs.values() for r in range(len(job.origin)))
        # The search does not move connecting trips to meet a budget, and such a refusal says so.
        may_move = "break_connections=True" not in str(error)
        # Nor does it seek times that take an extra vehicle in order to save an empty run.
        lacks_hours = "hours cannot run" in str(error)
        assert is_empty or any_plan(named[0], may_move, lacks_hours) is None, error
        return None
    results = {each["day"]: each for each in (made, *made["other_days"])}
    assert list(results) == list(jobs)
    for own, result in results.items():
        timetable, fixed = exported(name, own)
        broken = assert_true(result, jobs[own], timetable)
        assert fixed == jobs[own].marked
        assert fastgraph.evaluate(name, day=own).checks == result["checks"]
        # What was typed never gives way, but for the two that are only aims.
        typed = {"departures", "span", "min_gap", *["max_gap"] * ("max_gap_s" in jobs[own].rules)}
        typed |= {
            limit
            for limit, key in (
                ("vehicles", "buses"),
                *zip(recount.TIMES, recount.TIMES, strict=True),
            )
            if key in jobs[own].rules
        }
        assert [c for c in broken if c[0] in typed] == [] or any_plan(jobs[own]) is None
    return results


def edit(plan, edits):
    times, fixed = exported(plan, "weekday")
    for route, slot, how in edits:
        time = START + slot * STEP_S
        if how != "drop":
            times[route] = sorted({*times[route], time})
            fixed[route] = sorted({*fixed[route], *[time] * (how == "fix")})
        elif len(times[route]) > 2:
            gone = times[route].pop(slot % len(times[route]))
            fixed[route] = [each for each in fixed[route] if each != gone]
    rows = (
        f"{r.id},{clock(t)},{'yes' * (t in fixed[n])}\n"
        for n, r in enumerate(WEEK["weekday"][0])
        for t in times[n]
    )
    return write("edit.csv", "route_id,departure,fixed\n" + "".join(rows)), times, fixed


# Shrinking a failure would take minutes, and the cases are small as they are drawn.
@settings(max_examples=examples(0.7), phases=[Phase.generate])
@given(RULES, st.sampled_from([None, "all"]), st.none() | st.tuples(EDITS, RULES))
def test_every_check_is_true_of_the_exported_plan(graph, first, day, carried_on):
    shutil.copy(graph, "fastgraph.lbug")
    days = list(WEEK) if day else ["weekday"]
    jobs = {own: job_of(own, first, of_week=bool(day)) for own in days}
    made = planned("first", day, first, jobs, step_s=STEP_S)
    if (
        made is None
        or carried_on is None
        or not all(all(exported("first", own)[0]) for own in days)
    ):
        return
    event("carried on")
    edits, second = carried_on
    file, times, fixed = edit("first", edits)
    imported = fastgraph.import_plan("first", file, day="weekday").to_dict()
    if imported["edits"]["from_plan"] != "first":  # it has become more like today's timetable
        return
    assert_true(imported, jobs["weekday"], times)
    assert edits or imported["broken_limits"] == []

    starts = {own: exported("first", own) for own in days}
    assert starts["weekday"] == [times, fixed]
    jobs = {}
    for own in days:
        rules = merged(first, second)
        if first.get("buses") == "fewest" and "buses" not in second and fewest_of(made[own]):
            hours = {} if "hours" in rules else {"platform_hours": "today"}
            rules = hours | rules | {"buses": str(fewest_of(made[own]))}
        jobs[own] = job_of(own, rules, starts[own], of_week=bool(day))
    planned("second", day, second, jobs, start="first")


def test_the_recount_and_the_brute_force_can_fail():
    job = job_of("weekday", {"buses": "3", "break_connections": True})
    assert {row[0] for row in recount.checks(job, job.case.today) if not row[4]} == {
        "vehicles",
        "platform_hours",
    }
    assert reference.costs(job.case, any_plan(job)).vehicles == 3
    assert any_plan(job_of("weekday", {"buses": "1"})) is None
