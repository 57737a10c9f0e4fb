"""Feeds of buses that shuttle between two stops, and their blocks as an exported feed has them."""

from collections import defaultdict
from itertools import pairwise

from support.feeds import MONDAY, PlainFeed, clock, seconds, trip

#: 7.1 km apart, in a row.
STOPS = "stop_id,stop_name,stop_lat,stop_lon\nA,Abbey,50,8\nB,Bridge,50,8.1\nC,Church,50,8.2\n"


def shuttling(line, ends, first, count, *, minutes=20, rest=10, **columns):
    """One bus's trips, to and fro."""
    trips = []
    for number in range(count):
        leaves, (start, end) = (
            seconds(first) + 60 * number * (minutes + rest),
            ends[:: (-1) ** number],
        )
        calls = f"{start} {clock(leaves)}, {end} {clock(leaves + 60 * minutes)}"
        trips.append(trip(line, calls, direction_id=number % 2, **columns))
    return trips


def exported_blocks(path):
    """By `block_id`: rows of when a trip is first at a stop, leaves, arrives, and is last at one."""
    feed, blocks = PlainFeed(path), defaultdict(list)
    calls = feed.calls_on(MONDAY)
    for row in feed.trips_on(MONDAY):
        ends = (calls[row["trip_id"]][at] for at in (0, -1))
        times = [seconds(call[key]) for call in ends for key in ("arrival_time", "departure_time")]
        blocks[row.get("block_id", "")].append(times)
    return {block: sorted(trips) for block, trips in blocks.items()}


def platform_hours(blocks):
    total_s = 0
    for trips in blocks.values():
        stands = [after[1] - before[2] for before, after in pairwise(trips)]
        total_s += 1200 + sum(arrives - leaves for _, leaves, arrives, _ in trips)
        total_s += sum(1200 if stand > 3600 else stand for stand in stands)
    return round(total_s / 3600, 2)


def overlaps(blocks):
    return sum(a[3] > b[0] for trips in blocks.values() for a, b in pairwise(trips))
