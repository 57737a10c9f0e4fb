"""The network as flat arrays, for kernels that follow a bus from a stop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Bools, Floats, Ints, offsets
from fastgraph.model.demand import Flows
from fastgraph.model.geography import east_north_m
from fastgraph.model.network import Network, Stops


class Places(NamedTuple):
    """Stops, and then groups of stops, as `Flows` numbers them."""

    #: Place p has the stops members[offsets[p] : offsets[p + 1]].
    offsets: Ints
    members: Ints
    #: Metres from the middle of the network, NaN where unknown.
    east: Floats
    north: Floats
    #: The stops of a station share this number.
    station: Ints


class Calls(NamedTuple):
    """Every route's calls at stops, end to end."""

    stop: Ints
    drop_off: Bools
    seconds: Ints
    #: Where the calls of its route end.
    past: Ints
    line: Ints
    #: Its route's trips a day.
    trips: Ints
    #: The calls that pick up at stop s are at_stop[stop_start[s] : stop_start[s + 1]].
    stop_start: Ints
    at_stop: Ints


def index_places(stops: Stops, groups: tuple[tuple[int, ...], ...]) -> Places:
    nothing = np.empty(0, np.int32)
    start, members = Flows(nothing, nothing, groups).members(len(stops))
    placed = np.flatnonzero(~np.isnan(stops.lat))
    middle = placed[np.argsort(stops.lat[placed])[len(placed) // 2]] if len(placed) else 0
    east, north = east_north_m(stops.lat, stops.lon, stops.lat[middle], stops.lon[middle])
    names = [station or own for own, station in zip(stops.ids, stops.stations, strict=True)]
    station = np.unique(names, return_inverse=True)[1]
    # A group's last stop is a platform more often than its first, which may be the station.
    one = members[start[1:] - 1]
    return Places(start, members, east[one], north[one], station[one].astype(np.int32))


def index_calls(network: Network, line_names: Sequence[str]) -> Calls:
    routes = network.routes
    lengths = [len(route.stops) for route in routes]
    stop = np.concatenate([route.stops for route in routes]).astype(np.int32)
    picks_up = np.flatnonzero(np.concatenate([route.pickup for route in routes]))
    line = {name: number for number, name in enumerate(line_names)}
    return Calls(
        stop=stop,
        drop_off=np.concatenate([route.drop_off for route in routes]),
        seconds=np.concatenate([route.seconds for route in routes]).astype(np.int32),
        past=np.repeat(offsets(lengths)[1:], lengths),
        line=np.repeat([line[route.line_name] for route in routes], lengths),
        trips=np.repeat([len(route.trips) or 1 for route in routes], lengths),
        stop_start=offsets(np.bincount(stop[picks_up], minlength=len(network.stops))),
        at_stop=picks_up[np.argsort(stop[picks_up], kind="stable")],
    )
