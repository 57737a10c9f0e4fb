"""The command line, as a subprocess where that matters, and in this process for speed."""

import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import networkx as nx
import pytest

import fastgraph
from support.commands import COMMAND, answer, output, refusal, spawn
from support.reading import write
from support.servers import free_port

PLAN_KEYS = {
    "plan",
    "passengers",
    "served",
    "upper_bound",
    "departures",
    "vehicles",
    "mean_wait_s",
    "stranded",
    "longest_gap_s",
    "seconds",
}


def test_the_main_job_in_real_processes(town):
    environment = {
        "FASTGRAPH_DB": "named.lbug",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    loaded = spawn("load", town.feed, town.riders, "--speed", 20, "--json", env=environment)
    assert loaded.stderr == "Warning: --speed does not apply to a GTFS feed, and is not used.\n"
    summary = json.loads(loaded.stdout)
    assert [summary[key] for key in ("routes", "stops", "passengers", "dropped")] == [2, 4, 12, {}]
    town.feed.unlink()
    town.riders.unlink()

    plan = json.loads(spawn("optimize", "--empty-running", "0%", "--json", env=environment).stdout)
    assert plan.keys() >= PLAN_KEYS
    assert (plan["served"], list(plan["seconds"])) == (5, ["read", "index", "solve", "write"])
    assert (
        "3 riders are newly served"
        in spawn("compare", "current", "proposal", env=environment).stdout
    )
    assert spawn("export", "proposal", "out.csv", env=environment).returncode == 0
    assert "East-1,08:30:00" in Path("out.csv").read_text()

    failed = spawn("evaluate", "nothing", env=environment)
    assert (failed.returncode, failed.stdout, failed.stderr.count("\n")) == (2, "", 1)


def test_help_imports_nothing_heavy():
    script = (
        "import sys\nfrom fastgraph.cli.main import app\n"
        "app(['optimize', '--help'], standalone_mode=False)\n"
        "print([name for name in ('numpy', 'polars', 'neo4j', 'ladybug') if name in sys.modules])"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "--max-wait" in shown
    assert shown.endswith("[]\n")


def test_a_terminal_gets_progress_bars(town_db):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    command = [*COMMAND, "optimize", "--empty-running", "0%", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        drawn = b""
        with suppress(OSError):  # how a terminal ends on Linux
            while chunk := os.read(ours, 4096):
                drawn += chunk
        assert json.load(process.stdout)["served"] == 5
    assert b"Storing the plan" in drawn


def test_people_get_tables_in_their_own_words(town):
    assert "No route can carry 1 passenger," in output("load", town.feed, town.riders)
    shown = " ".join(output("optimize", "--empty-running", "0%", "--verbose").split())
    for words in (
        "Served within 3 min 3 5 5",
        "against 25.0% today, with the same 2 vehicles",
        "will be lower on another day",
        "Limits kept: each route's first and last departure",
        "Vehicles are counted with empty running",
    ):
        assert words in shown
    assert "greedy ignores limits" in output(
        "optimize", "--algorithm", "greedy", "--name", "[red]g", "--verbose"
    )
    assert "can serve more" not in shown
    assert "chosen every 1 min, no plan can serve more. A shorter --step might." in output(
        "optimize", "--free", "--name", "smooth"
    )
    assert "can serve more" not in output(
        "optimize", "--smoothing", "5m", "--free", "--name", "smooth"
    )
    assert "[red]g" in output("plans")
    assert "buses over capacity" in output("evaluate", "current", "--capacity", 3, "--verbose")
    assert "Loop-1" in output("info", "--routes")
    assert [plan["plan"] for plan in answer("plans", "--delete", "smooth")["plans"]] == [
        "current",
        "[red]g",
        "proposal",
    ]
    assert answer("evaluate", "current").keys() >= PLAN_KEYS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("load missing.zip --replace", "missing.zip: no such file"),
        ("load town.zip missing.csv --replace", "missing.csv: no such file"),
        ("load town.zip riders.csv riders.csv --replace", "given twice"),
        ("load town.zip stops.csv --replace", "no column for time"),
        ("load town.zip --date 2020-01-01 --replace", "no trip runs on 2020-01-01"),
        ("load town.zip --date 1/2/2024 --replace", "--date must be a date"),
        ("load town.zip --times taps --replace", "--times must be one of"),
        ("load town.zip", "--replace"),
        ("load town.zip --db no/such/folder.lbug", "there is no folder"),
        ("optimize --departures 62", "Route East-1: 62 departures are more than its 61 candidates"),
        ("optimize --departures 0", "--departures must be from 1"),
        ("optimize --departures missing.csv", "missing.csv: no such file"),
        ("optimize --total-departures 3", "--total-departures must be from 4"),
        ("optimize --total-departures 9 --algorithm greedy", "needs refine"),
        ("optimize --max-gap 10m", "Route East-1: 3 departures cannot run"),
        ("optimize --max-wait 3", "--max-wait: '3' is not a duration"),
        ("optimize --algorithm best", "--algorithm must be one of"),
        ("optimize --rho 1.5", "--rho must be"),
        ("optimize --rho nan", "--rho must be"),
        ("optimize --epsilon 0", "--epsilon must be"),
        ("optimize --name current", "never replaced"),
        ("partition --rho -0.1", "--rho must be"),
        ("sweep rho 0.1,2", "--rho must be"),
        ("sweep passengers 99", "from 1 to 12"),
        ("compare current", "two or more"),
        ("export current out.pdf", ".csv"),
        ("export current no/out.csv", "there is no folder"),
        ("report current out.pdf", ".html"),
        ("info --db empty.lbug", "holds no network"),
        ("info --db http://127.0.0.1", "bolt://"),
        ("demo --db fastgraph.lbug", "--replace"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_changes_nothing(town, town_db, arguments, message):
    before = town_db.read_bytes()
    assert message in refusal(*arguments.split())
    assert town_db.read_bytes() == before


def test_an_unreachable_server_and_a_wrong_password(neo4j, monkeypatch):
    monkeypatch.setenv("NEO4J_PASSWORD", "hunter2")
    for db, message in (
        (neo4j.uri, "refused the user name or password"),
        (f"bolt://127.0.0.1:{free_port()}", "Cannot reach Neo4j"),
        (f"neo4j://127.0.0.1:{free_port()}", "Cannot reach Neo4j"),
        (neo4j.uri.replace("//", "//neo4j:hunter2@"), "must not hold a user name or password"),
    ):
        shown = refusal("info", "--db", db)
        assert message in shown
        assert "hunter2" not in shown


def test_control_codes_in_a_file_never_reach_the_terminal(town):
    riders = write("r.csv", "from,to,time\nA,B,8:00\nA,B,8:00\n\x1b[2JX,B,8:00\n")
    shown = output("load", town.feed, riders)
    assert "unknown boarding stop" in shown
    assert "\x1b" not in shown


def test_partition_writes_graphml(town_db):
    shown = output(
        "partition", "--graphml", "overlaps.graphml", "--network-graphml", "network.graphml"
    )
    assert "The largest rho is 0.000" in shown
    overlaps, network = nx.read_graphml("overlaps.graphml"), nx.read_graphml("network.graphml")
    assert overlaps.edges["East-1", "Loop-1"]["weight"] == 4
    assert network.nodes["D"] == {"label": "Dock", "lat": 50.02, "lon": 8.03}
    assert sorted(hop["seconds"] for hop in network["B"]["C"].values()) == [240, 300]


def test_sweep_writes_a_table_and_a_plot_and_stores_nothing(town_db):
    output("sweep", "max-wait", "0,3m", "--algorithms", "greedy,refine", "--departures", 1)
    with Path("sweep.csv").open() as file:
        rows = [(row["value"], row["algorithm"], row["served"]) for row in csv.DictReader(file)]
    assert rows == [
        ("0", "greedy", "5"),
        ("0", "refine", "7"),
        ("180", "greedy", "5"),
        ("180", "refine", "7"),
    ]
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")
    sampled = fastgraph.sweep("passengers", [4, 12], algorithms=["top-k"])
    assert [row["passengers"] for row in sampled] == [4, 12]
    assert fastgraph.info().plans == ["current"]


def test_every_public_name_can_be_imported():
    assert all(getattr(fastgraph, name).__doc__ for name in fastgraph.__all__)
