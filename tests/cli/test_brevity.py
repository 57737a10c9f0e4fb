"""The four everyday commands say the main thing in twenty lines."""

import shlex
from pathlib import Path

import pytest

from fastgraph.present.blocks import Extra, Grid, fit, wrap
from support.commands import output
from support.two_lines import departures, edited, write_two_lines


def screen(*arguments):
    """The lines on a terminal of 100 columns."""
    return [part for line in output(*arguments).splitlines() for part in wrap(line, 100)]


@pytest.mark.heavy
@pytest.mark.parametrize(
    "options",
    [
        "--no-clock-face",
        "--free --bound",
        "--day all --buses +1",
        "--day all --departures 19 --capacity 5 --clock-face",
        "--lines 1 --between 07:00-09:00 --capacity 5 --time-limit 0.01s",
    ],
)
def test_a_plan_takes_twenty_lines_and_names_a_next_command_that_works(two_lines, options):
    day = ["--day", "all"] * ("--day" in options)
    for lines in screen("optimize", *options.split()), screen("evaluate", "proposal", *day):
        assert len(lines) <= 20 and "of riders within 3 min" in lines[0]
        assert " ".join(lines).count("% of riders within") == 1
        assert output(*shlex.split(lines[-1].removeprefix("Next: fastgraph"))).startswith("Wrote")
    assert len(screen("evaluate", "proposal", "--verbose")) > 30


def test_an_unchanged_plan_is_a_few_lines_and_names_a_budget_that_works(two_lines):
    lines = screen("optimize")
    assert len(lines) <= 5 and lines[0].startswith("Nothing is worth changing")
    assert "Stored" in output(*shlex.split(lines[-1].removeprefix("Next: fastgraph")))


def test_a_load_takes_twenty_lines():
    files = write_two_lines(Path())
    short = screen("load", *files)
    assert len(short) <= 20 < len(screen("load", *files, "--replace", "--verbose"))
    assert short[-1] == "Next: fastgraph optimize"


def test_an_import_opens_with_what_the_edit_changed_and_broke(two_lines):
    gone = [f"{route} {time}" for route in ("1-0", "2-0") for time in departures("current", route)]
    lines = screen("import", "cut", edited("current", drop=gone[::2], add=["1-1 07:01"]))
    order = ["1 departure added", "17 departures removed", "The edit breaks", "of riders within"]
    places = [" ".join(lines).index(each) for each in order]
    assert len(lines) <= 20 and places == sorted(places)


def test_the_least_important_notes_make_room():
    table = Grid(["a"], [[1], [2]])
    blocks = [Extra("late", 2), "headline", table, Extra("word " * 30, 1), Extra("last", 3)]
    assert fit(blocks, 10) == ["late", "headline", table, "word " * 30]
    assert fit(blocks, 8) == ["late", "headline", table]
    assert fit(blocks, 0) == ["headline", table]
