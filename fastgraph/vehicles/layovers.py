"""The least rest after a trip: as it was given, or as the observed runs need it."""

import math

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.model.network import Network, Route
from fastgraph.model.runs import Strays
from fastgraph.model.settings import VehicleRules

#: With no observed runs to go by. `auto` never gives less.
USUAL_LAYOVER_S = 300
#: A late bus leaves this long after it is back.
QUICKEST_TURN_S = 120
#: A trip is on time if it leaves at most this late, and `auto` is enough for this share to be.
ON_TIME_S, ON_TIME_SHARE = 300, 0.95
#: The share of the observed runs that `auto` covers. Just 95% of them would fall short on other
#: days, once a search has made most turns as tight as it may.
_COVERED = 0.98
#: Fewer runs than this cannot show the delay that one trip in twenty has.
FEWEST_RUNS = 40
#: `auto` follows each run's bus back through so many trips, each with no more than the layover.
_TRIPS = 4


def least_layovers(network: Network, rules: VehicleRules) -> Ints:
    """By route, besides any share of the trip.

    Under `auto`, a line's routes all have the longest that any of them needs: a bus carries its
    delay from one direction into the other. A layover by time of day does no better on other days.
    """
    if rules.layover_s is not None or rules.layover_share is not None:
        return np.full(len(network.routes), rules.layover_s or 0)
    by_line = np.full(len(network.lines.ids), USUAL_LAYOVER_S)
    for route, line in zip(network.routes, network.lines.of_route.tolist(), strict=True):
        if route.strays and shows_its_layover(route):
            by_line[line] = max(by_line[line], _enough_s(route.strays, int(route.seconds[-1])))
    return by_line[network.lines.of_route]


def shows_its_layover(route: Route) -> bool:
    return route.strays is not None and len(route.strays.day) >= FEWEST_RUNS


def _enough_s(strays: Strays, running_s: int) -> int:
    """The whole minutes that keep buses on time even if every turn is that short."""
    random, overruns_s = np.random.default_rng(0), strays.behind_s[:, -1]
    # The route's own runs of that day stand for the trips that the bus made before, latest first.
    before = [
        overruns_s[strays.nearest(strays.day, strays.left - trip * running_s, 2, random)]
        for trip in range(1, _TRIPS)
    ]
    trips = np.arange(1, _TRIPS + 1)[:, None]
    lost_s = np.cumsum([overruns_s, *before], axis=0) + trips * QUICKEST_TURN_S
    needed_s = ((lost_s - ON_TIME_S) / trips).max(axis=0)
    return 60 * math.ceil(float(np.quantile(needed_s, _COVERED)) / 60)
