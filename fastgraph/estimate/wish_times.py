"""When riders who go by the timetable wished to leave. A tap says only which bus was nearest."""

from dataclasses import replace

import numpy as np

from fastgraph.clock import HORIZON_S
from fastgraph.kernels import Bools, Floats, Ints
from fastgraph.model.demand import NO_CHANGES, Demand
from fastgraph.model.network import Network
from fastgraph.model.passing import buses_around, in_order, nearest
from fastgraph.model.rides import Rides
from fastgraph.model.wishes import (
    FURTHEST_WISH_S,
    RANDOM_UP_TO_S,
    reach_after_s,
    timetabled_riders,
)
from fastgraph.scoring.waits import find_waits

#: After so many draws, under 1% of riders are left with one that was turned down.
_DRAWS = 12
#: Taps that lie this share as far from the nearest bus as random times would say nothing of which
#: bus their riders chose. Buses that are a few minutes late stay well below it.
_ADRIFT, _FEWEST_TO_TELL = 0.8, 100


def draw_wishes(
    network: Network, taps: Demand, rides: list[Rides], generator: np.random.Generator
) -> tuple[Bools, Ints]:
    """Which riders go by the timetable, and the wish times of those.

    Each wish is drawn from the stretch of time for which the rider's bus is the one to take.
    """
    has_wish = timetabled_riders(network, taps, rides)
    if not has_wish.any():
        return has_wish, np.empty(0, np.int32)
    passing = [in_order(route.trips.reshape(-1, len(route.stops))) for route in network.routes]

    def around(time: Ints) -> tuple[Ints, Ints]:
        return buses_around(rides, passing, taps.offsets, time)

    before, after = around(taps.time)
    bus = nearest(before, after, taps.time)
    before_s, after_s = bus - around(bus - 1)[0], around(bus)[1] - bus
    is_first, is_last = before_s > HORIZON_S, after_s > HORIZON_S
    before_s = np.where(is_first, after_s, before_s)
    after_s = np.where(is_last, 0, after_s)
    has_wish &= np.maximum(before_s, after_s) > RANDOM_UP_TO_S
    has_wish &= abs(bus - taps.time) <= FURTHEST_WISH_S
    told = has_wish & (after - before < HORIZON_S)
    by_chance_s = np.minimum(after - before, 2 * FURTHEST_WISH_S)[told].sum() / 4
    if told.sum() > _FEWEST_TO_TELL and abs(bus - taps.time)[told].sum() > _ADRIFT * by_chance_s:
        return np.zeros(len(taps), bool), np.empty(0, np.int32)

    earliest_s = 1 - np.minimum(before_s - reach_after_s(before_s), FURTHEST_WISH_S)[has_wish]
    latest_s = reach_after_s(after_s)[has_wish]
    at_bus = replace(taps, time=np.where(has_wish, bus, 0).astype(np.int32), changes=NO_CHANGES)
    trip = find_waits(network, at_bus, rides, network.departures).trip[has_wish]
    offset_s = _along_slopes(network, trip, earliest_s, latest_s, generator)
    return has_wish, (bus[has_wish] + offset_s).astype(np.int32)


def _along_slopes(
    network: Network, trip: Ints, earliest_s: Ints, latest_s: Ints, generator: np.random.Generator
) -> Ints:
    """Seconds from each rider's trip, more of them on the side of the busier neighbouring trip."""
    # On this one axis, the routes lie so far apart that none shapes another's ends.
    place = np.concatenate(
        [own + 100.0 * HORIZON_S * route for route, own in enumerate(network.departures)]
    )
    per_second = np.bincount(trip, 1 / (latest_s - earliest_s + 1), len(place))

    def density(riders: Ints, offset_s: Ints | int) -> Floats:
        return np.asarray(np.interp(place[trip[riders]] + offset_s, place, per_second))

    left, offset_s = np.arange(len(trip)), np.zeros(len(trip), np.int64)
    most = np.max([density(left, each) for each in (earliest_s, 0, latest_s)], axis=0)
    for _ in range(_DRAWS):
        offset_s[left] = generator.integers(earliest_s[left], latest_s[left] + 1)
        left = left[generator.random(len(left)) * most[left] > density(left, offset_s[left])]
    return offset_s
