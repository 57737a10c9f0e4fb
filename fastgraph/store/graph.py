"""The store's interface: the model in and out of a graph, on either engine."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fastgraph import queries
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.kernels import Ints, offsets
from fastgraph.model.dataset import Dataset
from fastgraph.model.demand import Demand, Flows
from fastgraph.model.network import Network
from fastgraph.model.plan import CURRENT, Buses, Plan
from fastgraph.model.rides import Pools, find_rides
from fastgraph.store import decode
from fastgraph.store.address import resolve
from fastgraph.store.engine import Change, Engine, Transaction, replace_plan
from fastgraph.store.rows import graph_rows, plan_rows


@contextmanager
def open_store(db: PathLike | None) -> Iterator["Store"]:
    """Open what `--db` names, and clear anything that a killed writer left."""
    address = resolve(db)
    engine: Engine
    # Each engine takes a while to import, and a command needs only one.
    if isinstance(address, Path):
        from fastgraph.store.ladybug_engine import LadybugEngine

        engine = LadybugEngine(address)
    else:
        from fastgraph.store.neo4j_engine import Neo4jEngine

        engine = Neo4jEngine(address)
    with engine:
        engine.format_version()  # refuses a newer format before anything is touched
        engine.clear_leftovers()
        yield Store(engine)


class Store:
    """A graph. All reads and changes concern the load that was active at the first of them."""

    def __init__(self, engine: Engine, query_folder: str | None = None) -> None:
        """The queries of `query_folder` take the place of ours, for an older format."""
        self.engine = engine
        own = queries.names(query_folder) if query_folder else []
        self._queries = {name: f"{query_folder}/{name}" for name in own}

    def write_dataset(self, dataset: Dataset, *, replace: bool) -> None:
        self.engine.write_load(graph_rows(dataset), replace=replace)

    def write_plans(
        self,
        network: Network,
        plans: Sequence[Plan],
        *,
        dropping: Sequence[str] = (),
        clusters: Ints | None = None,
    ) -> None:
        """Store plans in place of any of their names, and of `dropping`: all of them, or none."""
        rows = [plan_rows(network, plan) for plan in plans]

        def change(transaction: Transaction) -> None:
            for name in dropping:
                transaction.run("delete_plan", name=name)
            for plan in rows:
                replace_plan(transaction, plan)
            if clusters is not None:
                _write_clusters(transaction, clusters)

        self._change(change)

    def write_clusters(self, clusters: Ints) -> None:
        self._change(lambda transaction: _write_clusters(transaction, clusters))

    def delete_plan(self, name: str) -> None:
        self.check_plan(name)
        self._change(lambda transaction: transaction.run("delete_plan", name=name))

    def record(self) -> dict[str, Any]:
        """What was loaded."""
        return dict(json.loads(self._fetch("read_dataset")["record"][0].as_py()))

    def network(self) -> Network:
        return decode.network(
            self._fetch("read_stops"),
            self._fetch("read_routes"),
            self._fetch("read_calls"),
            self._fetch("read_trips", name=CURRENT),
        )

    def demand(self) -> Demand:
        table = self._fetch("read_flows")
        order = np.argsort(decode.flatten(table["id"]))
        board, alight, sizes = (
            decode.flatten(table[name])[order].astype(np.int32)
            for name in ("board", "alight", "passengers")
        )
        [dataset] = self._fetch("read_dataset").to_pylist()
        groups = json.loads(dataset["stop_groups"])
        dated = bool(json.loads(dataset["record"])["days"])
        start = offsets(sizes)
        time, day = self.engine.read_passengers(self._load_id, start, dated=dated)
        self._check_not_replaced()
        flows = Flows(board, alight, tuple(tuple(group) for group in groups))
        return Demand(flows, start, time, day)

    def pools(self, route_count: int) -> Pools:
        table = self._fetch("read_pools")
        pools: Pools = [np.empty(0, np.int32)] * route_count
        for route, flows in zip(table["route"].to_pylist(), table["flows"], strict=True):
            pools[route] = np.sort(flows.values.to_numpy()).astype(np.int32)
        return pools

    def overlaps(self) -> Ints:
        """Rows of (route, later route, passengers whom both can carry)."""
        table = self._fetch("read_overlaps")
        return np.column_stack([decode.flatten(column) for column in table.columns])

    def clusters(self) -> Ints:
        return decode.flatten(self._fetch("read_routes")["cluster"])

    def feed(self) -> bytes:
        parts = self._fetch("read_feed").to_pydict()
        return b"".join(
            data for _, data in sorted(zip(parts["number"], parts["data"], strict=True))
        )

    def plan_names(self) -> list[str]:
        """`current` is first."""
        return list(self._stored_records())

    def plan_records(self) -> dict[str, dict[str, Any]]:
        return {name: json.loads(record) for name, record in self._stored_records().items()}

    def check_plan(self, name: str) -> str:
        """Its record as stored, or an error that says which plans there are."""
        records = self._stored_records()
        if name not in records:
            hint = f"The plans are: {', '.join(records)}."
            if name == CURRENT:
                hint = "Only a GTFS feed brings today's timetable."
            elif not records:
                hint = "Make one with `fastgraph optimize`."
            elif close := get_close_matches(name, records, 1):
                hint = f"Did you mean {close[0]!r}?"
            raise InputError(f"{self.engine.name} has no plan named {name!r}. {hint}")
        return records[name]

    def plan(self, name: str) -> Plan:
        # Neo4j lets a reader see a plan change midway, so read until it has held still.
        while True:
            record = self.check_plan(name)
            table = self._fetch("read_buses", name=name)
            if record == self.check_plan(name):
                break
        counts = (decode.flatten(table[field]).astype(np.int32) for field in Buses._fields[:-1])
        route, departure, served, block, empty_s = counts
        peak_load = np.array(table["peak_load"].to_pylist(), float)
        return Plan(
            name, Buses(route, departure, served, block, empty_s, peak_load), json.loads(record)
        )

    def dataset(self) -> Dataset:
        """Everything, for a copy."""
        plans = tuple(self.plan(name) for name in self.plan_names())
        network, demand = self.network(), self.demand()
        rides = find_rides(network, demand.flows)
        return Dataset(network, demand, rides, self.record(), self.feed(), plans, self.clusters())

    @cached_property
    def _load_id(self) -> int:
        load_id = self.engine.active_load()
        if load_id is None:
            raise InputError(
                f"{self.engine.name} holds no network. Run `fastgraph load` first, "
                "or point --db at another graph."
            )
        return load_id

    def _fetch(self, query_name: str, **parameters: object) -> pa.Table:
        name = self._queries.get(query_name, query_name)
        table = self.engine.fetch(queries.query(name), load_id=self._load_id, **parameters)
        self._check_not_replaced()
        return table

    def _stored_records(self) -> dict[str, str]:
        rows = sorted(self._fetch("read_plans").to_pylist(), key=lambda row: row["name"] != CURRENT)
        return {row["name"]: row["record"] for row in rows}

    def _change(self, change: Change) -> None:
        self.engine.change(self._load_id, change)

    def _check_not_replaced(self) -> None:
        if self.engine.active_load() != self._load_id:
            raise self.engine.replaced_error()


def _write_clusters(transaction: Transaction, clusters: Ints) -> None:
    rows = [
        {"number": route, "cluster": cluster} for route, cluster in enumerate(clusters.tolist())
    ]
    transaction.run("write_clusters", rows=rows)
