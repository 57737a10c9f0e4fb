"""Bulk writes to Neo4j, as batches of columns.

A later batch finds a stop or a flow by its element id, which needs no index. Neo4j promises those
ids only within a transaction, so each query checks the node's own number too, and each batch is
refused unless it made every relationship that it should.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from typing import Any, TypeVar

import neo4j
import numpy as np
import pyarrow as pa

from fastgraph import progress, queries
from fastgraph.errors import StoreError
from fastgraph.store.engine import FORMAT_VERSION, check_serves
from fastgraph.store.rows import GraphRows, PlanRows

#: Larger transactions are slower: their bookkeeping outgrows the processor's caches.
_BATCH_ROWS = 8_000
_ROWS_PER_FLOW = 3
WRITERS = 2
_BATCH_FEED_PARTS = 16
#: A passenger crosses the network as one number, day * DAY_UNIT + time.
DAY_UNIT = 1_000_000

Columns = dict[str, Any]
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Neo4jTransaction:
    transaction: neo4j.ManagedTransaction
    load_id: int

    def run(self, name: str, /, **parameters: Any) -> list[Columns]:
        run = partial(self.transaction.run, parameters=parameters, load_id=self.load_id)
        return [row for statement in queries.statements(name) for row in run(statement).data()]

    def link(self, name: str, expected: int, /, **parameters: Any) -> list[Columns]:
        """Run a query that must create so many relationships."""
        result = self.transaction.run(queries.query(name), parameters, load_id=self.load_id)
        rows = result.data()
        if result.consume().counters.relationships_created != expected:
            raise StoreError(
                "Neo4j no longer found nodes that this load had just written, so nothing was "
                "stored. Run it again while no other program changes the database."
            )
        return rows

    def add_plan(self, plan: PlanRows) -> None:
        own = {"plan": plan.name, "day_type": plan.day_type}
        self.run(
            "neo4j/write_plan",
            name=plan.name,
            day_type=plan.day_type,
            served=plan.served,
            max_wait=plan.max_wait_s,
            record=plan.record,
        )
        first = plan.trips["block"].to_numpy().searchsorted(np.arange(len(plan.blocks) + 1) + 1)
        cuts = np.unique([*first.searchsorted(range(0, first[-1], _BATCH_ROWS)), len(plan.blocks)])
        for low, high in pairwise(cuts.tolist()):
            self.run(
                "neo4j/write_blocks",
                **own,
                block=plan.blocks[low:high].to_pydict(),
                first=(first[low : high + 1] - first[low]).tolist(),
                **plan.trips[first[low] : first[high]].drop_columns("block").to_pydict(),
            )
        if len(plan.depots):
            of_block = plan.depot_of_block.tolist()
            self.run("neo4j/write_depots", **own, **plan.depots.to_pydict(), of_block=of_block)
        if len(plan.promises):
            self.run("neo4j/write_promises", **own, rows=plan.promises.to_pylist())
        if len(plan.connections):
            self.run("neo4j/write_connections", **own, **plan.connections.to_pydict())

    def upgrade(self) -> bool:
        was_first = bool(self.run("read_format_version")[0]["format_version"] == 1)
        self.run("write_format_version", format_version=FORMAT_VERSION)
        return was_first


@dataclass(frozen=True)
class LoadWriter:
    """Writes the nodes of one load. Each batch is a managed transaction, which is retried."""

    session: Callable[[], neo4j.Session]
    rows: GraphRows
    check_lock: Callable[[], object]

    def write(self) -> None:
        rows = self.rows
        with progress.task("Writing stops and routes"):
            self._run("write_dataset", {"record": rows.record, "stop_groups": rows.stop_groups})
            for day_type in rows.day_types:
                self._run("write_day_type", day_type)
            self._write_table("neo4j/write_feed", rows.feed, size=_BATCH_FEED_PARTS)
            stops = _elements(self._write_table("neo4j/write_stops", rows.stops))
            self._write_table("neo4j/write_routes", rows.routes, links=True)
            calls = rows.calls.append_column("stop_element", stops.take(rows.calls["stop"]))
            self._write_table("neo4j/write_calls", calls, links=True)
            self._write_table("neo4j/write_runs", rows.runs, links=True)
        flows, changes = self._write_demand(stops), rows.changes
        for end in ("earlier", "later"):
            changes = changes.append_column(f"{end}_element", flows.take(changes[end]))
        with progress.task("Finding overlaps"):
            self._write_table("neo4j/write_changes", changes, links=True)
            self._derive_overlaps()
            for plan in rows.plans:
                self._transact(partial(Neo4jTransaction.add_plan, plan=plan))

    def finish_import(self) -> None:
        """Derive what the offline importer's files leave out."""
        batches = self._run("neo4j/read_flow_elements", {"batch": _BATCH_ROWS})
        with (
            progress.task("Matching routes to flows", len(batches)) as advance,
            _writers() as writers,
        ):
            for _ in writers.map(partial(self._run, "neo4j/derive_serves"), batches):
                advance(1)
        with progress.task("Finding overlaps"):
            self._derive_overlaps()

    def _derive_overlaps(self) -> None:
        check_serves(self.rows, self._run("count_serves", {})[0]["pairs"])
        self._run("neo4j/derive_overlaps", {})

    def _transact(self, work: Callable[[Neo4jTransaction], _Result]) -> _Result:
        with self.session() as session:
            return session.execute_write(lambda tx: work(Neo4jTransaction(tx, self.rows.load_id)))

    def _run(self, name: str, columns: Columns) -> list[Columns]:
        return self._transact(lambda transaction: transaction.run(name, **columns))

    def _write_table(
        self, name: str, table: pa.Table, *, size: int | None = None, links: bool = False
    ) -> list[Columns]:
        """`links` says that each row makes a relationship."""

        def write(transaction: Neo4jTransaction, batch: pa.Table) -> list[Columns]:
            transaction.run("neo4j/hold_load")
            return transaction.link(name, len(batch) * links, **batch.to_pydict())

        answers, size = [], size or _BATCH_ROWS
        for start in range(0, len(table), size):
            answers += self._transact(partial(write, batch=table.slice(start, size)))
            self.check_lock()
        return answers

    def _write_demand(self, stops: pa.Array) -> pa.Array:
        """Returns the flows' element ids."""
        rows, start = self.rows, self.rows.demand.offsets
        flows, elements = rows.flows, []
        for name, pairs in (("boards_at", rows.boards_at), ("alights_at", rows.alights_at)):
            first = np.asarray(pairs["flow"]).searchsorted(np.arange(len(flows) + 1))
            own = pa.ListArray.from_arrays(first, pairs["stop"].combine_chunks())
            flows = flows.append_column(name, own)
        work = start + np.arange(len(start)) * _ROWS_PER_FLOW
        cuts = np.unique([*work.searchsorted(range(0, work[-1], _BATCH_ROWS)), len(flows)]).tolist()
        with progress.task("Writing passengers", work[-1]) as advance, _writers() as writers:
            write = partial(self._write_flows, flows, stops.to_pylist())
            batches = writers.map(write, cuts[:-1], cuts[1:])
            for rows_done, written in zip(np.diff(work[cuts]).tolist(), batches, strict=True):
                elements += written
                self.check_lock()
                advance(rows_done)
        return pa.array(elements, pa.string())

    def _write_flows(self, flows: pa.Table, stops: list[str], first: int, past: int) -> list[str]:
        """Some flows, with their routes and passengers. Returns their element ids."""
        demand, columns = self.rows.demand, flows[first:past].to_pydict()
        start = demand.offsets[first : past + 1]
        ends = list(chain(*columns["boards_at"], *columns["alights_at"]))
        columns["stop_element"] = {str(stop): stops[stop] for stop in set(ends)}

        def passengers(transaction: Neo4jTransaction, elements: list[str], low: int) -> None:
            high = int(min(low + 2 * _BATCH_ROWS, start[-1]))
            arrivals = demand.day[low:high].astype(np.int64) * DAY_UNIT + demand.time[low:high]
            transaction.link(
                "neo4j/write_passengers",
                high - low,
                flow=elements,
                first=first,
                start=(start.clip(low, high) - low).tolist(),
                arrivals=arrivals.tolist(),
                day_unit=DAY_UNIT,
            )

        # Neo4j joins nodes of the same transaction at about half the cost of stored ones.
        def together(transaction: Neo4jTransaction) -> list[str]:
            answer = transaction.link("neo4j/write_flows", len(ends), **columns)
            elements: list[str] = _elements(answer).to_pylist()
            transaction.run("neo4j/derive_serves", flow=elements)
            passengers(transaction, elements, start[0])
            return elements

        elements = self._transact(together)
        for low in range(start[0], start[-1], 2 * _BATCH_ROWS)[1:]:
            self._transact(partial(passengers, elements=elements, low=low))
        return elements


@contextmanager
def _writers() -> Iterator[ThreadPoolExecutor]:
    writers = ThreadPoolExecutor(WRITERS)
    try:
        yield writers
    finally:
        writers.shutdown(cancel_futures=True)


def _elements(answers: list[Columns]) -> pa.Array:
    """The element ids of new nodes, in the order of their numbers."""
    pairs = (zip(answer["number"], answer["element"], strict=True) for answer in answers)
    return pa.array([element for _, element in sorted(chain(*pairs))], pa.string())
