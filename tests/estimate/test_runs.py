"""Observed runs: running times, lateness, real gaps, and networks that have no feed."""

from pathlib import Path

import numpy as np
import pytest

import fastgraph
from fastgraph import InputError
from support.feeds import MONDAY, PlainFeed, clock, seconds, trip, write_feed
from support.graphs import raw, stored
from support.reading import contents, read, riders_of, write

STOPS = "ABCDEF"
DEPARTURES = range(6 * 3600, 12 * 3600, 1200)
DAYS = [f"2024-03-0{day}" for day in (4, 5, 6)]


def hop_s(departure):
    """The feed allows 120."""
    return 240 if departure < 9 * 3600 else 150


def visits(noise_s=0.0, stops=STOPS, prefix="r"):
    random = np.random.default_rng(0)
    for day in DAYS:
        for left in DEPARTURES:
            hops = hop_s(left) + random.normal(0, noise_s, len(stops) - 1)
            for stop, time in zip(stops, left + np.append(0, hops.cumsum()), strict=True):
                yield [day, f"{prefix}{left}", stop, round(time)]


def as_table(rows):
    return "date,run,stop_id,time\n" + "".join(f"{d},{r},{s},{clock(t)}\n" for d, r, s, t in rows)


def calls_from(time):
    return ", ".join(f"{stop} {clock(time + 120 * at)}" for at, stop in enumerate(STOPS))


@pytest.fixture
def feed():
    return write_feed("f.zip", [trip("1", calls_from(time)) for time in DEPARTURES])


def took(route, at):
    return int(np.ptp(route.times(np.array([seconds(at)]))))


def test_running_times_follow_the_time_of_day_and_lateness_the_runs(feed):
    dataset = read(feed, runs=[as_table(visits(noise_s=20))])
    [route] = dataset.network.routes
    assert (took(route, "07:10"), took(route, "11:10")) == pytest.approx((1200, 750), abs=40)
    assert route.spread_s[-1] == pytest.approx(20 * 5**0.5, rel=0.4)
    assert route.departures.tolist() == list(DEPARTURES) and set(route.scheduled_s) == {600}
    assert dataset.record["runs"]["observed_over_scheduled"] == pytest.approx(1.63, abs=0.05)


