"""Running times in bands, layovers, knock-on delay, and what observed vehicles show."""

import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastgraph
from fastgraph.model.bands import MOST_BANDS, band_edges
from fastgraph.model.runs import Runs
from fastgraph.model.settings import VehicleRules
from fastgraph.scoring.lateness import KnockOn
from fastgraph.vehicles.blocking import find_blocks
from fastgraph.vehicles.turns import Turns
from support.cases import Case, shuttle
from support.commands import answer, refusal
from support.feeds import clock, seconds, write_feed
from support.reading import write
from support.shuttles import STOPS, exported_blocks, overlaps, shuttling


def load(trips, took_s, days=10, vehicle=lambda trip, day: "", **options):
    """`took_s` gives the running time of a simulated bus, from its departure."""
    rows = ["date,run,vehicle,stop_id,time"]
    for day in range(days):
        for number, each in enumerate(trips):
            start, leaves, end, _ = each["calls"].replace(",", "").split()
            own = f"2024-03-{4 + day + day // 5 * 2:02d},r{number},{vehicle(each, day)}"
            rows += [
                f"{own},{start},{leaves}",
                f"{own},{end},{clock(seconds(leaves) + int(took_s(seconds(leaves))))}",
            ]
    feed, riders = (
        write_feed("f.zip", trips, stops=STOPS),
        write("r.csv", "from,to,time\nA,B,07:10\n"),
    )
    fastgraph.load(feed, riders, runs=write("runs.csv", "\n".join(rows)), **options)


def running_minutes(plan):
    fastgraph.export(plan, "out.zip")
    trips = sorted(each for own in exported_blocks("out.zip").values() for each in own)
    return {leaves: (arrives - leaves) / 60 for _, leaves, arrives, _ in trips}


def test_todays_departures_are_published_with_banded_running_times_and_nothing_else():
    chance = random.Random(0)
    trips = shuttling("1", "AB", "06:00", 16, rest=25, block_id="own")
    load(
        trips,
        lambda left: (1800 if 8 * 3600 <= left < 11 * 3600 else 1320) + chance.uniform(-25, 25),
    )
    assert set(running_minutes("current").values()) == {20}
    fastgraph.optimize("corrected", algorithm="as-is")
    leaving = range(6 * 3600, 18 * 3600, 2700)
    assert running_minutes("corrected") == {
        t: 30 if 8 * 3600 <= t < 11 * 3600 else 22 for t in leaving
    }
    assert list(exported_blocks("out.zip")) == ["own"]
    fastgraph.optimize(departures=20, buses=3)
    assert set(running_minutes("proposal").values()) == {22, 30}


def test_a_percentile_of_the_runs_is_chosen_at_the_load_or_for_a_plan():
    times = iter([t for t in range(1200, 1800, 60) for _ in range(8)] * 2)
    trips = shuttling("1", "AB", "06:00", 8, rest=25)
    load(trips, lambda _: next(times))
    slow = fastgraph.optimize("slow", algorithm="as-is", running_percentile=85)
    assert set(running_minutes("slow").values()) == {28}
    assert (
        slow.service_hours
        == slow.today["service_hours"]
        == fastgraph.evaluate("slow").service_hours
    )
    assert fastgraph.evaluate("current").service_hours == round(8 * 25 / 60, 2)
    load(trips, lambda _: next(times), running_percentile=85, replace=True)
    assert fastgraph.evaluate("current").service_hours == slow.service_hours


def test_a_percentile_needs_runs(town_db):
    assert "needs observed runs" in refusal("evaluate", "current", "--running-percentile", "85")


@given(st.integers(0, 10**6), st.integers(1, 400))
def test_bands_are_few_and_follow_a_real_change(seed, count):
    chance = np.random.default_rng(seed)
    left = chance.integers(5 * 3600, 23 * 3600, count)
    took = 1800 + 900 * (left >= 15 * 3600) + chance.normal(0, 60, count).astype(int)
    edges = band_edges(Runs(left, left, left, np.column_stack([left, left + took])))
    assert len(edges) < MOST_BANDS and (np.diff(edges) > 0).all()
    if count >= 200:
        assert 15 * 3600 in edges and len(edges) <= 2


def test_no_bus_overtakes_where_a_quicker_band_begins():
    trips = [
        each for first in range(0, 60, 5) for each in shuttling("1", "AB", f"08:{first:02d}", 3)
    ]
    load(trips, lambda left: 2400 if left < 9 * 3600 else 1200, days=2)
    rows = fastgraph.evaluate("current").departures_frame().filter(route_id="1-0")
    assert rows["arrival_s"].is_sorted() and rows["arrival_s"][-1] - rows["departure_s"][-1] == 1200


@given(st.lists(st.integers(-300, 1500), min_size=4, max_size=4), st.sampled_from([0, 1, 5, 12]))
def test_a_late_bus_leaves_two_minutes_after_it_is_back(overruns_s, rest):
    minutes = [(10 + rest) * at for at in range(4)]
    network = Case([shuttle("L", [0, 1, 0], minutes, 600)], []).network
    blocks = find_blocks(Turns(network, VehicleRules(layover_s=0)), network.departures)
    leaves = [0]
    for due, overrun_s in zip(minutes[1:], overruns_s, strict=False):
        leaves.append(max(60 * due, leaves[-1] + 600 + overrun_s + 60 * min(rest, 2)))
    late_s = KnockOn(blocks).leaving_late(np.array(overruns_s)[:, None])[:, 0]
    assert late_s.tolist() == [time - 60 * due for time, due in zip(leaves, minutes, strict=True)]


