"""Everything that one load puts in a graph."""

from dataclasses import dataclass
from typing import Any

from fastgraph.kernels import Ints
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan
from fastgraph.model.rides import Rides


@dataclass(frozen=True, eq=False)
class Dataset:
    network: Network
    demand: Demand
    rides: list[Rides]
    #: What was read and dropped, as `DataSummary.to_dict` gives it.
    record: dict[str, Any]
    #: The GTFS feed as a zip, kept for the export; empty for plain tables.
    feed: bytes = b""
    plans: tuple[Plan, ...] = ()
    #: Each route's cluster, or -1 before any partition.
    clusters: Ints | None = None
