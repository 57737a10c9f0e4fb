"""How long a bus takes to run empty from the end of one route to the start of another."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from fastgraph.kernels import Floats
from fastgraph.model.geography import east_north_m, hops_m
from fastgraph.model.network import Network, Route
from fastgraph.model.settings import VehicleRules

#: How much longer the way along streets is than a straight line.
STREETS_A_STRAIGHT = 1.4
#: For a metre of straight line: 25 km/h on such streets.
_PACE_S = 0.2
#: Crossing the street is part of the layover.
_FREE_M = 50
#: A route whose ends are nearer than the first share of its length is a loop, and a bus cuts
#: across. From the second share on, it runs back along the route. In between the two are blended.
_LOOP_TO_LINE = (0.1, 0.3)
#: Likewise for a run within a line, as a share of the distance between the route's own ends.
_ACROSS_TO_BACK = (0.5, 0.9)
_Metres = TypeVar("_Metres", float, Floats)


class EmptyRun(NamedTuple):
    """A run takes `fixed_s`, plus `share` of the running time of the trip before it."""

    fixed_s: float
    share: float = 0.0


class EmptyRuns:
    def __init__(self, network: Network, rules: VehicleRules) -> None:
        self._stops, self._share = network.stops, rules.empty_share
        self._given = {(start, end): seconds for start, end, seconds in rules.empty_runs}

    def after(self, route: Route, to_stop: int, *, own_line: bool) -> EmptyRun | None:
        """From the route's last stop. None if neither the planner nor the map gives a time."""
        first, last = int(route.stops[0]), int(route.stops[-1])
        for start in self._names(last):
            for end in self._names(to_stop):
                if (start, end) in self._given:
                    return EmptyRun(self._given[start, end])
        metres, home_m = self._metres(last, to_stop), self._metres(last, first)
        if math.isnan(metres + home_m) and own_line and self._metres(first, to_stop) == 0:
            return EmptyRun(0, self._share)
        if math.isnan(metres):
            return None
        if not own_line or not home_m > 0:
            return EmptyRun(by_distance_s(metres))

        hops = hops_m(self._stops.lat[route.stops], self._stops.lon[route.stops])
        straightness = home_m / max(float(np.nansum(hops)), home_m)
        runs_back = float(
            np.interp(straightness, _LOOP_TO_LINE, (0, 1))
            * np.interp(metres / home_m, _ACROSS_TO_BACK, (0, 1))
        )
        beyond_s = by_distance_s(metres - home_m)
        return EmptyRun(
            runs_back * beyond_s + (1 - runs_back) * by_distance_s(metres),
            runs_back * self._share * min(metres / home_m, 1),
        )

    def _names(self, stop: int) -> list[str]:
        return [name for name in (self._stops.ids[stop], self._stops.stations[stop]) if name]

    def _metres(self, one: int, other: int) -> float:
        """0 within a station, and NaN without coordinates."""
        if self._names(one)[-1] == self._names(other)[-1]:
            return 0
        lat, lon = self._stops.lat, self._stops.lon
        return float(np.hypot(*east_north_m(lat[other], lon[other], lat[one], lon[one])))


def by_distance_s(metres: _Metres) -> _Metres:
    return (metres - _FREE_M) * (metres > _FREE_M) * _PACE_S
