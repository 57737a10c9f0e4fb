"""The exact dynamic programme for one route under an agency's limits.

Unlike `programme`, every step between two departures has its own worth, which can hold a price
on waiting, and the k-th departure has a window of its own, which is how the fleet limits it.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, kernel

#: The cost of each candidate by which a departure misses its window: above any real gain.
_MISS = 1e8


class Windows(NamedTuple):
    """For each departure in turn, the first and last candidate that it should be."""

    low: Ints
    high: Ints


@kernel
def plan_timed_route(
    step: Floats, bonus: Floats, follows_from: Ints, follows_to: Ints, windows: Windows, soft: bool
) -> Ints:
    """The best candidates from the first to the last, one for each window; empty if there are none.

    `step[c, g - 1]` is the worth of candidate c after candidate c - g, and `bonus[c]` its worth
    anyway. With `soft`, windows are missed by as little as possible, instead of not at all.
    """
    count, size = len(windows.low), len(bonus)
    best = np.empty((count, size))
    came_from = np.empty((count, size), np.int32)
    low = high = 0
    for k in range(count):
        low_before, high_before = low, high
        low, high = k, size - count + k
        if not soft:
            low, high = max(low, windows.low[k]), min(high, windows.high[k])
        if k == 0:
            high = min(high, 0)
        if k == count - 1:
            low = max(low, size - 1)
        for bus in range(low, high + 1):
            most, previous = -np.inf if k else 0.0, -1
            if k:
                nearest = min(follows_to[bus], high_before)
                for before in range(max(follows_from[bus], low_before), nearest + 1):
                    score = best[k - 1, before] + step[bus, bus - before - 1]
                    if score > most:
                        most, previous = score, before
            missed = max(windows.low[k] - bus, 0) + max(bus - windows.high[k], 0)
            best[k, bus] = most + bonus[bus] - _MISS * missed
            came_from[k, bus] = previous

    if low > high or best[count - 1, size - 1] == -np.inf:
        return np.empty(0, np.int32)
    chosen = np.empty(count, np.int32)
    bus = size - 1
    for k in range(count - 1, -1, -1):
        chosen[k] = bus
        bus = came_from[k, bus]
    return chosen
