"""The exact dynamic programme for one route: the departures that hit the most weight.

With departures in order, an entry is credited to the first one that hits it. So the gain of a
departure depends only on the one before, and only while that is nearer than the longest entry.
"""

import numpy as np

from fastgraph.kernels import Bools, Ints, inline_kernel, kernel
from fastgraph.solve.candidates import Candidates
from fastgraph.solve.coverage.index import Index

#: Scores are 32-bit, so that more fit a vector. A route's weights must sum to less than this.
MOST_WEIGHT = 2**29
#: Any negative score means that the limits cannot be met.
_IMPOSSIBLE = -(2**30)
#: The `band` that puts no limit on how far a departure moves.
EXACT = 0


def weight_unit(candidates: Candidates, index: Index) -> int:
    """The weight of one passenger: as fine as the busiest route leaves room for."""
    entries = int(np.diff(index.begins[candidates.offsets]).max())
    return max(1, min(4096, MOST_WEIGHT // (entries + 1)))


@kernel
def plan_route(
    candidates: Candidates,
    route: int,
    gain: Ints,
    count: int,
    values: Ints,
    chosen: Bools,
    band: int,
) -> int:
    """Put the route's best `count` departures in `chosen`, and return their score, or -1.

    `gain[d, c]` is what candidate c adds after candidate c - d - 1, and is never negative. Its last
    row is for any longer gap, and for the first departure. It is overwritten.

    `values[k - 1]` gets the best score of k departures; it sets how far the programme runs, and
    must be at least `count` long.

    With a `band` other than `EXACT`, `chosen` must hold a solution already. A departure then moves
    past at most that many others, which is far quicker and nearly always as good.
    """
    low, high = candidates.offsets[route], candidates.offsets[route + 1]
    follows_to, size, near = candidates.follows_to[low:high], high - low, len(gain) - 1
    # The k-th departure is sought from candidate reach[k, 0] up to reach[k, 1].
    reach = np.empty((len(values), 2), np.int64)
    for k in range(len(values)):
        reach[k, 0], reach[k, 1] = 0, size
    if band != EXACT and not candidates.gapped[route]:
        k = 0
        for candidate in range(size):
            if chosen[low + candidate]:
                if k + band < count:
                    reach[k + band, 0] = candidate
                if k >= band:
                    reach[k - band, 1] = candidate
                k += 1
    best, scratch = np.empty((len(values), size), np.int32), np.empty((2, size), np.int32)
    _fill_scores(candidates, route, gain, reach, best, values, scratch)

    if count > 0 and values[count - 1] < 0:
        return -1
    taken = chosen[low:high]
    taken[:] = False
    if count == 0:
        return 0
    candidate = size - 1
    while best[count - 1, candidate] != values[count - 1]:
        candidate -= 1
    taken[candidate] = True
    for k in range(count - 1, 0, -1):
        previous = follows_to[candidate]
        while (
            best[k - 1, previous] + gain[min(candidate - previous - 1, near), candidate]
            != best[k, candidate]
        ):
            previous -= 1
        candidate = previous
        taken[candidate] = True
    return int(values[count - 1])


@inline_kernel
def _fill_scores(
    candidates: Candidates,
    route: int,
    gain: Ints,
    reach: Ints,
    best: Ints,
    values: Ints,
    scratch: Ints,
) -> None:
    """best[k, c] is the highest score of k + 1 departures that end with candidate c."""
    low, high = candidates.offsets[route], candidates.offsets[route + 1]
    follows_from, follows_to = candidates.follows_from[low:high], candidates.follows_to[low:high]
    gapped, size, near = candidates.gapped[route], high - low, len(gain) - 1
    if gapped:
        for back in range(1, near + 1):
            for candidate in range(size):
                if not follows_from[candidate] <= candidate - back <= follows_to[candidate]:
                    gain[back - 1, candidate] = _IMPOSSIBLE

    first_end = size - 1 if candidates.pin_last[route] else 0
    for k in range(len(values)):
        begin, end = reach[k, 0], reach[k, 1]
        row, whole, far = best[k][begin:end], gain[near][begin:end], scratch[0][begin:end]
        if k == 0:
            for candidate in range(len(row)):
                row[candidate] = (
                    _IMPOSSIBLE if candidate and candidates.pin_first[route] else whole[candidate]
                )
        else:
            for candidate in range(reach[k - 1, 1], end):
                best[k - 1, candidate] = _IMPOSSIBLE
            before = best[k - 1][begin:end]
            if gapped:
                _window_maxima(before, follows_from, follows_to, near, far, scratch[1])
            else:
                _running_maxima(before, near, far)
            for candidate in range(len(row)):
                row[candidate] = far[candidate] + whole[candidate]
            for back in range(1, min(near + 1, len(row))):
                _raise_to_sums(row[back:], before, gain[back - 1][begin + back : end])
        values[k] = _maximum(row[max(first_end - begin, 0) :])


@kernel
def weighted_gains(candidates: Candidates, index: Index, route: int, weight: Ints) -> Ints:
    """[d, c]: the `weight` of the entries that hold candidate c and begin at most d before it."""
    low, high = candidates.offsets[route], candidates.offsets[route + 1]
    size, longest = high - low, index.longest[route]
    # First by where entries begin: the weight of those that are longer than d.
    gain = np.zeros((longest, size), np.int32)
    begins = index.begins[low : high + 1]
    length = index.length[begins[0] : begins[size]]
    # Most entries are as long as the one before, so their weight is summed in a register.
    usual = 1
    for first in range(size):
        total = 0
        for at in range(begins[first] - begins[0], begins[first + 1] - begins[0]):
            entry = np.uint64(at)
            if length[entry] != usual:
                gain[usual - 1, first] += total
                usual, total = length[entry], 0
            total += weight[entry]
        gain[usual - 1, first] += total
    for d in range(longest - 2, -1, -1):
        for first in range(size):
            gain[d, first] += gain[d + 1, first]
    for d in range(1, longest):
        for candidate in range(size - 1, -1, -1):
            gain[d, candidate] = gain[d - 1, candidate] + (
                gain[d, candidate - d] if candidate >= d else 0
            )
    return gain


@inline_kernel
def _raise_to_sums(row: Ints, before: Ints, gain: Ints) -> None:
    """The innermost loop. On whole slices like these, it vectorizes."""
    for candidate in range(len(row)):
        score = row.dtype.type(before[candidate] + gain[candidate])
        row[candidate] = score if score > row[candidate] else row[candidate]


@inline_kernel
def _maximum(scores: Ints) -> int:
    most = np.int32(_IMPOSSIBLE)
    for candidate in range(len(scores)):
        most = max(most, scores[candidate])
    return int(most)


@inline_kernel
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


@inline_kernel
def _window_maxima(
    before: Ints, follows_from: Ints, follows_to: Ints, near: int, far: Ints, queue: Ints
) -> None:
    """As `_running_maxima`, among those that the candidate may follow."""
    head = tail = added = 0
    for candidate in range(len(far)):
        last = min(follows_to[candidate], candidate - near - 1)
        far[candidate] = _IMPOSSIBLE
        # This skips twins too, whose range does not slide along with the others.
        if follows_from[candidate] > last:
            continue
        if follows_from[candidate] == last:
            far[candidate] = max(before[last], _IMPOSSIBLE)
            continue
        while added <= last:
            while tail > head and before[queue[tail - 1]] <= before[added]:
                tail -= 1
            queue[tail] = added
            tail += 1
            added += 1
        while queue[head] < follows_from[candidate]:
            head += 1
        far[candidate] = max(before[queue[head]], _IMPOSSIBLE)
