"""The paper's forward and inverted lists, compressed to intervals of candidates.

The candidates of one route that serve a passenger are consecutive. An *entry* is such a run:
a passenger, a first candidate and a length. A loop can give a passenger two entries on a route.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, in_parallel, kernel, offsets
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.rides import Rides
from fastgraph.solve.candidates import Candidates

#: Times are looked up in slots of 2 ** this many seconds.
_SLOT_BITS = 6
LENGTH_BITS = 16


class Index(NamedTuple):
    """The forward lists: entries in order of their first candidate."""

    #: Entries begins[c] to begins[c + 1] have candidate c first.
    begins: Ints
    passenger: Ints
    length: Ints
    #: The passengers that each candidate serves by itself.
    reach: Ints
    #: The longest entry of each route, and at least 1.
    longest: Ints
    passengers: int


class Coverage(NamedTuple):
    """The candidates, and whom each of them serves."""

    candidates: Candidates
    forward: Index


class Inverted(NamedTuple):
    """The inverted lists: the same entries in order of their passenger."""

    start: Ints
    #: The first candidate, shifted left by `LENGTH_BITS`, and the length.
    runs: Ints


def build_index(
    network: Network, demand: Demand, rides: list[Rides], candidates: Candidates, max_wait_s: int
) -> Index:
    sizes = demand.sizes

    def index_route(route: int) -> tuple[Ints, Ints, Ints, Ints]:
        passing = network.routes[route].times(candidates.departure[candidates.of(route)])
        room, count = -1, int(sizes[rides[route].flow].sum())
        while count > room:  # a second time only if overtaking trips split many runs
            room = count
            found = np.empty((3, room), np.int32)
            count = _find_runs(rides[route], demand.start, demand.time, passing, max_wait_s, found)
        return _sort_by_first(found, count, passing.shape[1])

    counts, passengers, lengths, reach = zip(
        *in_parallel(index_route, range(len(rides))), strict=True
    )
    return Index(
        begins=offsets(np.concatenate(counts)),
        passenger=np.concatenate(passengers),
        length=np.concatenate(lengths),
        reach=np.concatenate(reach),
        longest=np.array([length.max(initial=1) for length in lengths], np.int32),
        passengers=len(demand),
    )


@kernel
def invert(index: Index) -> Inverted:
    # Each list is filled from its end, which leaves `start` at its beginning.
    start = np.zeros(index.passengers + 1, np.int64)
    for passenger in index.passenger:
        start[passenger] += 1
    for passenger in range(index.passengers):
        start[passenger + 1] += start[passenger]
    runs = np.empty(len(index.passenger), np.int64)
    for first in range(len(index.reach)):
        for entry in range(index.begins[first], index.begins[first + 1]):
            passenger = index.passenger[entry]
            start[passenger] -= 1
            runs[start[passenger]] = (first << LENGTH_BITS) + index.length[entry]
    return Inverted(start, runs)


@kernel
def find_hits(index: Index, low: int, high: int, chosen: Bools) -> Bools:
    """Which entries a chosen bus hits, among those of candidates `low` to `high`: whole routes."""
    begins = index.begins[low : high + 1]
    length = index.length[begins[0] : begins[-1]]
    # Spreading each distance over its entries first leaves a loop with no branch to mispredict.
    steps = np.zeros(len(length) + 1, np.int32)
    distance = 1 << LENGTH_BITS
    for first in range(high - low - 1, -1, -1):
        distance = 0 if chosen[low + first] else distance + 1
        steps[begins[first] - begins[0]] += distance
        steps[begins[first + 1] - begins[0]] -= distance
    hit = np.empty(len(length), np.bool_)
    distance = 0
    for entry in range(len(length)):
        distance += steps[entry]
        hit[entry] = distance < length[entry]
    return hit


@kernel
def add_cover(index: Index, low: int, high: int, chosen: Bools, cover: Ints) -> None:
    """Add one to a passenger's `cover` for each entry of theirs that `find_hits` finds."""
    hit = find_hits(index, low, high, chosen)
    passengers = index.passenger[index.begins[low] : index.begins[high]]
    for entry in range(len(hit)):
        cover[passengers[entry]] += hit[entry]


