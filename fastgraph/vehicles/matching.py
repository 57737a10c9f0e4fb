"""Which bus goes where after each trip: the fewest vehicles, then the least empty running.

It is a minimum-cost flow, solved by shortest augmenting paths. A trip's bus joins the queue of
departures at some stand, and waits along it for one that has no bus. A library's assignment solver
would need an edge for every pair of trips; the queues need one for each trip and stand.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, kernel

#: The cost of ending a vehicle's day, which no saving of empty running makes up for.
_RETIRING = 2**40
_UNREACHED = 2**62
RETIRES = -1


class Handovers(NamedTuple):
    """The ways in which trips can hand their buses on. Departures are sorted by stand and time."""

    #: Trip t has handovers start[t] to start[t + 1].
    start: Ints
    trip: Ints
    #: The first departure that the bus can make at that stand.
    departure: Ints
    empty_s: Ints
    #: The handovers to departure d are inward[inward_start[d] : inward_start[d + 1]].
    inward_start: Ints
    inward: Ints
    #: Each departure's stand.
    stand: Ints


@kernel
def choose_handovers(ways: Handovers, order: Ints) -> Ints:
    """Each trip's handover, or `RETIRES`. Any `order` of the trips is right; latest first is quick.

    Nodes 0 to n - 1 are the departures, n to 2n - 1 the trips' ends, and 2n the sink.
    """
    count = len(order)
    sink = 2 * count
    chosen = np.full(count, RETIRES, np.int32)
    has_bus = np.zeros(count, np.bool_)
    waiting = np.zeros(count, np.int32)  # buses that let a departure go, and wait for the next
    potential = np.zeros(sink + 1, np.int64)
    distance = np.full(sink + 1, _UNREACHED, np.int64)
    came_from = np.zeros(sink + 1, np.int64)
    came_by = np.zeros(sink + 1, np.int64)
    arcs = np.empty((len(ways.trip) + 3, 3), np.int64)

    for trip in order:
        source = int(count + trip)
        distance[source] = 0
        reached = [source]
        # Nodes are negated so that the sink, the highest, wins a tie and ends the search.
        heap = [(0, -source)]
        while True:
            so_far, node = heapq.heappop(heap)
            node = -node
            if node == sink:
                break
            if so_far > distance[node]:
                continue
            for arc in range(_arcs_from(ways, node, chosen, has_bus, waiting, arcs)):
                to = arcs[arc, 0]
                further = so_far + arcs[arc, 1] + potential[node] - potential[to]
                if further < distance[to]:
                    if distance[to] == _UNREACHED:
                        reached.append(to)
                    distance[to], came_from[to], came_by[to] = further, node, arcs[arc, 2]
                    heapq.heappush(heap, (further, -to))

        for node in reached:
            potential[node] += min(distance[node] - so_far, 0)
            distance[node] = _UNREACHED
        node = sink
        while node != source:
            before = came_from[node]
            if before >= count:
                chosen[before - count] = came_by[node]
            elif node == sink:
                has_bus[before] = True
            elif node < count:
                waiting[min(before, node)] += node - before
            node = before
    return chosen


@kernel
def _arcs_from(
    ways: Handovers, node: int, chosen: Ints, has_bus: Bools, waiting: Ints, arcs: Ints
) -> int:
    """Fill `arcs` with rows of a next node, a cost and a handover. Returns how many."""
    count, found = len(chosen), 0
    if node >= count:
        for way in range(ways.start[node - count], ways.start[node - count + 1]):
            found = _add(arcs, found, ways.departure[way], ways.empty_s[way], way)
        return _add(arcs, found, 2 * count, _RETIRING, RETIRES)
    if not has_bus[node]:
        found = _add(arcs, found, 2 * count, 0, RETIRES)
    if node + 1 < count and ways.stand[node + 1] == ways.stand[node]:
        found = _add(arcs, found, node + 1, 0, RETIRES)
    if node > 0 and waiting[node - 1] > 0:
        found = _add(arcs, found, node - 1, 0, RETIRES)
    for at in range(ways.inward_start[node], ways.inward_start[node + 1]):
        way = ways.inward[at]
        if chosen[ways.trip[way]] == way:
            found = _add(arcs, found, count + ways.trip[way], -ways.empty_s[way], RETIRES)
    return found


@kernel
def _add(arcs: Ints, found: int, to: int, cost: int, way: int) -> int:
    arcs[found, 0], arcs[found, 1], arcs[found, 2] = to, cost, way
    return found + 1
