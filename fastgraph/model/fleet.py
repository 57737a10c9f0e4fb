"""Terminals, and the vehicles that a timetable needs when no bus runs empty."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.model.geography import east_north_m
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Timetable

#: Terminal stops this close together share their vehicles.
WALK_M = 300


class Terminals(NamedTuple):
    """The terminal where each route starts, and where it ends."""

    origin: Ints
    destination: Ints


def find_terminals(network: Network) -> Terminals:
    """Join the routes' end stops by station and by chains of short walks, each mode apart."""
    ends = [(route.mode, int(route.stops[end])) for route in network.routes for end in (0, -1)]
    distinct, end_to_distinct = np.unique(np.array(ends), axis=0, return_inverse=True)
    mode, stop = distinct.T
    stops = network.stops
    station = np.unique([stops.stations[s] or stops.ids[s] for s in stop], return_inverse=True)[1]
    lat, lon = stops.lat[stop], stops.lon[stop]

    terminal = np.arange(len(stop))
    for i in range(len(stop)):
        near = np.hypot(*east_north_m(lat, lon, lat[i], lon[i])) <= WALK_M
        joined = terminal[(mode == mode[i]) & (near | (station == station[i]))]
        if joined.min() != joined.max():
            terminal[np.isin(terminal, joined)] = joined.min()
    numbered = np.unique(terminal, return_inverse=True)[1][end_to_distinct.ravel()]
    return Terminals(numbered[0::2], numbered[1::2])


def ready_times(route: Route, departures: Ints, layover_s: int) -> Ints:
    """When each bus's vehicle can leave the last stop again."""
    # A trip of no length and no layover must not hand its vehicle to itself.
    return np.asarray(np.maximum(route.times(departures)[-1] + layover_s, departures + 1), np.int32)


def assign_blocks(network: Network, timetable: Timetable, layover_s: int) -> Ints:
    """Number each bus's vehicle from 1, using the fewest vehicles.

    A departure takes the vehicle that has waited longest at its terminal, or else a new one.
    """
    terminals = find_terminals(network)
    counts = [len(departures) for departures in timetable]
    ready = [ready_times(*pair, layover_s) for pair in zip(network.routes, timetable, strict=True)]
    total = sum(counts)
    # Arrivals stand first, so that the stable sort frees a vehicle before it is needed.
    event_time = np.concatenate([*ready, *timetable])
    event_terminal = np.concatenate(
        [np.repeat(terminals.destination, counts), np.repeat(terminals.origin, counts)]
    ).tolist()

    waiting: defaultdict[int, deque[int]] = defaultdict(deque)
    blocks = [0] * total
    vehicles = 0
    for event in np.argsort(event_time, kind="stable").tolist():
        queue = waiting[event_terminal[event]]
        if event < total:
            queue.append(blocks[event])
        elif queue:
            blocks[event - total] = queue.popleft()
        else:
            vehicles += 1
            blocks[event - total] = vehicles
    return np.array(blocks, np.int32)
