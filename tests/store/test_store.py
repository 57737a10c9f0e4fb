"""One suite for both real engines."""

import gzip
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastgraph
from fastgraph import InputError, StoreError, progress
from fastgraph.store import ladybug_engine, neo4j_load
from fastgraph.store.graph import open_store
from support.feeds import trip, write_feed
from support.graphs import raw, stored
from support.reading import contents, read, write
from support.town import RIDERS, TRIPS

FIXTURES = Path(__file__).parents[1] / "fixtures"
HOSTILE = "x'}) DETACH DELETE n //\"\\ $load_id `;` 駅"


def test_the_graph_has_the_documented_shape(db, town):
    fastgraph.load(town.feed, town.riders, db=db)
    fastgraph.optimize("g", algorithm="greedy", db=db)
    buses = "MATCH (:Route)-[d:DEPARTS]->(:Bus)<-[:SCHEDULES]-(:Plan {name: 'g'}) RETURN count(d), sum(d.served)"
    assert raw(db, buses) == [[6, fastgraph.evaluate("g", db=db).served]]
    assert raw(db, "MATCH (g:Fastgraph) RETURN g.format_version") == [[3]]
    assert raw(db, "MATCH (:Passenger)-[t:TRAVELS]->(:Flow) RETURN count(t)") == [[12]]
    serves = (
        "MATCH (r:Route)-[:SERVES]->(f:Flow), (a:Stop)<-[:BOARDS_AT]-(f)-[:ALIGHTS_AT]->(b:Stop) "
        "RETURN r.line, a.id, b.id"
    )
    assert sorted(map(" ".join, raw(db, serves))) == [
        "East A B",
        "East A C",
        "East B C",
        "Loop B C",
        "Loop D B",
    ]
    overlaps = "MATCH (a:Route)-[o:OVERLAPS]->(b:Route) RETURN a.name, b.name, o.passengers"
    assert raw(db, overlaps) == [["East to Church", "Loop to Bridge", 4]]
    first = "MATCH (b:Bus {plan: 'current', number: 0}) RETURN b.name, b.block, b.times"
    assert raw(db, first) == [["08:00", 1, [28800, 29100, 29400]]]
    runs_empty = (
        "MATCH (:Plan {name: 'current'})-[:NEEDS]->(k:Block)-[w:RUNS]->(b:Bus) WHERE w.empty_s > 0 "
        "RETURN k.service_s, k.empty_s, k.arrives, w.sequence, w.empty_s, k.number = b.block"
    )
    assert raw(db, runs_empty) == [[1200, 480, 33000, 0, 480, True]]
    assert raw(db, "MATCH (k:Block {plan: 'current'}) RETURN count(k), sum(k.empty_s)") == [
        [3, 480]
    ]


def test_everything_comes_back_as_it_went_in(db, monkeypatch):
    monkeypatch.setattr(neo4j_load, "_BATCH_ROWS", 4)  # so that one flow spans several batches
    stops = (
        "stop_id,stop_name,stop_code,parent_station\nA,,1,\nB,B,,S\nC,C,,S\nD,D,,\nS,Station,,\n"
    )
    trips = [
        *TRIPS,
        trip(
            HOSTILE,
            "A 25:00, B 25:05 pickup_type=1, A 25:10, D 25:20",
            trip_headsign=HOSTILE,
            block_id=HOSTILE,
        ),
    ]
    feed = write_feed(
        "f.zip",
        trips,
        {HOSTILE: 0},
        stops=stops,
        blob=np.random.default_rng(0).bytes(300_000).hex(),
    )
    dated = "from,to,time,date,count\nS,D,08:00,2024-03-05,30\nS,D,08:00,2024-03-04,1\nA,S,07:00,2024-03-04,2\n"
    dataset = read(feed, RIDERS, dated)
    with open_store(db) as store:
        store.write_dataset(dataset, replace=False)
        pools = store.pools(3)
    assert stored(db) == contents(dataset)
    assert [pool.tolist() for pool in pools] == [sorted(set(each.flow)) for each in dataset.rides]


def test_passengers_are_joined_even_if_the_small_pool_is_too_small(monkeypatch, town):
    monkeypatch.setattr(ladybug_engine, "_LEAST_POOL_BYTES", 2**24)
    fastgraph.load(town.feed, write("crowd.csv", "from,to,hour,count\nA,B,8,1000000\n"))
    assert raw("fastgraph.lbug", "MATCH ()-[t:TRAVELS]->() RETURN count(t)") == [[1_000_000]]


def test_a_network_needs_no_passengers(db, town):
    fastgraph.load(town.routes, db=db)
    assert fastgraph.optimize(departures=2, db=db).departures == 4
    assert fastgraph.partition(db=db).rho == 0


