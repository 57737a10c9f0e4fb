"""Tables of standards and of meets."""

from dataclasses import replace

import pytest

import fastgraph
from fastgraph import InputError, ReadOptions
from fastgraph.clock import HORIZON_S
from fastgraph.formats.network.promises import read_meets, read_standards
from fastgraph.model.days import DayType
from fastgraph.model.settings import Meet, Standard
from fastgraph.simulate.town import generate_town
from support.cases import Case, shuttle
from support.graphs import raw
from support.reading import write

WEEK = [(DayType("weekday", 20250303, (20250303, 20250304)), generate_town())]


def read(text):
    reader = read_meets if "stop" in text.splitlines()[0].lower() else read_standards
    return reader(write("t.csv", text), WEEK, ReadOptions())


def test_standards_as_a_spreadsheet_saves_them(caplog):
    table = (
        "Route;Day;Start;End;Max headway;Last;Max load;Remark\n"
        "*;Mon-Fri;6:00 AM;9:00 AM;0:30;;;peak\n"
        "04;;22:00;01:00;1h;00:30;42,5;\n"
        "R106;Sat;;;15;;;\n"
    )
    assert read(table) == (
        Standard((), "mon-fri", 21600, 32400, 1800),
        Standard(("R104",), "", 79200, 90000, 3600, None, 88200, 42.5),
    )
    assert "row 4: its day is not loaded" in caplog.text and "not used: Remark" in caplog.text
    assert read("line,first\nR106,05:30\n") == (Standard(("R106",), "", 0, HORIZON_S, None, 19800),)


def test_a_stop_is_met_by_its_name_and_a_row_can_hold_both_times():
    assert read("line,stop,arrive_by,leave_after\n4,high school,08:20,15:05\n") == tuple(
        Meet(("R104",), "", "high school", ("school",), arrives, time, 900)
        for arrives, time in ((True, 30000), (False, 54300))
    )


def test_hours_in_which_a_line_does_not_run_are_of_its_night_or_are_questioned(caplog):
    read("line,from,to,max_headway\n4,3:00,5:00,30\n")
    read("line,stop,leave_after\n4,school,3:20\n")
    assert caplog.text.count("row 2: its line runs only 06:00–") == 2
    owl = shuttle("N", [0, 1], range(15 * 60, 19 * 60 + 1, 60))
    week = [(WEEK[0][0], Case([owl], []).network)]
    table = write("t.csv", "line,from,to,max_headway\nN,01:00,03:00,30\n")
    assert read_standards(table, week, ReadOptions())[0][2:4] == (25 * 3600, 27 * 3600)
    table = write("t.csv", "line,stop,arrive_by\nN,1,04:30\n")
    assert read_meets(table, week, ReadOptions())[0].time == 28.5 * 3600


def test_a_column_of_ids_is_not_read_as_names():
    pairs = zip("12", "21", strict=True)
    routes = [replace(shuttle(own, [0, 1], [0, 60]), line_name=name) for own, name in pairs]
    week = [(WEEK[0][0], Case(routes, []).network)]
    for column, expected in (("route_id", "1"), ("line", "2")):
        table = write("t.csv", f"{column},max_headway\n1,30\n")
        assert read_standards(table, week, ReadOptions())[0].lines == (expected,)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("line,max_headway\n9,30\n", "row 2: line '9' is not a line, nor *. The lines are 1, 2"),
        ("line,max_headway\n1,soon\n", "row 2: max_headway 'soon' is not a gap"),
        ("line,max_headway\n1,0\n", "row 2: max_headway '0' is under a minute"),
        ("line,from,to,max_headway\n1,09:00,07:00,30\n", "row 2: to '07:00' is not after"),
        ("line,first,last\n1,09:00,07:00\n", "row 2: last '07:00' is before"),
        ("line,day,max_headway\n1,someday,30\n", "row 2: day 'someday' is not a day"),
        ("line,from,max_headway\n1,07:00,30\n2,07:00,\n", "row 3: line '2' has no max_headway"),
        ("line,from,to\n1,07:00,09:00\n", "no column for max_headway or first"),
        ("line,max_headway\n", "it has no rows"),
        ("line,stop,arrive_by\n4,Nowhere,08:00\n", "row 2: stop 'Nowhere' is not the id"),
        ("line,stop,arrive_by\n3,school,08:00\n", "row 2: line 3 does not set down at school"),
        ("line,stop,arrive_by\n4,school,\n", "row 2: line '4' has neither"),
        ("line,stop,arrive_by\n*,school,08:00\n", "row 2: line '*' is not a line."),
    ],
)
def test_a_bad_row_is_named(table, message):
    with pytest.raises(InputError) as refused:
        read(table)
    assert str(refused.value).startswith("t.csv") and message in str(refused.value)


def test_a_plans_promises_are_nodes_that_go_with_it(db, town):
    fastgraph.load(town.feed, db=db)
    standards = write("s.csv", "line,from,to,max_headway\n*,08:00,09:00,40\n")
    meets = write("m.csv", "line,stop,arrive_by\nEast,Church,08:15\n")
    fastgraph.optimize(db=db, algorithm="as-is", standards=standards, meet=meets)
    query = """MATCH (:Plan {name: 'proposal'})-[:PROMISES]->(s:PlanPromise)
        RETURN s.kind, s.line, s.max_headway_s, s.arrive_by_s ORDER BY s.kind"""
    expected = [["meet", "East", None, 29700], ["standard", "*", 2400, None]]
    fastgraph.copy(db, "copy.lbug")
    assert raw(db, query) == raw("copy.lbug", query) == expected
    fastgraph.delete_plan("proposal", db=db)
    assert raw(db, "MATCH (s:PlanPromise) RETURN count(s)") == [[0]]
