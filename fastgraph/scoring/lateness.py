"""How far buses stray from their timetable, how that carries on, and what riders then wait."""

from dataclasses import dataclass

import numpy as np

from fastgraph.kernels import Floats, Ints, in_parallel, offsets
from fastgraph.model.demand import Demand
from fastgraph.model.network import BUS, Network
from fastgraph.model.plan import Timetable
from fastgraph.model.rides import Rides
from fastgraph.scoring.waits import waits_for
from fastgraph.vehicles.blocks import Blocks
from fastgraph.vehicles.layovers import ON_TIME_S, QUICKEST_TURN_S
from fastgraph.vehicles.linking import NONE

#: The default standard deviation at a route's last stop, as a share of its running time.
DEFAULT_SHARE = 0.08
#: Simulated days: as many as this much work allows, counted in passengers and calls at stops.
_WORK, _MOST_DRAWS = 4_000_000, 12
#: Likewise for departures alone, counted in trips.
_DEPARTURES_WORK, _MOST_DEPARTURE_DRAWS = 300_000, 200
#: A trip strays as one of this many runs did: those that left nearest to it on one observed day.
#: A slow day is slow for every bus, which is when delays add up.
_NEAREST_RUNS = 6


@dataclass(frozen=True, eq=False)
class Lateness:
    """A bus strays as a real one did, or else by a random walk. A late bus may leave late again."""

    network: Network
    #: For each route, the standard deviation of a bus's time at each of its stops.
    spread_s: list[Floats]
    follows_runs: bool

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
        return cls(network, spreads, at_last_stop_s is None)

    def waits(
        self, demand: Demand, rides: list[Rides], timetable: Timetable, blocks: Blocks
    ) -> Ints:
        """Waits as [simulated day, passenger]. Every timetable meets the same days."""
        routes, turns = self.network.routes, KnockOn(blocks)
        calls = sum(len(route.stops) * (len(route.trips) or 50) for route in routes)
        draws = int(np.clip(_WORK // (len(demand) + 2 * calls), 1, _MOST_DRAWS))
        days = self._days(draws)

        def simulate(draw: int) -> Ints:
            random, day = np.random.default_rng(draw), days[draw]
            strays = [
                self._strays(route, own, np.full(len(own), day), random)
                for route, own in enumerate(timetable)
            ]
            passing = zip(routes, timetable, turns.added_to(strays), strict=True)
            return waits_for(demand, rides, (r.times(d) + late for r, d, late in passing)).seconds

        return np.stack(in_parallel(simulate, range(draws)))

    def on_time(self, timetable: Timetable, blocks: Blocks) -> Floats:
        """By trip: the share of simulated days on which it leaves on time."""
        random = np.random.default_rng(0)
        draws = int(np.clip(_DEPARTURES_WORK // (len(blocks.route) + 1), 1, _MOST_DEPARTURE_DRAWS))
        days = self._days(draws)
        overruns_s = [
            self._strays(
                route,
                departures.repeat(draws),
                np.tile(days, len(departures)),
                random,
                slice(-1, None),
            )
            for route, departures in enumerate(timetable)
        ]
        late_s = KnockOn(blocks).leaving_late(np.hstack(overruns_s).reshape(-1, draws))
        return np.asarray((late_s <= ON_TIME_S).mean(axis=1))

    def _days(self, draws: int) -> Ints:
        """The observed day that each simulated one follows, evenly over them all."""
        seen = [route.strays.day for route in self.network.routes if route.strays]
        days = np.unique(np.concatenate(seen or [np.zeros(1, np.int32)]))
        return np.asarray(days[(2 * np.arange(draws) + 1) * len(days) // (2 * draws)])

    def _strays(
        self,
        number: int,
        departures: Ints,
        days: Ints,
        random: np.random.Generator,
        stops: slice = slice(None),
    ) -> Ints:
        """[position, trip], for buses that leave on time."""
        if self.follows_runs and (strays := self.network.routes[number].strays):
            return strays.behind_s[strays.nearest(days, departures, _NEAREST_RUNS, random), stops].T
        hop_s = np.sqrt(np.diff(self.spread_s[number][stops] ** 2, prepend=0).clip(0))
        steps = random.standard_normal((len(hop_s), len(departures)), np.float32) * hop_s[:, None]
        return np.asarray(np.rint(steps.cumsum(axis=0)), np.int32)


class KnockOn:
    """Vehicles follow their blocks. One that is back late leaves as soon as it can turn."""

    def __init__(self, blocks: Blocks) -> None:
        after = blocks.next_trip
        travel_s = np.maximum(blocks.empty_s, blocks.pull_in_s + blocks.pull_out_s[after])
        rest_s = np.maximum(blocks.gap_s - travel_s, blocks.gap_s.clip(max=0))
        #: How late a trip can end and not delay the next. A quicker turn is made as planned.
        self._slack_s = rest_s - rest_s.clip(0, QUICKEST_TURN_S)
        #: The vehicles' first trips with their second, their second with their third, and so on.
        self._steps = []
        trips = blocks.first_trips
        while len(trips := trips[after[trips] != NONE]):
            self._steps.append((trips, trips := after[trips]))

    def leaving_late(self, overruns_s: Ints) -> Ints:
        """Both are [trip, day]."""
        late_s = np.zeros(overruns_s.shape, np.int32)
        for trips, after in self._steps:
            late_s[after] = (late_s[trips] + overruns_s[trips] - self._slack_s[trips, None]).clip(0)
        return late_s

    def added_to(self, strays: list[Ints]) -> list[Ints]:
        """Each route's [position, trip], for buses that would have left on time."""
        late_s = self.leaving_late(np.concatenate([own[-1] for own in strays])[:, None])[:, 0]
        by_route = np.split(late_s, offsets([own.shape[1] for own in strays])[1:-1])
        return [
            np.ascontiguousarray(a + b, np.int32) for a, b in zip(strays, by_route, strict=True)
        ]
