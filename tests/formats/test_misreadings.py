"""Files that have been misread, or refused though they are ordinary."""

import csv
import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import fastgraph
from fastgraph import InputError
from support.commands import output, refusal
from support.feeds import MONDAY, PlainFeed, seconds, trip, write_feed
from support.reading import read, riders_of, trips_of, write
from support.town import ROUTES, STOPS

SINGAPORE = {"timezone": "Asia/Singapore"}


def times_of(network, cells, reading=None, header="time"):
    text = f"from,to,{header}\n" + "".join(f"A,B,{cell}\n" for cell in cells)
    return [rider[2:] for rider in riders_of(read(network, text, reading=reading))]


@pytest.mark.parametrize(
    ("cells", "reading", "times", "warning"),
    [
        (["375", "1363"], {}, ["06:15", "22:43"], "--time-format"),
        (["420", "450"], {"time_format": "minutes"}, ["07:00", "07:30"], ""),
        (["720", "750"], {}, ["07:20", "07:50"], "--time-format minutes"),
        (
            ["0705", "0730", "1745", "1275"],
            {"skip_bad_rows": True},
            ["07:05", "07:30", "17:45"],
            "",
        ),
        (["7.05", "7.3", "8"], {"time_format": "hhmm"}, ["07:05", "07:30", "08:00"], ""),
        (["7.25"], {"time_format": "hours"}, ["07:15"], ""),
        (["070500", "173000"], {}, ["07:05", "17:30"], ""),
        (["07.05.00", "7.30 pm"], {}, ["07:05", "19:30"], ""),
        (["上午7:05", "下午 7:05", "午後8時10分"], {}, ["07:05", "19:05", "20:10"], ""),
        (["23:05:00Z"], SINGAPORE, ["07:05"], ""),
    ],
)
def test_times(town, caplog, cells, reading, times, warning):
    assert [time for time, _ in times_of(town.routes, cells, reading)] == times
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize(
    ("header", "cells", "reading", "days"),
    [
        ("time", ["20230814070500"], SINGAPORE, [14]),
        ("time", ["2023年8月14日 07:05"], {}, [14]),
        ("time", ["2023/8/14 上午7:05:00"], {}, [14]),
        ("time", ["14.08.2023 07.05"], {}, [14]),
        ("time", ["23/08/14 07:05"], {"date_order": "ymd"}, [14]),
        ("time", ["23/08/14 07:05", "23/08/15 07:05"], {}, [14, 15]),
        ("time", ["14/08/23 07:05", "15/08/23 07:05"], {}, [14, 15]),
        ("time", ["2023-08-14T07:05+08:00", "2023-08-14T23:05Z"], {}, [14, 15]),
        ("time,date", ["23:05:00Z,2023-08-13"], SINGAPORE, [14]),
        ("time,service_date", ["23:05:00Z,2023-08-14"], SINGAPORE, [14]),
        ("time,date", ["2023-08-13T23:05:00Z,2023-08-13"], SINGAPORE, [14]),
    ],
)
def test_dates(town, header, cells, reading, days):
    assert times_of(town.routes, cells, reading, header) == [
        ("07:05", 20230800 + day) for day in days
    ]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["0705", "0730", "1745", "1275"], "row 5: time '1275' is not a time"),
        (["705", "730", "1745", "1275"], "--time-format hhmm, minutes"),
        (["7.05", "7.30"], "--time-format hhmm, hours"),
        (["23:05:00Z"], "--timezone"),
        (["99999999999"], "is not a time"),
    ],
)
def test_times_that_cannot_be_told(town, cells, message):
    with pytest.raises(InputError, match=message):
        times_of(town.routes, cells)


ZONE = ZoneInfo("Asia/Singapore")
TIME_FORMS = [
    "%H:%M:%S",
    "%I:%M:%S %p",
    "%H.%M.%S",
    "%H%M%S",
    "%H%M",
    "%Hh%M",
    "%H:%M",
    "%H时%M分%S秒",
    lambda t: f"{'上午' if t.hour < 12 else '下午'}{t:%I:%M:%S}",
    lambda t: f"{t.hour}{t:%M}",
    lambda t: str(seconds(f"{t:%H:%M:%S}")),
    lambda t: str(t.hour * 60 + t.minute),
    lambda t: str(seconds(f"{t:%H:%M:%S}") / 86400),
    lambda t: f"{t.hour}.{t:%M}",
]
DATE_FORMS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%y/%m/%d",
    "%m/%d/%y",
    "%Y%m%d",
    "%d %b %Y",
    "%B %d %Y",
    "%Y年%m月%d日",
]
STAMP_FORMS = [
    "%Y%m%d%H%M%S",
    "%Y-%m-%dT%H:%M:%S%z",
    lambda t: f"{t.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ}",
    lambda t: str(int(t.timestamp())),
    lambda t: str(int(t.timestamp()) * 1000),
    lambda t: str((t.replace(tzinfo=None) - dt.datetime(1899, 12, 30)) / dt.timedelta(1)),
]


