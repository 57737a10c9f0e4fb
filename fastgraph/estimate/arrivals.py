"""From the times at which riders boarded to those at which they reached the stop."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastgraph.clock import DAY_S, HORIZON_S, format_duration
from fastgraph.estimate.wish_times import draw_wishes
from fastgraph.kernels import Bools, Ints
from fastgraph.model.days import UNDATED
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.passing import NEVER, buses_around, in_order, nearest
from fastgraph.model.rides import Rides
from fastgraph.model.runs import Runs
from fastgraph.scoring.waits import find_waits

log = logging.getLogger(__name__)

#: Where buses are rarer than this, even those who do not know the timetable time their arrival.
LONGEST_SPREAD_S = 20 * 60
#: The paper's wait before a tap, for where no earlier bus is known.
PAPER_WAIT_S = (60, 300)
_SAMPLE = 60_000
#: A tap that does not follow the timetable may be of any bus within this long of it.
_ADRIFT_S = 45 * 60
#: A tap this near to an observed bus was on it. One that is further was on a bus that is missing.
_ON_THE_BUS_S = 150
#: A route's day with less than this share of its trips observed would show gaps that were not.
_WELL_OBSERVED = 0.6
#: The card readers' clock is tried this far either side of the buses', and an hour off.
_CLOCK_SHIFTS_S = (0, *range(-900, 901, 60), -3600, 3600)


def from_boardings(
    network: Network,
    runs: Sequence[Runs],
    demand: Demand,
    rides: list[Rides],
    generator: np.random.Generator,
) -> tuple[Demand, int]:
    """Spread each arrival evenly over the gap before the bus that was boarded.

    Riders who go by the timetable get a wish time instead. The number is of those.
    """
    boarded, gap = demand.time, np.zeros_like(demand.time)
    seen = np.zeros(len(demand), bool)
    if any(len(each.day) for each in runs):
        seen, boarded, gap = _observed_gaps(network, runs, demand, rides)
    if network.has_timetable and not seen.all():
        gap = np.where(seen, gap, _scheduled_gaps(network, demand, rides, generator))
    low = np.where(gap > 0, 0, PAPER_WAIT_S[0])
    past = np.where(gap > 0, np.minimum(gap, LONGEST_SPREAD_S), PAPER_WAIT_S[1] + 1)
    time = boarded - generator.integers(low, past, dtype=np.int32)
    has_wish, wishes = draw_wishes(network, replace(demand, time=boarded), rides, generator)
    time[has_wish] = wishes
    return demand.with_times(time), len(wishes)


def _scheduled_gaps(
    network: Network, demand: Demand, rides: list[Rides], generator: np.random.Generator
) -> Ints:
    """0 where no bus ran before.

    Where taps follow the timetable, the bus is the one that passes nearest to the tap. Where they
    do not, it is one of those around, the likelier the longer its gap. Taking the nearest would
    then print the timetable's own holes on the riders, and a search would score by fitting them.
    """
    passing = [in_order(route.trips.reshape(-1, len(route.stops))) for route in network.routes]

    def around(time: Ints) -> tuple[Ints, Ints]:
        return buses_around(rides, passing, demand.offsets, time)

    if _adrift_of_timetable(network, demand, rides):
        time = demand.time + generator.integers(-_ADRIFT_S, _ADRIFT_S, len(demand), np.int32)
        before, after = around(time - 1)
        # Before the first bus or after the last, the gap is the nearest that there is.
        bus = np.where(after == NEVER, before, np.where(before < 0, around(after)[1], after))
    else:
        bus = nearest(*around(demand.time), demand.time)
    gap = bus - around(bus - 1)[0]
    return np.where((gap > 0) & (gap < HORIZON_S), gap, 0)


def _observed_gaps(
    network: Network, runs: Sequence[Runs], demand: Demand, rides: list[Rides]
) -> tuple[Bools, Ints, Ints]:
    """For each rider, the observed bus that they boarded.

    Returns whether there was one, when it left, and the real gap before it.
    """
    passing = []
    for route, own in zip(network.routes, runs, strict=True):
        days, of_run, counts = np.unique(own.day, return_inverse=True, return_counts=True)
        usable = (counts >= _WELL_OBSERVED * len(route.trips)) & (days != UNDATED)
        usable |= (days == UNDATED) & (counts <= len(route.trips) / _WELL_OBSERVED)
        passing.append(in_order(_on_one_clock(own.day[:, None], own.times)[usable[of_run]]))

    shift_s = _clock_shift(demand, rides, passing)
    tap = _on_one_clock(demand.day, demand.time) + shift_s
    bus = nearest(*buses_around(rides, passing, demand.offsets, tap), tap)
    boarded = np.where(abs(bus - tap) <= _ON_THE_BUS_S, bus, tap)
    gap = boarded - buses_around(rides, passing, demand.offsets, boarded - 1)[0]
    time = (demand.time + shift_s + (boarded - tap)).astype(np.int32)
    return abs(bus - tap) < 3600, time, np.where(gap < DAY_S, gap, 0)


def _on_one_clock(day: Ints, time: Ints) -> Ints:
    """Times that sort by day first. Those of two days are always more than a day apart."""
    return np.asarray(day % 1_000_000 * np.int64(HORIZON_S + DAY_S) + time)


def _clock_shift(demand: Demand, rides: list[Rides], passing: list[Ints]) -> int:
    """What to add to the taps' times to put them on the buses' clock."""
    sample = _sample(demand)
    taps = _on_one_clock(sample.day, sample.time)

    def at_a_bus(shift_s: int) -> int:
        _, after = buses_around(rides, passing, sample.offsets, taps + shift_s - 46)
        return int((after - taps - shift_s <= 45).sum())

    hits = list(map(at_a_bus, _CLOCK_SHIFTS_S))
    shift_s = _CLOCK_SHIFTS_S[int(np.argmax(hits))]
    # Where buses keep an even headway, a shift by that much fits as well as the right one.
    if abs(shift_s) <= _ON_THE_BUS_S or not _far_above(max(hits), hits[0]):
        return 0
    log.warning(
        "The taps meet the observed buses only when they are taken %s %s, so they were. "
        "One of the two clocks is probably wrong.",
        format_duration(abs(shift_s)),
        "later" if shift_s > 0 else "earlier",
    )
    return shift_s


def look_like_boardings(network: Network, demand: Demand, rides: list[Rides]) -> bool:
    """Whether passengers come in bunches, or right at today's buses, far more than by chance."""
    demand = _sample(demand)
    stop_day = demand.per_passenger(demand.flows.board).astype(np.int64) * len(demand.days)
    stop_day += demand.days.searchsorted(demand.day)
    # Riders of one row of counts are one event.
    events = np.column_stack(
        [demand.per_passenger(np.arange(len(demand.flows))), demand.time, demand.day]
    )
    distinct = np.diff(events, axis=0, prepend=-1).any(axis=1)
    minutes = np.sort((stop_day * DAY_S + demand.time // 60)[distinct])

    def pairs(apart: int) -> int:
        later = minutes + apart
        return int((minutes.searchsorted(later, "right") - minutes.searchsorted(later)).sum())

    together = pairs(0) - len(minutes)
    if _far_above(together, np.mean([pairs(apart) for apart in (2, 3, 4, 5)], dtype=float)):
        return True
    return network.has_timetable and _far_above(*_at_todays_buses(network, demand, rides))


def _sample(demand: Demand) -> Demand:
    """A sample of the riders. It takes whole stops, so that no bunch of riders is split."""
    if len(demand) <= _SAMPLE:
        return demand
    rank = np.unique(demand.flows.board, return_inverse=True)[1]
    return demand.select(demand.per_passenger(rank % -(-len(demand) // _SAMPLE) == 0))


def _at_todays_buses(network: Network, demand: Demand, rides: list[Rides]) -> tuple[int, float]:
    """How many times are within 45 seconds of a bus, and how many would be by chance."""

    def at_a_bus(shift_s: int) -> int:
        early = Demand(demand.flows, demand.offsets, demand.time + (shift_s - 45), demand.day)
        return find_waits(network, early, rides, network.departures).served(90)

    by_chance = np.mean([at_a_bus(shift_s) for shift_s in (-430, -190, 130, 290)], dtype=float)
    return at_a_bus(0), float(by_chance)


def _adrift_of_timetable(network: Network, demand: Demand, rides: list[Rides]) -> bool:
    """Whether taps clearly do not follow the timetable.

    They then fall at a scheduled bus hardly more often than between two.
    """
    seen, by_chance = _at_todays_buses(network, _sample(demand), rides)
    return by_chance > 100 and seen < 1.5 * by_chance


def _far_above(seen: int, expected: float) -> bool:
    return bool(seen > 2 * expected + 5 * np.sqrt(expected + 4))
