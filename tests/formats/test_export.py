"""Exports, read back by code that is not ours."""

import csv
import datetime as dt
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import pytest

import fastgraph
from fastgraph import InputError
from support.feeds import (
    MONDAY,
    PlainFeed,
    feed_files,
    seconds,
    trip,
    validator_errors,
    write_feed,
    write_zip,
)
from support.reading import write
from support.town import ROUTES, STOPS

DATES = [MONDAY + dt.timedelta(day) for day in range(-1, 16)]
RIDERS = [
    ("A", "C", "08:07"),
    ("B", "C", "08:41"),
    ("C", "A", "09:02"),
    ("R", "A", "07:59"),
    ("P", "Q", "06:11"),
]
FACTS = {
    "agency": "Town",
    "agency_url": "https://example.com",
    "timezone": "Europe/Berlin",
    "start_date": MONDAY,
}


def outbound(hour, minute, **columns):
    calls = f"A {hour}:{minute}, B {hour}:{minute + 6} arrival_time={hour}:{minute + 5}:00 note=kept, C {hour}:{minute + 9}"
    return trip("1", calls.replace(" 8:", " 08:").replace("=8:", "=08:"), **columns)


def write_source():
    trips = [
        *(
            outbound(8, m, trip_headsign="Church, via B", shape_id="s", extra="x")
            for m in (10, 20, 50)
        ),
        trip("1", "C 08:30, B, A 08:40"),
        trip("1", "C 08:50, B, A 09:00"),
        trip("1", "C 09:20, B, A 09:30"),
        trip("F", "P 00:00, Q 00:10", trip_id="often"),
        trip("Rail", "R 08:00, A 08:10", trip_id="train", block_id="fg-1"),
        trip("Same", "P 07:00, R 07:30", trip_id="same"),
        trip("1", "A 12:00", trip_id="unusable"),
        outbound(10, 10, service_id="weekend", trip_id="saturday"),
    ]
    files = feed_files(
        trips,
        {"Rail": 2},
        calendar_dates="service_id,date,exception_type\nweek,20240308,2\nweek,20240318,1\n",
        frequencies="trip_id,start_time,end_time,headway_secs\noften,06:00:00,06:31:00,600\n",
        transfers="from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nA,A,train,t1,1\nA,B,,,0\n",
        shapes="shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,50,8,1\ns,50,8.02,2\n",
        notes='free text, "with\nno table in it',
    )
    return write_zip("source.zip", files | {"logo.png": b"\x89PNG\0\xff"})


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The source, and a graph with a plan, whose input files are gone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("planned"))
        source = write_source()
        riders = write("riders.csv", "from,to,time\n" + "".join(",".join(r) + "\n" for r in RIDERS))
        fastgraph.load(source, riders, date=MONDAY)
        known = PlainFeed(source), validator_errors(source)
        source.unlink()
        riders.unlink()
        return *known, folder, fastgraph.optimize(max_gap_s=2400)


def times_on(feed, date):
    """Each trip's stops and end times, whatever its id, and whether or not blanks are filled in."""
    return sorted(
        ([call["stop_id"] for call in calls], calls[0]["departure_time"], calls[-1]["arrival_time"])
        for calls in feed.calls_on(date).values()
    )


@pytest.mark.parametrize("all_dates", [False, True])
def test_the_export_is_the_source_with_the_plan_on_its_dates(planned, all_dates):
    source, source_errors, db, result = planned
    written = fastgraph.export("proposal", "out.zip", db=db, all_dates=all_dates)
    out = PlainFeed("out.zip")
    assert validator_errors("out.zip") <= source_errors
    working = [d for d in DATES if source.departures_on(d) == source.departures_on(MONDAY)]
    dates = working if all_dates else [MONDAY]
    assert written["dates"] == list(map(str, dates))

    riders = [(board, alight, seconds(time)) for board, alight, time in RIDERS]
    assert result.served > result.today["served"]
    for date in DATES:
        assert out.departures_on(date) == source.departures_on(date)
        if date in dates:
            assert out.served(date, riders) == result.served
        else:
            assert times_on(out, date) == times_on(source, date)
    for name in ("agency.txt", "routes.txt", "stops.txt", "shapes.txt", "notes.txt", "logo.png"):
        assert out.files[name] == source.files[name]
    untouched = [
        row
        for row in source.rows("trips")
        if row["trip_id"] in ("train", "same", "unusable", "saturday")
    ]
    # A bus trip that had no block is given one.
    blocks = {row["trip_id"]: row["block_id"] for row in out.rows("trips")}
    untouched = [
        row | {"block_id": blocks["same"]} if row["trip_id"] == "same" else row for row in untouched
    ]
    assert blocks["same"] and all(row in out.rows("trips") for row in untouched)

    trip_ids = {row["trip_id"] for row in out.rows("trips")} | {""}
    for stem in ("stop_times", "frequencies", "transfers"):
        assert {
            v for row in out.rows(stem) for k, v in row.items() if k.endswith("trip_id")
        } <= trip_ids
    assert {"A", "B"} == {row["to_stop_id"] for row in out.rows("transfers")}


