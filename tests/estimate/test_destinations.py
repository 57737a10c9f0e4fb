"""Tap-on only and counts: where riders are taken to get off."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastgraph
from fastgraph import InputError
from support.commands import output
from support.feeds import clock, feed_files, trip, write_feed, write_zip
from support.reading import contents, read, riders_of, write

CARD = "6011000990139424"
#: Stops are 715 m apart. Each has its twin across the street, in lower case.
STOPS = (
    "stop_id,stop_name,stop_lat,stop_lon\n"
    + "".join(
        f"{name},{name},{50 + side / 5000},{8 + at / 100}\n"
        for side, names in enumerate(("ABCDE", ["a2", "b2", "c2", "d2", "e2"]))
        for at, name in enumerate(names)
    )
    + "X,X,50.1,8\n"
)


def along(line, stops, hour, **columns):
    calls = ", ".join(f"{s} {clock(hour * 3600 + 300 * at)}" for at, s in enumerate(stops))
    return trip(line, calls, trip_id=f"{line}{stops[0]}{hour}", **columns)


TRIPS = [
    *(along("1", "ABCDE", hour, block_id="bus7") for hour in (7, 9)),
    along("1", ["e2", "d2", "c2", "b2", "a2"], 17, direction_id=1),
    along("2", "AX", 8),
]


@pytest.fixture
def street():
    return write_feed("street.zip", TRIPS, stops=STOPS)


def pairs(dataset):
    return Counter(rider[:2] for rider in riders_of(dataset))


def test_a_card_gets_off_near_its_next_boarding_and_ends_the_day_at_its_first(street):
    taps = "card,board_stop,time\n1,A,07:00\n1,A,07:00\n1,d2,17:05\n2,B,07:05\n2,e2,17:00\n"
    dataset = read(street, taps)
    assert pairs(dataset) == {("A", "D"): 2, ("d2", "a2"): 1, ("B", "E"): 1, ("e2", "b2"): 1}
    assert dataset.record["destinations"] == {"recorded": 0, "chained": 5, "fitted": 0, "drawn": 0}


@pytest.mark.parametrize(
    "taps",
    [
        "card,board_stop,time,date\n1,A,07:00,2024-03-04\n1,d2,17:05,2024-03-05\n",
        "card,board_stop,time\n,A,07:00\n,d2,17:05\n",
        "card,board_stop,time\n1,B,07:05\n1,X,17:05\n",
    ],
    ids=["another day", "no card", "too far to walk"],
)
def test_what_is_not_one_days_chain_is_drawn(street, taps):
    assert read(street, taps).record["destinations"]["drawn"] == 2


def test_a_mixed_file_keeps_every_rider_and_copies_like_ones(street):
    dataset = read(
        street, "board_stop,alight_stop,time,count\nA,C,07:00,300\nA,,07:00,300\nA,NA,07:01,1\n"
    )
    assert (len(dataset.demand), dataset.record["dropped"]) == (601, {})
    assert pairs(dataset)["A", "C"] > 590


def test_a_tap_that_names_its_line_stays_on_it(street, caplog):
    found = pairs(
        read(street, "board_stop,time,line,count\nA,08:00,2,50\nB,07:05,1,50\nA,07:00,9,200\n")
    )
    assert 50 < found["A", "X"] < 150 and sum(found.values()) == 300
    assert {to for at, to in found if at == "B"} == set("CDE")
    assert "line '9' is not a line" in caplog.text
    assert set(pairs(read(street, "board_stop,time,line,count\nA,07:00,1,99\n"))) == {
        ("A", s) for s in "BCDE"
    }


def test_a_tap_with_no_stop_is_placed_by_its_trip_or_vehicle(street):
    taps = "trip_id,vehicle,time,date\n1A7,,07:09:40,2024-03-04\n,bus7,09:05:20,2024-03-04\n,V1,07:17,2024-03-04\n,bus7,13:00,2024-03-04\n"
    runs = "date,run,vehicle,stop_id,time\n" + "".join(
        f"2024-03-04,r,V1,{stop},07:{10 + 7 * at}\n" for at, stop in enumerate("ABCDE")
    )
    dataset = read(street, taps, runs=[runs])
    assert sorted(rider[0] for rider in riders_of(dataset)) == ["B", "B", "C"]
    assert dataset.record["dropped"] == {"no boarding stop, and its bus was not running then": 1}


def test_the_same_files_and_seed_give_the_same_riders(street):
    taps = "board_stop,time,count\nA,07:00,40\nB,09:05,40\n"
    first, again, other = (contents(read(street, taps, seed=seed))["riders"] for seed in (1, 1, 2))
    assert first == again != other


def test_card_numbers_are_never_stored_printed_or_logged(street, caplog):
    taps = write(
        "taps.csv", f"Card No,board_stop,time\nk{CARD}z,A,07:00\nsecret,?Q,17:05\nsecret,B,07:05\n"
    )
    printed = output(
        "load", street, taps, "--rejects", "rejects.csv", "--unknown-stops", "unknown.csv"
    )
    printed += output("info", "--json") + output("report", "current", "r.html") + caplog.text
    assert "0.0% recorded" in printed and "100.0% drawn" in printed
    assert "100.0% drawn" in Path("r.html").read_text("utf-8")
    kept = printed.encode() + b"".join(
        map(Path.read_bytes, map(Path, ("fastgraph.lbug", "rejects.csv", "unknown.csv", "r.html")))
    )
    assert CARD.encode() not in kept and b"secret" not in kept


def fitted(on, off):
    """Iterative proportional fitting, as the textbook has it."""
    table = np.triu(np.ones((len(on), len(on))), 1)
    for _ in range(3000):
        table *= (on / table.sum(axis=1).clip(1e-12))[:, None]
        table *= off / table.sum(axis=0).clip(1e-12)
    return table


@given(st.lists(st.integers(20, 400), min_size=10, max_size=10), st.floats(0.6, 1.5))
def test_counts_give_the_pairs_of_proportional_fitting_even_if_they_do_not_balance(
    street, trips, error
):
    true = np.zeros((5, 5))
    true[np.triu_indices(5, 1)] = trips
    on, off = true.sum(axis=1), true.sum(axis=0)
    rows = "".join(
        f"1A7,{s},{a},{b * error:.4f}\n" for s, a, b in zip("ABCDE", on, off, strict=True)
    )
    found = pairs(read(street, "trip_id,stop_id,boardings,alightings\n" + rows))
    table = np.array([[found[a, b] for b in "ABCDE"] for a in "ABCDE"])
    assert table.sum(axis=1).tolist() == on.tolist()
    assert abs(table - fitted(on, off)).max() <= 4


def test_fractions_keep_their_total_and_boardings_alone_are_drawn(street):
    rows = "".join(
        f"1,{stop},07:{5 * at:02},0.4,2024-03-{day:02}\n"
        for day in (4, 5, 6, 7, 8)
        for at, stop in enumerate("ABCD")
    )
    dataset = read(street, "line,stop_id,time,boardings,date\n" + rows)
    assert Counter(rider[0] for rider in riders_of(dataset)) == dict.fromkeys("ABCD", 2)
    assert (dataset.record["destinations"]["drawn"], dataset.record["files"][0]["kind"]) == (
        8,
        "counts on each bus",
    )


COUNTS = {
    "by line": "line,stop_id,time,boardings,alightings\n1,A,07:00,3,0\n1,C,07:10,2,3\n1,E,07:20,0,2\n",
    "GTFS-ride": "trip_id,stop_id,stop_sequence,record_use,boardings,alightings,service_date\n"
    "1A7,A,1,0,3,0,20240304\n1A7,C,3,0,2,3,20240304\n1A7,E,5,0,,2,20240304\n1A9,A,1,1,,,20240304\n",
    "TIDES": "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_arrival_time,actual_departure_time,boarding_1,boarding_2,alighting_1,alighting_2,schedule_relationship\n"
    "2024-03-04,p1,1,A,NA,2024-03-04T06:00:00Z,2,1,0,NA,Scheduled\n2024-03-04,p1,2,B,NA,NA,NA,NA,NA,NA,Skipped\n"
    "2024-03-04,p1,3,C,2024-03-04T06:10:00Z,NaN,2,NA,1,2,Scheduled\n2024-03-04,p1,4,E,2024-03-04T06:20:00Z,,0,0,2,0,Scheduled\n",
}


@pytest.mark.parametrize("kind", COUNTS)
def test_each_kind_of_counts_on_a_bus(street, kind):
    dataset = read(street, COUNTS[kind])
    assert pairs(dataset) == {("A", "C"): 3, ("C", "E"): 2}
    assert all("06:54" < rider[2] <= "07:10" for rider in riders_of(dataset))
    assert sum(dataset.record["dropped"].values()) == (kind != "by line")


def test_counts_inside_a_feed_are_used():
    feed = write_zip("ride.zip", feed_files(TRIPS, stops=STOPS, board_alight=COUNTS["GTFS-ride"]))
    assert read(feed).record["destinations"]["fitted"] == 5


def test_boardings_by_period_are_spread_over_it(street):
    demand = read(street, "stop_id,hour,boardings\nA,07:15,99.5\nA,07:30,100.5\n").demand
    assert np.bincount(demand.time // 900)[29:].tolist() == [100, 100]
    assert len(np.unique(demand.time)) > 150


@pytest.mark.parametrize(
    ("text", "settled_by"),
    [
        (
            "date,run,stop_id,time\n2024-03-04,r,A,07:00\n",
            "--runs; for taps, add --column board_stop=stop_id",
        ),
        ("board_stop,time,boardings,alightings\nA,07:00,3,0\n", "--column stop_id=board_stop"),
    ],
)
def test_a_table_that_could_be_two_kinds_names_what_settles_it(street, text, settled_by):
    with pytest.raises(InputError, match=settled_by):
        read(street, text)
    assert len(
        read(
            street,
            text,
            reading={"columns": {"board_stop": "stop_id" if "run" in text else "board_stop"}},
        ).demand
    )


def test_a_column_of_stops_that_is_not_used_gets_a_warning(street, caplog):
    fastgraph.load(street, write("taps.csv", "board_stop,Ausstieg,time\nA,C,07:00\n"))
    assert "ReadOptions(columns={'alight_stop': 'Ausstieg'})" in caplog.text
