"""Whatever Python passes for an option is read, or refused by its name."""

import datetime as dt

import numpy as np
import pytest

import fastgraph
from fastgraph.options.table import OPTIONS, Planning, read_options, rows

ODD_VALUES = [
    -1,
    90.5,
    float("nan"),
    float("inf"),
    10**30,
    "",
    "soon",
    b"3",
    [],
    [None],
    {},
    object(),
]


@pytest.mark.parametrize(
    ("name", "given", "read"),
    [
        ("between", ("07:00", "09:00"), (25200, 32400)),
        ("between", "22:00-02:00", (79200, 93600)),
        ("max_wait_s", 90.6, 91),
        ("max_wait_s", "5m", 300),
        ("buses", 40, "40"),
        ("hours", "−5%", "-5%"),
        ("departures", "12", 12),
        ("empty_running", "70%", 0.7),
    ],
)
def test_a_value_is_read_as_it_was_meant(name, given, read):
    assert read_options({name: given}) == {name: read}


def test_a_pair_of_times_and_a_list_of_plans_work_end_to_end(town_db):
    between = dt.timedelta(hours=8), np.int64(9 * 3600)
    plan = fastgraph.optimize(between=between, max_wait_s=90.5)
    assert (plan.settings["between"], plan.max_wait_s) == ([28800, 32400], 90)
    assert [each.plan for each in fastgraph.compare(["current", "proposal"]).plans] == [
        "current",
        "proposal",
    ]


@pytest.mark.heavy
@pytest.mark.parametrize("name", OPTIONS)
def test_no_value_escapes_as_another_error(town_db, name):
    refused = 0
    for value in ODD_VALUES:
        value = 0.5 if (name, value) == ("time_limit_s", 90.5) else value  # it would be used up
        try:
            if name in rows(Planning):
                fastgraph.optimize(**{name: value})
            else:
                fastgraph.evaluate("current", **{name: value})
        except fastgraph.InputError:
            refused += 1
    assert refused >= len(ODD_VALUES) / 2
