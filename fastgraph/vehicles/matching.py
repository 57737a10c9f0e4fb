"""Which bus goes where after each trip: the fewest vehicles, then the least empty running.

It is a minimum-cost flow, solved by shortest augmenting paths. A trip's bus joins the queue of
departures at some stand, and waits along it for one that has no bus. A library's assignment solver
would need an edge for every pair of trips; the queues need one for each trip and stand.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, inline_kernel, loop_kernel

#: The cost of ending a vehicle's day, which no saving of empty running makes up for.
_RETIRING = 2**40
_UNREACHED = 2**62
RETIRES = -1


class Handovers(NamedTuple):
    """The ways in which trips can hand their buses on. Departures are sorted by stand and time."""

    #: Trip t has handovers offsets[t] to offsets[t + 1].
    offsets: Ints
    trip: Ints
    #: The first departure that the bus can make at that stand.
    departure: Ints
    empty_s: Ints
    #: The handovers to departure d are inward[inward_start[d] : inward_start[d + 1]].
    inward_start: Ints
    inward: Ints
    #: Each departure's stand.
    stand: Ints


class _Flow(NamedTuple):
    """Nodes 0 to n - 1 are the departures, n to 2n - 1 the trips' ends, and 2n the sink."""

    #: By trip, its handover.
    chosen: Ints
    #: By departure: whether it has a bus, and the buses that let it go and wait for the next.
    has_vehicle: Bools
    waiting: Ints
    # By node.
    potential: Ints
    distance: Ints
    came_from: Ints
    came_by: Ints
    # Scratch space: the nodes reached, a heap of (distance, node) rows, and one node's arcs.
    reached: Ints
    heap: Ints
    arcs: Ints


def choose_handovers(ways: Handovers, order: Ints) -> Ints:
    """Each trip's handover, or `RETIRES`. Any `order` works, and latest first is quickest."""
    count, nodes = len(order), 2 * len(order) + 1
    flow = _Flow(
        chosen=np.full(count, RETIRES, np.int64),
        has_vehicle=np.zeros(count, bool),
        waiting=np.zeros(count, np.int64),
        potential=np.zeros(nodes, np.int64),
        distance=np.full(nodes, _UNREACHED, np.int64),
        came_from=np.zeros(nodes, np.int64),
        came_by=np.zeros(nodes, np.int64),
        reached=np.empty(nodes, np.int64),
        heap=np.empty((2 * len(ways.trip) + 3 * nodes, 2), np.int64),
        arcs=np.empty((len(ways.trip) + 3, 3), np.int64),
    )
    _augment(ways, order, flow)
    return flow.chosen


@loop_kernel
def _augment(ways: Handovers, order: Ints, flow: _Flow) -> None:
    chosen, has_vehicle, waiting, potential, distance, came_from, came_by, reached, heap, arcs = (
        flow
    )
    count = len(order)
    sink = 2 * count
    for trip in order:
        source = count + trip
        distance[source], reached[0], seen = 0, source, 1
        size = _push(heap, 0, 0, source)
        while True:
            so_far, node = heap[0, 0], heap[0, 1]
            if node == sink:
                break
            size = _pop(heap, size)
            if so_far > distance[node]:
                continue
            for arc in range(_arcs_from(ways, node, chosen, has_vehicle, waiting, arcs)):
                to = arcs[arc, 0]
                further = so_far + arcs[arc, 1] + potential[node] - potential[to]
                if further < distance[to]:
                    if distance[to] == _UNREACHED:
                        reached[seen] = to
                        seen += 1
                    distance[to], came_from[to], came_by[to] = further, node, arcs[arc, 2]
                    size = _push(heap, size, further, to)

        for at in range(seen):
            node = reached[at]
            if distance[node] < so_far:
                potential[node] += distance[node] - so_far
            distance[node] = _UNREACHED
        node = sink
        while node != source:
            before = came_from[node]
            if before >= count:
                chosen[before - count] = came_by[node]
            elif node == sink:
                has_vehicle[before] = True
            elif node < count:
                waiting[before if before < node else node] += node - before
            node = before


# numba's own heapq takes longer to compile than all the rest of this file.
@inline_kernel
def _comes_first(distance: int, node: int, heap: Ints, at: int) -> bool:
    """The higher node wins a tie, so that the sink ends the search as soon as it can."""
    return bool(distance < heap[at, 0] or (distance == heap[at, 0] and node > heap[at, 1]))


@inline_kernel
def _push(heap: Ints, size: int, distance: int, node: int) -> int:
    at = size
    while at and _comes_first(distance, node, heap, (at - 1) >> 1):
        parent = (at - 1) >> 1
        heap[at, 0], heap[at, 1], at = heap[parent, 0], heap[parent, 1], parent
    heap[at, 0], heap[at, 1] = distance, node
    return size + 1


@inline_kernel
def _pop(heap: Ints, size: int) -> int:
    size -= 1
    distance, node, at = heap[size, 0], heap[size, 1], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _comes_first(heap[child + 1, 0], heap[child + 1, 1], heap, child):
            child += 1
        if _comes_first(distance, node, heap, child):
            break
        heap[at, 0], heap[at, 1], at = heap[child, 0], heap[child, 1], child
    heap[at, 0], heap[at, 1] = distance, node
    return size


@inline_kernel
def _arcs_from(
    ways: Handovers, node: int, chosen: Ints, has_vehicle: Bools, waiting: Ints, arcs: Ints
) -> int:
    """Fill `arcs` with rows of a next node, a cost and a handover. Returns how many."""
    count, found = len(chosen), 0
    if node >= count:
        for way in range(ways.offsets[node - count], ways.offsets[node - count + 1]):
            found = _add(arcs, found, ways.departure[way], ways.empty_s[way], way)
        return _add(arcs, found, 2 * count, _RETIRING, RETIRES)
    if not has_vehicle[node]:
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


@inline_kernel
def _add(arcs: Ints, found: int, to: int, cost: int, way: int) -> int:
    arcs[found, 0], arcs[found, 1], arcs[found, 2] = to, cost, way
    return found + 1