@given(
    st.lists(st.integers(0, 20 * 18 * 60), min_size=1, max_size=12),
    st.dates(dt.date(2005, 1, 1), dt.date(2035, 1, 1)),
    st.tuples(st.sampled_from(TIME_FORMS), st.sampled_from(DATE_FORMS))
    | st.tuples(st.sampled_from(STAMP_FORMS)),
)
def test_any_time_in_any_form_reads_back_as_itself_or_names_an_option(
    town, caplog, minutes, first, forms
):
    start = dt.datetime.combine(first, dt.time(5), ZONE)
    stamps = sorted(start + dt.timedelta(m // 1080, minutes=m % 1080) for m in minutes)
    cells = [
        ",".join(form(t) if callable(form) else t.strftime(form) for form in forms) for t in stamps
    ]
    caplog.clear()
    try:
        found = times_of(town.routes, cells, SINGAPORE, "time,date"[: 5 * len(forms) - 1])
    except InputError as error:
        assert "--" in str(error)
        return
    right = sorted((f"{t:%H:%M}", int(f"{t:%Y%m%d}")) for t in stamps)
    assert found == right or "--time-format" in caplog.text or "--date-order" in caplog.text


@pytest.mark.parametrize(
    ("tap", "expected"),
    [
        ("2024-03-31 03:29", ("26:29", 20240330)),
        ("2024-03-31T01:29:00Z", ("26:29", 20240330)),
        ("2024-10-27T02:29:00+02:00", ("26:29", 20241026)),
        ("2024-10-27T02:29:00+01:00", ("27:29", 20241026)),
        ("2024-10-27 00:29", ("24:29", 20241026)),
        ("2024-10-27 07:59", ("07:59", 20241027)),
    ],
)
def test_taps_on_the_nights_when_the_clocks_change(tap, expected):
    trips = [
        trip("N", f"A {time}, B {time[:3]}59") for time in ("08:00", "24:30", "26:30", "27:30")
    ]
    calendar = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\nweek,1,1,1,1,1,1,1,20240101,20241231\n"
    assert times_of(write_feed("f.zip", trips, calendar=calendar), [tap]) == [expected]


def test_a_night_line_whose_days_overlap():
    trips = [trip("N", f"A {time}, B {time[:3]}59") for time in ("02:35", "12:00", "27:35")]
    dataset = read(
        write_feed("f.zip", trips), "from,to,time\nA,B,2024-03-06 02:33\nA,B,2024-03-06 03:33\n"
    )
    assert dataset.plans[0].trips.served.sum() == 2


def test_columns_under_other_names_are_taken_or_pointed_out(town, caplog):
    text = "Origin Station,Destination Station,Hour,{}\nAbbey,Church,8,7\n"
    assert len(read(town.feed, text.format("Ridership")).demand) == 7 and not caplog.text
    assert len(read(town.feed, text.format("Fahrgäste")).demand) == 1
    assert "--column 'count=Fahrgäste'" in caplog.text
    read(town.feed, "Boarding station,to,time,Datum\nA,B,8:00,04.03.2024\n")
    assert "--column date=Datum" in caplog.text


def test_the_account_shows_the_columns_and_the_hours(town):
    load = "load", town.feed, write("r.csv", "Origin,to,time\nA,B,7:10\nA,B,9:30\n"), "--replace"
    for text in ("read as trips, from: board_stop=Origin", "from 07:10:00 to 09:30:00"):
        assert text in output(*load)
    assert "09  1  #" in output(*load, "--verbose")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("鲁山", "gbk"), ("学院路", "gbk"), ("火车站", "utf-8"), ("Café", "utf-8")],
)
def test_a_named_encoding_wins_unless_the_file_is_plainly_utf8(town, name, encoding):
    stops = write("s.csv", STOPS.replace("Abbey", name).encode(encoding))
    assert (
        read(town.routes, stops=stops, reading={"encoding": "gbk"}).network.stops.names[0] == name
    )


@pytest.mark.parametrize("second", [[["from", "to", "time"]], []])
def test_rows_that_go_on_in_a_second_sheet(town, caplog, second):
    sheets = [
        [["from", "to", "time"], ["A", "B", "8:00"]],
        [*second, ["B", "C", "9:00"]],
        [["a", "b"], [1, 2]],
    ]
    with xlsxwriter.Workbook("book.xlsx") as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert len(read(town.feed, Path("book.xlsx")).demand) == 2
    assert "Sheet1, Sheet2 were read as one" in caplog.text and "not read: Sheet3" in caplog.text


