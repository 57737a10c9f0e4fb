"""Passengers: their formats, their stops, their times, and the account of what was dropped."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import fastgraph
from fastgraph import InputError
from support.feeds import clock, seconds, trip, write_feed
from support.reading import read, riders_of, write
from support.town import TRIPS

HEADER = "board_stop,alight_stop,time\n"
CARD = "6011000990139424"
STATION_STOPS = """\
stop_id,stop_name,stop_lat,stop_lon,stop_code,parent_station,location_type
S,Station,50,8,900,,1
S1,Bay 1,50,8,,S,0
S2,Bay 2,50,8,,S,0
007,Park,50,8.1,12,,0
NA,North Avenue,50,8.2,007,,0
"""


@pytest.fixture
def station():
    trips = [trip("1", "S1 08:00, 007 08:10"), trip("2", "S2 09:00, 007 09:10, NA 09:20")]
    return write_feed("station.zip", trips, stops=STATION_STOPS)


def test_a_tap_on_a_station_finds_its_platforms(station):
    dataset = read(station, HEADER + "S,007,07:59\nS,007,08:59\nNA,S1,08:59\n")
    assert riders_of(dataset)[-1][:2] == ("S+S1+S2", "007")
    assert (dataset.plans[0].trips.served.sum(), dataset.record["unroutable"]) == (2, 1)


def test_a_file_of_stop_codes_is_read_as_codes_even_where_one_is_an_id(station):
    dataset = read(station, HEADER + "900,12,08:00\n12,007,09:10\n")
    assert [rider[:2] for rider in riders_of(dataset)] == [("007", "NA"), ("S+S1+S2", "007")]


def test_lost_leading_zeros_are_matched_with_a_warning(station, caplog):
    assert riders_of(read(station, HEADER + "S1,7,08:00\n"))[0][1] == "007"
    assert "stop '7' was matched to '007'" in caplog.text


def test_lost_leading_zeros_are_not_guessed_between_two_stops():
    feed = write_feed("f.zip", [trip("1", "A 08:00, 07 08:05, 007 08:10")])
    dataset = read(feed, HEADER + "A,07,08:00\nA,007,08:00\nA,7,08:00\n")
    assert dataset.record["dropped"] == {"ambiguous stop id": 1}


def test_a_stop_map_and_the_planners_own_column_names(town):
    stop_map = write("map.csv", "from_stop,stop_id\n1,A\n2,B\n2,C\n")
    columns = {"board_stop": "Einstieg", "alight_stop": "Ausstieg", "time": "Zeit"}
    text = "Ausstieg,Einstieg,Zeit,time\n2,1,08:00,x\nD,2,08:00,x\n"
    dataset = read(town.feed, text, stop_map=stop_map, reading={"columns": columns})
    assert riders_of(dataset) == [("A", "B+C", "08:00", 0), ("B+C", "D", "08:00", 0)]


def test_a_mapped_column_that_the_file_lacks_is_not_replaced_by_a_guess(town):
    with pytest.raises(InputError, match="no column 'Zeit'"):
        read(town.feed, HEADER + "A,B,08:00\n", reading={"columns": {"time": "Zeit"}})
    with pytest.raises(InputError, match="'when' is not one of our columns"):
        read(town.feed, HEADER + "A,B,08:00\n", reading={"columns": {"when": "time"}})


def test_mostly_unknown_stops_are_refused_with_ids_from_both_sides(town):
    with pytest.raises(InputError, match=r"2 of 3 .* '1', '2'; the network has 'A', 'B'"):
        read(town.feed, HEADER + "1,2,08:00\n2,1,08:00\nA,B,08:00\n")


def test_every_dropped_row_is_counted_shown_and_written_without_its_card(town):
    rows = ["A,B,08:00,2"] * 4 + [",B,08:00,1", "=X,B,08:00,1", "A,B,,1", "A,B,x,1", "A,B,08:00,0"]
    taps = write(
        "taps.csv", "card," + HEADER[:-1] + ",count\n" + "".join(f"{CARD},{r}\n" for r in rows)
    )
    reading = fastgraph.ReadOptions(skip_bad_rows=True)
    summary = fastgraph.load(town.feed, taps, rejects="rejects.csv", reading=reading)
    reasons = [
        "no boarding stop",
        "unknown boarding stop",
        "no time",
        "unreadable time",
        "count is zero",
    ]
    assert summary.dropped == dict.fromkeys(reasons, 1)
    assert (summary.passengers, summary.files[0]["read"], summary.files[0]["kept"]) == (8, 9, 4)
    assert summary.files[0]["dropped"][0]["example"].startswith("row 6: alight_stop=B")
    with Path("rejects.csv").open() as file:
        assert {int(r["row"]): r["reason"] for r in csv.DictReader(file)} == dict(
            enumerate(reasons, 6)
        )
    for kept in (
        str(summary).encode(),
        Path("rejects.csv").read_bytes(),
        Path("fastgraph.lbug").read_bytes(),
    ):
        assert CARD.encode() not in kept


def test_a_table_with_no_header_does_not_show_its_first_card(town):
    with pytest.raises(InputError, match="no header row") as caught:
        read(town.feed, f"{CARD},A,B,08:00\n")
    assert CARD not in str(caught.value)


def test_tides_entries_are_paired_with_the_same_cards_next_exit(town):
    taps = [
        ("1", "Enter", "A", "07:00", 2),
        ("2", "Enter", "B", "07:01", ""),
        ("1", "Transfer exit", "B", "07:05", 2),
        ("1", "Transfer entrance", "B", "07:05", 1),
        ("1", "Exit", "D", "07:15", 1),
        ("2", "Enter", "C", "08:00", "NA"),
        ("2", "Exit", "D", "08:05", 1),
        ("3", "Exit", "C", "07:10", 1),
        ("3", "Purchase", "A", "07:00", 0),
        ("NA", "Enter", "A", "07:00", 1),
    ]
    text = "token_id,fare_action,stop_id,event_timestamp,num_riders,service_date\n" + "".join(
        f"{card if card == 'NA' else 'secret' + card},{action},{stop},2024-03-04T{time}:00Z,{riders},2024-03-04\n"
        for card, action, stop, time, riders in taps
    )
    dataset = read(town.feed, text, times="arrival")
    # The feed is in Berlin, an hour ahead of UTC.
    recorded = [("A", "B", "08:00")] * 2 + [("B", "D", "08:05"), ("C", "D", "09:00")]
    assert not Counter(recorded) - Counter(rider[:3] for rider in riders_of(dataset))
    # An entry with no exit, or with no card, is a rider all the same.
    assert dataset.record["destinations"] == {"recorded": 4, "chained": 1, "fitted": 0, "drawn": 1}
    assert dataset.record["dropped"] == {"not an entry or exit": 1, "exit with no entry": 1}
    assert "secret" not in str(dataset.record)


def test_gtfs_ride_inside_a_feed_is_read_as_boardings_and_never_stored():
    riders = f"rider_id,boarding_stop_id,alighting_stop_id,service_date,boarding_time,trip_id\n{CARD},A,B,20240305,08:20:00,t1\n"
    fastgraph.load(write_feed("ride.zip", TRIPS, rider_trip=riders))
    assert (fastgraph.info().passengers, fastgraph.info().date) == (1, "2024-03-05")
    assert 0 < fastgraph.evaluate("current").mean_wait_s < 1200
    fastgraph.export("current", "out.zip")
    assert b"rider_trip" not in Path("out.zip").read_bytes()


def test_hourly_counts_are_spread_over_their_hour_by_the_seed(town):
    text = "ORIGIN_PT_CODE,DESTINATION_PT_CODE,TIME_PER_HOUR,TOTAL_TRIPS\nA,B,8,600\nB,C,5 PM,3\n"
    first, again, other = (read(town.routes, text, seed=seed).demand.time for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert (first // 3600).tolist() == [8] * 600 + [17] * 3
    assert np.bincount(first[:600] % 3600 // 900).min() > 110


@pytest.mark.parametrize(
    ("network", "tap", "earliest", "latest"),
    [
        ("routes", "08:20", "08:15", "08:19"),  # no timetable: the paper's 1 to 5 minutes
        ("feed", "08:00", "07:55", "07:59"),  # no bus before
        ("feed", "08:06", "08:01:01", "08:06"),  # East at 08:05, after Loop at 08:00
        ("feed", "09:00", "08:40:01", "09:00"),
    ],
)
def test_boardings_are_spread_over_the_gap_to_the_bus_before(town, network, tap, earliest, latest):
    text = f"{HEADER[:-1]},count\nB,C,{tap},20000\n"
    time = read(getattr(town, network), text, times="boarding").demand.time
    assert (time.min(), time.max()) == (seconds(earliest), seconds(latest))
    assert time.mean() == pytest.approx((time.min() + time.max()) / 2, abs=10)


def test_the_spread_is_capped_and_ignores_the_order_of_rows(town):
    rows = ["A,B,09:00\n"] * 500 + ["A,C,08:20\n"] * 5
    one, other = (
        read(town.feed, HEADER + "".join(r), times="boarding") for r in (rows, rows[::-1])
    )
    assert riders_of(one) == riders_of(other)
    assert seconds("08:40") < one.demand.time[:500].min() < seconds("08:41")


@pytest.mark.parametrize("network", ["feed", "routes"])
def test_arrivals_that_look_like_boardings_get_a_warning(town, caplog, network):
    def table(times):
        return HEADER + "".join(f"A,B,{t // 3600}:{t // 60 % 60:02}:{t % 60:02}\n" for t in times)

    read(getattr(town, network), table(np.random.default_rng(0).integers(28000, 32400, 300)))
    assert "--times boarding" not in caplog.text
    read(getattr(town, network), table(bus + s for bus in (28800, 30000, 32400) for s in range(30)))
    assert "--times boarding" in caplog.text


def test_a_tap_after_midnight_belongs_to_the_day_that_was_still_running():
    trips = [
        trip("1", "A 05:00, B 05:10"),
        trip("1", "A 24:30, B 24:40"),
        trip("N", "C 00:25, D 00:40"),
    ]
    text = "board_stop,alight_stop,time,date\n" + "".join(
        f"{row},2024-03-05\n" for row in ("A,B,00:29", "A,B,04:58", "C,D,00:24")
    )
    dataset = read(write_feed("night.zip", trips), text)
    assert riders_of(dataset) == [
        ("A", "B", "04:58", 20240305),
        ("A", "B", "24:29", 20240304),
        ("C", "D", "00:24", 20240305),
    ]
    assert dataset.plans[0].trips.served.sum() == 3


def test_files_of_different_kinds_are_pooled(town):
    dataset = read(town.feed, HEADER + "A,B,08:00\n", "from,to,hour,trips\nA,B,9,2\nB,C,9,1\n")
    assert [(b, a, time[:2]) for b, a, time, _ in riders_of(dataset)] == [
        ("A", "B", "08"),
        ("A", "B", "09"),
        ("A", "B", "09"),
        ("B", "C", "09"),
    ]


def test_taps_that_do_not_follow_the_timetable_do_not_take_on_its_holes():
    """Taps come evenly all day. Each hour, the timetable has four buses and then a hole."""
    times = [3600 * hour + 300 * bus for hour in range(6, 20) for bus in range(4)]
    feed = write_feed("f.zip", [trip("1", f"A {clock(t)}, B {clock(t + 600)}") for t in times])
    taps = "".join(f"A,B,{clock(time)}\n" for time in range(8 * 3600, 18 * 3600, 2))
    arrivals = read(feed, f"from,to,time\n{taps}", times="boarding").demand.time
    inside = arrivals[(arrivals >= 9 * 3600) & (arrivals < 17 * 3600)]
    by_five_minutes = np.bincount(inside % 3600 // 300)
    assert by_five_minutes.max() < 1.25 * by_five_minutes.min()