def test_a_second_load_needs_replace_and_bad_input_changes_nothing(db, town):
    fastgraph.load(town.feed, town.riders, db=db)
    fastgraph.optimize(algorithm="greedy", db=db)
    before = stored(db)
    with pytest.raises(InputError, match="replace=True"):
        fastgraph.load(town.routes, db=db)
    with pytest.raises(InputError, match="row 2"):
        fastgraph.load(
            town.routes, write("bad.csv", "from,to,time\nA,B,never\n"), db=db, replace=True
        )
    with pytest.raises(InputError, match="candidates"):
        fastgraph.optimize(departures=100, db=db)
    assert stored(db) == before
    fastgraph.load(town.routes, db=db, replace=True)
    assert fastgraph.plans(db=db) == []
    assert raw(db, "MATCH (n) RETURN count(n)") == [
        [2 + 4 + 3]
    ]  # with a header, a dataset, a day type


def test_plans_are_replaced_and_deleted_by_name_but_never_current(db, town):
    fastgraph.load(town.feed, town.riders, db=db)
    for name, count in ((HOSTILE, 5), ("other", 4), (HOSTILE, 2)):
        fastgraph.optimize(name, departures=count, algorithm="greedy", db=db)
    counts = {plan.plan: plan.departures for plan in fastgraph.plans(db=db)}
    assert counts == {"current": 6, "other": 8, HOSTILE: 4}
    assert fastgraph.evaluate(HOSTILE, db=db).departures == 4
    fastgraph.delete_plan(HOSTILE, db=db)
    assert raw(db, "MATCH (b:Bus) RETURN count(b)") == [[14]]
    assert raw(db, "MATCH (k:Block) RETURN count(DISTINCT k.plan)") == [[2]]
    for forbidden in (fastgraph.optimize, fastgraph.delete_plan):
        with pytest.raises(InputError, match="`current`"):
            forbidden("current", db=db)
    with pytest.raises(InputError, match="Did you mean 'other'"):
        fastgraph.delete_plan("othre", db=db)


def test_clusters_are_stored_on_the_routes(db, town):
    fastgraph.load(town.feed, town.riders, db=db)
    clusters = "MATCH (r:Route) RETURN r.cluster ORDER BY r.id"
    assert raw(db, clusters) == [[-1], [-1]]
    assert fastgraph.partition(db=db, rho=1, start="routes").rho == 0.8
    assert raw(db, clusters) == [[0], [1]]
    fastgraph.optimize(algorithm="part-greedy", db=db)
    assert raw(db, clusters) == [[0], [0]]


def test_a_plan_is_not_stored_against_data_that_was_replaced_meanwhile(db, town):
    fastgraph.load(town.feed, town.riders, db=db)

    @contextmanager
    def replace_when_storing(label, _total):
        if label == "Storing the plan":
            fastgraph.load(town.routes, db=db, replace=True)
        yield lambda _amount: None

    token = progress.listener.set(replace_when_storing)
    try:
        with pytest.raises(StoreError, match="replaced while this command ran"):
            fastgraph.optimize(algorithm="greedy", db=db)
    finally:
        progress.listener.reset(token)
    assert raw(db, "MATCH (p:Plan) RETURN count(p)") == [[0]]


def test_a_load_whose_pools_come_out_wrong_is_not_published(db, town):
    dataset = read(town.routes, town.riders)
    wrong = replace(dataset, days=(replace(dataset.days[0], rides=dataset.rides[:1]),))
    with open_store(db) as store, pytest.raises(StoreError, match=r"5 pairs .* there are 3"):
        store.write_dataset(wrong, replace=False)
    with pytest.raises(InputError, match="holds no network"):
        fastgraph.info(db=db)


def test_other_peoples_nodes_survive_and_ours_cannot_be_mixed_with_theirs(db, town):
    if "://" not in db:
        raw(db, "CREATE NODE TABLE Depot(name STRING PRIMARY KEY)")
    raw(db, "CREATE (:Depot {name: 'North'})")
    for _ in range(2):
        fastgraph.load(town.feed, town.riders, db=db, replace=True)
    raw(db, "CREATE (:Stop {number: 99, name: 'Theirs'})")
    assert fastgraph.optimize(algorithm="greedy", db=db).passengers == 12
    with pytest.raises(InputError, match=":Stop data that fastgraph did not write"):
        fastgraph.load(town.routes, db=db, replace=True)
    assert raw(db, "MATCH (d:Depot), (s:Stop {number: 99}) RETURN d.name, s.name") == [
        ["North", "Theirs"]
    ]


def test_a_newer_format_is_refused_untouched(db, town):
    fastgraph.load(town.feed, db=db)
    raw(db, "MATCH (g:Fastgraph) SET g.format_version = 4")
    count = raw(db, "MATCH (n) RETURN count(n)")
    for command in (
        fastgraph.info,
        fastgraph.optimize,
        lambda db: fastgraph.load(town.routes, db=db, replace=True),
    ):
        with pytest.raises(InputError, match="format version 4"):
            command(db=db)
    assert raw(db, "MATCH (n) RETURN count(n)") == count