def test_numbers_that_are_both_ids_and_codes(caplog):
    feed = write_feed(
        "f.zip", [trip("1", "1 08:00, 2 08:10")], stops="stop_id,stop_code\n1,2\n2,1\n"
    )
    for row, reading, stops in (
        ("1,2", {}, "12"),
        ("2,1", {}, "12"),
        ("2,1", {"stop_numbers": "id"}, "21"),
    ):
        caplog.clear()
        assert (
            "".join(riders_of(read(feed, f"from,to,time\n{row},8:00\n", reading=reading))[0][:2])
            == stops
        )
        assert ("--stop-numbers" in caplog.text) != bool(reading)


def test_a_routes_table_is_mended_with_warnings(town, caplog):
    rows = "1,1,A,0\n1,2,B,\n1,3,X,2\n" * 2 + "Total,,,4\n"
    dataset = read(
        write("r.csv", "ServiceNo,StopSequence,BusStopCode,Distance\n" + rows),
        stops=town.stops,
        speed_kmh=36,
    )
    assert dataset.network.routes[0].seconds.tolist() == [0, 100, 200]
    assert dataset.record["dropped"] == {"row is a total": 1, "row is listed twice": 3}
    assert "Distance is empty" in caplog.text and "no name or place: 'X'" in caplog.text


@pytest.mark.parametrize("hops", ["0 .5 .2 .6 .1 .4", ".5 .2 .6 .1 .4 0", "_ .5 .2 .6 .1 .4"])
def test_distances_from_each_stop_to_the_next(hops):
    rows = "".join(f"1,{at},S{at},{km.strip('_')}\n" for at, km in enumerate(hops.split()))
    route = read(write("r.csv", "route,seq,stop,km\n" + rows), speed_kmh=36).network.routes[0]
    assert route.seconds.tolist() == [0, 50, 70, 130, 140, 180]


@pytest.mark.parametrize(
    "text",
    [
        "id;name;lon\nA;Abbey, Gate;8\nB;B;8\n",
        "id;name;lon,\nA;Abbey, Gate;8\nB;B;8,\n",
        'id;name;lon\n"A;Abbey, Gate;8"\nB;B;8\n',
        "id;name\nA;Abbey, Gate\nB;B\n",
    ],
)
def test_a_semicolon_file_with_one_comma_in_a_name(town, text):
    assert read(town.routes, stops=write("s.csv", text)).network.stops.names[0] == "Abbey, Gate"


def test_all_of_a_files_faults_come_at_once_in_its_own_words(town):
    routes = (
        ROUTES.replace("stop_sequence", "Seq")
        .replace("2,B,300", "x,B,300")
        .replace("D,480", "D,far")
        .replace("C,240", "C,near")
    )
    lines = refusal("load", write("r.csv", routes)).splitlines()
    assert "row 3: Seq 'x'" in lines[0] and "route 'East'" in lines[0]
    assert "row 6: seconds 'near'" in lines[1] and "2 such rows: 6, 7" in lines[1]
    taps = write(
        "t.csv",
        "from,to,Tap time,date,riders\nA,B,soon,2024-03-04,1\nA,B,8:00,never,1\nA,B,8:00,2024-03-04,-1\n",
    )
    assert len(refusal("load", town.feed, taps).splitlines()) == 3


def test_unknown_stops_are_listed_as_a_stop_map(town):
    taps = write("t.csv", "from,to,time,count\nAbey,Curch,8:00,5\nA,???,8:00,1\n")
    assert "--unknown-stops" in refusal("load", town.feed, taps, "--unknown-stops", "map.csv")
    with Path("map.csv").open() as file:
        assert [row[:3] for row in csv.reader(file)][1:] == [
            ["Abey", "A", "5"],
            ["Curch", "C", "5"],
            ["???", "", "1"],
        ]
    assert "???,,1" in output("load", town.feed, taps, "--stop-map", "map.csv", "--verbose")
    assert fastgraph.info().passengers == 5


HOURS = [f"A 0{hour}:00, B 0{hour}:10" for hour in (6, 7, 8)]
TWICE = "service_id,date,exception_type\nagain,20240304,1\n"
HEADWAYS = "trip_id,start_time,end_time,headway_secs\n"


