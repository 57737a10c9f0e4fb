"""A timetable's blocks: the trips that each vehicle runs in a day."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints, offsets
from fastgraph.model.plan import Timetable
from fastgraph.vehicles.evidence import seated_links
from fastgraph.vehicles.matching import RETIRES, Handovers, choose_handovers
from fastgraph.vehicles.turns import Turns

#: A stand and a time sort as one number, with the time in this many bits.
TIME_BITS = 22


class Blocks(NamedTuple):
    """Each array has an entry for each bus of the timetable, by route and departure."""

    route: Ints
    fleet: Ints
    departure: Ints
    arrival: Ints
    #: Its vehicle, numbered from 1 in order of first departure.
    block: Ints
    #: Where the vehicle goes next, among the route's `Turns.options`; -1 at the end of its day.
    option: Ints
    #: The empty run that follows the trip.
    empty_s: Ints

    @property
    def vehicles(self) -> int:
        return int(self.block.max(initial=0))

    @property
    def moving_s(self) -> Ints:
        """Each trip's time in service, and running empty afterwards."""
        return np.asarray(self.arrival - self.departure + self.empty_s, np.int64)

    def by_fleet(self, turns: Turns) -> Ints:
        """The vehicles of each fleet."""
        last_trips = self.fleet[self.option < 0]
        return np.bincount(last_trips, minlength=turns.fleet_of_route.max() + 1)


def find_blocks(turns: Turns, timetable: Timetable) -> Blocks:
    """The fewest vehicles that can run a timetable and, with those, the least empty running."""
    counts = [len(departures) for departures in timetable]
    route = np.repeat(np.arange(len(timetable), dtype=np.int32), counts)
    departure = np.concatenate(timetable).astype(np.int32)
    onward = [turns.onward(number, departures) for number, departures in enumerate(timetable)]
    arrival = np.concatenate([each.arrival for each in onward])

    option_counts = np.array([len(options) for options in turns.options])[route]
    trip = np.repeat(np.arange(len(route)), option_counts)
    option = np.arange(len(trip)) - offsets(option_counts)[trip]
    to_stand = np.concatenate(list(map(np.tile, turns.options, counts))).astype(np.int64)
    ready = np.concatenate([each.ready.ravel() for each in onward])
    empty_s = np.concatenate([each.empty_s.ravel() for each in onward])

    stand = turns.stand[route].astype(np.int64)
    # The two trips of an in-seat transfer meet at a stand of their own, where no other bus comes.
    first_trip, first_way, own_stand = (
        offsets(counts),
        offsets(option_counts),
        len(turns.fleet_of_stand),
    )
    for one, other, _ in seated_links(turns.network, timetable):
        before, after = (
            first_trip[c.route] + timetable[c.route].searchsorted(c.departure) for c in (one, other)
        )
        own = slice(first_way[before], first_way[before + 1])
        there = to_stand[own] == stand[after]
        if there.any() and departure[before] < departure[after]:
            stand[after], own_stand = own_stand, own_stand + 1
            to_stand[own] = np.where(there, stand[after], own_stand)
            ready[own], own_stand = departure[after], own_stand + 1

    queues = np.sort((stand << TIME_BITS) + departure)
    first = queues.searchsorted((to_stand << TIME_BITS) + ready)
    usable = np.flatnonzero(np.append(queues >> TIME_BITS, -1)[first] == to_stand)
    ways = Handovers(
        offsets=offsets(np.bincount(trip[usable], minlength=len(route))),
        trip=trip[usable],
        departure=first[usable],
        empty_s=empty_s[usable].astype(np.int64),
        inward_start=offsets(np.bincount(first[usable], minlength=len(route))),
        inward=np.argsort(first[usable], kind="stable"),
        stand=queues >> TIME_BITS,
    )
    chosen = choose_handovers(ways, np.argsort(-arrival, kind="stable"))

    goes_on = np.flatnonzero(chosen != RETIRES)
    way = usable[chosen[goes_on]]
    next_option, next_empty_s = np.full(len(route), -1, np.int32), np.zeros(len(route), np.int32)
    next_option[goes_on], next_empty_s[goes_on] = option[way], empty_s[way]
    block = _number_vehicles(goes_on, to_stand[way], ready[way], stand, departure)
    return Blocks(
        route, turns.fleet_of_route[route], departure, arrival, block, next_option, next_empty_s
    )


def most_on_road(fleet: Ints, departure: Ints, arrival: Ints) -> int:
    """The most trips that each fleet has under way at once, added up. No fewer buses could do."""
    leaves, arrives = (np.sort((fleet << TIME_BITS) + time) for time in (departure, arrival))
    under_way = np.arange(1, len(leaves) + 1) - arrives.searchsorted(leaves, "right")
    firsts = np.flatnonzero(np.diff(leaves >> TIME_BITS, prepend=-1))
    return int(np.maximum.reduceat(under_way, firsts).clip(0).sum())


def _number_vehicles(
    goes_on: Ints, to_stand: Ints, ready: Ints, stand: Ints, departure: Ints
) -> Ints:
    """A departure takes the vehicle that has waited longest at its stand, or else a new one."""
    waiting: defaultdict[int, deque[int]] = defaultdict(deque)
    blocks, vehicles = [0] * len(departure), 0
    # Arrivals stand first, so that the stable sort frees a vehicle before it is needed.
    events = np.argsort(np.concatenate([ready, departure]), kind="stable").tolist()
    places, arriving = np.concatenate([to_stand, stand]).tolist(), goes_on.tolist()
    for event in events:
        queue = waiting[places[event]]
        if event < len(arriving):
            queue.append(blocks[arriving[event]])
        elif queue:
            blocks[event - len(arriving)] = queue.popleft()
        else:
            vehicles += 1
            blocks[event - len(arriving)] = vehicles
    return np.array(blocks, np.int32)
