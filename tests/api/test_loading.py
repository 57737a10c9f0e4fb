"""Adding to a graph, frames in place of files, and outputs that must not cost a file."""

import datetime as dt
import gzip
import os
import shutil
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import fastgraph
from fastgraph import InputError, StoreError, progress
from support.commands import invoke, output, refusal
from support.graphs import stored
from support.reading import write

MONDAY = "from,to,time,date\nA,B,07:58,2024-03-04\nB,C,08:24,2024-03-04\n"
TUESDAY = "from,to,time,date\nA,C,08:19,2024-03-05\nA,D,07:59,2024-03-05\n"


def test_added_passengers_give_the_graph_of_one_load_and_keep_its_plans(db, town, caplog):
    monday, tuesday = write("mon.csv", MONDAY), write("tue.csv", TUESDAY)
    fastgraph.load(town.feed, monday, db=db)
    fastgraph.optimize(db=db, departures=4, algorithm="greedy")
    before = stored(db)["plans"]["proposal"][0]
    assert "5 passengers" in output("load", "--add", tuesday, "--db", db)
    fastgraph.load(town.feed, [monday, tuesday], db="both.lbug")
    after, both = stored(db), stored("both.lbug")
    assert all(after[key] == both[key] for key in ("riders", "changes", "type", "routes"))
    assert after["plans"]["proposal"][0][:2] == before[:2]
    plan = fastgraph.plans(db=db)[1]
    assert (plan.served, plan.scored_on) == (
        fastgraph.evaluate("proposal", db=db).served,
        "partly fitted",
    )

    header, *rows = MONDAY.splitlines()
    again = write("again.csv.gz", gzip.compress("\n".join([header.upper(), *rows[::-1]]).encode()))
    for twice in (tuesday, again):
        assert "holds these very passengers" in refusal("load", "--add", twice, "--db", db)
    assert "takes no network" in refusal("load", "--add", monday, "--replace", "--db", db)
    assert stored(db) == after
    fastgraph.load(add=write("more.csv", MONDAY.replace("07:58", "07:50")), db=db)
    assert "had passengers on 2024-03-04 already" in caplog.text


def test_adding_does_not_undo_a_plan_that_was_stored_meanwhile(db, town):
    fastgraph.load(town.feed, town.riders, db=db)
    usual = progress.listener.get()

    def plan_meanwhile(label, total):
        if label == "Reading passengers" and total is None:
            fastgraph.optimize(algorithm="top-k", db=db)
        return usual(label, total)

    token = progress.listener.set(plan_meanwhile)
    with pytest.raises(StoreError, match="while this command ran"):
        fastgraph.load(add=write("mon.csv", MONDAY), db=db)
    progress.listener.reset(token)
    assert fastgraph.info(db=db).plans == ["current", "proposal"]


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_does_wherever_a_table_does(town, library):
    routes, stops, riders = map(library.read_csv, (town.routes, town.stops, town.riders))
    fastgraph.load(
        routes,
        riders,
        stops=stops,
        stop_map=library.DataFrame({"from_stop": [7], "stop_id": ["A"]}),
    )
    fastgraph.load(town.routes, town.riders, stops=town.stops, db="files.lbug")
    assert all(
        stored(None)[key] == stored("files.lbug")[key] for key in ("riders", "routes", "stops")
    )
    wishes = library.DataFrame({"route_id": ["East", "Loop"], "departures": [2, None]})
    empty = library.DataFrame({"from_stop": ["C"], "to_stop": ["A"], "minutes": [3.0]})
    assert (
        fastgraph.optimize(departures=wishes, empty_running=empty, algorithm="top-k").departures
        == 32
    )
    plan = library.DataFrame({"route_id": ["East"], "departure": [dt.timedelta(hours=8)]})
    taps = library.DataFrame(
        {
            "from": ["A", "A"],
            "to": ["B", "C"],
            "time": [dt.datetime(2024, 3, 4, 7, m) for m in (50, 59)],
        }
    )
    assert fastgraph.evaluate(plan, passengers=taps).served == 1
    assert fastgraph.import_plan("edited", plan).departures == 1
    with pytest.raises(InputError, match="the passengers frame, row 2: time 'soon'"):
        fastgraph.load(
            routes,
            library.DataFrame({"from": ["A", "A"], "to": ["B", "B"], "time": ["8:00", "soon"]}),
            replace=True,
        )


@pytest.mark.parametrize(
    "command",
    [
        "load town.zip riders.csv --replace --rejects riders.csv",
        "load town.zip riders.csv --replace --rejects sub/../riders.csv",
        "load town.zip riders.csv --replace --rejects soft.csv",
        "load town.zip riders.csv --replace --unknown-stops hard.csv",
        "load town.zip riders.csv --replace --rejects town.zip",
        "load routes.csv --stops stops.csv --replace --rejects stops.csv",
        "load sub riders.csv --replace --rejects sub/trips.txt",
        "load town.zip --replace --rejects fastgraph.lbug",
        "load town.zip --db new.lbug --rejects new.lbug",
        "load town.zip --db new.lbug --rejects fastgraph.lbug",
        "load town.zip --db . --replace --rejects fastgraph.lbug.lock",
        "export current graph.csv",
        "export current copy.zip --db copy.zip",
        "report current taps.html --passengers taps.html",
        "sweep departures 2 --out graph.csv",
        "partition --graphml fastgraph.lbug",
        "partition --departures routes.csv --graphml routes.csv",
        "browse --style fastgraph.lbug",
    ],
)
def test_no_output_replaces_a_graph_or_an_input(town, town_db, command):
    shutil.unpack_archive(town.feed, "sub")
    Path("soft.csv").symlink_to("riders.csv")
    Path("graph.csv").symlink_to("fastgraph.lbug")
    os.link("riders.csv", "hard.csv")
    shutil.copy(town_db, "copy.zip")
    shutil.copy("riders.csv", "taps.html")
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    assert "Cannot write" in refusal(*command.split())
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("name", ["town.zip", "riders.csv"])
def test_a_file_that_was_loaded_is_kept_before_it_is_replaced(town, name):
    fastgraph.load(town.feed, town.riders)
    original, kept = Path(name).read_bytes(), Path(name.replace(".", ".original."))
    assert f"The old file is kept as {kept}" in invoke("export", "current", name).stderr
    assert kept.read_bytes() == original != Path(name).read_bytes()
    assert invoke("export", "current", name).stderr == ""
    assert kept.read_bytes() == original
