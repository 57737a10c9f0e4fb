"""One open graph for many calls, with progress and cancelling."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastgraph
from support.commands import spawn
from support.reading import write


def test_a_workspace_gives_what_a_path_does_and_sees_other_writers(db, town):
    with fastgraph.Workspace(db) as workspace:
        fastgraph.load(town.feed, town.riders, db=workspace)
        made = fastgraph.optimize(db=workspace, empty_running=0)
        assert fastgraph.evaluate("proposal", db=db).checks == made.checks
        assert spawn("plans", "--delete", "proposal", "--db", db).returncode == 0
        assert fastgraph.info(db=workspace).plans == ["current"]
        before = fastgraph.evaluate("current", db=workspace).passengers
        town.riders.write_text("board_stop,alight_stop,time\nA,B,08:11\n")
        assert spawn("load", "--add", town.riders, "--db", db).returncode == 0
        assert fastgraph.evaluate("current", db=workspace).passengers == before + 1


def test_the_riders_are_read_once(town_db):
    with fastgraph.Workspace() as workspace:
        first, second = (fastgraph.evaluate("current", db=workspace) for _ in range(2))
    assert first._outcome().scorer.demand is second._outcome().scorer.demand


def cancelled(call, when):
    """What `call` returns, if another thread cancels it once `when` is true of its progress."""
    reached, done, heard = threading.Event(), threading.Event(), []

    def listen(label, share):
        heard.append((label, share))
        if when(heard):
            reached.set()
            done.wait(60)

    with fastgraph.Workspace(on_progress=listen) as workspace, ThreadPoolExecutor() as pool:
        running = pool.submit(call, db=workspace)
        assert reached.wait(120)
        workspace.cancel()
        done.set()
        assert all(share is None or 0 <= share <= 1 for _, share in heard)
        return running.result()


@pytest.mark.heavy
def test_a_cancelled_search_stores_its_best_plan(two_lines):
    plan = cancelled(
        lambda db: fastgraph.optimize(db=db, time_limit_s="1h", clock_face=False),
        when=lambda heard: heard[-1][0] == "Planning, round 2",
    )
    assert plan.stopped == "interrupted" and plan.served > plan.today["served"]
    assert fastgraph.evaluate("proposal").served == plan.served


@pytest.mark.heavy
def test_a_cancelled_tradeoff_keeps_the_points_that_it_has(two_lines):
    result = cancelled(
        lambda db: fastgraph.tradeoff(db=db, from_buses=8, to_buses=12, points=5),
        when=lambda heard: heard[-1] == ("Planning each fleet", 0.4),
    )
    assert result.stopped == "interrupted"
    assert fastgraph.info().plans == ["current", "tradeoff-8", "tradeoff-9"]


def test_a_call_that_is_cancelled_before_its_search_stores_nothing(town_db):
    with pytest.raises(fastgraph.Cancelled):
        cancelled(fastgraph.optimize, when=lambda heard: heard[-1][0] == "Indexing")
    assert fastgraph.info().plans == ["current"]


@pytest.mark.parametrize(
    "call",
    [
        lambda db, town: fastgraph.load(town.routes, town.riders, db=db, replace=True),
        lambda db, town: fastgraph.load(add=write("more.csv", "from,to,time\nA,B,08:01\n"), db=db),
        lambda db, town: fastgraph.sweep("departures", [1, 2], db=db),
    ],
)
def test_other_long_calls_can_be_cancelled_too(town_db, town, call):
    before = fastgraph.info()
    with pytest.raises(fastgraph.Cancelled):
        cancelled(lambda db: call(db, town), when=bool)
    assert fastgraph.info() == before


def test_a_callback_that_uses_its_own_workspace_is_refused_and_does_not_hang(town_db):
    workspace = fastgraph.Workspace(on_progress=lambda *_: fastgraph.plans(db=workspace))
    with workspace, pytest.raises(fastgraph.InputError, match="twice in one call"):
        fastgraph.optimize(db=workspace)


def test_an_open_workspace_can_replace_a_damaged_file(town, tmp_path):
    with fastgraph.Workspace(path := tmp_path / "g.lbug") as workspace:
        fastgraph.load(town.feed, town.riders, db=workspace)
        fastgraph.info(db=workspace)
        (cut := tmp_path / "cut").write_bytes(path.read_bytes()[:5000])
        cut.replace(path)
        with pytest.raises(fastgraph.FastgraphError, match="replace=True"):
            fastgraph.info(db=workspace)
        assert fastgraph.load(town.feed, town.riders, db=workspace, replace=True).passengers == 12
