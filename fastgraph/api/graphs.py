"""`partition`, and the network and its overlaps as networkx graphs."""

import math
import re
from pathlib import Path

import networkx as nx
import numpy as np

from fastgraph.api.opening import open_graph
from fastgraph.api.outputs import keep_if_loaded
from fastgraph.api.problems import Loaded
from fastgraph.api.public import Seconds, public
from fastgraph.api.requests import make_settings
from fastgraph.api.timing import Stopwatch
from fastgraph.files import PathLike, atomic_write
from fastgraph.formats.options import ReadOptions
from fastgraph.ingest.sources import TableLike
from fastgraph.model.settings import PARTITION_STARTS, Settings, check_choice
from fastgraph.naming import option
from fastgraph.results import PartitionResult
from fastgraph.solve.coverage.paper.partition import partition_routes


@public
def partition(
    *,
    db: PathLike | None = None,
    day: str | None = None,
    rho: float = Settings.rho,
    start: str = Settings.partition_start,
    departures: int | TableLike | None = None,
    max_wait_s: Seconds = Settings.max_wait_s,
    seed: int = 0,
    reading: ReadOptions | None = None,
) -> PartitionResult:
    """Cluster the routes as the paper does, and store each route's cluster.

    Args:
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type. By default the main one.
        rho: The most that a cluster may overlap the others, from 0 to 1.
        start: What merging starts from: `leiden` communities, or single `routes`.
        departures: A count for every route, or a table of them. The fewest of any route sets the
            service that a cluster's overlap is measured against.
        max_wait_s: The longest wait that counts as served in that service, in seconds.
        seed: The seed of every random choice.
        reading: How to read the table of `departures`.
    """
    check_choice(option("start"), start, PARTITION_STARTS)
    watch = Stopwatch()
    with open_graph(db) as graph:
        store = graph.on(day)
        network = store.network()
        options = {
            "algorithm": "part-greedy",
            "rho": rho,
            "partition_start": start,
            "departures": departures,
            "max_wait_s": max_wait_s,
            "seed": seed,
            "reading": reading,
        }
        settings = make_settings(network, options)
        problem = Loaded.read(store, network, with_overlaps=True).problem(settings)
        _ = problem.index
        with watch.phase("solve"):
            found = partition_routes(problem)
        store.write_plans(network, [], clusters=found.clusters)
    clusters = [
        {
            "cluster": cluster,
            "routes": [network.routes[r].id for r in np.flatnonzero(found.clusters == cluster)],
            "passengers": int(found.pool[cluster]),
            "shared": int(found.shared[cluster]),
            "rho": float(found.rho[cluster]),
        }
        for cluster in range(len(found.rho))
    ]
    return PartitionResult(
        rho=float(found.rho.max()),
        rho_limit=rho,
        start=start,
        seeds=found.seeds,
        clusters=clusters,
        seconds=watch.seconds["solve"],
    )


@public
def network_graph(*, db: PathLike | None = None, day: str | None = None) -> nx.MultiDiGraph:
    """The network as a networkx graph, with a node for each stop and an edge for each hop.

    A node is a stop's id, with `label`, `lat` and `lon`. An edge has `route`, `line` and `seconds`.

    Args:
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type. By default the main one.
    """
    with open_graph(db) as store:
        network = store.on(day).network()
    graph, stops = nx.MultiDiGraph(), network.stops
    columns = stops.ids, stops.names, stops.lat.tolist(), stops.lon.tolist()
    for stop_id, name, lat, lon in zip(*columns, strict=True):
        graph.add_node(stop_id, label=name, **({} if math.isnan(lat) else {"lat": lat, "lon": lon}))
    for route in network.routes:
        for hop, seconds in enumerate(np.diff(route.seconds).tolist()):
            ends = (stops.ids[stop] for stop in route.stops[hop : hop + 2])
            key = f"{route.id}:{hop}"
            graph.add_edge(*ends, key, route=route.id, line=route.line_name, seconds=seconds)
    return graph


@public
def overlap_graph(*, db: PathLike | None = None, day: str | None = None) -> nx.Graph:
    """The routes as a networkx graph, in which two are joined if they share passengers.

    A node is a route's id, with its `label` and its `cluster`, which is -1 before any partition.
    An edge's `weight` is the number of passengers whom both routes can carry.

    Args:
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type. By default the main one.
    """
    with open_graph(db) as whole:
        store = whole.on(day)
        routes, clusters, overlaps = store.network().routes, store.clusters(), store.overlaps()
    graph = nx.Graph()
    for route, cluster in zip(routes, clusters.tolist(), strict=True):
        graph.add_node(route.id, label=route.name, cluster=cluster)
    for first, second, passengers in overlaps.tolist():
        graph.add_edge(routes[first].id, routes[second].id, weight=passengers)
    return graph


def write_graphml(graph: nx.Graph, path: Path, db: PathLike | None) -> None:
    with open_graph(db) as store:
        keep_if_loaded(path, store.record())
    # XML has no way to write most control characters, and networkx writes them regardless.
    text = re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "", "\n".join(nx.generate_graphml(graph)))
    with atomic_write(path) as draft:
        draft.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n', encoding="utf-8")