@pytest.mark.parametrize(
    ("trips", "files"),
    [
        ([trip("1", calls) for calls in HOURS * 2], {}),
        (
            [trip("1", c) for c in HOURS] + [trip("1", HOURS[1], service_id="again")],
            {"calendar_dates": TWICE},
        ),
        ([trip("1", calls, block_id="b") for calls in [*HOURS, HOURS[1]]], {}),
        (
            [trip(line, c) for line in "12" for c in HOURS],
            {"routes": "route_id,route_short_name,route_type\n1,X,3\n2,X,3\n"},
        ),
        (
            [trip("1", HOURS[0])],
            {"frequencies": HEADWAYS + "t0,06:00:00,07:01:00,3600\nt0,07:00:00,08:01:00,3600\n"},
        ),
        (
            [trip("1", c) for c in HOURS[:2]],
            {"frequencies": HEADWAYS + "t0,06:00:00,08:01:00,3600\n"},
        ),
    ],
    ids=[
        "new ids",
        "two services",
        "one block",
        "two routes",
        "periods that overlap",
        "a headway and a trip",
    ],
)
def test_a_trip_that_is_listed_twice_is_one_bus(caplog, trips, files):
    summary = fastgraph.load(
        write_feed("f.zip", trips, **files),
        write("r.csv", "from,to,time\nA,B,07:05\n"),
        date=MONDAY,
    )
    assert summary.departures == 3 and "only repeats" in caplog.text
    assert fastgraph.optimize().served == 1
    fastgraph.export("proposal", "out.zip")
    assert PlainFeed("out.zip").departures_on(MONDAY) == 3


def test_two_buses_that_really_leave_together_are_kept():
    trips = [trip("1", calls, block_id=str(at)) for at, calls in enumerate([*HOURS, HOURS[1]])]
    assert len(trips_of(read(write_feed("f.zip", trips)))["1-1"]) == 4


def test_on_demand_trips_pass_through_unchanged():
    window = "start_pickup_drop_off_window=07:02:00 end_pickup_drop_off_window=07:18:00 pickup_type=2 drop_off_type=2"
    trips = [
        *(trip("1", calls) for calls in HOURS),
        trip("1", "A 07:30 pickup_type=2, B 07:40", trip_id="phone"),
        *(trip("V", f"A 07:0{m}, C {window}, B 07:2{m}", trip_id=f"window{m}") for m in (0, 1, 2)),
        trip("Z", f"A 07:00, zone {window} location_id=zone", trip_id="zone"),
        *(trip("S", calls, trip_id=f"school{at}") for at, calls in enumerate(HOURS)),
    ]
    feed = write_feed("f.zip", trips, {"S": 712}, stops="stop_id\nA\nB\nC\n")
    summary = fastgraph.load(feed, write("r.csv", "from,to,time\nA,B,07:08\n"))
    assert summary.not_retimed == {"on-demand service": 4, "school buses": 3}
    assert summary.dropped == {"trip runs on demand": 1}
    assert fastgraph.optimize(buses="+1").served == 1
    fastgraph.export("proposal", "out.zip")
    old, new = (
        {
            key: [list(filter(None, c.values())) for c in calls]
            for key, calls in PlainFeed(path).calls_on(MONDAY).items()
            if "pickup" in str(calls) and key[:2] not in ("t0", "t1", "t2", "fg")
        }
        for path in (feed, "out.zip")
    )
    assert new == old and len(old) == 8
    assert sum(row["pickup_type"] == "2" for row in PlainFeed("out.zip").rows("stop_times")) == 5


@pytest.mark.parametrize(
    ("taps", "rides"),
    [
        ("Enter A 07:30, Exit B 07:30, Enter B 08:00, Exit C 08:01", ["AB", "BC"]),
        ("Enter A 07:00, Exit C 07:01, Exit B 07:30, Enter A 07:30", ["AB", "AC"]),
        ("Enter A 07:00, Enter B 08:00, Exit C 08:00", ["BC"]),
        ("Enter A 07:00, Enter C 07:10, Exit B 07:10, Exit D 07:20", ["AB", "CD"]),
        ("Enter A 07:00, Exit NA 07:05, Enter NA 07:20, Exit C 07:30", []),
    ],
)
def test_tides_taps_in_the_same_minute_or_with_no_stop(town, taps, rides):
    rows = "".join("k,{},{},2024-03-04T{}:00\n".format(*tap.split()) for tap in taps.split(", "))
    dataset = read(town.feed, "token_id,fare_action,stop_id,event_timestamp\n" + rows)
    assert dataset.record["destinations"]["recorded"] == len(rides)
    assert set(rides) <= {board + alight for board, alight, *_ in riders_of(dataset)}


def test_a_gtfs_ride_time_with_no_trip_is_an_arrival(town):
    text = "rider_id,trip_id,boarding_stop_id,alighting_stop_id,boarding_time\n1,,A,B,08:20:00\n2,t1,A,C,08:20:00\n"
    arrival, boarding = (rider[2] for rider in riders_of(read(town.feed, text)))
    assert boarding < arrival == "08:20"
