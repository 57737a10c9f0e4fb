"""The buses that pass a rider's stop just before and just after a time."""

from collections.abc import Sequence

import numpy as np

from fastgraph.kernels import Ints, kernel
from fastgraph.model.rides import Rides

#: The time of the next bus where there is none. Its negative is that of no bus before.
NEVER = 2**40


def in_order(times: Ints) -> Ints:
    """[trip, position] as [position, k]: when the k-th bus passes each stop."""
    return np.ascontiguousarray(np.sort(times.T.astype(np.int64), axis=1))


def buses_around(
    rides: Sequence[Rides], passing: Sequence[Ints], start: Ints, time: Ints
) -> tuple[Ints, Ints]:
    """The last bus at or before each rider's `time`, and the first after, on all their routes.

    `passing` has each route's times from `in_order`. Flow f has riders start[f] to start[f + 1].
    """
    before, after = np.full(len(time), -NEVER), np.full(len(time), NEVER)
    time = time.astype(np.int64, copy=False)
    for route_rides, times in zip(rides, passing, strict=True):
        _narrow(route_rides, times, start, time, before, after)
    return before, after


def nearest(before: Ints, after: Ints, time: Ints) -> Ints:
    return np.where(time - before < after - time, before, after)


@kernel
def _narrow(
    rides: Rides, passing: Ints, start: Ints, time: Ints, before: Ints, after: Ints
) -> None:
    for ride, flow in enumerate(rides.flow):
        at_stop = passing[rides.board[ride]]
        for rider in range(start[flow], start[flow + 1]):
            low, high = 0, len(at_stop)
            while low < high:
                middle = (low + high) >> 1
                if at_stop[middle] <= time[rider]:
                    low = middle + 1
                else:
                    high = middle
            if low:
                before[rider] = max(before[rider], at_stop[low - 1])
            if low < len(at_stop):
                after[rider] = min(after[rider], at_stop[low])