def test_retimed_trips_keep_their_columns_and_get_blocks_that_do_not_overlap(planned):
    fastgraph.export("proposal", "out.zip", db=planned[2])
    out = PlainFeed("out.zip")
    calls, blocks = out.calls_on(MONDAY), defaultdict(list)
    new = [row for row in out.trips_on(MONDAY) if row["block_id"].startswith("fg2-")]
    assert len(new) == 11
    for row in new:
        own = calls[row["trip_id"]]
        blocks[row["block_id"]].append((own[0]["arrival_time"], own[-1]["departure_time"]))
        if own[0]["stop_id"] == "A":
            assert (row["trip_headsign"], row["shape_id"], row["extra"]) == (
                "Church, via B",
                "s",
                "x",
            )
            assert own[1]["note"] == "kept"
            assert seconds(own[1]["departure_time"]) - seconds(own[1]["arrival_time"]) == 60
    assert "fg-1" not in blocks
    assert max(map(len, blocks.values())) > 1
    assert all(a[1] < b[0] for runs in blocks.values() for a, b in pairwise(sorted(runs)))


def test_exporting_current_gives_the_source_back_with_blocks_for_its_buses(planned):
    fastgraph.export("current", "out.zip", db=planned[2])
    source, out = planned[0], PlainFeed("out.zip")
    assert out.files | {"trips.txt": b""} == source.files | {"trips.txt": b""}
    for old, new in zip(source.rows("trips"), out.rows("trips"), strict=True):
        is_left = old["trip_id"] in ("often", "train", "unusable", "saturday")
        assert new == old if is_left else new["block_id"] and new | {"block_id": ""} == old


def test_twin_and_overtaking_trips_survive_the_whole_way():
    times = [
        ("08:00", "08:30"),
        ("08:00", "08:10"),
        ("08:05", "08:12"),
        ("08:30", "08:40"),
        ("09:00", "09:10"),
    ]
    feed = write_feed("f.zip", [trip("1", f"A {a}, B {b}, C 09:30") for a, b in times])
    riders = [("B", "C", "08:09"), ("B", "C", "08:29"), ("A", "B", "08:33")]
    fastgraph.load(
        feed, write("r.csv", "from,to,time\n" + "".join(",".join(r) + "\n" for r in riders))
    )
    plain = [(board, alight, seconds(time)) for board, alight, time in riders]
    assert fastgraph.evaluate("current").served == PlainFeed(feed).served(MONDAY, plain) == 2
    for options, served in (({}, 2), ({"free": True}, 3)):  # the default pays for tidier gaps
        result = fastgraph.optimize(**options)
        fastgraph.export("proposal", "out.zip")
        assert (result.departures, result.served) == (5, served)
        assert PlainFeed("out.zip").served(MONDAY, plain) == served
        assert result.mean_wait_s < result.today["mean_wait_s"]


def test_plain_tables_export_a_whole_feed_and_ask_for_what_they_lack(town):
    fastgraph.load(town.routes, town.riders, stops=town.stops)
    result = fastgraph.optimize(departures=4, algorithm="greedy")
    with pytest.raises(InputError, match=r"timezone .* agency=NAME, agency_url=URL, start_date"):
        fastgraph.export("proposal", "out.zip")
    assert [path.name for path in Path().glob("*.zip")] == ["town.zip"]
    fastgraph.export("proposal", "out.zip", **FACTS, end_date="2024-03-10")
    assert validator_errors("out.zip") == set()
    with town.riders.open() as file:
        rows = list(csv.reader(file))[1:]
    riders = [(a, b, seconds(time)) for a, b, time, count in rows for _ in range(int(count))]
    assert PlainFeed("out.zip").served(MONDAY + dt.timedelta(6), riders) == result.served == 11


def test_a_formula_stays_text_in_a_csv_and_comes_back_as_the_same_route(town):
    routes = write("r.csv", ROUTES.replace("East", "=1+1"))
    fastgraph.load(routes, town.riders, stops=write("s.csv", STOPS.replace("Church", "@SUM(A1)")))
    result = fastgraph.optimize(departures=2, algorithm="greedy")
    fastgraph.export("proposal", "out.csv")
    header, first, *_ = Path("out.csv").read_text().splitlines()
    assert header == "route_id,departure,block,line,headsign"
    assert first.startswith("'=1+1,") and first.endswith(",'=1+1,'@SUM(A1)")
    assert fastgraph.evaluate("out.csv").served == result.served


def test_a_failed_export_leaves_the_old_file(town):
    fastgraph.load(town.routes)
    fastgraph.optimize(departures=1, algorithm="top-k")
    old = write("out.zip", "old")
    with pytest.raises(InputError, match="GTFS needs coordinates"):
        fastgraph.export("proposal", old, **FACTS)
    assert old.read_text() == "old"


def test_a_stop_with_no_place_is_put_between_its_neighbours_and_named(town, caplog):
    stops = write("some.csv", STOPS.replace("B,Bridge,50.00,8.02", "B,Bridge,,"))
    fastgraph.load(town.routes, stops=stops)
    fastgraph.optimize(departures=1, algorithm="top-k")
    fastgraph.export("proposal", "out.zip", **FACTS)
    [bridge] = [row for row in PlainFeed("out.zip").rows("stops") if row["stop_id"] == "B"]
    assert (float(bridge["stop_lat"]), float(bridge["stop_lon"])) == (50, 8.02)
    assert "either side: B." in caplog.text and validator_errors("out.zip") == set()
