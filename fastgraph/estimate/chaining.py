"""Trip chaining: a rider gets off near the stop where their card next boards."""

import numpy as np

from fastgraph.estimate.calls import Calls, Places
from fastgraph.kernels import Ints, in_parallel, kernel
from fastgraph.model.taps import ANYWHERE, NO_CARD, NO_LINE, Taps

#: The furthest that a rider is taken to walk, between getting off and boarding again.
LONGEST_WALK_M = 1000
#: A second on the bus counts as this many metres of walking, so that of two stops equally near,
#: such as a loop's, the earlier is taken.
_RIDING_M = 0.02
_TIME_BITS = 18
_CHUNK = 200_000


def chain_trips(taps: Taps, calls: Calls, places: Places) -> Ints:
    """`Taps.alight`, with every destination that a card's other taps of that day suggest."""
    alight = taps.alight.copy()
    if taps.card is None:
        return alight
    # One number sorts by card, day and time. Two cards in ten million may be taken for one.
    mixed = (taps.card + taps.day) * np.int64(0x2545F4914F6CDD1D)
    key = (mixed >> _TIME_BITS << _TIME_BITS) + taps.time
    order = np.flatnonzero(taps.card != NO_CARD)
    order = order[np.argsort(key[order], kind="stable")]
    target = _next_boardings(order, key[order] >> _TIME_BITS, taps.board[order], len(taps))
    wanted = np.flatnonzero((alight == ANYWHERE) & (target >= 0))
    line = np.full(len(taps), NO_LINE, np.int32) if taps.line is None else taps.line
    in_parallel(
        lambda at: _chain(
            calls, places, wanted[at : at + _CHUNK], taps.board, line, target, alight
        ),
        range(0, len(wanted), _CHUNK),
    )
    return alight


@kernel
def _next_boardings(order: Ints, card_day: Ints, board: Ints, count: int) -> Ints:
    """Where each tap's card next boards, or -1. The day's last trip returns to its first.

    Taps in a row at one stop are a rider paying for companions, who all go the same way.
    """
    target, first = np.full(count, -1, np.int32), 0
    while first < len(order):
        past = first + 1
        while past < len(order) and card_day[past] == card_day[first]:
            past += 1
        following = board[first]
        for tap in range(past - 1, first - 1, -1):
            if tap + 1 < past and board[tap + 1] != board[tap]:
                following = board[tap + 1]
            if following != board[tap]:
                target[order[tap]] = following
        first = past
    return target


@kernel
def _chain(
    calls: Calls, places: Places, riders: Ints, board: Ints, line: Ints, target: Ints, alight: Ints
) -> None:
    for rider in riders:
        origin, goal, least = board[rider], target[rider], np.inf
        # Nobody rides to a stop that leaves them further from their goal than they were.
        reach = min(LONGEST_WALK_M, _apart_m(places, origin, goal))
        for member in range(places.offsets[origin], places.offsets[origin + 1]):
            stop = places.members[member]
            for on in calls.at_stop[calls.stop_start[stop] : calls.stop_start[stop + 1]]:
                if line[rider] != NO_LINE and calls.line[on] != line[rider]:
                    continue
                for off in range(on + 1, calls.past[on]):
                    walk_m = _apart_m(places, calls.stop[off], goal)
                    if walk_m < reach and calls.drop_off[off]:
                        cost = walk_m + _RIDING_M * (calls.seconds[off] - calls.seconds[on])
                        if cost < least:
                            least, alight[rider] = cost, calls.stop[off]


@kernel
def _apart_m(places: Places, one: int, other: int) -> float:
    if places.station[one] == places.station[other]:
        return 0.0
    east, north = places.east[one] - places.east[other], places.north[one] - places.north[other]
    metres = np.sqrt(east * east + north * north)
    return np.inf if np.isnan(metres) else float(metres)
