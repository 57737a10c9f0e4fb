"""Which trip each bus runs next: the fewest vehicles, and then the least cost.

It is a minimum-cost flow. Each stand has two queues along its departures: buses that stand there,
and are paid for; and buses in the depot, which are not. A trip's bus joins a queue or ends its day.
That takes an arc for each trip and stand, where an assignment would take one for each two trips.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints
from fastgraph.vehicles.depots import LONGEST_STAND_S, shortest_parking_s
from fastgraph.vehicles.flow import Arcs, cheapest_flow

#: A stand and a time sort as one number, with the time in this many bits.
TIME_BITS = 22
#: The next trip of a vehicle whose day ends.
NONE = -1
#: In seconds of platform time. No saving of time makes up for another vehicle.
_VEHICLE = 2**32


class Ends(NamedTuple):
    """By trip."""

    stand: Ints
    departure: Ints
    arrival: Ints
    pull_out_s: Ints
    pull_in_s: Ints


class Handovers(NamedTuple):
    """The ways in which trips can hand their buses on."""

    trip: Ints
    stand: Ints
    #: When the bus can leave that stand.
    ready: Ints
    #: In seconds of platform time: the prices of the empty run, and of a change of line.
    empty_price: Ints
    change_price: Ints
    #: Whether one of the agency's own blocks ends or begins here, which it does at the depot.
    must_pull_in: Bools


def link_trips(ends: Ends, ways: Handovers, givers: Ints, takers: Ints) -> tuple[Ints, Ints]:
    """Pairs of one of the trips `givers`, and the one of the `takers` that its bus runs next.

    `ways` are those of the givers. The two lists of trips are equally long.
    """
    count, keys = len(takers), (ends.stand[takers] << TIME_BITS) + ends.departure[takers]
    order = np.argsort(keys, kind="stable")
    takers, keys = takers[order], keys[order]
    stand, leaves, out_s = ends.stand[takers], ends.departure[takers], ends.pull_out_s[takers]

    def first_departure(ready: Ints) -> tuple[Ints, Bools]:
        first = keys.searchsorted((ways.stand << TIME_BITS) + ready)
        return first.clip(max=count - 1), np.append(stand, NONE)[first] == ways.stand

    arrival, must_pull_in = ends.arrival[ways.trip], ways.must_pull_in
    standing, can_stand = first_departure(ways.ready)
    pulls_s = ends.pull_in_s[ways.trip] + out_s[standing]
    away_s = np.where(must_pull_in, pulls_s, shortest_parking_s(pulls_s))
    parked, can_park = first_departure(np.maximum(ways.ready, arrival + away_s))
    gap_s = leaves[standing] - arrival
    can_stand &= ~must_pull_in & ((gap_s <= LONGEST_STAND_S) | (gap_s < away_s))

    # The nodes are the departures, the depot's queue beside them, the givers, and the night.
    place, giver = np.arange(count), 2 * count + givers.searchsorted(ways.trip)
    night, inner = 3 * count, np.flatnonzero(np.diff(stand) == 0)
    stand_cost = gap_s + ways.empty_price + ways.change_price
    # A bus keeps to its own line after the depot too, if that costs nothing.
    park_cost = ends.pull_in_s[ways.trip] + ways.empty_price + (ways.change_price > 0)
    stands, parks, pulled_out, *_ = cheapest_flow(
        np.repeat([-1, 0, 1, 0], [count, count, count, 1]),
        [
            Arcs(giver[can_stand], standing[can_stand], stand_cost[can_stand]),
            Arcs(giver[can_park], count + parked[can_park], park_cost[can_park]),
            Arcs(count + place, place, out_s),
            Arcs(inner, inner + 1, np.diff(leaves)[inner]),
            Arcs(count + inner, count + inner + 1),
            Arcs(2 * count + place, night, _VEHICLE + ends.pull_in_s[givers]),
            Arcs(night, count + np.flatnonzero(np.diff(stand, prepend=NONE))),
        ],
    )

    def joining(first: Ints, chosen: Ints) -> list[list[int]]:
        trips: list[list[int]] = [[] for _ in range(count)]
        chosen = chosen[np.argsort(ways.ready[chosen], kind="stable")]
        for at, trip in zip(first[chosen].tolist(), ways.trip[chosen].tolist(), strict=True):
            trips[at].append(trip)
        return trips

    before = _serve_queues(
        joining(standing, np.flatnonzero(can_stand)[stands > 0]),
        joining(parked, np.flatnonzero(can_park)[parks > 0]),
        pulled_out.tolist(),
    )
    return before[before != NONE], takers[before != NONE]


def _serve_queues(stand: list[list[int]], park: list[list[int]], pulled_out: list[int]) -> Ints:
    """For each departure, the trip before it. The queues are empty at each stand's last.

    The bus that has stood longest leaves first, which evens out the layovers. The bus that came to
    the depot last leaves first, which keeps the others' days short.
    """
    standing: deque[int] = deque()
    in_depot: list[int] = []
    before = []
    for arriving, parking, leaving_depot in zip(stand, park, pulled_out, strict=True):
        standing += arriving
        in_depot += parking
        for _ in range(leaving_depot):
            standing.append(in_depot.pop() if in_depot else NONE)
        before.append(standing.popleft())
    return np.array(before, np.int64)
