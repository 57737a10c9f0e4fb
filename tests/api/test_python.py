"""The API as a notebook uses it: frames, HTML, numpy's values, and messages in Python's words."""

import datetime as dt
import inspect
import pickle
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastgraph
from fastgraph import InputError, naming
from fastgraph.cli.flags import Flags
from support.commands import output, refusal
from support.reading import write

FUNCTIONS = [
    each for name in fastgraph.__all__ if inspect.isfunction(each := getattr(fastgraph, name))
]


def test_frames_hold_the_towns_departures_blocks_waits_and_lines(town_db):
    today = fastgraph.evaluate("current")
    assert today.departures_frame().select("line", "departure", "arrival_s", "served").row(0) == (
        "East",
        "08:00:00",
        29400,
        2,
    )
    blocks = today.blocks_frame()
    assert (
        len(blocks),
        blocks["trips"].sum(),
        blocks["service_s"].sum(),
        blocks["empty_s"].sum(),
    ) == (3, 6, 3960, 480)
    waits = today.waits_frame().drop("date").unique(maintain_order=True).rows()
    assert waits == [
        ("A", "B", 30600, 1800, False, "East-1", 32400),
        ("A", "B", 32460, None, False, None, None),
        ("A", "C", 28620, 180, True, "East-1", 28800),
        ("B", "C", 29400, 900, False, "East-1", 30000),
        ("C", "A", 28800, None, False, None, None),
        ("D", "B", 31680, 0, True, "Loop-1", 31200),
    ]
    lines = today.lines_frame().to_pandas().set_index("name")
    assert lines["served"].to_dict() == {"East": 2, "Loop": 1}
    assert "late_mean_wait_s" in lines


def test_every_way_to_a_plan_has_its_frames(town_db):
    plan = fastgraph.optimize()
    others = [
        fastgraph.plans()[-1],
        fastgraph.compare("current", "proposal").plans[-1],
        fastgraph.write_report("proposal", "r.html"),
        fastgraph.import_plan("again", plan.departures_frame()),
    ]
    assert all(other.departures_frame().equals(plan.departures_frame()) for other in others)
    assert plan.waits_frame()["served"].sum() == plan.served

    saved = pickle.loads(pickle.dumps(plan))
    assert saved == plan
    with pytest.raises(InputError, match="evaluate"):
        saved.waits_frame()
    listed = fastgraph.plans()[-1]
    fastgraph.optimize(listed.plan, algorithm="top-k")
    with pytest.raises(InputError, match="has changed"):
        listed.waits_frame()


def test_results_show_themselves_with_names_escaped(town_db):
    name = "<b>x"
    results = {
        "Limits kept": fastgraph.optimize(name),
        "newly served": fastgraph.compare("current", name),
        "next should go": (
            tradeoff := fastgraph.tradeoff(name, from_buses=2, to_buses=3, points=2)
        ),
        "12 passengers": fastgraph.info(),
        "cluster": fastgraph.partition(),
    }
    for words, result in results.items():
        html = result._repr_html_()
        assert words in html and "<table>" in html and name not in html
    assert tradeoff.points_frame()["buses"].to_list() == [2, 3]


@pytest.mark.parametrize(
    "wait",
    [
        np.int64(240),
        np.float32(240),
        Decimal(240),
        dt.timedelta(minutes=4),
        np.timedelta64(4, "m"),
        pd.Timedelta("4min"),
    ],
)
def test_a_time_may_be_numpys_or_a_timedelta(town_db, wait):
    plan = fastgraph.optimize(
        max_wait_s=wait,
        layover_s=wait,
        seed=np.uint8(1),
        between=(dt.time(8), dt.timedelta(hours=9)),
    )
    assert (plan.max_wait_s, plan.layover_s, plan.settings["between"]) == (240, 240, [28800, 32400])
    assert fastgraph.evaluate("current", max_wait_s=wait, capacity=np.int32(3)).max_wait_s == 240
    assert fastgraph.sweep("max-wait", [wait], algorithms=["top-k"])[0]["value"] == 240


