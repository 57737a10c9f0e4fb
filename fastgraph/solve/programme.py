"""The exact dynamic programme for one route: the departures that hit the most weight.

With departures in order, an entry is credited to the first one that hits it. So the gain of a
departure depends only on the one before, and only while that is nearer than the longest entry.
"""

import numpy as np

from fastgraph.kernels import Bools, Ints, kernel
from fastgraph.solve.candidates import Candidates
from fastgraph.solve.index import Index

#: Scores are 32-bit, so that more fit a vector. A route's weights must sum to less than this.
MOST_WEIGHT = 2**29
#: Any negative score means that the limits cannot be met.
_IMPOSSIBLE = -(2**30)


def weight_unit(candidates: Candidates, index: Index) -> int:
    """The weight of one passenger: as fine as the busiest route leaves room for."""
    entries = int(np.diff(index.begins[candidates.start]).max())
    return max(1, min(4096, MOST_WEIGHT // (entries + 1)))


@kernel
def plan_route(
    candidates: Candidates, route: int, gain: Ints, count: int, values: Ints, chosen: Bools
) -> int:
    """Put the route's best `count` departures in `chosen`, and return their score, or -1.

    `gain[d, c]` is what candidate c adds after candidate c - d - 1, and is never negative. Its last
    row is for any longer step, and for the first departure. It is overwritten.

    `values[k - 1]` gets the best score of k departures; it sets how far the programme runs, and
    must be at least `count` long.
    """
    low, high = candidates.start[route], candidates.start[route + 1]
    follows_from, follows_to = candidates.follows_from[low:high], candidates.follows_to[low:high]
    gapped, size = candidates.gapped[route], high - low
    near = len(gain) - 1
    whole = gain[near]
    if gapped:
        for back in range(1, near + 1):
            for bus in range(size):
                if not follows_from[bus] <= bus - back <= follows_to[bus]:
                    gain[back - 1, bus] = _IMPOSSIBLE

    best = np.empty((len(values), size), np.int32)
    far = np.empty(size, np.int32)
    queue = np.empty(size, np.int32)
    first_end = size - 1 if candidates.pin_last[route] else 0
    for k in range(len(values)):
        row = best[k]
        if k == 0:
            for bus in range(size):
                row[bus] = whole[bus]
            if candidates.pin_first[route]:
                row[1:] = _IMPOSSIBLE
        else:
            before = best[k - 1]
            if gapped:
                _window_maxima(before, follows_from, follows_to, near, far, queue)
            else:
                _running_maxima(before, near, far)
            for bus in range(size):
                row[bus] = far[bus] + whole[bus]
            for back in range(1, min(near + 1, size)):
                _raise_to_sums(row[back:], before[: size - back], gain[back - 1, back:])
        values[k] = _maximum(row[first_end:])

    if count > 0 and values[count - 1] < 0:
        return -1
    taken = chosen[low:high]
    taken[:] = False
    if count == 0:
        return 0
    bus = size - 1
    while best[count - 1, bus] != values[count - 1]:
        bus -= 1
    taken[bus] = True
    for k in range(count - 1, 0, -1):
        previous = follows_to[bus]
        while best[k - 1, previous] + gain[min(bus - previous - 1, near), bus] != best[k, bus]:
            previous -= 1
        bus = previous
        taken[bus] = True
    return int(values[count - 1])


@kernel
def weighted_gains(candidates: Candidates, index: Index, route: int, weight: Ints) -> Ints:
    """[d, c]: the `weight` of the entries that hold candidate c and begin at most d before it."""
    low, high = candidates.start[route], candidates.start[route + 1]
    size, longest = high - low, index.longest[route]
    # First by where entries begin: the weight of those that are longer than d.
    gain = np.zeros((longest, size), np.int32)
    begins = index.begins[low : high + 1]
    length = index.length[begins[0] : begins[size]]
    for first in range(size):
        for entry in range(begins[first] - begins[0], begins[first + 1] - begins[0]):
            gain[length[entry] - 1, first] += weight[entry]
    for d in range(longest - 2, -1, -1):
        for first in range(size):
            gain[d, first] += gain[d + 1, first]
    for d in range(1, longest):
        for bus in range(size - 1, -1, -1):
            gain[d, bus] = gain[d - 1, bus] + (gain[d, bus - d] if bus >= d else 0)
    return gain


@kernel
def _raise_to_sums(row: Ints, before: Ints, gain: Ints) -> None:
    """The innermost loop. On whole slices like these, it vectorizes."""
    for bus in range(len(row)):
        score = row.dtype.type(before[bus] + gain[bus])
        row[bus] = score if score > row[bus] else row[bus]


@kernel
def _maximum(scores: Ints) -> int:
    most = np.int32(_IMPOSSIBLE)
    for bus in range(len(scores)):
        most = max(most, scores[bus])
    return int(most)


@kernel
def _running_maxima(before: Ints, near: int, far: Ints) -> None:
    """For each candidate, the best score among all that are more than `near` before it."""
    far[: near + 1] = _IMPOSSIBLE
    shifted = far[near + 1 :]
    most = np.int32(_IMPOSSIBLE)
    # Two at a time halves the chain of maxima that must wait for one another.
    for pair in range(len(shifted) // 2):
        one, two = before[2 * pair], before[2 * pair + 1]
        shifted[2 * pair] = max(most, one)
        most = max(most, max(one, two))
        shifted[2 * pair + 1] = most
    if len(shifted) % 2:
        shifted[-1] = max(most, before[len(shifted) - 1])


@kernel
def _window_maxima(
    before: Ints, follows_from: Ints, follows_to: Ints, near: int, far: Ints, queue: Ints
) -> None:
    """As `_running_maxima`, among those that the candidate may follow."""
    head = tail = added = 0
    for bus in range(len(far)):
        last = min(follows_to[bus], bus - near - 1)
        far[bus] = _IMPOSSIBLE
        # This skips twins too, whose range does not slide along with the others.
        if follows_from[bus] > last:
            continue
        if follows_from[bus] == last:
            far[bus] = max(before[last], _IMPOSSIBLE)
            continue
        while added <= last:
            while tail > head and before[queue[tail - 1]] <= before[added]:
                tail -= 1
            queue[tail] = added
            tail += 1
            added += 1
        while queue[head] < follows_from[bus]:
            head += 1
        far[bus] = max(before[queue[head]], _IMPOSSIBLE)
