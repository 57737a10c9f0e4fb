"""The exact dynamic programme for one route under an agency's limits.

Unlike `programme`, every step between two departures has its own worth, which can hold a price
on waiting, and the k-th departure has a window of its own, which is how the fleet limits it.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats, Ints, kernel
from fastgraph.solve.programme import raise_to_sums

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
    widest = step.shape[1]
    # By length of step, so that the innermost loop runs along memory.
    worth = np.full((widest, size), -np.inf)
    for bus in range(size):
        for before in range(max(follows_from[bus], bus - widest), follows_to[bus] + 1):
            worth[bus - before - 1, bus] = step[bus, bus - before - 1]

    best = np.full((count, size), -np.inf)
    low = high = 0
    for k in range(count):
        low_before, high_before = low, high
        # Only where the first and the last departure can both be reached.
        low = max(k, size - 1 - (count - 1 - k) * widest)
        high = min(size - count + k, k * widest)
        if not soft:
            low, high = max(low, windows.low[k]), min(high, windows.high[k])
        row = best[k]
        if k == 0 and low == high == 0:
            row[0] = 0
        for gap in range(1, widest + 1 if k else 0):
            first, past = max(low, low_before + gap), min(high, high_before + gap) + 1
            if first < past:
                before_row = best[k - 1, first - gap : past - gap]
                raise_to_sums(row[first:past], before_row, worth[gap - 1, first:past])
        for bus in range(low, high + 1):
            missed = max(windows.low[k] - bus, 0) + max(bus - windows.high[k], 0)
            row[bus] += bonus[bus] - _MISS * missed

    if best[count - 1, size - 1] == -np.inf:
        return np.empty(0, np.int32)
    chosen = np.full(count, size - 1, np.int32)
    for k in range(count - 1, 0, -1):
        bus, most = chosen[k], -np.inf
        for gap in range(1, min(widest, bus) + 1):
            score = best[k - 1, bus - gap] + worth[gap - 1, bus]
            if score > most:
                most, chosen[k - 1] = score, bus - gap
    return chosen
