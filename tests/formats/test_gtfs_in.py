"""Each quirk of real feeds, on a tiny one."""

import datetime as dt
from pathlib import Path

import pytest

from fastgraph import InputError
from fastgraph.formats.gtfs import feed as feed_module
from support.feeds import CALENDAR, feed_files, trip, write_feed, write_zip
from support.reading import contents, read, trips_of
from support.town import RIDERS, TRIPS

GOOD = trip("1", "A 08:00, B 08:10")
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
EXCEPTIONS = "service_id,date,exception_type\n"


def as_folder(files):
    for name, text in files.items():
        Path("feed", name).parent.mkdir(parents=True, exist_ok=True)
        Path("feed", name).write_text(text)
    return "feed"


def each_file(change):
    return lambda files: write_zip("f.zip", {name: change(text) for name, text in files.items()})


def nested(files):
    litter = {f"__MACOSX/a/b/._{name}": "\0\5junk" for name in files}
    return {f"a/b/{name}": text for name, text in files.items()} | litter


PACKED_AS = {
    "folder": as_folder,
    "nested folder": lambda files: as_folder(nested(files)),
    "nested zip": lambda files: write_zip("f.zip", nested(files)),
    "capitals": lambda files: write_zip("f.ZIP", {n.upper(): text for n, text in files.items()}),
    "bom": each_file(lambda text: text.encode("utf-8-sig")),
    "legacy": each_file(lambda text: text.encode("cp1252")),
    "spaced headers": each_file(
        lambda text: " " + text.replace(",", " , ", text.split("\n")[0].count(","))
    ),
    "unsorted": each_file(lambda t: "\n".join([t.splitlines()[0], *t.splitlines()[:0:-1]])),
    "empty optional files": lambda files: write_zip(
        "f.zip", files | {"frequencies.txt": "", "calendar_dates.txt": "\n", "shapes.txt": ""}
    ),
}


@pytest.mark.parametrize("how", PACKED_AS)
def test_a_feed_reads_the_same_however_it_is_packed(how):
    files = feed_files([*TRIPS, trip("NA", "007 08:00, Süd 08:10")])
    clean, other = (
        contents(read(path, RIDERS))
        for path in (write_zip("clean.zip", files), PACKED_AS[how](files))
    )
    assert clean["stops"][0] == ("007", "A", "B", "C", "D", "Süd")
    assert [route[0] for route in clean["routes"]] == ["East-1", "Loop-1", "NA-1"]
    assert all(other[part] == clean[part] for part in ("stops", "routes", "riders", "plans"))


@pytest.fixture
def week():
    saturday = [
        trip("1", f"A 0{hour}:00, B 0{hour}:10", service_id="weekend") for hour in (7, 8, 9)
    ]
    extra = trip("1", "A 10:00, B 10:10", service_id="market")
    exceptions = EXCEPTIONS + "market,20240313,1\nweek,20240308,2\n"
    return write_feed("week.zip", [GOOD, extra, *saturday], calendar_dates=exceptions)


def test_with_no_date_the_busiest_weekday_is_taken(week):
    record = read(week).record
    assert (record["date"], record["date_reason"], record["departures"]) == (
        "2024-03-13",
        "the busiest weekday",
        2,
    )


def test_the_passengers_dates_choose_the_timetable_and_a_date_pools_them(week, caplog):
    days = "".join(f"A,B,08:00,2024-03-{day},{n}\n" for day, n in (("05", 2), ("06", 3), ("09", 4)))
    riders = "from,to,time,date,count\n" + days
    dataset = read(week, riders)
    assert (dataset.record["date"], len(dataset.demand), caplog.text) == ("2024-03-06", 5, "")
    assert len(read(week, riders, date=dt.date(2024, 3, 6)).demand) == 9
    assert (
        "1 of the 3 days of passengers, such as Saturday 2024-03-09, run a different" in caplog.text
    )


