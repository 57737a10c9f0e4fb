"""Destinations for riders of whom only the boarding is known."""

import numpy as np

from fastgraph.clock import HORIZON_S
from fastgraph.estimate.calls import Calls, Places
from fastgraph.kernels import Ints, kernel, offsets
from fastgraph.model.taps import ANYWHERE, NO_LINE, Taps

_PERIOD_S = 3 * 3600
_PERIODS = HORIZON_S // _PERIOD_S + 1
#: If n similar riders have a known destination, a rider copies one of them with a chance of n / (n
#: + this). So a lone rider does not set the destination of a whole stop.
_DOUBT = 3
#: A stop ahead is less likely by a factor of e for each ride of this long.
TYPICAL_RIDE_S = 20 * 60


def draw_destinations(
    taps: Taps, calls: Calls, places: Places, generator: np.random.Generator
) -> Ints:
    """`Taps.alight`, with every unknown destination drawn.

    It is that of a rider who boarded the same line at the same stop in the same three hours; or
    else at any hour; or else one of the stops ahead. Where no bus leaves the stop, it is that stop.
    """
    alight, count = taps.alight.copy(), len(places.station)
    lines = int(calls.line.max()) + 2 if taps.line is None else int(taps.line.max()) + 2
    start = taps.board.astype(np.int64) * lines + (0 if taps.line is None else taps.line + 1)
    starts = np.unique(start)
    kind = starts.searchsorted(start)
    like = kind * _PERIODS + np.minimum(taps.time // _PERIOD_S, _PERIODS - 1)
    known = alight != ANYWHERE
    models = np.sort(like[known] * count + alight[known])
    first = offsets(np.bincount(models // count, minlength=len(starts) * _PERIODS))

    riders = np.flatnonzero(~known)
    for width in (1, _PERIODS):
        own = like[riders] // width * width
        choices = first[own + width] - first[own]
        pick = (generator.random(len(riders)) * (choices + _DOUBT)).astype(np.int64)
        copies = pick < choices
        alight[riders[copies]] = models[(first[own] + pick)[copies]] % count
        riders = riders[~copies]
    board, line = np.divmod(starts, lines)
    riders = riders[np.argsort(kind[riders], kind="stable")]
    of_kind = offsets(np.bincount(kind[riders], minlength=len(starts)))
    alight[riders] = _ahead(calls, places, board, line - 1, of_kind, generator.random(len(riders)))
    return alight


@kernel
def _ahead(
    calls: Calls, places: Places, board: Ints, line: Ints, start: Ints, luck: np.ndarray
) -> Ints:
    """For the riders start[k] to start[k + 1] of each boarding place and line, a stop ahead."""
    drawn = np.empty(len(luck), np.int32)
    stops, totals = np.empty(len(calls.stop), np.int32), np.empty(len(calls.stop))
    for kind in range(len(board)):
        if start[kind] == start[kind + 1]:
            continue
        found = _weigh(calls, places, board[kind], line[kind], stops, totals)
        if not found:  # the line does not call here, so it is the line that is wrong
            found = _weigh(calls, places, board[kind], NO_LINE, stops, totals)
        for rider in range(start[kind], start[kind + 1]):
            drawn[rider] = board[kind]
            if found:
                at = np.searchsorted(totals[:found], luck[rider] * totals[found - 1])
                drawn[rider] = stops[at]
    return drawn


@kernel
def _weigh(
    calls: Calls, places: Places, place: int, line: int, stops: Ints, totals: np.ndarray
) -> int:
    """Fill in the stops ahead and their running total of weight, and return how many there are."""
    found, total = 0, 0.0
    for stop in places.members[places.offsets[place] : places.offsets[place + 1]]:
        for on in calls.at_stop[calls.stop_start[stop] : calls.stop_start[stop + 1]]:
            if line != NO_LINE and calls.line[on] != line:
                continue
            for off in range(on + 1, calls.past[on]):
                if calls.drop_off[off] and calls.stop[off] != stop and found < len(stops):
                    ride_s = calls.seconds[off] - calls.seconds[on]
                    total += calls.trips[on] * np.exp(-ride_s / TYPICAL_RIDE_S)
                    stops[found], totals[found] = calls.stop[off], total
                    found += 1
    return found