def restore(version, db, request):
    if "://" in db:
        request.getfixturevalue("neo4j").run(
            (FIXTURES / f"version{version}.cypher").read_text("utf-8"),
            feed=(FIXTURES / f"version{version}.feed.zip").read_bytes(),
        )
    else:
        write(db, gzip.decompress((FIXTURES / f"version{version}.lbug.gz").read_bytes()))


def test_a_graph_of_format_version_1_opens_whole(db, request):
    restore(1, db, request)
    assert (fastgraph.info(db=db).passengers, fastgraph.info(db=db).plans) == (
        12,
        ["current", "proposal"],
    )
    scores = fastgraph.compare("current", "proposal", db=db).plans
    for plans in (scores, fastgraph.plans(db=db)):  # release 1 counted 4 vehicles in both
        assert [(plan.served, plan.vehicles) for plan in plans] == [(3, 3), (6, 2)]
        assert plans[1].today["vehicles"] == 3
    assert fastgraph.export("proposal", "out.zip", db=db)["dates"] == ["2024-03-04"]
    assert fastgraph.write_report("proposal", "out.html", db=db).served == 6
    fastgraph.copy(db, "copy.lbug")
    version = "MATCH (g:Fastgraph) RETURN g.format_version"
    assert (raw(db, version), raw("copy.lbug", version)) == ([[1]], [[3]])

    # The first change upgrades it, to just what reading it gave.
    assert fastgraph.optimize("new", db=db, empty_running=0).served == 5
    fastgraph.delete_plan("new", db=db)
    assert raw(db, version) == [[3]]
    assert stored(db) == stored("copy.lbug")
    assert raw(db, "MATCH (:Plan)-[:NEEDS]->(:Block)-[w:RUNS]->(:Bus) RETURN count(w)") == [[12]]


def test_a_graph_of_format_version_2_opens_whole(db, request):
    restore(2, db, request)
    assert (fastgraph.info(db=db).passengers, fastgraph.info(db=db).plans) == (
        12,
        ["current", "proposal"],
    )
    stored_plans, scored = (
        fastgraph.plans(db=db),
        fastgraph.compare("current", "proposal", db=db).plans,
    )
    assert [(p.served, p.vehicles) for p in stored_plans] == [
        (p.served, p.vehicles) for p in scored
    ]
    assert fastgraph.export("proposal", "out.zip", db=db)["dates"] == ["2024-03-04"]
    # Release 2 listed "no more hours" as kept by this plan, which takes 11% more.
    assert "no more vehicles" in stored_plans[1].limits
    for plan in (stored_plans[1], scored[1]):
        assert "no more hours" not in plan.limits
    assert [(c["limit"], c["asked"], c["actual"]) for c in scored[1].checks if not c["kept"]] == [
        ("hours", 1.2333, 1.3667)
    ]
    version, before = "MATCH (g:Fastgraph) RETURN g.format_version", stored(db)
    assert raw(db, version) == [[2]]

    # The first change marks it as of this version, and leaves all that it holds as it is.
    assert (
        fastgraph.optimize("new", db=db, start="proposal", empty_running=0).served
        == scored[1].served
    )
    fastgraph.delete_plan("new", db=db)
    assert (raw(db, version), stored(db)) == ([[3]], before)


def test_a_graph_of_format_version_1_can_be_replaced(db, request, town):
    restore(1, db, request)
    fastgraph.load(town.feed, town.riders, db=db, replace=True)
    assert raw(db, "MATCH (g:Fastgraph) RETURN g.format_version") == [[3]]
    assert [plan.vehicles for plan in fastgraph.plans(db=db)] == [3]


def test_a_copy_goes_both_ways_whole_and_both_engines_give_one_plan(neo4j, town_db):
    fastgraph.optimize("before", algorithm="part-greedy", db=town_db)
    fastgraph.copy(town_db, neo4j.uri)
    with pytest.raises(InputError, match="replace=True"):
        fastgraph.copy(town_db, neo4j.uri)
    routed = neo4j.uri.replace("bolt:", "neo4j:")
    fastgraph.copy(routed, "backup.lbug")
    assert stored("backup.lbug") == stored(neo4j.uri) == stored(town_db)
    assert fastgraph.overlap_graph(db="backup.lbug").nodes["East-1"]["cluster"] == 0
    for db in (town_db, routed):
        fastgraph.optimize(db=db, free=True)
    assert stored(neo4j.uri)["plans"]["proposal"][0] == stored(town_db)["plans"]["proposal"][0]


def test_a_file_that_is_not_a_graph_is_never_overwritten(town):
    with pytest.raises(InputError, match=r"Cannot open .*riders\.csv as a graph"):
        fastgraph.load(town.feed, db=town.riders, replace=True)
    assert town.riders.read_text() == RIDERS
