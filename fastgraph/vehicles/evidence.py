"""What the feed's own `block_id`s and in-seat transfers show that a bus can do."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from fastgraph.model.connections import Call, ConnectionKind
from fastgraph.model.meetings import meetings
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable


class FeedTurn(NamedTuple):
    """Two trips that one bus runs in a row today."""

    route: int
    next_route: int
    arrival: int
    #: From that arrival to the next departure.
    turn_s: int


def seated_links(network: Network, timetable: Timetable) -> list[tuple[Call, Call, int]]:
    """The in-seat transfers that a timetable keeps, and their waits. One bus must run each."""
    seated = [each for each in network.connections if each.kind == ConnectionKind.IN_SEAT]
    kept = [each for each in meetings(network.routes, seated, timetable) if each.holds]
    links: dict[Call, tuple[Call, Call, int]] = {}
    followed: set[Call] = set()
    for (_, arrives, leaves, _), _, wait_s in kept:
        # Two of today's trips can have one successor, and a vehicle can follow only one of them.
        if wait_s is not None and wait_s >= 0 and arrives not in links and leaves not in followed:
            links[arrives] = arrives, leaves, wait_s
            followed.add(leaves)
    return list(links.values())


def feed_turns(network: Network) -> list[FeedTurn]:
    """The turns in the feed's blocks. Trips that overlap are a fault, and are ignored."""
    blocks: defaultdict[str, list[tuple[int, int, int]]] = defaultdict(list)
    for number, route in enumerate(network.routes):
        if not any(route.feed_blocks):
            continue
        # A trip of frequencies.txt stands for many buses, whatever its block says.
        repeats = Counter(route.trip_ids)
        ends = route.trips[:, [0, -1]].tolist()
        for trip_id, block, (leaves, arrives) in zip(
            route.trip_ids, route.feed_blocks, ends, strict=True
        ):
            if block and repeats[trip_id] == 1:
                blocks[block].append((leaves, arrives, number))
    seated = [
        FeedTurn(one.route, other.route, other.departure - wait_s, wait_s)
        for one, other, wait_s in seated_links(network, network.departures)
    ]
    return seated + [
        FeedTurn(route, next_route, arrives, leaves - arrives)
        for trips in blocks.values()
        for (_, arrives, route), (leaves, _, next_route) in pairwise(sorted(trips))
        if leaves >= arrives
    ]
