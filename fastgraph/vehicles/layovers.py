"""The least rest after a trip, and how a late bus makes its next trip late."""

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.model.network import Route
from fastgraph.model.settings import VehicleRules

#: With no observed runs to go by. `auto` never gives less.
USUAL_LAYOVER_S = 300
#: A late bus leaves this long after it is back.
QUICKEST_TURN_S = 120
#: A trip is on time if it leaves at most this late, and `auto` is enough for this share to be.
ON_TIME_S, ON_TIME_SHARE = 300, 0.95
#: Fewer runs than this cannot show the delay that one trip in twenty has.
FEWEST_RUNS = 40
#: `auto` follows so many buses through so many trips, each with no more than the layover.
_BUSES, _TRIPS = 400, 8


def least_layovers(route: Route, rules: VehicleRules) -> tuple[int, float]:
    """Seconds, and a share of the trip's running time to add to them."""
    if rules.layover_share is not None:
        return 0, rules.layover_share
    if rules.layover_s is not None:
        return rules.layover_s, 0
    if not shows_its_layover(route):
        return USUAL_LAYOVER_S, 0
    assert route.strays is not None
    return _enough_s(route.strays[:, -1]), 0


def shows_its_layover(route: Route) -> bool:
    return route.strays is not None and len(route.strays) >= FEWEST_RUNS


def _enough_s(overruns_s: Ints) -> int:
    """The fewest whole minutes that keep a bus on time even if every turn is that short."""
    drawn = np.random.default_rng(0).choice(overruns_s, (_TRIPS, _BUSES))
    low, high = USUAL_LAYOVER_S // 60, max(int(overruns_s.max()) // 60 + 1, USUAL_LAYOVER_S // 60)
    while low < high:
        minutes = (low + high) // 2
        # Each trip is as late as the worst run of trips before it has left the bus.
        lost = np.cumsum(drawn + QUICKEST_TURN_S - 60 * minutes, axis=0)
        late_s = lost - np.minimum.accumulate(lost.clip(max=0), axis=0)
        is_enough = (late_s <= ON_TIME_S).mean() >= ON_TIME_SHARE
        low, high = (low, minutes) if is_enough else (minutes + 1, high)
    return 60 * low
