"""The generated town is what its examples rely on."""

import datetime as dt
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from fastgraph.simulate.town import HUB, SCHOOL, STATION, simulate_town_riders, write_town_files
from support.feeds import PlainFeed, seconds, validator_errors
from support.reading import read


def test_the_town_has_a_pulse_and_blocks_and_its_riders_take_the_nearest_bus():
    feed, taps = Path("town.zip"), Path("taps.csv")
    write_town_files(feed, taps)
    assert validator_errors(feed) == set()
    dataset = read(feed, taps)
    assert (dataset.record["passengers"], len(dataset.record["days"])) == (25_000, 10)
    assert dataset.record["connections"] > 100 and not dataset.record["dropped"]
    routes = dataset.network.routes
    assert {gap for r in routes for gap in np.diff(r.departures)} == {900, 1800, 3600}
    assert {HUB, SCHOOL, STATION} < set(dataset.network.stops.ids)

    plain, blocks = PlainFeed(feed), defaultdict(list)
    calls = plain.calls_on(dt.date(2025, 3, 3))
    for row in plain.rows("trips"):
        own = calls[row["trip_id"]]
        blocks[row["block_id"]].append(
            [(seconds(own[end]["departure_time"]), own[end]["stop_id"]) for end in (0, -1)]
        )
    for trips in blocks.values():
        for (_, (arrives, end)), ((leaves, begin), _) in pairwise(sorted(trips)):
            assert end == begin and 300 <= leaves - arrives <= 900

    riders = simulate_town_riders()
    assert riders["time"].to_list() == [x.split(",")[1] for x in taps.read_text().split()[1:]]
    by_id, ids = {route.id: route for route in routes}, dataset.network.stops.ids
    for rider in riders[::50].iter_rows(named=True):
        route = by_id[rider["route_id"]]
        buses = route.trips[:, route.stops.tolist().index(ids.index(rider["board_stop"]))]
        bus = seconds(rider["time"]) // 60 * 60
        assert bus in buses and abs(bus - rider["wish_s"]) == abs(buses - rider["wish_s"]).min()