def test_missing_stops_missing_buses_and_clock_errors_change_nothing(feed, caplog):
    clean = read(feed, runs=[as_table(visits())]).network.routes[0]
    rows = [row for at, row in enumerate(visits()) if at % 7 != 3 and at // 6 != 4]
    rows[9][3] += 3600
    rows[40][3] -= 2400
    rows += [rows[20], [DAYS[0], "stray", "F", 30000], [DAYS[0], "stray", "A", 30300]]
    dataset = read(feed, runs=[as_table(rows[::-1])])
    assert abs(dataset.network.routes[0].trips - clean.trips).max() <= 45
    assert dataset.record["dropped"] == {"row is listed twice": 1, "run follows no route": 2}
    assert "2 times do not fit the rest of their run" in caplog.text


def test_a_tap_is_spread_over_the_real_gap_before_its_bus():
    """Riders do not learn a bus every 19 minutes."""
    departures = range(7 * 3600, 12 * 3600, 1140)
    feed = write_feed("f.zip", [trip("1", calls_from(time)) for time in departures])
    rows = [
        [DAYS[0], f"r{t}", s, t + 500 * (t == 25200) + 200 * at]
        for t in departures
        for at, s in enumerate(STOPS)
    ]
    taps = f"board_stop,alight_stop,time,date,count\nA,C,07:19,{DAYS[0]},3000\n"
    time = read(feed, taps, runs=[as_table(rows)], times="boarding").demand.time
    assert (time.min(), time.max()) == pytest.approx((seconds("07:08:20"), seconds("07:19")), abs=3)


def test_card_readers_whose_clock_is_off_are_put_right(feed, caplog):
    rows = list(visits(noise_s=40))
    taps = "".join(f"{s},F,{clock(t - 420)},{d}\n" for d, _, s, t in rows if s != "F")
    read(feed, "from,to,time,date\n" + taps, runs=[as_table(rows)], times="boarding")
    assert "7 min later" in caplog.text


def test_runs_alone_make_a_network_with_its_branches_and_timetable():
    rows = [
        *visits(),
        *visits(stops=STOPS[::-1], prefix="back"),
        *visits(stops="ABCXYZ", prefix="x"),
    ]
    rows = [row for at, row in enumerate(rows) if at % 11 != 5]
    dataset = read(write("runs.csv", as_table(rows)), "from,to,time\nB,E,07:00\n")
    ids = dataset.network.stops.ids
    routes = {"".join(ids[s] for s in r.stops): r for r in dataset.network.routes}
    assert set(routes) == {"ABCDEF", "FEDCBA", "ABCXYZ"}
    assert routes["ABCDEF"].line_id == routes["FEDCBA"].line_id != routes["ABCXYZ"].line_id
    assert max(abs(r.departures - DEPARTURES).max() for r in routes.values()) <= 120
    assert [plan.name for plan in dataset.plans] == ["current"]


def test_a_table_of_routes_gets_its_timetable_from_runs(caplog):
    routes = "route_id,stop_sequence,stop_id,seconds\nIdle,1,F,0\nIdle,2,Q,9\n"
    routes += "".join(f"1,{at},{stop},{at}\n" for at, stop in enumerate(STOPS))
    dataset = read(write("routes.csv", routes), runs=[as_table(visits())])
    assert [(r.id, len(r.trips), took(r, "07:00")) for r in dataset.network.routes] == [
        ("1", 18, 1200)
    ]
    assert "left out: Idle" in caplog.text


def test_counts_alone_are_network_timetable_and_riders():
    rows = "".join(
        f"9,{run},{stop},{day} {clock((time + 17 * 3600) % 86400)},{1.5 * (stop == 'A')},{2 * (stop == 'E')}\n".replace(
            day, "2024-03-05" if time >= 7 * 3600 else day
        )
        for day, run, stop, time in visits()
        if day == DAYS[0] and int(run[1:]) < 8 * 3600
    )
    dataset = read(write("c.csv", "line,trip_id,stop_id,time,boardings,alightings\n" + rows))
    assert dataset.network.routes[0].departures.tolist() == list(range(23 * 3600, 25 * 3600, 1200))
    assert {(b, a, day) for b, a, _, day in riders_of(dataset)} == {("A", "E", 20240304)}
    assert len(dataset.demand) == 9


def test_runs_that_follow_no_route_are_refused(feed):
    with pytest.raises(InputError, match="none of its runs follows a route"):
        read(feed, runs=[as_table(visits(stops=STOPS[::-1]))])


def test_runs_are_stored_replayed_reported_and_exported(db, feed):
    riders = [("C", "F", time + 200) for time in range(7 * 3600, 11 * 3600, 1500)]
    taps = write(
        "t.csv",
        "from,to,time,date\n" + "".join(f"{a},{b},{clock(t)},{DAYS[0]}\n" for a, b, t in riders),
    )
    runs = as_table(visits())
    fastgraph.load(feed, taps, runs=write("runs.csv", runs), db=db)
    assert stored(db) == contents(read(feed, taps, runs=[runs]))
    assert raw(db, "MATCH (:Route)-[:OBSERVED]->(r:Run) RETURN count(r)") == [[54]]

    today = fastgraph.evaluate("current", db=db)
    passes = np.array([left + 2 * hop_s(left) for left in DEPARTURES])
    waits = [passes[passes.searchsorted(time)] - time for _, _, time in riders]
    assert today.replayed["days"] == DAYS[:1]
    assert today.replayed["plan"]["mean_wait_s"] == pytest.approx(np.mean(waits), abs=15)

    plan = fastgraph.optimize(db=db, smoothing_s=0, clock_face=False)
    fastgraph.export("proposal", "out.zip", db=db)
    assert (
        plan.observed and PlainFeed("out.zip").served(MONDAY, riders) == plan.served > today.served
    )
    fastgraph.export("current", "same.zip", db=db)
    assert PlainFeed("same.zip").files["stop_times.txt"] == PlainFeed(feed).files["stop_times.txt"]
    fastgraph.write_report("proposal", "r.html", db=db)
    assert '"scheduled_s":600' in Path("r.html").read_text("utf-8")
