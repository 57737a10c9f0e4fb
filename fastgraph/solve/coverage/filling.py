"""Where trips go that would serve nobody new."""

import numpy as np

from fastgraph.kernels import Bools, Ints, kernel
from fastgraph.solve.candidates import Candidates
from fastgraph.solve.coverage.index import Index


@kernel
def fill_quotas(candidates: Candidates, quota: Ints, chosen: Bools) -> None:
    """Bring every route up to its quota, each time halving its widest gap."""
    for route in range(len(quota)):
        low, high = candidates.offsets[route], candidates.offsets[route + 1]
        times, taken = candidates.departure[low:high], chosen[low:high]
        missing = quota[route] - np.count_nonzero(taken)
        if missing <= 0:
            continue
        # Seconds to the nearest chosen trip, or twice those to an end of the window, where
        # passengers come from one side only.
        room = 2 * np.minimum(times - times[0], times[-1] - times)
        for candidate in range(len(times)):
            if taken[candidate]:
                _occupy(times, room, candidate)
        for _ in range(missing):
            candidate = int(np.argmax(room))
            taken[candidate] = True
            _occupy(times, room, candidate)


@kernel
def _occupy(times: Ints, room: Ints, candidate: int) -> None:
    for other in range(len(times)):
        room[other] = min(room[other], abs(times[other] - times[candidate]))
    room[candidate] = -1


@kernel
def spread_idle_trips(candidates: Candidates, index: Index, chosen: Bools, cover: Ints) -> None:
    """Move each trip that nobody depends on to the widest gap that the limits allow.

    The programme is indifferent to such trips, and leaves them in a bunch.
    """
    for route in range(len(candidates.fixed)):
        low, high = candidates.offsets[route], candidates.offsets[route + 1]
        for candidate in range(
            low + candidates.pin_first[route], high - candidates.pin_last[route]
        ):
            if chosen[candidate]:
                lost = _toggle(index, low, high, index.longest[route], chosen, cover, candidate)
                place = (
                    candidate
                    if lost
                    else low + _roomiest(candidates, low, high, chosen, candidate - low)
                )
                _toggle(index, low, high, index.longest[route], chosen, cover, place)


@kernel
def _toggle(
    index: Index, low: int, high: int, longest: int, chosen: Bools, cover: Ints, candidate: int
) -> int:
    """Add or remove one trip. Returns the passengers left unserved."""
    chosen[candidate] = not chosen[candidate]
    after = candidate + 1
    while after < min(high, candidate + longest) and not chosen[after]:
        after += 1
    lost = 0
    first = candidate
    while first >= max(low, candidate - longest + 1) and (first == candidate or not chosen[first]):
        for entry in range(index.begins[first], index.begins[first + 1]):
            if candidate < first + index.length[entry] <= after:
                cover[index.passenger[entry]] += 1 if chosen[candidate] else -1
                lost += cover[index.passenger[entry]] == 0
        first -= 1
    return lost


@kernel
def _roomiest(candidates: Candidates, low: int, high: int, chosen: Bools, origin: int) -> int:
    """The best place for a trip that was taken from `origin`, numbered within the route."""
    times, taken = candidates.departure[low:high], chosen[low:high]
    follows_from, follows_to = candidates.follows_from[low:high], candidates.follows_to[low:high]
    best, most_room = origin, -1
    before = -1
    for after in range(len(times) + 1):
        if after < len(times) and not taken[after]:
            continue
        ends = before < 0 or after == len(times)
        # Without the trip this gap is too long, so it has to stay here.
        needed = before < origin < after and not ends and before < follows_from[after]
        if needed:
            best, most_room = origin, -1
        for candidate in range(before + 1, after):
            left = (
                2 * (times[candidate] - times[0])
                if before < 0
                else times[candidate] - times[before]
            )
            right = (
                2 * (times[-1] - times[candidate])
                if after == len(times)
                else times[after] - times[candidate]
            )
            fits = (before < 0 or follows_from[candidate] <= before <= follows_to[candidate]) and (
                after == len(times) or follows_from[after] <= candidate <= follows_to[after]
            )
            if fits and min(left, right) > most_room:
                best, most_room = candidate, min(left, right)
        if needed:
            break
        before = after
    return best
