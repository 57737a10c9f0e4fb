"""Where a tap was made, from the trip or vehicle that it names and its time."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastgraph.clock import DAY_S
from fastgraph.kernels import Ints
from fastgraph.model.days import UNDATED, add_days
from fastgraph.model.network import Network
from fastgraph.model.passing import nearest
from fastgraph.model.runs import Runs

#: A tap further than this from every stop of its bus is not placed.
_REACH_S = 20 * 60
#: Times and the numbers of calls sort as one, with the call in this many bits.
_CALL_BITS = 24


class Located(NamedTuple):
    """For each tap. Both are -1 where its bus was not found."""

    route: Ints
    stop: Ints


def locate_taps(
    network: Network, runs: Sequence[Runs], buses: Sequence[str], bus: Ints, day: Ints, time: Ints
) -> Located:
    """Tap i was on `buses[bus[i]]`: a trip's id, or a vehicle's or block's.

    The day's observed run of that name comes first, and then the timetable's trip.
    """
    first_call = np.cumsum([0, *(len(route.stops) for route in network.routes)])
    wanted = set(buses)
    passing: defaultdict[tuple[str, int], list[Ints]] = defaultdict(list)
    for first, route, own in zip(first_call, network.routes, runs, strict=False):
        at = np.flatnonzero(route.pickup)
        scheduled = route.trip_ids, route.feed_blocks, [UNDATED] * len(route.trips), route.trips
        for trips in ((own.names, own.vehicles, own.day.tolist(), own.times), scheduled):
            for trip_id, vehicle, on_day, times in zip(*trips, strict=True):
                for name in wanted.intersection((trip_id, vehicle)):
                    keys = (times[at].astype(np.int64) << _CALL_BITS) + first + at
                    passing[name, on_day].append(keys)

    call = np.full(len(bus), -1)
    order = np.lexsort((day, bus))
    cuts = np.flatnonzero(np.diff(bus[order]) | np.diff(day[order])) + 1
    day_before = add_days(day, -1)
    for rows in np.split(order, cuts) if len(order) else ():
        name, own_day = buses[bus[rows[0]]], int(day[rows[0]])
        for days in ((own_day, int(day_before[rows[0]])), (UNDATED, UNDATED)):
            keys = [
                each - (back * DAY_S << _CALL_BITS)
                for back, on_day in enumerate(days)
                for each in passing.get((name, on_day), ())
            ]
            left = rows[call[rows] < 0]
            if keys and len(left):
                call[left] = _nearest_calls(np.sort(np.concatenate(keys)), time[left])
    stops = np.concatenate([*(route.stops for route in network.routes), [-1]])
    route_of_call = np.append(np.repeat(np.arange(len(network.routes)), np.diff(first_call)), -1)
    return Located(route_of_call[call], stops[call])


def _nearest_calls(keys: Ints, time: Ints) -> Ints:
    if not len(keys):
        return np.full(len(time), -1)
    wanted = time.astype(np.int64) << _CALL_BITS
    at = keys.searchsorted(wanted)
    key = nearest(keys[(at - 1).clip(0)], keys[at.clip(max=len(keys) - 1)], wanted)
    return np.where(abs((key >> _CALL_BITS) - time) <= _REACH_S, key % 2**_CALL_BITS, -1)
