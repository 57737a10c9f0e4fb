"""The demo's generated town, and its exported timetables as a rider would read them."""

import datetime as dt
from collections import defaultdict
from functools import cache
from itertools import pairwise

import numpy as np

import fastgraph
from fastgraph.simulate.town import simulate_town_riders
from support.feeds import PlainFeed, seconds

DAY = dt.date(2025, 3, 3)


def exported(plan):
    """By line name and direction: each trip's times by stop, in order of departure."""
    fastgraph.export(plan, f"{plan}.zip")
    feed, trips = PlainFeed(f"{plan}.zip"), defaultdict(list)
    calls = feed.calls_on(DAY)
    names = {row["route_id"]: row["route_short_name"] for row in feed.rows("routes")}
    for row in feed.trips_on(DAY):
        times = {call["stop_id"]: seconds(call["departure_time"]) for call in calls[row["trip_id"]]}
        trips[names[row["route_id"]], row["direction_id"]].append(times)
    return {way: sorted(own, key=lambda times: min(times.values())) for way, own in trips.items()}


def starts(trips):
    return [min(times.values()) for times in trips]


def gaps_min(trips):
    return [(later - earlier) / 60 for earlier, later in pairwise(starts(trips))]


@cache
def _other_riders():
    return simulate_town_riders(seed=1).select("line", "route_id", "board_stop", "wish_s").rows()


def true_felt_wait_s(timetable):
    """Of other simulated riders, from their true wishes."""
    passing = defaultdict(list)
    for (line, direction), trips in timetable.items():
        for times in trips:
            for stop, time in times.items():
                passing[line, direction, stop].append(time)
    waits = np.array(
        [
            next((time - wish for time in passing[line, route[-1], stop] if time >= wish), 7200)
            for line, route, stop, wish in _other_riders()
        ]
    ).clip(max=7200)
    return np.minimum(waits, 120 + 0.6 * waits).mean()
