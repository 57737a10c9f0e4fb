"""Counts of a sample of trips, totals by trip and by line, and simulated riders."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import fastgraph
from fastgraph import InputError
from fastgraph.estimate.demand import estimate_demand
from fastgraph.model.taps import ARRIVAL, BOARDING
from fastgraph.present.account import describe_inference
from fastgraph.store.graph import open_store
from support.commands import output, refusal
from support.feeds import clock, table, trip, write_feed
from support.graphs import raw
from support.reading import read, write

MON, TUE, WED, THU = (f"2024-03-0{day}" for day in (4, 5, 6, 7))
BY_STOP = "date,trip_id,stop_id,time,boardings,alightings\n"


def start(number):
    return 6 * 3600 + 1800 * number


def run(line, stops, number, name, **columns):
    calls = ", ".join(f"{s} {clock(start(number) + 300 * at)}" for at, s in enumerate(stops))
    return trip(line, calls, trip_id=f"{name}{number}", **columns)


@pytest.fixture
def feed():
    """Red runs every half hour from 06:00 to 17:30, and Blue every hour. Saturday has Red alone."""
    trips = [run("r", "ABC", n, "red") for n in range(24)]
    trips += [run("b", "AXY", n, "blue") for n in range(0, 24, 2)]
    trips += [run("r", "ABC", n, "sat", service_id="weekend") for n in range(6, 24, 2)]
    lines = {"r": "Red", "b": "Blue"}.items()
    routes = table([{"route_id": i, "route_short_name": n, "route_type": 3} for i, n in lines])
    return write_feed("feed.zip", trips, routes=routes)


def bus(date, number, riders, name=None, late=0):
    """The rows of a bus of Red, whose riders go from A to C."""
    name, leaves = name or f"red{number}", start(number) + late
    return (
        f"{date},{name},A,{clock(leaves)},{riders},0\n"
        f"{date},{name},C,{clock(leaves + 600)},{riders if riders == '' else 0},{riders}\n"
    )


def on_buses(dataset, date):
    """The riders of each of Red's trips."""
    demand, route = dataset.demand, next(r for r in dataset.network.routes if r.line_id == "r")
    board = demand.per_passenger(demand.flows.board)
    own = (demand.day == int(date.replace("-", ""))) & np.isin(board, route.stops)
    leaves = demand.time[own] - 300 * (board[own] == route.stops[1])
    return np.bincount((leaves - start(0)) // 1800, minlength=24).tolist()


@pytest.fixture
def boardings(monkeypatch):
    """Riders keep the times at which they boarded, so that each one's bus can be told."""

    def as_arrivals(network, runs, taps, *rest, **options):
        assert (taps.timing == BOARDING).all()
        timing = np.full_like(taps.timing, ARRIVAL)
        return estimate_demand(network, runs, replace(taps, timing=timing), *rest, **options)

    monkeypatch.setattr("fastgraph.ingest.passengers.estimate_demand", as_arrivals)


def uncounted(network):
    return [route.line_name for route in network.routes if not route.counted]


def test_a_missed_trip_takes_its_other_days_or_else_its_neighbours(feed, boardings):
    usual = {n: 10 for n in range(24) if n != 5} | {3: 0, 4: 4, 9: 30}
    days = {MON: usual, TUE: usual | {9: 20}, WED: {n: 7 for n in usual if n != 9}, THU: usual}
    rows = "".join(bus(date, *each) for date, own in days.items() for each in own.items())
    dataset = read(feed, BY_STOP + rows)
    assert on_buses(dataset, MON)[3:5] == [0, 4]
    assert on_buses(dataset, WED)[9] == 25
    assert on_buses(dataset, THU)[5] == 7
    counted = dataset.record["counted"]
    assert (counted["trips_counted"], counted["trips"]) == (91, 4 * 36)
    assert counted["riders_filled"] == len(dataset.demand) - sum(
        sum(own.values()) for own in days.values()
    )
    assert counted["uncounted_lines"] == uncounted(dataset.network) == ["Blue"]
    assert len(dataset.demand.flows) == 1


def test_held_out_days_and_earlier_ones_are_filled_apart(feed, boardings):
    early = [bus(date, n, 4) for date in (MON, TUE, WED) for n in range(0, 24, 2)]
    dataset = read(feed, BY_STOP + "".join(early + [bus(THU, n, 9) for n in range(1, 24, 2)]))
    assert (on_buses(dataset, WED), on_buses(dataset, THU)) == ([4] * 24, [9] * 24)


def test_empty_cells_are_no_count_and_buses_match_by_their_times(feed, boardings):
    rows = "".join(bus(MON, n, "" if n % 3 == 1 else 6, f"x{n}", late=90) for n in range(24))
    dataset = read(feed, BY_STOP + rows)
    assert on_buses(dataset, MON) == [6] * 24
    assert dataset.record["counted"]["trips_counted"] == 16


def test_buses_that_follow_no_timetable_are_left_as_counted(feed):
    dataset = read(feed, BY_STOP + "".join(bus(MON, n, 6, f"x{n}", 800) for n in range(0, 24, 2)))
    assert len(dataset.demand) == 72
    assert dataset.record["counted"]["day_types"][0]["days_not_filled"] == [MON]


def test_a_stray_date_and_the_hours_outside_a_period_are_not_filled(feed, boardings):
    rows = [bus(MON, n, 5) for n in range(24)] + [bus(TUE, 2, 5)]
    dataset = read(feed, BY_STOP + "".join(rows))
    assert (len(dataset.demand), dataset.demand.day_count) == (125, 1)
    peak = read(feed, BY_STOP + "".join(bus(MON, n, 5) for n in (0, 1, 3, 4)))
    assert on_buses(peak, MON) == [5] * 5 + [0] * 19
    said = describe_inference(fastgraph.DataSummary._from_record(peak.record))
    assert "No trip was counted in 08:30-17:30" in " ".join(said)


def test_a_bus_after_midnight_counts_for_the_day_before():
    feed = write_feed("night.zip", [run("r", "ABC", n, "red") for n in range(34, 39)])
    rows = [bus(MON, 34, 5), bus(TUE, 37 - 48, 5, "red37")]
    dataset = read(feed, BY_STOP + "".join(rows))
    assert Counter(dataset.demand.day) == {20240304: 25}


def test_totals_by_trip(feed, boardings):
    rows = "".join(f"red{n},{MON} 06:00,{MON},{n * 2}\n" for n in range(0, 24, 2))
    others = f"red0,,{MON},0\ngone,,{MON},3\nsat6,,{MON},3\nred1,,{MON},\nsat6,,2024-03-09,8\n"
    dataset = read(feed, "trip_id,datetime,date,board_count\n" + rows + others)
    assert on_buses(dataset, MON) == [*range(0, 46, 2), 44]
    assert len(dataset.demand.flows) == 3
    assert dataset.record["dropped"] == {
        "no count": 1,
        "trip is not in the timetable": 1,
        "trip does not run on its day": 1,
        "row is listed twice": 1,
    }
    assert dataset.record["destinations"]["drawn"] == dataset.record["passengers"]


def test_a_count_at_a_time_is_still_taps_and_says_how_to_be_a_total(feed, caplog):
    text = "trip_id,time,boardings\nred0,06:00,9\n"
    assert read(feed, text).record["counted"] is None
    assert "--column boardings=boardings" in caplog.text
    dataset = read(feed, text, reading={"columns": {"boardings": "boardings"}})
    assert dataset.record["files"][0]["kind"] == "totals by trip"


def test_totals_by_line_follow_the_profile_and_strand_nobody(feed):
    lines = write("l.csv", "line,boardings,day\nRed,1100,mon\nr,1300,Tuesday\nRed,90,saturday\n")
    assert "1.5 from 07:00, 1 from 09:00" in " ".join(output("load", feed, lines).split())
    assert [day["passengers"] for day in fastgraph.info().day_types] == [1200, 90]
    assert fastgraph.evaluate("current").stranded == 0
    with open_store(None) as store:
        demand = store.demand()
    leaves = demand.time - 300 * (demand.per_passenger(demand.flows.board) != 0)
    assert start(0) <= leaves.min() <= leaves.max() <= start(23)
    # From 06:00 to 17:30 the profile comes to 13.25 hours of midday.
    levels = np.array([0.5, 1.5, 1.5, *[1] * 6, 1.5, 1.5, 0.75])
    assert abs(np.bincount(leaves // 3600)[6:] - 1200 * levels / 13.25).max() <= 1


def test_a_line_is_filled_in_on_dates_and_a_usual_day_is_each_of_them(feed):
    dated = f"line,date,boardings\nRed,{MON},40\nRed,{TUE},60\nBlue,{WED},9\nBlue,{THU},9\n"
    assert [n for _, n in sorted(Counter(read(feed, dated).demand.day).items())] == [49, 69, 59, 59]
    trips = write("t.csv", f"trip_id,date,boardings\nblue0,{MON},7\nblue0,{TUE},7\n")
    summary = fastgraph.load(feed, [trips, write("l.csv", "route,riders\nRed,100\n")])
    assert (summary.days, summary.passengers) == ([MON, TUE], 214)


def test_a_trips_usual_total_is_of_every_day_that_has_taps(feed, caplog):
    taps = write("taps.csv", f"board_stop,line,date,time\nA,Red,{MON},07:00\nA,Red,{TUE},07:00\n")
    summary = fastgraph.load(feed, [taps, write("t.csv", "trip_id,boardings\nblue0,20\n")])
    assert (summary.days, summary.passengers) == ([MON, TUE], 42)
    assert "different days" not in caplog.text
    dated = write("t.csv", f"trip_id,date,boardings\nblue0,{WED},20\n")
    fastgraph.load(feed, [taps, dated], replace=True)
    assert "The counts and the taps are of different days" in caplog.text


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        (["line,month,boardings\nRed,2024-03,900\n"], "its column 'month' is not used"),
        ([f"line,boardings,day\nRed,100,{MON}\nRed,10,weekday\n"], "with no date is not used"),
        (["trip_id,boardings\nred0,5\n"] * 2, "1.csv: another file has 1 of its totals"),
        (["Route,Average Weekday Boardings\nRed,1200\n"], ""),
    ],
)
def test_totals_that_may_be_misread_are_named_and_plain_ones_are_not(feed, caplog, tables, warning):
    fastgraph.load(feed, [write(f"{number}.csv", text) for number, text in enumerate(tables)])
    assert [warning in each.message for each in caplog.records] == [True] * bool(warning)


def test_a_total_of_a_date_with_no_buses_is_dropped():
    feed = write_feed("f.zip", [run("r", "ABC", n, "red") for n in range(24)])
    dataset = read(feed, f"line,date,boardings\nr,{MON},40\nr,2024-03-10,2\n")
    assert (len(dataset.demand), dataset.record["dropped"]) == (40, {"no timetable for its day": 1})


def test_a_line_with_no_total_is_planned_where_there_is_no_timetable_to_hold():
    routes = "route_id,stop_sequence,stop_id,seconds\na,1,A,0\na,2,B,90\nb,1,C,0\nb,2,D,90\n"
    printed = output("load", write("r.csv", routes), write("l.csv", "line,boardings\na,50\n"))
    assert "never counted: b." in printed
    assert fastgraph.optimize(departures=3).departures == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("line,boardings\nRed,many\n", "row 2: boardings 'many' is not a number"),
        ("line,boardings,day\nRed,4,Funday\n", "row 2: day 'Funday' is not a date"),
        ("line,boardings\nRed,4\nr,5\n", "row 3: line 'r' has another count"),
        ("trip_id,boardings\n77,4\n", "such as '77'; the timetable has 'blue0'"),
        ("line,boardings\n", "no usable rows"),
    ],
)
def test_bad_totals_are_refused(feed, text, message):
    with pytest.raises(InputError, match=message):
        read(feed, text)


