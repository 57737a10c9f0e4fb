"""What a timetable makes of today's connections."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.model.connections import Call, Connection
from fastgraph.model.network import Route

#: A connection still holds if a plan lengthens its wait by no more than this.
_LONGER_WAIT_S = 180
#: A trip that has moved further than this counts as gone.
LONGEST_SHIFT_S = 15 * 60


class Meeting(NamedTuple):
    #: The same connection, between the successors of its two trips.
    connection: Connection
    wait_today_s: int
    #: None if either trip has no successor.
    wait_s: int | None

    @property
    def holds(self) -> bool:
        least_s = min(self.connection.least_s, self.wait_today_s)
        most_s = max(self.wait_today_s, 0) + _LONGER_WAIT_S
        return self.wait_s is not None and least_s <= self.wait_s <= most_s


def successor(today: Ints, departures: Ints, departure: int) -> int | None:
    """Which of `departures` one of today's trips has become.

    A trip that has not moved is itself. Any other is the nearest new departure, and the earlier
    of two. An unmoved trip never stands in, or at short headways no connection could ever break.
    """
    if departure in departures:
        return int(departures.searchsorted(departure))
    near = np.flatnonzero(abs(departures - departure) <= LONGEST_SHIFT_S)
    new = near[~np.isin(departures[near], today)]
    return int(new[abs(departures[new] - departure).argmin()]) if len(new) else None


def meetings(
    routes: Sequence[Route], connections: Sequence[Connection], timetable: Sequence[Ints]
) -> list[Meeting]:
    used = {call.route for each in connections for call in (each.arrives, each.leaves)}
    passing = {route: routes[route].times(timetable[route]) for route in used}

    def passes_today(call: Call) -> int:
        route = routes[call.route]
        return int(route.trips[route.departures.searchsorted(call.departure), call.position])

    def meet(connection: Connection) -> Meeting:
        wait_today_s = passes_today(connection.leaves) - passes_today(connection.arrives)
        calls, times = [], []
        for call in (connection.arrives, connection.leaves):
            trip = successor(routes[call.route].departures, timetable[call.route], call.departure)
            if trip is None:
                return Meeting(connection, wait_today_s, None)
            calls.append(call._replace(departure=int(timetable[call.route][trip])))
            times.append(int(passing[call.route][call.position, trip]))
        moved = connection._replace(arrives=calls[0], leaves=calls[1])
        return Meeting(moved, wait_today_s, times[1] - times[0])

    return list(map(meet, connections))