def find_cover(candidates: Candidates, index: Index, chosen: Bools) -> Ints:
    """How many of each passenger's entries a plan hits. It serves those with any."""
    cover = np.zeros(index.passengers, np.int16)
    for low, high in pairwise(candidates.start):
        add_cover(index, low, high, chosen, cover)
    return cover


@kernel
def _find_runs(
    rides: Rides, start: Ints, time: Ints, passing: Ints, max_wait_s: int, found: Ints
) -> int:
    """Fill `found` with rows of passengers, firsts and lengths. Returns how many it needed."""
    size = passing.shape[1]
    count = 0
    slots = np.empty((len(passing), (passing.max() - passing.min() >> _SLOT_BITS) + 1), np.int32)
    in_order = np.empty(len(passing), np.bool_)
    for position in range(len(passing)):
        in_order[position] = _fill_slots(passing[position], slots[position])

    ride = 0
    while ride < len(rides.flow):
        flow, past = rides.flow[ride], ride + 1
        while past < len(rides.flow) and rides.flow[past] == flow:
            past += 1
        position = rides.board[ride]
        if past - ride > 1 or not in_order[position]:
            for passenger in range(start[flow], start[flow + 1]):
                low = time[passenger]
                count = _scan_runs(
                    passing,
                    rides.board[ride:past],
                    in_order,
                    low,
                    low + max_wait_s,
                    passenger,
                    found,
                    count,
                )
        else:
            times, slot = passing[position], slots[position]
            for passenger in range(start[flow], start[flow + 1]):
                arrival = time[passenger]
                if arrival > times[size - 1]:
                    break
                first = slot[max(arrival - times[0], 0) >> _SLOT_BITS]
                while times[first] < arrival:
                    first += 1
                last = first
                while last < size and times[last] <= arrival + max_wait_s:
                    last += 1
                if last > first:
                    count = _add_run(found, count, passenger, first, last - first)
        ride = past
    return count


@kernel
def _add_run(found: Ints, count: int, passenger: int, first: int, length: int) -> int:
    if count < found.shape[1]:
        found[0, count], found[1, count], found[2, count] = passenger, first, length
    return count + 1


@kernel
def _fill_slots(times: Ints, slot: Ints) -> bool:
    """Note the first candidate of each slot of time. Returns whether the times are in order."""
    filled = 0
    for bus in range(len(times)):
        if bus and times[bus] < times[bus - 1]:
            return False
        while filled <= (times[bus] - times[0]) >> _SLOT_BITS:
            slot[filled] = bus
            filled += 1
    return True


@kernel
def _scan_runs(
    passing: Ints,
    positions: Ints,
    in_order: Bools,
    low: int,
    high: int,
    passenger: int,
    found: Ints,
    count: int,
) -> int:
    """The slow way, for several calls at a stop or for overtaking trips. Runs never overlap."""
    size = passing.shape[1]
    begin, end = size, 0
    for position in positions:
        if in_order[position]:
            begin = min(begin, int(np.searchsorted(passing[position], low)))
            end = max(end, int(np.searchsorted(passing[position], high + 1)))
        else:
            begin, end = 0, size
    length = 0
    for bus in range(begin, end + 1):
        serves = False
        if bus < end:
            for position in positions:
                serves |= low <= passing[position, bus] <= high
        if serves:
            length += 1
        elif length:
            count = _add_run(found, count, passenger, bus - length, length)
            length = 0
    return count


@kernel
def _sort_by_first(found: Ints, count: int, size: int) -> tuple[Ints, Ints, Ints, Ints]:
    """One route's entries for each first candidate, their passengers and lengths, and `reach`."""
    counts = np.zeros(size, np.int32)
    reach = np.zeros(size + 1, np.int32)
    for entry in range(count):
        counts[found[1, entry]] += 1
        reach[found[1, entry] + found[2, entry]] -= 1
    place = np.empty(size, np.int32)
    placed = 0
    for first in range(size):
        place[first] = placed
        placed += counts[first]
        reach[first] += counts[first] + (reach[first - 1] if first else 0)
    passenger = np.empty(count, np.int32)
    length = np.empty(count, np.uint16)
    for entry in range(count):
        into = place[found[1, entry]]
        place[found[1, entry]] += 1
        passenger[into], length[into] = found[0, entry], found[2, entry]
    return counts, passenger, length, reach[:size]
