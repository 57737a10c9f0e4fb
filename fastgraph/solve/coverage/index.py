"""The paper's forward and inverted lists, compressed to intervals of candidates.

The candidates of one route that serve a passenger are consecutive. An *entry* is such a run:
a passenger, a first candidate and a length. A loop can give a passenger two entries on a route.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, in_parallel, kernel, loop_kernel, offsets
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

    offsets: Ints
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
            count = _find_runs(
                rides[route], demand.offsets, demand.time, passing, max_wait_s, found
            )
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


def renumber(index: Index, leading: Bools) -> tuple[Index, Index]:
    """The index with its passengers in a new order, and its part that has only the `leading` ones.

    Those come first, and all are numbered as the entries meet them. Passes over the entries then
    more often find their passengers in the processor's cache.
    """
    count = int(np.count_nonzero(leading))
    whole = index._replace(passenger=np.empty_like(index.passenger))
    part = Index(
        np.zeros_like(index.begins),
        np.empty_like(index.passenger),  # memory that is never written to is never taken
        np.empty_like(index.length),
        index.reach,
        index.longest,
        count,
    )
    _renumber(index, np.where(leading, np.int32(-1), np.int32(-2)), whole, part)
    size = part.begins[-1]
    return whole, part._replace(passenger=part.passenger[:size], length=part.length[:size])


@loop_kernel
def _renumber(index: Index, number: Ints, whole: Index, part: Index) -> None:
    """Until a passenger is met, their `number` is -1 if they lead, and else -2."""
    next_leading, next_other, kept = 0, part.passengers, 0
    for first in range(len(index.reach)):
        for entry in range(index.begins[first], index.begins[first + 1]):
            old = index.passenger[entry]
            state = number[old]
            new = state if state >= 0 else next_leading if state == -1 else next_other
            next_leading += state == -1
            next_other += state == -2
            number[old] = whole.passenger[entry] = new
            part.passenger[kept], part.length[kept] = new, index.length[entry]
            kept += new < part.passengers
        part.begins[first + 1] = kept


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


@loop_kernel
def move_cover(coverage: Coverage, routes: Ints, old: Bools, new: Bools, cover: Ints) -> int:
    """Update `cover` for these routes' change of trips. Returns the change in passengers served.

    A passenger's cover is the number of their entries that a plan hits.
    """
    candidates, index = coverage
    change = 0
    for route in routes:
        # Candidates to the next trip. Only where that changes can an entry gain or lose its hit.
        to_old = to_new = far = index.longest[route]
        for first in range(candidates.offsets[route + 1] - 1, candidates.offsets[route] - 1, -1):
            to_old = 0 if old[first] else to_old + (to_old < far)
            to_new = 0 if new[first] else to_new + (to_new < far)
            if to_old != to_new:
                entries = slice(index.begins[first], index.begins[first + 1])
                passengers, length = index.passenger[entries], index.length[entries]
                for entry in range(len(length)):
                    passenger = np.uint32(passengers[entry])
                    before = cover[passenger]
                    after = before + (to_new < length[entry]) - (to_old < length[entry])
                    cover[passenger] = after
                    change += (before == 0) - (after == 0)
    return change


def find_cover(candidates: Candidates, index: Index, chosen: Bools) -> Ints:
    """How many of each passenger's entries a plan hits. It serves those with any."""
    cover = np.zeros(index.passengers, np.int16)
    routes = np.arange(len(index.longest), dtype=np.int32)
    move_cover(Coverage(candidates, index), routes, np.zeros_like(chosen), chosen, cover)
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
    for candidate in range(len(times)):
        if candidate and times[candidate] < times[candidate - 1]:
            return False
        while filled <= (times[candidate] - times[0]) >> _SLOT_BITS:
            slot[filled] = candidate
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
    for candidate in range(begin, end + 1):
        serves = False
        if candidate < end:
            for position in positions:
                serves |= low <= passing[position, candidate] <= high
        if serves:
            length += 1
        elif length:
            count = _add_run(found, count, passenger, candidate - length, length)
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
