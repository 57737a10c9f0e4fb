"""Everything that one load puts in a graph."""

from dataclasses import dataclass
from typing import Any

from fastgraph.kernels import Ints
from fastgraph.model.days import DayType
from fastgraph.model.demand import Demand
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan
from fastgraph.model.rides import Rides

#: How a rider's destination can have come to be known.
DESTINATIONS = ("recorded", "chained", "fitted", "drawn")


@dataclass(frozen=True, eq=False)
class Day:
    """One day type's routes, riders and plans."""

    type: DayType
    network: Network
    demand: Demand
    rides: list[Rides]
    #: Riders by each of `DESTINATIONS`.
    destinations: dict[str, int]
    plans: tuple[Plan, ...] = ()
    #: Each route's cluster, or -1 before any partition.
    clusters: Ints | None = None
    #: Of the riders just read, those whose time is a wish time. The record has the graph's.
    wish_times: int = 0


@dataclass(frozen=True, eq=False)
class Dataset:
    #: They share their stops and groups of stops. The first is the one that commands default to.
    days: tuple[Day, ...]
    #: What was read and dropped, as `DataSummary.to_dict` gives it, and where it came from.
    record: dict[str, Any]
    #: The GTFS feed as a zip, kept for the export; empty for plain tables.
    feed: bytes = b""
