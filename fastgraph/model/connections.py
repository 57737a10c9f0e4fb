"""Pairs of trips between which riders are promised a change, or need none."""

import enum
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastgraph.kernels import Ints

if TYPE_CHECKING:
    from fastgraph.model.network import Route

#: A connection still holds if a plan lengthens its wait by no more than this.
_LONGER_WAIT_S = 180
#: And if its trips have moved by no more than this.
LONGEST_SHIFT_S = 15 * 60


class Kind(enum.StrEnum):
    TIMED = "timed transfer"
    IN_SEAT = "in-seat transfer"
    PULSE = "pulse"
    #: One bus runs on as another line, but no rider is known to stay on it. It binds no plan.
    THROUGH = "through-running"


class Call(NamedTuple):
    """A trip, by its route and departure, at one of its stops."""

    route: int
    departure: int
    position: int


class Connection(NamedTuple):
    kind: Kind
    arrives: Call
    leaves: Call
    #: The least time that riders need between the two.
    least_s: int = 0

    @property
    def binds(self) -> bool:
        return self.kind != Kind.THROUGH


class Meeting(NamedTuple):
    """What a timetable makes of a connection."""

    #: The same connection between the nearest trips that the timetable has.
    connection: Connection
    wait_today_s: int
    #: None if one of the routes no longer runs.
    wait_s: int | None

    @property
    def holds(self) -> bool:
        least_s = min(self.connection.least_s, self.wait_today_s)
        most_s = max(self.wait_today_s, 0) + _LONGER_WAIT_S
        return self.wait_s is not None and least_s <= self.wait_s <= most_s


def meetings(
    routes: Sequence["Route"], connections: Sequence[Connection], timetable: Sequence[Ints]
) -> list[Meeting]:
    used = {call.route for each in connections for call in (each.arrives, each.leaves)}
    passing = {route: routes[route].times(timetable[route]) for route in used}

    def today(call: Call) -> int:
        route = routes[call.route]
        return int(route.trips[route.departures.searchsorted(call.departure), call.position])

    def nearby(call: Call) -> list[tuple[Call, int]]:
        """The trips that may have taken a call's place, the nearest first, and when they pass."""
        moved_s = np.abs(timetable[call.route] - call.departure)
        buses = np.argsort(moved_s, kind="stable")[: max((moved_s <= LONGEST_SHIFT_S).sum(), 1)]
        departures, times = timetable[call.route][buses], passing[call.route][call.position, buses]
        return [
            (call._replace(departure=d), t)
            for d, t in zip(departures.tolist(), times.tolist(), strict=True)
        ]

    found = []
    for each in connections:
        wait_today_s = today(each.leaves) - today(each.arrives)
        options = [
            Meeting(
                each._replace(arrives=arrives, leaves=leaves), wait_today_s, departure - arrival
            )
            for (arrives, arrival), (leaves, departure) in product(
                nearby(each.arrives), nearby(each.leaves)
            )
        ]
        nearest = options[0] if options else Meeting(each, wait_today_s, None)
        found.append(next((option for option in options if option.holds), nearest))
    return found