def test_auto_is_enough_for_95_percent_on_other_days_where_5_minutes_is_not():
    chance = random.Random(1)

    def took_s(_left):
        return 900 + chance.expovariate(1 / 420)

    trips = [
        each
        for first in range(0, 50, 2)
        for each in shuttling("1", "AB", f"06:{first:02d}", 12, rest=5)
    ]
    load(trips, took_s, days=3)

    def share_late(**rules):
        result, late = fastgraph.optimize(algorithm="as-is", **rules), []
        fastgraph.export("proposal", "out.zip")
        for block in [*exported_blocks("out.zip").values()] * 30:
            back = 0
            for _, leaves, *_ in block:
                late.append(back + 120 > leaves + 300)
                back = max(leaves, back + 120) + took_s(leaves)
        assert 1 - result.on_time == pytest.approx(np.mean(late), abs=0.04)
        return np.mean(late), result

    (tight, short), (enough, auto) = share_late(layover_s="5m"), share_late()
    assert enough <= 0.05 < 0.15 < tight
    assert (auto.vehicle_rules["layover"], short.layover_s) == (
        "auto",
        300,
    ) and auto.layover_s > 600


def test_knock_on_delay_is_in_the_late_figures():
    feed = write_feed("f.zip", shuttling("1", "AB", "06:00", 20, rest=5), stops=STOPS)
    # Each rider comes just as a bus is due at its first stop, which only a late start can delay.
    riders = "".join(f"A,B,{clock(6 * 3600 + 3000 * at)}\n" for at in range(10))
    fastgraph.load(feed, write("r.csv", f"from,to,time\n{riders}"), times="arrival")
    tight, rested = (
        fastgraph.evaluate("current", lateness_s="10m", layover_s=s) for s in ("5m", "50m")
    )
    assert tight.mean_wait_s == rested.late["mean_wait_s"] == 0 < 180 < tight.late["mean_wait_s"]
    assert tight.on_time < 0.7 and rested.on_time == 1


def test_a_layover_is_a_time_or_a_share_and_is_inherited():
    fastgraph.load(write_feed("f.zip", shuttling("1", "AB", "06:00", 6), stops=STOPS))
    assert [
        answer("evaluate", "current", "--layover", each)["vehicles"]
        for each in ("auto", "50%", "51%")
    ] == [1, 1, 2]
    assert answer("evaluate", "current")["layover_s"] == 300
    fastgraph.optimize("first", layover_s="75%")
    assert fastgraph.optimize(start="first").layover_s == 900
    assert fastgraph.optimize(start="first", layover_s="auto").layover_s == 300


@pytest.mark.parametrize(("names_vehicles", "vehicles"), [(True, 1), (False, 2)])
def test_observed_vehicles_show_which_lines_share_buses_and_how_quickly(names_vehicles, vehicles):
    trips = shuttling("1", "AB", "06:00", 8, rest=2)
    trips = [each | {"route_id": "12"[at % 2]} for at, each in enumerate(trips)]
    load(trips, lambda _: 1200, days=3, vehicle=lambda _, day: f"bus {day}" * names_vehicles)
    assert fastgraph.evaluate("current").vehicles == vehicles
    fastgraph.optimize()
    fastgraph.export("proposal", "out.zip")
    blocks = exported_blocks("out.zip")
    assert (len(blocks), overlaps(blocks)) == (vehicles, 0)
    assert all(b[1] - a[2] >= 120 for own in blocks.values() for a, b in pairwise(own))


def test_runs_of_only_a_later_day_type_are_stored_and_added_ones_renew_the_blocks(db):
    def runs(date, minutes):
        calls = [
            (end, 21600 + 1800 * n + 60 * minutes * at)
            for n in range(8)
            for at, end in enumerate("AB"[:: (-1) ** n])
        ]
        rows = (
            f"{date},r{at // 2},{stop},{clock(time)}\n" for at, (stop, time) in enumerate(calls)
        )
        return write(f"{date}.csv", "date,run,stop_id,time\n" + "".join(rows))

    def riders(date):
        return write(f"r{date}.csv", f"from,to,time,date\nA,B,07:10,{date}\n")

    trips = shuttling("1", "AB", "06:00", 12) + shuttling(
        "1", "AB", "06:00", 8, service_id="weekend"
    )
    fastgraph.load(
        write_feed("f.zip", trips), riders("2024-03-04"), runs=runs("2024-03-09", 22), db=db
    )
    plan = fastgraph.optimize(day="weekend", algorithm="as-is", running_percentile=80, db=db)
    assert (plan.vehicles, plan.service_hours) == (1, round(8 * 22 / 60, 2))
    fastgraph.load(add=riders("2024-03-05"), runs=runs("2024-03-10", 40), db=db)
    [_, stored] = fastgraph.plans(day="weekend", db=db)
    assert stored.vehicles == fastgraph.evaluate("proposal", day="weekend", db=db).vehicles > 1