@pytest.mark.parametrize(
    "values", [np.arange(2, 4), ["2", "3"], pd.Series([2.0, 3.0]), pl.Series([2, 3])]
)
def test_a_list_may_be_an_array(town_db, values):
    assert [
        row["value"] for row in fastgraph.sweep("departures", values, algorithms=["top-k"])
    ] == [2, 3]


def test_an_empty_preference_is_the_default(town_db):
    assert fastgraph.optimize(prefer="").settings == fastgraph.optimize().settings


def test_errors_and_warnings_name_arguments_in_python_and_flags_in_the_shell(town_db, town, caplog):
    with pytest.raises(InputError, match=r"^max_wait_s must be"):
        fastgraph.optimize(max_wait_s=10**6)
    assert "--max-wait must be" in refusal("optimize", "--max-wait", "1000h")
    with pytest.raises(InputError, match=r"^start must be one of"):
        fastgraph.partition(start="x")
    with pytest.raises(InputError, match=r"^date_order must be one of"):
        fastgraph.ReadOptions(date_order="x")
    assert "--date-order must be" in refusal("load", town.feed, "--date-order", "x")
    with pytest.raises(InputError, match=r"ReadOptions\(skip_bad_rows=True\)"):
        fastgraph.load(town.feed, write("p.csv", "from,to,time\nA,B,never\n"), replace=True)

    fastgraph.load(town.feed, speed_kmh=20, replace=True)
    assert "speed_kmh" in caplog.text and "--speed" not in caplog.text
    output("load", town.feed, "--speed", 20, "--replace")
    assert "--speed" in caplog.text


@pytest.mark.parametrize(
    ("name", "values", "flag", "python"),
    [
        ("buses", ["+3"], "--buses +3", 'buses="+3"'),
        ("from_buses", [12], "--from 12", "from_buses=12"),
        ("max_gap_s", [], "--max-gap", "max_gap_s"),
        ("layover_s", [900], "--layover 15m", "layover_s=900"),
        ("replace", [True], "--replace", "replace=True"),
        ("day", ["x --free"], "--day 'x --free'", 'day="x --free"'),
        (
            "reading.date_order",
            ["dmy", "mdy", "ymd"],
            "--date-order dmy, mdy or ymd",
            'ReadOptions(date_order="dmy", "mdy" or "ymd")',
        ),
        (
            "reading.columns",
            [{"hour": "Hour of day"}],
            "--column 'hour=Hour of day'",
            "ReadOptions(columns={'hour': 'Hour of day'})",
        ),
    ],
)
def test_an_option_is_spelt_for_whoever_called(name, values, flag, python):
    assert (Flags().option(name, values), naming.option(name, *values)) == (flag, python)


def test_a_function_is_spelt_for_whoever_called():
    assert Flags().function("info", {"routes": True}) == "`fastgraph info --routes`"
    assert naming.function("info", routes=True) == "fastgraph.info(routes=True)"


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__name__)
def test_every_argument_is_documented_with_its_unit(function):
    names, text = list(inspect.signature(function).parameters), inspect.getdoc(function)
    entries = dict(
        re.findall(r"^    \**(\w+)(?: \(.*?\))?: (.*(?:\n        .*)*)", text, re.MULTILINE)
    )
    assert [name for name in names if name not in entries] == []
    assert [name for name in names if name.endswith("_s") and "seconds" not in entries[name]] == []


def test_the_help_of_optimize_starts_with_a_planners_options_and_ends_with_the_papers():
    text = output("optimize", "--help")
    places = [
        text.index(f"  --{flag} ")
        for flag in ("buses", "lines", "max-wait", "seed", "db", "algorithm")
    ]
    assert places == sorted(places)
    assert text.index("The paper's methods:") > text.index("--json")