@pytest.mark.parametrize("date", [dt.date(2024, 3, 8), dt.date(2030, 1, 1)])
def test_a_date_without_service_gets_the_valid_range(week, date):
    with pytest.raises(InputError, match=f"no trip runs on {date}.* 2024-03-04 to 2024-03-17"):
        read(week, date=date)


def test_calendar_dates_alone_and_a_calendar_that_never_ends():
    alone = write_feed(
        "a.zip", [GOOD], calendar=None, calendar_dates=EXCEPTIONS + "week,20240310,1\n"
    )
    assert read(alone).record["date"] == "2024-03-10"
    endless = write_feed("b.zip", [GOOD], calendar=CALENDAR.replace("20240317", "99991231"))
    assert read(endless, date=dt.date(2070, 1, 1)).record["departures"] == 1


@pytest.mark.parametrize(
    ("calls", "times"),
    [
        ("A 23:50, B 24:10, C 25:00", "23:50 24:10 25:00"),
        ("A 23:50, B 23:59, C 00:05", "23:50 23:59 24:05"),
        ("A 23:50, B, C 00:10", "23:50 24:00 24:10"),
        ("A 08:00, B, C, D 08:09", "08:00 08:03 08:06 08:09"),
        (
            "A 08:00 shape_dist_traveled=0, B shape_dist_traveled=9, C 08:10 shape_dist_traveled=10",
            "08:00 08:09 08:10",
        ),
        (
            "A 08:00, B 08:06 arrival_time=08:04:00, C 08:12 arrival_time=08:10:00",
            "08:00 08:06 08:10",
        ),
        ("A 08:00 departure_time=, B 08:10 arrival_time=", "08:00 08:10"),
    ],
)
def test_times_are_repaired_and_interpolated(caplog, calls, times):
    assert trips_of(read(write_feed("f.zip", [trip("1", calls)]))) == {"1-1": [times]}
    assert ("wraps past midnight" in caplog.text) == (" 00:" in calls)


def test_frequencies_are_expanded_without_their_end():
    periods = FREQUENCIES + "t0,06:00:00,06:30:00,900\nt0,06:30:00,06:50:00,1200\n"
    assert trips_of(read(write_feed("f.zip", [GOOD], frequencies=periods))) == {
        "1-1": ["06:00 06:10", "06:15 06:25", "06:30 06:40"]
    }


def test_routes_come_from_stop_patterns():
    trips = [GOOD, GOOD, trip("1", "A 09:00, B 09:10, C 09:20"), trip("1", "B 10:00, A 10:10")]
    assert trips_of(read(write_feed("f.zip", trips))) == {
        "1-1": ["08:00 08:10"] * 2,
        "1-2": ["09:00 09:10 09:20"],
        "1-3": ["10:00 10:10"],
    }
    directed = [each | {"direction_id": int(each is trips[-1])} for each in trips]
    assert list(trips_of(read(write_feed("f.zip", directed)))) == ["1-0", "1-0-2", "1-1"]


def test_no_pickup_and_no_drop_off_are_obeyed():
    calls = "A 08:00, B 08:05 pickup_type=1, C 08:10 drop_off_type=1, D 08:15 drop_off_type=3"
    riders = "from,to,time,count\nA,B,08:00,1\nB,D,08:05,2\nA,C,08:00,4\nC,D,08:10,8\n"
    dataset = read(write_feed("f.zip", [trip("1", calls)]), riders)
    assert (dataset.plans[0].trips.served.sum(), dataset.record["unroutable"]) == (9, 6)


def test_only_buses_are_retimed_unless_asked():
    modes = {str(kind): kind for kind in (0, 2, 3, 11, 109, 200, 704, 712, 715, 800, 900)}
    feed = write_feed("f.zip", [trip(line, "A 08:00, B 08:10") for line in modes], modes)
    for retime, extra in (((), set()), ((0, 712), {"0", "712"})):
        routes = read(feed, retime=retime).network.routes
        assert {r.line_id for r in routes if r.retimed} == {"3", "11", "200", "704", "800"} | extra


