"""Which routes can carry which flows, and from where."""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Ints, kernel, offsets
from fastgraph.model.demand import Flows
from fastgraph.model.network import Network

#: For each route, the sorted flows that it may carry: the paper's passenger pools.
Pools = list[Ints]


class Rides(NamedTuple):
    """One route's ways to carry flows, by flow. A loop can offer a flow more than one."""

    flow: Ints
    #: Positions along the route: a call at the boarding stop, and the next at the alighting stop.
    board: Ints
    alight: Ints


def find_rides(network: Network, flows: Flows, pools: Pools | None = None) -> list[Rides]:
    """The rides of each route, among the flows of its pool.

    Passengers who are not in a graph have no pools yet; every flow that boards along a route is
    then tried.
    """
    member_start, members = flows.members(len(network.stops))
    if pools is None:
        pools = _boarding_along(network, flows)
    first_call = np.full(len(network.stops), -1, np.int32)
    rides = []
    for route, pool in zip(network.routes, pools, strict=True):
        found = _match(
            route.stops,
            route.pickup,
            route.drop_off,
            first_call,
            pool,
            flows.board[pool],
            flows.alight[pool],
            member_start,
            members,
        )
        rides.append(Rides(*np.ascontiguousarray(found.T)))
    return rides


def join_rides(rides: list[Rides]) -> tuple[Rides, Ints]:
    """The rides of all routes end to end, and where those of each route start."""
    joined = Rides(*map(np.concatenate, zip(*rides, strict=True)))
    return joined, offsets([len(each.flow) for each in rides])


def routes_per_flow(rides: list[Rides], flow_count: int) -> Ints:
    """How many routes can carry each flow."""
    count = np.zeros(flow_count, np.int32)
    for route_rides in rides:
        count[route_rides.flow] += 1  # a repeated flow is incremented once
    return count


def _boarding_along(network: Network, flows: Flows) -> Pools:
    flow, stop = flows.stops_of(flows.board, len(network.stops))
    flow = flow[np.argsort(stop, kind="stable")].astype(np.int32)
    start = offsets(np.bincount(stop, minlength=len(network.stops))).tolist()
    pools: Pools = []
    for route in network.routes:
        found = np.sort(np.concatenate([flow[start[s] : start[s + 1]] for s in route.stops]))
        pools.append(found[np.diff(found, prepend=-1) > 0])
    return pools


@kernel
def _match(
    stops: Ints,
    pickup: Bools,
    drop_off: Bools,
    first_call: Ints,
    pool: Ints,
    board: Ints,
    alight: Ints,
    member_start: Ints,
    members: Ints,
) -> Ints:
    """Rows of (flow, board, alight). `first_call` is scratch space: all -1, before and after."""
    next_call = np.empty(len(stops), np.int32)
    for position in range(len(stops) - 1, -1, -1):
        next_call[position] = first_call[stops[position]]
        first_call[stops[position]] = position

    found = []
    for i in range(len(pool)):
        for origin in range(member_start[board[i]], member_start[board[i] + 1]):
            on = first_call[members[origin]]
            while on >= 0:
                earliest = len(stops)
                if alight[i] < 0:  # anywhere will do
                    earliest = on + 1
                for target in range(member_start[max(alight[i], 0)], member_start[alight[i] + 1]):
                    off = first_call[members[target]]
                    while off >= 0 and (off <= on or not drop_off[off]):
                        off = next_call[off]
                    if off >= 0:
                        earliest = min(earliest, off)
                if pickup[on] and earliest < len(stops):
                    found.append((pool[i], on, earliest))
                on = next_call[on]

    for stop in stops:
        first_call[stop] = -1
    rows = np.empty((len(found), 3), np.int32)
    for i in range(len(found)):
        rows[i, 0], rows[i, 1], rows[i, 2] = found[i]
    return rows
