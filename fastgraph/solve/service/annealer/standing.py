"""The platform time that vehicles spend at the stands.

A trip takes the vehicle that came last. If that vehicle has stood for long, it has been to the
depot meanwhile. The exact blocks may do a little better, which the search measures as it goes.
"""

from fastgraph.kernels import Ints, inline_kernel, loop_kernel
from fastgraph.solve.service.annealer.arrays import Standing, StandTimes

#: More vehicles than this never come to one stand within the longest wait.
STACK = 1024


@inline_kernel
def restand(
    times: StandTimes, standing: Standing, delta: Ints, stand: int, reach: Ints, for_good: bool
) -> int:
    """The seconds added if `delta` more vehicles come in the slots of `reach[stand]`."""
    first, last = reach[stand, 0], reach[stand, 1]
    if first < 0:
        return 0
    longest_s, parking_s = times.longest_s[stand], times.parking_s[stand]
    added_s = depth = 0
    for slot in range(times.earliest[first], times.latest[last] + 1):
        coming = standing.coming[slot] + delta[slot]
        if not (coming or delta[slot]):
            continue
        now, cost_s = times.time[slot], 0
        for _ in range(coming):
            standing.since[depth & (STACK - 1)] = now
            depth += 1
        for _ in range(-coming):
            stood_s = now - standing.since[(depth - 1) & (STACK - 1)] if depth else longest_s + 1
            cost_s += stood_s if stood_s <= longest_s else parking_s
            depth = max(depth - 1, 0)
        if slot >= first:
            added_s += cost_s - standing.cost_s[slot]
            if for_good:
                standing.cost_s[slot], standing.coming[slot] = cost_s, coming
    return added_s


@loop_kernel
def count_standing(times: StandTimes, standing: Standing, none: Ints, whole: Ints) -> None:
    """Fill `standing.cost_s`. `none` is all 0, and `whole` is each stand's first and last slot."""
    for stand in range(len(whole)):
        restand(times, standing, none, stand, whole, len(whole) > 0)