def test_uncounted_lines_are_stored_copied_and_counted_later(feed, db):
    query = "MATCH (r:Route) WHERE NOT r.counted RETURN r.day_type, r.line ORDER BY r.line"
    red = write("red.csv", "trip_id,date,boardings\n" + f"red0,{MON},4\nred2,{MON},4\n")
    fastgraph.load(feed, red, db=db)
    fastgraph.copy(db, "copy.lbug")
    assert raw(db, query) == raw("copy.lbug", query) == [["weekday", "Blue"], ["weekend", "Red"]]
    with pytest.raises(InputError, match="would count twice"):
        fastgraph.load(add=write("more.csv", f"trip_id,date,boardings\nred1,{MON},9\n"), db=db)
    taps = write("taps.csv", f"board_stop,line,date,time\nA,Blue,{MON},07:00\n")
    counted = fastgraph.load(add=taps, db=db).counted
    assert (counted["uncounted_lines"], counted["riders_filled"]) == ([], 4)
    assert raw(db, query) == [["weekend", "Red"]]


def test_simulated_riders_give_way_to_real_ones_and_never_to_the_demo(feed):
    real = write("real.csv", "line,boardings\nBlue,400\n")
    assert "Give one or the other" in refusal("load", feed, real, "--simulate", 400)
    assert "(all simulated)" in output("load", feed, "--simulate", 400)
    summary = fastgraph.info()
    assert [day["passengers"] for day in summary.day_types] == [400, 100]
    assert (summary.simulate, summary.counted) == (400, None)
    assert "--replace" in refusal("demo", "--db", "fastgraph.lbug")
    fastgraph.optimize("early", algorithm="as-is")
    summary = fastgraph.load(add=real)
    assert fastgraph.evaluate("early").scored_on == "other"
    assert (summary.passengers, summary.simulated, summary.simulate) == (400, False, None)
    assert summary.counted["uncounted_lines"] == ["Red"]
