"""Depots: how they are read, shared out and stored."""

import pytest

import fastgraph
from fastgraph import InputError
from fastgraph.store.graph import open_store
from support.commands import answer, refusal
from support.feeds import write_feed
from support.reading import write
from support.shuttles import STOPS, shuttling


def load(**options):
    """Two buses start and end their day at A, and one at C."""
    trips = [
        shuttling(*each, 4)
        for each in (("1", "AB", "06:00"), ("1", "AB", "06:10"), ("2", "CB", "06:00"))
    ]
    feed = write_feed("f.zip", [each for own in trips for each in own], stops=STOPS)
    fastgraph.load(feed, write("r.csv", "from,to,time\nA,B,06:30\n"), **options)


def depots(west="", east=""):
    return write(
        "depots.csv",
        f"Depot,Latitude,Longitude,stop_id,capacity\nWest,50,8,,{west}\nEast,,,C,{east}\n",
    )


def housed(result):
    return {each["depot"]: each["vehicles"] for each in result.depots}


@pytest.mark.parametrize("place", ["A", "Abbey", "50,8", (50, 8.0)])
def test_one_depot_is_a_stop_or_a_place(place):
    load()
    # The bus from C takes 48 minutes each way, and drives 1.4 times the 14.3 km.
    near, far = fastgraph.evaluate("current", pull_s=0), fastgraph.evaluate("current", depot=place)
    assert far.platform_hours - near.platform_hours == pytest.approx(96 / 60, abs=0.01)
    assert far.kilometres - near.kilometres == pytest.approx(2 * 1.4 * 14.3, abs=0.2)


def test_a_pull_time_that_a_depots_place_overrides_is_named(caplog):
    load()
    fastgraph.evaluate("current", pull_s=60)
    placed = fastgraph.evaluate("current", depot="A")
    assert "is not used" not in caplog.text
    both = fastgraph.evaluate("current", depot="A", pull_s=60)
    assert both.platform_hours == placed.platform_hours
    assert caplog.text.count("is not used: each pull is timed by its distance") == 1


def test_each_bus_is_kept_at_the_nearest_depot_that_has_room():
    load()
    free = fastgraph.evaluate("current", depot=depots())
    assert (housed(free), free.platform_hours) == ({"West": 2, "East": 1}, 5.5)
    tight = fastgraph.evaluate("current", depot=depots(1, 5))
    # A bus of line 1 goes back to the depot that it left, although West is at its last stop.
    assert (housed(tight), tight.platform_hours) == ({"West": 1, "East": 2}, 7.1)
    assert all(each["kept"] for each in tight.checks) and len(tight.checks) == 2


def test_depots_that_are_too_small_are_reported_and_refused():
    load()
    assert (
        "has 2 vehicles, and holds 1"
        in fastgraph.evaluate("current", depot=depots(1, 1)).shortfalls[0]
    )
    assert "hold 2 vehicles, and today's timetable needs 3" in refusal(
        "optimize", "--depot", depots(1, 1)
    )
    assert "the budget is 4" in refusal("optimize", "--depot", depots(2, 1), "--buses", "+1")
    smaller = answer("optimize", "--depot", depots(1, 1), "--buses", "2", "--departures", "2")
    assert [each["vehicles"] for each in smaller["depots"]] == [1, 1]


def test_depots_given_to_load_are_in_the_graph_and_in_every_plan(db):
    load(depot=depots(1, 5), layover_s="7m", db=db)
    depots().unlink()
    plan = fastgraph.optimize(db=db)
    assert (housed(plan), plan.layover_s) == ({"West": 1, "East": 2}, 420)
    assert housed(fastgraph.optimize("other", depot="B", db=db)) == {"Bridge": 3}
    fastgraph.delete_plan("other", db=db)
    fastgraph.copy(db, "copy.lbug")
    for graph in (db, "copy.lbug"):
        with open_store(graph) as store:
            rows = store.engine.fetch(
                "MATCH (k:Block {plan: 'proposal'})-[:BASED_AT]->(d:PlanDepot) "
                "RETURN d.name AS name, d.capacity AS capacity, k.platform_s AS platform_s"
            ).to_pylist()
            assert len(store.engine.fetch("MATCH (d:PlanDepot) RETURN d.name AS name")) == 4
        assert sorted((row["name"], row["capacity"]) for row in rows) == [
            ("East", 5),
            ("East", 5),
            ("West", 1),
        ]
        assert round(sum(row["platform_s"] for row in rows) / 3600, 2) == plan.platform_hours


def test_a_bad_depot_file_is_refused_by_its_row():
    load()
    for rows, message in (
        ("", "it has no depots"),
        ("W,50,8,,\nW,50,8.1,,", "row 3: depot 'W' is listed twice"),
        (",50,8,,", "row 2: depot is empty"),
        ("W,,,,4", "row 2: depot 'W' has no place"),
        ("W,50,,,", "row 2: lon is empty"),
        ("W,north,8,,", "row 2: lat 'north' is not a number"),
        ("W,8,50,,", "row 2: depot 'W' is over 100 km from every stop"),
        ("W,,,X,", "row 2: stop_id 'X' is not the id"),
        ("W,50,8,,-1", "row 2: capacity '-1' is not a number"),
        ("W,50,8,,2.5", "row 2: capacity '2.5' is not a whole number"),
    ):
        with pytest.raises(InputError, match=f"bad.csv.*{message}"):
            fastgraph.optimize(depot=write("bad.csv", f"depot,lat,lon,stop_id,capacity\n{rows}\n"))
    assert "is not a file, a stop, or a place" in refusal("optimize", "--depot", "missing.csv")
    assert "right way round" in refusal("optimize", "--depot", "8,50")


def test_no_vehicle_is_kept_too_far_away_to_run_both_of_its_blocks():
    """West is at A, and has room for one. Only the bus of line 2 can do with East."""
    first, second = (shuttling("1", "AB", time, 2, block_id=time) for time in ("06:00", "07:00"))
    twice = shuttling("2", "AB", "06:00", 2, block_id="x") + shuttling(
        "2", "AB", "12:00", 2, block_id="x"
    )
    thrice = shuttling("2", "AB", "18:00", 2, block_id="x")
    fastgraph.load(write_feed("f.zip", first + second + twice + thrice, stops=STOPS))
    rows = fastgraph.evaluate("current", depot=depots(1)).blocks_frame()
    assert dict(zip(rows["lines"].list.first(), rows["depot"], strict=True)) == {
        "1": "West",
        "2": "East",
    }
