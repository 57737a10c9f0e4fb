"""Journeys that need a change of bus."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastgraph
from support.feeds import trip, write_feed
from support.graphs import raw, stored
from support.reading import contents, read, riders_of, write

TRIPS = [
    *(trip("1", f"A {hour}:00, B {hour}:10") for hour in ("08", "09")),
    *(trip("2", f"B {time}, C {time[:3]}59") for time in ("08:12", "08:40", "09:15")),
    trip("3", "C 10:00, D 10:10"),
]
RIDERS = "from,to,time,count\nA,C,07:58,2\nA,D,08:59,1\nB,C,08:39,1\n"


def test_each_leg_has_its_wait_and_follows_the_bus_before(db):
    feed, riders = write_feed("f.zip", TRIPS), write("r.csv", RIDERS)
    summary = fastgraph.load(feed, riders, db=db)
    assert (summary.passengers, summary.changes, summary.unroutable) == (8, 4, 0)
    assert stored(db) == contents(read(feed, riders))
    assert raw(db, "MATCH (:Flow)-[c:CONTINUES]->(:Flow) RETURN sum(c.passengers)") == [[4]]
    today = fastgraph.evaluate("current", db=db)
    assert (today.served, today.mean_wait_s) == (7, (4 * 120 + 60 + 300 + 60 + 60) / 8)

    # Five minutes later, line 1 misses the 08:12; and without its 09:00, all three legs are lost.
    later = "route_id,departure\n1-1,08:05\n2-1,08:12\n2-1,08:40\n2-1,09:15\n3-1,10:00\n"
    moved = fastgraph.evaluate(write("later.csv", later), db=db)
    assert (moved.served, moved.stranded) == (1, 3)
    assert moved.mean_wait_s == (2 * 420 + 2 * 1500 + 60) / 5
    plan = fastgraph.optimize(db=db, free=True)
    assert plan.served <= plan.upper_bound


def test_riders_walk_to_a_stop_nearby_but_not_to_a_far_one():
    stops = (
        "stop_id,stop_lat,stop_lon\nA,50,8\nB,50,8.1\nN,50.001,8.1\nF,50.01,8.1\nC,50,8.2\nD,51,8\n"
    )
    trips = [
        trip("1", "A 08:00, B 08:10"),
        trip("2", "N 08:20, C 08:30"),
        trip("3", "F 08:20, D 08:30"),
    ]
    dataset = read(write_feed("f.zip", trips, stops=stops), "from,to,time\nA,C,08:00\nA,D,08:00\n")
    assert [r[:3] for r in riders_of(dataset)] == [
        ("A", "B", "08:00"),
        ("A", "D", "08:00"),
        ("N", "C", "08:11:51"),
    ]
    assert dataset.record["unroutable"] == 1


@pytest.mark.parametrize(
    ("block", "transfers", "legs"), [("x", None, 1), ("", None, 2), ("", 4, 1), ("x", 5, 2)]
)
def test_staying_seated_into_another_line_is_no_change(block, transfers, legs):
    trips = [
        trip("1", "A 08:00, B 08:10", block_id=block),
        trip("2", "B 08:10, C 08:20", block_id=block),
    ]
    rows = transfers and f"from_trip_id,to_trip_id,transfer_type\nt0,t1,{transfers}\n"
    dataset = read(write_feed("f.zip", trips, transfers=rows), "from,to,time\nA,C,07:59\n")
    assert (len(dataset.demand), dataset.record["connections"]) == (legs, 2 - legs)
    assert dataset.plans[0].trips.served.sum() == legs


@given(
    st.lists(
        st.lists(st.sampled_from("ABCDEFG"), min_size=2, max_size=4, unique=True),
        min_size=2,
        max_size=5,
    ),
    st.data(),
)
def test_the_path_is_the_quickest_that_brute_force_finds(routes, data):
    rides, rows = {}, ""
    for number, stops in enumerate(routes):
        times = np.cumsum([0, *(data.draw(st.integers(1, 900)) for _ in stops[1:])])
        rows += "".join(
            f"R{number},{at},{s},{t}\n" for at, (s, t) in enumerate(zip(stops, times, strict=True))
        )
        for (a, left), (b, came) in itertools.combinations(zip(stops, times, strict=True), 2):
            rides[a, b] = min(rides.get((a, b), 10**9), came - left)
    start, end = routes[0][0], routes[-1][-1]
    if start == end or (start, end) in rides:
        return

    def cost(path):
        return sum(rides.get(leg, np.inf) + 600 for leg in itertools.pairwise(path))

    best = min(
        cost([start, *via, end]) for n in (1, 2, 3) for via in itertools.permutations("ABCDEFG", n)
    )
    dataset = read(
        write("r.csv", "route_id,stop_sequence,stop_id,seconds\n" + rows),
        f"from,to,time\n{start},{end},08:00\n",
    )
    legs = sorted(riders_of(dataset), key=lambda rider: rider[2])
    assert cost([start, *(leg[1] for leg in legs)]) == best
