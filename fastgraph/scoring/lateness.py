"""How far buses stray from their timetable, and what riders then wait."""

from dataclasses import dataclass

import numpy as np

from fastgraph.kernels import Floats, Ints, in_parallel
from fastgraph.model.demand import Demand
from fastgraph.model.network import BUS, Network
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides
from fastgraph.scoring.waits import waits_for

#: The default standard deviation at a route's last stop, as a share of its running time.
DEFAULT_SHARE = 0.08
#: Simulated days: as many as this much work allows, counted in passengers and calls at stops.
_WORK = 4_000_000
_MOST_DRAWS = 12


@dataclass(frozen=True, eq=False)
class Lateness:
    """A bus leaves on time, and gains or loses time on each hop by itself: a random walk."""

    #: For each route, the standard deviation of a bus's time at each of its stops.
    spread_s: list[Floats]

    @classmethod
    def of(cls, network: Network, at_last_stop_s: int | None) -> "Lateness":
        """None is what was observed, or else a default that grows with running time.

        Other modes than bus keep time.
        """
        spreads = []
        for route in network.routes:
            length_s = max(int(route.seconds[-1]), 1)
            last_s = DEFAULT_SHARE * length_s if at_last_stop_s is None else at_last_stop_s
            assumed = (route.mode == BUS) * last_s * np.sqrt(route.seconds / length_s)
            observed = route.spread_s if at_last_stop_s is None else None
            spreads.append(assumed if observed is None else observed.astype(float))
        return cls(spreads)

    def waits(
        self, network: Network, demand: Demand, rides: list[Rides], timetable: Timetable
    ) -> Ints:
        """Waits as [simulated day, passenger]. Every timetable meets the same days."""
        calls = sum(len(route.stops) * (len(route.trips) or 50) for route in network.routes)
        draws = int(np.clip(_WORK // (len(demand) + 2 * calls), 1, _MOST_DRAWS))

        def simulate(draw: int) -> Ints:
            random = np.random.default_rng(draw)
            passing = (
                route.times(departures) + _delays(spread_s, len(departures), random)
                for route, departures, spread_s in zip(
                    network.routes, timetable, self.spread_s, strict=True
                )
            )
            return waits_for(demand, rides, passing).seconds

        return np.stack(in_parallel(simulate, range(draws)))


def _delays(spread_s: Floats, trips: int, random: np.random.Generator) -> Ints:
    hop_s = np.sqrt(np.diff(spread_s**2, prepend=0).clip(0))
    steps = random.standard_normal((len(hop_s), trips), np.float32) * hop_s[:, None]
    return np.asarray(np.rint(steps.cumsum(axis=0)), np.int32)
