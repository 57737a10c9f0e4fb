"""From the times that files record to arrivals at the stop, on the right service day."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from fastgraph.clock import DAY_S
from fastgraph.kernels import Ints, offsets
from fastgraph.model.demand import UNDATED, Demand, day_date
from fastgraph.model.network import Network
from fastgraph.model.rides import Rides, join_rides
from fastgraph.model.waits import find_waits

#: Where buses are rarer than this, riders time their arrival.
LONGEST_SPREAD_S = 20 * 60
#: The paper's wait before a tap, for where no earlier bus is known.
PAPER_WAIT_S = (60, 300)
#: A last bus may run this late and still belong to its day.
_LATE_S = 10 * 60
_SAMPLE = 60_000
#: A tap that does not follow the timetable may be of any bus within this long of it.
_ADRIFT_S = 45 * 60


def to_service_days(
    network: Network, demand: Demand, rides: list[Rides], *, move_dates: bool
) -> Demand:
    """Move passengers of the small hours to the day before, if that day is still running."""
    spans = [route.times(np.array(route.window)) for route in network.routes]
    overnight = demand.time <= max(int(span.max()) for span in spans) + _LATE_S - DAY_S
    if not overnight.any():
        return demand
    first = np.full(len(demand.flows), 2 * DAY_S, np.int32)
    last = np.zeros(len(demand.flows), np.int32)
    for span, route_rides in zip(spans, rides, strict=True):
        np.minimum.at(first, route_rides.flow, span[route_rides.board, 0])
        np.maximum.at(last, route_rides.flow, span[route_rides.board, 1])
    to_first = demand.per_passenger(first) - demand.time
    since_last = demand.time + DAY_S - demand.per_passenger(last)
    overnight &= (to_first > 0) & (since_last < to_first)

    day = demand.day
    if move_dates:
        before = np.array([_day_before(int(number)) for number in demand.days], np.int32)
        day = np.where(overnight, before[demand.days.searchsorted(day)], day)
    return demand.with_times(demand.time + overnight * np.int32(DAY_S), day)


def from_boardings(
    network: Network, demand: Demand, rides: list[Rides], generator: np.random.Generator
) -> Demand:
    """Spread each arrival evenly over the gap before the bus that was boarded.

    Where taps follow the timetable, that is the bus that passes nearest to the tap. Where they do
    not, it is one of those around, the likelier the longer its gap. Taking the nearest would then
    print the timetable's own holes on the riders, and a search would score by fitting them.
    """
    gap = np.zeros(len(demand), np.int32)
    if network.has_timetable:
        times, adrift = demand.time, _adrift_of_timetable(network, demand, rides)
        if adrift:
            times = times + generator.integers(-_ADRIFT_S, _ADRIFT_S, len(times), np.int32)
        for passengers, passing in _buses_by_flow(network, demand, rides):
            if adrift:
                bus = passing.searchsorted(times[passengers]).clip(1, len(passing) - 1)
            else:
                bus = (passing[1:] + passing[:-1]).searchsorted(2 * times[passengers], "right")
            gap[passengers] = np.diff(passing, prepend=passing[0])[bus]
    low = np.where(gap > 0, 0, PAPER_WAIT_S[0])
    past = np.where(gap > 0, np.minimum(gap, LONGEST_SPREAD_S), PAPER_WAIT_S[1] + 1)
    return demand.with_times(demand.time - generator.integers(low, past, dtype=np.int32))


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
    """Whole stops, so that their bunches stay whole."""
    if len(demand) <= _SAMPLE:
        return demand
    rank = np.unique(demand.flows.board, return_inverse=True)[1]
    return demand.select(demand.per_passenger(rank % -(-len(demand) // _SAMPLE) == 0))


def _at_todays_buses(network: Network, demand: Demand, rides: list[Rides]) -> tuple[int, float]:
    """How many times are within 45 seconds of a bus, and how many would be by chance."""

    def at_a_bus(shift_s: int) -> int:
        early = Demand(demand.flows, demand.start, demand.time + (shift_s - 45), demand.day)
        return find_waits(network, early, rides, network.departures).served(90)

    by_chance = np.mean([at_a_bus(shift_s) for shift_s in (-430, -190, 130, 290)], dtype=float)
    return at_a_bus(0), float(by_chance)


def _adrift_of_timetable(network: Network, demand: Demand, rides: list[Rides]) -> bool:
    """Whether there are taps enough to tell, and they are hardly more often at a bus than not."""
    seen, by_chance = _at_todays_buses(network, _sample(demand), rides)
    return by_chance > 100 and seen < 1.5 * by_chance


def _far_above(seen: int, expected: float) -> bool:
    return bool(seen > 2 * expected + 5 * np.sqrt(expected + 4))


def _day_before(number: int) -> int:
    if number == UNDATED:
        return number
    return int(f"{day_date(number) - dt.timedelta(1):%Y%m%d}")


def _buses_by_flow(
    network: Network, demand: Demand, rides: list[Rides]
) -> Iterator[tuple[slice, Ints]]:
    """Each flow's passengers, and the times at which today's buses can pick them up."""
    (flow, board, _), first_ride = join_rides(rides)
    route = np.repeat(np.arange(len(rides)), np.diff(first_ride))
    order = np.argsort(flow, kind="stable")
    calls = [network.routes[r].trips[:, b] for r, b in zip(route[order], board[order], strict=True)]
    first = offsets(np.bincount(flow, minlength=len(demand.flows))).tolist()
    for number in np.unique_values(flow).tolist():
        passing = np.concatenate(calls[first[number] : first[number + 1]])
        yield slice(demand.start[number], demand.start[number + 1]), np.unique(passing)
