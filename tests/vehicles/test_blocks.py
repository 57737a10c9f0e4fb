"""The vehicle model, against a matching that shares no code with it, and on small feeds."""

import csv
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastgraph
from fastgraph import InputError
from fastgraph.model.settings import VehicleRules
from fastgraph.vehicles.blocking import find_blocks
from fastgraph.vehicles.turns import Turns
from support import reference
from support.cases import STOPS, Case, cases, shuttle
from support.commands import answer, refusal
from support.feeds import MONDAY, PlainFeed, clock, seconds, trip, write_feed
from support.reading import read, write

DAYS = cases(most_routes=4, minutes=200, most_trips=10, most_riders=0)
PAIRS = list(product(range(STOPS), repeat=2))
TIMES = st.lists(st.sampled_from([0, 30, 200, 900]), min_size=len(PAIRS), max_size=len(PAIRS))


def blocks_of(network, **rules):
    return find_blocks(Turns(network, VehicleRules(**rules)), network.departures)


@given(DAYS, TIMES, st.sampled_from([0, 60, 300]), st.booleans(), st.sampled_from([0, 600, 2400]))
def test_blocks_take_the_fewest_vehicles_and_then_the_least_cost(
    case, times, layover_s, interline, pull_s
):
    empty_s = dict(zip(PAIRS, times, strict=True))
    runs = tuple((str(a), str(b), time) for (a, b), time in empty_s.items())
    rules = {"layover_s": layover_s, "interline": interline, "pull_s": pull_s}
    blocks = blocks_of(case.network, empty_runs=runs, **rules)

    def between(before, after):
        if interline or before.line == after.line:
            return empty_s[before.end, after.start]
        return None

    trips = reference.runs(case, case.today)
    vehicles, _, off_trips_s, prices = reference.fleet(trips, layover_s, between, pull_s)
    changes = [
        1 if blocks.pulls_in[one] else 300
        for one, other in enumerate(blocks.next_trip)
        if other >= 0 and trips[one].line != trips[other].line
    ]
    cost = blocks.platform_s.sum() + (blocks.empty_s // 4).sum() + sum(changes)
    least = sum(each.arrives - each.leaves for each in trips) + off_trips_s + prices
    assert (blocks.vehicles, cost) == (vehicles, least)
    for block in range(1, blocks.vehicles + 1):
        day = sorted(np.flatnonzero(blocks.block == block), key=lambda bus: trips[bus].leaves)
        assert blocks.empty_s[day[-1]] == 0
        for one, other in pairwise(day):
            assert blocks.empty_s[one] == between(trips[one], trips[other])
            assert trips[one].arrives + layover_s + blocks.empty_s[one] <= trips[other].leaves


def test_a_bus_runs_back_empty_in_four_fifths_of_the_trip():
    """Out in 10 minutes, 5 of layover, and back in 8."""
    for apart, share, vehicles in ((23, 0.8, 1), (22, 0.8, 2), (22, 0.7, 1)):
        network = Case([shuttle("A", [0, 1], [0, apart], length_s=600)], []).network
        blocks = blocks_of(network, empty_share=share)
        assert (blocks.vehicles, blocks.empty_s.sum()) == (vehicles, 600 * share * (vehicles == 1))


def two_bus_shuttle(metres):
    """20 minutes each way, every 30. At each end, the stops of the two directions are apart."""
    out = shuttle("out", [0, 1], range(0, 600, 30), length_s=1200, line="S")
    back = shuttle("back", [2, 3], range(0, 600, 30), length_s=1200, line="S")
    network = Case([out, back], []).network
    network.stops.lat[:4] = np.array([0, 6000, 6000 + metres, metres]) / 111_195
    return network


def test_the_count_has_no_cliff_at_any_distance():
    assert blocks_of(two_bus_shuttle(310)).vehicles == 2
    turns = (Turns(two_bus_shuttle(metres), VehicleRules()) for metres in range(0, 3000, 20))
    empty_s = [each.onward(0, np.array([0])).empty_s[0, 0] for each in turns]
    assert 45 <= empty_s[15] <= 75
    assert 0 <= np.diff(empty_s).min() <= np.diff(empty_s).max() <= 5


def test_a_loop_whose_ends_are_near_does_not_run_all_the_way_back():
    network = Case([shuttle("L", [0, 1, 2], [0, 47], length_s=2400)], []).network
    network.stops.lat[:3] = np.array([0, 5000, 310]) / 111_195
    assert (blocks_of(network).vehicles, blocks_of(network).empty_s.sum()) == (1, 52)


def test_without_coordinates_a_lines_two_directions_meet():
    network = two_bus_shuttle(0)
    network.stops.lat[:] = np.nan
    assert blocks_of(network).vehicles == 2


def test_lines_share_buses_only_when_asked_and_never_with_another_mode():
    routes = [shuttle("A", [0, 1], [0]), shuttle("B", [1, 0], [30])]
    assert blocks_of(Case(routes, []).network).vehicles == 2
    assert blocks_of(Case(routes, []).network, interline=True).vehicles == 1
    routes[1] = replace(routes[1], mode=0)
    assert blocks_of(Case(routes, []).network, interline=True).vehicles == 2


def one_bus(turn_minutes, back="1", blocks=("bus",) * 12):
    """Six round trips of 20 minutes each way."""
    trips = []
    for number, block in enumerate(blocks):
        start = 8 * 3600 + number * (20 + turn_minutes) * 60
        line, calls = ("1", "A {}, B {}") if number % 2 == 0 else (back, "B {}, A {}")
        trips.append(trip(line, calls.format(clock(start), clock(start + 1200)), block_id=block))
    riders = "".join(
        f"{ends},{8 + n}:{m},4\n" for ends, m in (("A,B", 15), ("B,A", 16)) for n in range(4)
    )
    return write_feed("f.zip", trips), write("r.csv", f"from,to,time,count\n{riders}")


@pytest.mark.parametrize(("turn_minutes", "back"), [(2, "1"), (0, "2")])
def test_the_feeds_blocks_are_evidence_and_the_plan_runs_on_its_one_bus(turn_minutes, back):
    fastgraph.load(*one_bus(turn_minutes, back))
    result = fastgraph.optimize()
    assert (result.today["vehicles"], result.vehicles, result.vehicles_on_road) == (1, 1, 1)
    fastgraph.export("proposal", "out.zip")
    out = PlainFeed("out.zip")
    day = sorted(
        (
            seconds(c[0]["departure_time"]),
            seconds(c[-1]["arrival_time"]),
            c[0]["stop_id"],
            c[-1]["stop_id"],
        )
        for c in out.calls_on(MONDAY).values()
    )
    assert len({row["block_id"] for row in out.trips_on(MONDAY)}) == 1
    assert all(a[3] == b[2] and a[1] + 60 * turn_minutes <= b[0] for a, b in pairwise(day))


def test_a_short_turn_vouches_only_for_its_own_time_of_day():
    fastgraph.load(*one_bus(2, blocks=["bus"] * 2 + [""] * 10))
    assert fastgraph.evaluate("current").vehicles > 1


def test_an_export_gives_each_vehicle_one_block_though_one_of_its_lines_is_unchanged():
    trips = [
        trip(line, calls.format(clock(start), clock(start + 600)), block_id="bus")
        for hour in range(8, 12)
        for line, calls, start in (
            ("1", "A {}, B {}", hour * 3600),
            ("2", "B {}, A {}", hour * 3600 + 1800),
        )
    ]
    fastgraph.load(write_feed("f.zip", trips), write("r.csv", "from,to,time,count\nA,B,09:05,9\n"))
    assert fastgraph.optimize(lines="1").served == 9
    fastgraph.export("proposal", "out.zip")
    fastgraph.export("proposal", "out.csv")
    by_block = defaultdict(list)
    for row in PlainFeed("out.zip").trips_on(MONDAY):
        by_block[row["block_id"]].append(row["route_id"])
    assert [sorted(lines) for lines in by_block.values()] == [["1"] * 4 + ["2"] * 4]
    assert {row["block"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())} == {
        "1"
    }


def test_a_table_of_empty_runs_is_used_kept_with_the_plan_and_checked(town_db, caplog):
    assert answer("evaluate", "current")["vehicles"] == 3
    runs = write("runs.csv", "from_stop,to_stop,seconds\nC,A,300\nD,A,60\n")
    plan = answer("optimize", "--empty-running", runs)
    assert (plan["today"]["vehicles"], plan["today"]["empty_hours"]) == (2, 0.17)
    assert "are not used: 1, such as D to A" in caplog.text
    runs.unlink()
    assert answer("evaluate", "proposal")["today"]["vehicles"] == 2
    assert answer("evaluate", "current", "--empty-running", "50%")["vehicles"] == 2
    assert "such as 80%" in refusal("optimize", "--empty-running", "80")
    for rows, message in (
        ("", "it has no runs"),
        ("C,X,60", "row 2: to_stop 'X' is not the id"),
        ("C,A,soon", "row 2: seconds 'soon'"),
        ("C,A,60\nC,A,90", "row 3: the run from C to A is listed with two times"),
    ):
        with pytest.raises(InputError, match=message):
            fastgraph.optimize(
                empty_running=write("bad.csv", f"from_stop,to_stop,seconds\n{rows}\n")
            )


def test_rounding_to_whole_minutes_saves_no_running_time():
    trips = [trip("1", "A 08:00, B 08:05, C 08:10"), trip("1", "A 09:00, B 09:06, C 09:11")]
    [route] = read(write_feed("f.zip", trips)).network.routes
    left = np.array([8 * 3600 + 20 * 60])
    assert (route.times(left)[:, 0] - left).tolist() == [0, 300, 620]
    assert route.arrivals(left) - left == 620
