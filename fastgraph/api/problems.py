"""From the graph to a problem for the solvers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from fastgraph.kernels import Ints, start_numba
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan
from fastgraph.model.rides import Rides, find_rides
from fastgraph.model.settings import Settings
from fastgraph.scoring.outcome import Scorer
from fastgraph.solve.problem import Problem
from fastgraph.store.graph import Store


@dataclass(frozen=True, eq=False)
class Loaded:
    """What the solvers need of a graph."""

    network: Network
    demand: Demand
    rides: list[Rides]
    overlaps: Ints | None

    @classmethod
    def read(cls, store: Store, network: Network, *, with_overlaps: bool = False) -> "Loaded":
        # The engines release the interpreter while they work, so numba can start up meanwhile.
        with ThreadPoolExecutor(2) as readers:
            pools = readers.submit(store.pools, len(network.routes))
            readers.submit(start_numba)
            demand = store.demand()
        rides = find_rides(network, demand.flows, pools.result())
        overlaps = store.overlaps() if with_overlaps else None
        store.engine.release_memory()
        return cls(network, demand, rides, overlaps)

    def problem(self, settings: Settings, start: Plan | None = None) -> Problem:
        """A `start` stands in for today's timetable."""
        network, count = self.network, len(self.network.routes)
        if start is not None:
            network = network.running(start.timetable(count), start.fixed_trips(count))
        return Problem.of(network, self.demand, self.rides, settings, self.overlaps)

    def scorer(self, settings: Settings) -> Scorer:
        return Scorer.of(self.network, self.demand, self.rides, settings)
