"""Which service day a rider of the small hours belongs to."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.clock import DAY_S
from fastgraph.kernels import Bools, Ints, offsets
from fastgraph.model.days import DayType, add_days, day_lengths_s, types_of
from fastgraph.model.demand import Flows
from fastgraph.model.network import Network
from fastgraph.model.passing import NEVER, buses_around, in_order
from fastgraph.model.rides import find_rides
from fastgraph.model.taps import BOARDING, Taps

#: A last bus may run this late and still belong to its day.
_LATE_S = 10 * 60

Groups = tuple[tuple[int, ...], ...]


class _Nearest(NamedTuple):
    """The buses of one service day that could carry each rider."""

    #: The wait for the next bus, or else the time since the last. A tap may be of either.
    distance_s: Ints
    #: Whether one has passed, and whether one is still to come.
    has_last: Bools
    has_next: Bools


def to_service_days(
    taps: Taps,
    day_types: Sequence[DayType],
    networks: Sequence[Network],
    groups: Groups,
    timezone: str | None,
) -> Taps:
    """Move a rider to the day before if one of that day's buses suits them better."""
    ends = (r.arrivals(np.array(r.window)).max() for each in networks for r in each.routes)
    # The day before may have had only 23 hours.
    rows = np.flatnonzero(taps.time <= int(max(ends)) + _LATE_S + 3600 - DAY_S)
    if not len(rows):
        return taps
    early = taps.take(rows)
    day_before = np.where(early.on_service_day, early.day, add_days(early.day, -1))
    late = replace(early, day=day_before, time=early.time + day_lengths_s(day_before, timezone))

    def buses_for(riders: Taps) -> _Nearest:
        found, kind = np.empty((3, len(riders)), np.int64), types_of(day_types, riders.day)
        for number in np.unique(kind).tolist():
            own = kind == number
            found[:, own] = _nearest_bus(networks[number], riders.take(own), groups)
        return _Nearest(found[0], found[1] > 0, found[2] > 0)

    today, yesterday = buses_for(early), buses_for(late)
    # Once today's buses have begun, a long wait for the next is no reason to move a rider.
    still_running = yesterday.has_next | (yesterday.distance_s <= _LATE_S)
    moves = (yesterday.distance_s < today.distance_s) & (still_running | ~today.has_last)
    time, day = taps.time.copy(), taps.day.copy()
    time[rows[moves]], day[rows[moves]] = late.time[moves], late.day[moves]
    return replace(taps, time=time, day=day)


def _nearest_bus(network: Network, taps: Taps, groups: Groups) -> _Nearest:
    key = (taps.board.astype(np.int64) << 32) + taps.alight
    _, first, flow = np.unique(key, return_index=True, return_inverse=True)
    board, alight = taps.board[first], taps.alight[first]
    rides = find_rides(network, Flows(board, alight, groups))
    # A rider who needs a change starts on any bus from their stop.
    direct = np.isin(np.arange(len(board)), np.concatenate([each.flow for each in rides]))
    if not direct.all():
        rides = find_rides(network, Flows(board, np.where(direct, alight, np.int32(-1)), groups))
    passing = [
        in_order(route.trips if len(route.trips) else route.times(np.array(route.window)).T)
        for route in network.routes
    ]
    order = np.argsort(flow, kind="stable")
    time = taps.time[order] + taps.timing[order].clip(0) // 2
    before, after = buses_around(rides, passing, offsets(np.bincount(flow)), time - 1)
    either = (after == NEVER) | (taps.timing[order] == BOARDING)
    distance = np.where(either, np.minimum(time - before, after - time), after - time)
    has_last, has_next = time - before < NEVER // 2, after < NEVER
    if not network.has_timetable:
        distance[has_last & has_next] = 0  # a bus can be planned at any time of a route's window
    distance[distance > NEVER // 2] = NEVER
    back = np.argsort(order)
    return _Nearest(distance[back], has_last[back], has_next[back])
