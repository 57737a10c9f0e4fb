"""Wish times: when riders who go by the timetable would like to leave, and how a wait feels."""

from collections.abc import Sequence

import numpy as np

from fastgraph.kernels import Bools, Floats, Ints
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.passing import buses_around, in_order
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides
from fastgraph.model.timetabled import timetabled_routes

#: Riders come at random up to the first headway, and all time their arrival from the second, as
#: Fan and Machemehl observed in Austin.
RANDOM_UP_TO_S, _ALL_TIMED_FROM_S = 11 * 60, 38 * 60
#: Few who wish to travel further from a bus than this ride it, so the data holds few of them.
FURTHEST_WISH_S = 1800
#: A wait is spent at the stop for this long. The rest is spent at home, and counts as this share.
AT_STOP_S, AT_HOME = 300, 0.6
#: Nobody waits longer than this, even with no later bus. They find another way.
LONGEST_FELT_S = 2 * 3600


def felt_s(wait_s: Ints) -> Floats:
    wait = np.minimum(wait_s, LONGEST_FELT_S).astype(np.float32)
    return np.asarray(np.minimum(wait, AT_STOP_S + AT_HOME * (wait - AT_STOP_S)))


def reach_after_s(gap_s: Ints) -> Ints:
    """For how long after a bus riders would rather have taken that bus than the next.

    It is half the gap where all time their arrival, and none of it where they come at random.
    """
    share = np.interp(gap_s, (RANDOM_UP_TO_S, _ALL_TIMED_FROM_S), (0, 0.5))
    return np.minimum(share * gap_s, FURTHEST_WISH_S).astype(np.int64)


def timetabled_riders(network: Network, demand: Demand, rides: Sequence[Rides]) -> Bools:
    """Those who have only timetabled lines to choose from."""
    by_flow, timetabled = np.zeros(len(demand.flows), bool), timetabled_routes(network)
    for is_timetabled in (True, False):
        for route in np.flatnonzero(timetabled == is_timetabled).tolist():
            by_flow[rides[route].flow] = is_timetabled
    return demand.per_passenger(by_flow)


def at_their_buses(
    network: Network, demand: Demand, rides: Sequence[Rides], timetable: Timetable
) -> Demand:
    """The same riders, of whom those who would rather take the bus before their wish do so."""
    passing = [in_order(r.times(t).T) for r, t in zip(network.routes, timetable, strict=True)]
    before, after = buses_around(rides, passing, demand.offsets, demand.time)
    is_early = demand.time - before <= reach_after_s(after - before)
    is_early &= timetabled_riders(network, demand, rides)
    time = np.where(is_early, before, demand.time).astype(np.int32)
    return Demand(demand.flows, demand.offsets, time, demand.day, demand.changes)
