"""The model as the Arrow tables that both engines write."""

import json
import secrets
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa

from fastgraph.clock import format_clock
from fastgraph.kernels import Ints, offsets
from fastgraph.model.dataset import Dataset
from fastgraph.model.demand import Demand, Flows
from fastgraph.model.network import Network, Stops
from fastgraph.model.plan import CURRENT, Plan
from fastgraph.model.rides import routes_per_flow

FEED_PART_BYTES = 250_000


@dataclass(frozen=True)
class PlanRows:
    name: str
    served: int
    max_wait_s: int
    record: str
    #: By block, and in the order in which its vehicle runs them.
    buses: pa.Table
    blocks: pa.Table


@dataclass(frozen=True)
class GraphRows:
    """One load. Columns are in the order of `cypher/ladybug/schema.cypher`."""

    load_id: int
    record: str
    stop_groups: str
    feed: pa.Table
    stops: pa.Table
    routes: pa.Table
    calls: pa.Table
    flows: pa.Table
    boards_at: pa.Table
    alights_at: pa.Table
    #: Passengers stay as they are: a table of them would double the memory of a load.
    demand: Demand
    plans: list[PlanRows]
    #: How many SERVES relationships the engine must derive.
    serves: int


def graph_rows(dataset: Dataset) -> GraphRows:
    network, demand, flows = dataset.network, dataset.demand, dataset.demand.flows
    starts = range(0, len(dataset.feed), FEED_PART_BYTES)
    parts = [dataset.feed[start : start + FEED_PART_BYTES] for start in starts]
    return GraphRows(
        # Neo4j keeps a number of this size inside the node's first property record.
        load_id=1 + secrets.randbelow(2**31 - 1),
        record=json.dumps(dataset.record),
        stop_groups=json.dumps(flows.groups),
        feed=pa.table({"number": np.arange(len(parts)), "data": pa.array(parts, pa.binary())}),
        stops=_stops(network.stops),
        routes=_routes(network, dataset.clusters),
        calls=_calls(network),
        flows=pa.table(
            {
                "id": np.arange(len(flows)),
                "board": flows.board,
                "alight": flows.alight,
                "passengers": demand.sizes,
            }
        ),
        boards_at=_flow_stops(flows, flows.board, len(network.stops)),
        alights_at=_flow_stops(flows, flows.alight, len(network.stops)),
        demand=demand,
        plans=[plan_rows(network, plan) for plan in dataset.plans],
        serves=int(routes_per_flow(dataset.rides, len(flows)).sum()),
    )


def plan_rows(network: Network, plan: Plan) -> PlanRows:
    buses = plan.buses
    timetable = plan.timetable(len(network.routes))
    times = [r.times(d).T.ravel() for r, d in zip(network.routes, timetable, strict=True)]
    stop_counts = np.array([len(route.stops) for route in network.routes])
    trip_ids = feed_blocks = [""] * len(buses.route)
    if plan.name == CURRENT:
        trip_ids = [trip_id for route in network.routes for trip_id in route.trip_ids]
        feed_blocks = [block for route in network.routes for block in route.feed_blocks]
    every_time, first_time = np.concatenate(times), offsets(stop_counts[buses.route])
    table = pa.table(
        {
            "number": np.arange(len(buses.route)),
            "name": pa.array(map(cache(format_clock), buses.departure.tolist()), pa.string()),
            "trip_id": pa.array(trip_ids, pa.string()),
            "block": buses.block,
            "peak_load": buses.peak_load,
            "times": pa.ListArray.from_arrays(first_time.astype(np.int32), every_time),
            "feed_block": pa.array(feed_blocks, pa.string()),
            "route": buses.route.astype(np.int64),
            "time": buses.departure,
            "served": buses.served,
            "empty_s": buses.empty_s,
        }
    )
    order = np.lexsort((buses.departure, buses.block))
    block, starts, ends = (
        buses.block[order],
        buses.departure[order],
        every_time[first_time[1:] - 1][order],
    )
    first = np.flatnonzero(np.diff(block, prepend=0))
    blocks = {
        "number": block[first],
        "departs": starts[first],
        "arrives": np.maximum.reduceat(ends, first),
        "service_s": np.add.reduceat(ends - starts, first),
        "empty_s": np.add.reduceat(buses.empty_s[order], first),
    }
    return PlanRows(
        plan.name,
        int(buses.served.sum()),
        plan.record["max_wait_s"],
        json.dumps(plan.record),
        table.take(order).append_column("sequence", [np.arange(len(block)) - first[block - 1]]),
        pa.table(blocks),
    )


def _stops(stops: Stops) -> pa.Table:
    return pa.table(
        {
            "number": np.arange(len(stops)),
            "id": stops.ids,
            "name": stops.names,
            "code": stops.codes,
            "station": stops.stations,
            "lat": pa.array(stops.lat, mask=np.isnan(stops.lat)),
            "lon": pa.array(stops.lon, mask=np.isnan(stops.lon)),
        }
    )


def _routes(network: Network, clusters: Ints | None) -> pa.Table:
    routes = network.routes
    return pa.table(
        {
            "number": np.arange(len(routes)),
            "id": [route.id for route in routes],
            "name": [route.name for route in routes],
            "line_id": [route.line_id for route in routes],
            "line": [route.line_name for route in routes],
            "headsign": [route.headsign for route in routes],
            "mode": [route.mode for route in routes],
            "retimed": [route.retimed for route in routes],
            "cluster": np.full(len(routes), -1) if clusters is None else clusters,
        }
    )


def _calls(network: Network) -> pa.Table:
    routes = network.routes
    lengths = [len(route.stops) for route in routes]
    return pa.table(
        {
            "route": np.repeat(np.arange(len(routes)), lengths),
            "stop": np.concatenate([route.stops for route in routes]).astype(np.int64),
            "sequence": np.concatenate([np.arange(length) for length in lengths]),
            "seconds": np.concatenate([route.seconds for route in routes]),
            "pickup": np.concatenate([route.pickup for route in routes]),
            "drop_off": np.concatenate([route.drop_off for route in routes]),
        }
    )


def _flow_stops(flows: Flows, places: Ints, stop_count: int) -> pa.Table:
    flow, stop = flows.stops_of(places, stop_count)
    return pa.table({"flow": flow, "stop": stop.astype(np.int64)})
