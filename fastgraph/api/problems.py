"""From the graph to a problem for the solvers."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastgraph.assess.outcome import Yardstick
from fastgraph.files import PathLike
from fastgraph.formats.options import ReadOptions
from fastgraph.kernels import Ints, start_numba
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.rides import Rides, find_rides
from fastgraph.model.settings import Settings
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

    def problem(self, settings: Settings) -> Problem:
        return Problem.of(self.network, self.demand, self.rides, settings, self.overlaps)

    def yardstick(self, max_wait_s: int, layover_s: int) -> Yardstick:
        return Yardstick(self.network, self.demand, self.rides, max_wait_s, layover_s)


def quota_settings(
    departures: int | PathLike | None, network: Network, reading: ReadOptions | None
) -> dict[str, Any]:
    """The fields of `Settings` that `departures`, a count or a table, stands for."""
    if not isinstance(departures, str | os.PathLike):
        return {"departures": departures}
    # Imported here, so that a plain `optimize` does not wait for polars.
    from fastgraph.formats.route_tables import read_requests

    return {"routes": read_requests(Path(departures), network, reading or ReadOptions())}