def test_unusable_trips_are_counted_by_reason_and_the_rest_is_loaded():
    unusable = {
        "trip has no stop times": trip("1", ""),
        "trip has one stop": trip("1", "A 08:00"),
        "trip has no first or last time": trip("1", "A 08:00, B"),
        "trip calls at an unknown stop": trip("1", "A 08:00, X, B 08:10"),
        "trip's times run backward": trip("1", "A 08:00, B 07:00"),
        "trip has an unknown service": GOOD | {"service_id": "Week"},
        "trip has an unknown route": trip("?", "A 08:00, B 08:10"),
        "trip's frequencies give no departure": GOOD | {"trip_id": "f"},
    }
    files = feed_files(
        [GOOD, *unusable.values()], frequencies=FREQUENCIES + "f,06:00:00,07:00:00,0\n"
    )
    files |= {name: feed_files([GOOD])[name] for name in ("stops.txt", "routes.txt")}
    dataset = read(write_zip("f.zip", files))
    assert dataset.record["dropped"] == dict.fromkeys(unusable, 1)
    assert trips_of(dataset) == {"1-1": ["08:00 08:10"]}


def test_rows_of_no_trip_and_repeated_routes_are_counted():
    files = feed_files([GOOD, GOOD], frequencies=FREQUENCIES + "gone,06:00:00,07:00:00,600\n")
    files["trips.txt"] = feed_files([GOOD])["trips.txt"]
    files["routes.txt"] += files["routes.txt"].splitlines()[1]
    record = read(write_zip("f.zip", files)).record
    assert record["departures"] == 1
    assert {
        Path(account["file"]).name: (account["kept"], drop["rows"], drop["reason"])
        for account in record["files"]
        for drop in account["dropped"]
    } == {
        "routes.txt": (1, 1, "route is listed twice"),
        "stop_times.txt": (2, 2, "row names a trip that trips.txt lacks"),
        "frequencies.txt": (0, 1, "row names a trip that trips.txt lacks"),
    }


def test_an_unreadable_time_stops_the_load_unless_it_may_be_skipped():
    feed = write_feed("f.zip", [GOOD, trip("1", "A 09:00, B late")])
    with pytest.raises(InputError, match=r"f\.zip/stop_times\.txt, row 5: arrival_time 'late'"):
        read(feed)
    assert read(feed, reading={"skip_bad_rows": True}).record["departures"] == 1


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stop_times": None}, "has no stop_times.txt"),
        ({"calendar": None}, "no calendar.txt or calendar_dates.txt"),
        ({"trips": "route_id,trip_id\n1,t0\n"}, "trips.txt, row 1: no column for service_id"),
        (
            {"calendar": CALENDAR.replace("20240317", "soon")},
            "calendar.txt, row 2: end_date 'soon'",
        ),
        ({"frequencies": FREQUENCIES + "t0,00:00:00,70:00:00,1\n" * 4}, "1,008,000 trips.* limit"),
    ],
)
def test_a_feed_that_cannot_be_used_says_why(files, message):
    with pytest.raises(InputError, match=message):
        read(write_feed("f.zip", [GOOD], **files))


def test_an_oversized_or_double_feed_is_refused_before_it_is_read(monkeypatch):
    files = feed_files([GOOD])
    double = {f"{folder}/{name}": text for folder in "ab" for name, text in files.items()}
    with pytest.raises(InputError, match="several feeds"):
        read(write_zip("two.zip", double))
    monkeypatch.setattr(feed_module, "MOST_FEED_BYTES", 10_000)
    with pytest.raises(InputError, match="over the limit"):
        read(write_zip("big.zip", files | {"shapes.txt": "0" * 10_000}))


def test_a_trip_by_headway_never_ends_past_the_last_time_of_all():
    frequencies = "trip_id,start_time,end_time,headway_secs\nt0,20:00:00,22:00:00,3600\n"
    feed = write_feed("f.zip", [trip("1", "A 00:00, B 51:30")], frequencies=frequencies)
    assert read(feed).network.routes[0].trips[:, -1].tolist() == [257_400, 72 * 3600 - 1]
