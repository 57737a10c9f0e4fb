"""Today's headways by time of day: the longest gap that they allow, and today evened out."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastgraph.clock import HORIZON_S
from fastgraph.kernels import Bools, Floats, Ints

#: Headways that are easy to remember: those that divide an hour, and whole hours.
CLOCK_HEADWAYS_S = 60 * np.array([1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, *range(60, 721, 60)])
#: The most runs of equal gaps that a clock-face route has in a day.
MOST_PERIODS = 6
#: A gap may be this share longer than today's typical one, and at most this many seconds longer.
_GROWTH, _MOST_GROWTH_S = 0.5, 600
#: Where buses come more often than this today, they go on doing so.
_INFREQUENT_S = 1800
#: A gap of over this many times its neighbours' median is a hole or a break, not a headway.
_OUTLIER = 3
#: Evening out leaves alone such a gap if it is also longer than this.
_BREAK_S = 2 * 3600
_EVENING_PASSES = 4


def typical_headways(departures: Ints) -> tuple[Floats, Floats]:
    """The middle of each gap, and the mean of the five gaps around. It needs two departures."""
    around = _neighbouring_gaps(departures)
    capped = np.minimum(around, _OUTLIER * np.nanmedian(around, axis=1, keepdims=True))
    middles = (departures[1:] + departures[:-1]) / 2
    return middles, np.nanmean(capped, axis=1)


def longest_gaps(typical_s: Floats) -> Floats:
    """The longest gap that a plan may leave where today's headway is this."""
    grown = typical_s + np.minimum(_GROWTH * typical_s, _MOST_GROWTH_S)
    frequent = typical_s < _INFREQUENT_S - 60
    return np.asarray(np.where(frequent, np.minimum(grown, _INFREQUENT_S - 1), grown))


def even_out(departures: Ints, movable: Bools, period: tuple[int, int] = (0, HORIZON_S)) -> Ints:
    """The same trips, each drawn towards the middle of its neighbours, on whole minutes.

    This is the baseline that needs no passengers. The first and last trips stay, as do those
    beside a break in service. No trip moves out of the `period`.
    """
    if len(departures) < 3:
        return departures
    gaps = np.diff(departures)
    breaks = gaps > np.maximum(_OUTLIER * np.nanmedian(_neighbouring_gaps(departures), 1), _BREAK_S)
    moves = movable[1:-1] & ~breaks[1:] & ~breaks[:-1]
    times = departures.astype(float)
    for _ in range(_EVENING_PASSES):
        times[1:-1] = np.where(moves, (times[:-2] + times[1:-1] + times[2:]) / 3, times[1:-1])
    evened = np.where(abs(times - departures) < 30, departures, np.rint(times / 60) * 60)
    evened = np.where(movable, evened.clip(*period), evened)
    return np.sort(evened.clip(departures[0], departures[-1])).astype(np.int32)


def _neighbouring_gaps(departures: Ints) -> Floats:
    gaps = np.pad(np.diff(departures).astype(float), 2, constant_values=np.nan)
    return sliding_window_view(gaps, 5)
