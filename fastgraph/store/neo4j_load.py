"""Bulk writes to Neo4j, as batches of columns."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from typing import Any, TypeVar

import neo4j
import numpy as np
import pyarrow as pa

from fastgraph import progress, queries
from fastgraph.store.engine import FORMAT_VERSION, add_plan, check_serves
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


def _batches(table: pa.Table, size: int = _BATCH_ROWS) -> Iterator[Columns]:
    for start in range(0, len(table), size):
        yield table.slice(start, size).to_pydict()


@dataclass(frozen=True)
class Neo4jTransaction:
    transaction: neo4j.ManagedTransaction
    load_id: int

    def run(self, name: str, /, **parameters: Any) -> list[Columns]:
        run = partial(self.transaction.run, parameters=parameters, load_id=self.load_id)
        return [row for statement in queries.statements(name) for row in run(statement).data()]

    def add_blocks(self, plan: PlanRows) -> None:
        first = plan.buses["block"].to_numpy().searchsorted(np.arange(len(plan.blocks) + 1) + 1)
        cuts = np.unique([*first.searchsorted(range(0, first[-1], _BATCH_ROWS)), len(plan.blocks)])
        for low, high in pairwise(cuts.tolist()):
            self.run(
                "neo4j/write_blocks",
                plan=plan.name,
                block=plan.blocks[low:high].to_pydict(),
                first=(first[low : high + 1] - first[low]).tolist(),
                **plan.buses[first[low] : first[high]].drop_columns("block").to_pydict(),
            )

    def upgrade(self) -> bool:
        if self.run("read_format_version")[0]["format_version"] == FORMAT_VERSION:
            return False
        self.run("write_format_version", format_version=FORMAT_VERSION)
        return True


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
            self._write_table("neo4j/write_feed", rows.feed, _BATCH_FEED_PARTS)
            stops = _elements(self._write_table("neo4j/write_stops", rows.stops))
            routes = _elements(self._write_table("neo4j/write_routes", rows.routes))
            calls = rows.calls.set_column(0, "route", routes.take(rows.calls["route"]))
            calls = calls.set_column(1, "stop", stops.take(calls["stop"]))
            self._write_table("neo4j/write_calls", calls)
        self._write_demand(stops)
        with progress.task("Finding overlaps"):
            check_serves(rows, self._run("count_serves", {})[0]["pairs"])
            self._run("neo4j/derive_overlaps", {})
            for plan in rows.plans:
                self._transact(partial(add_plan, plan=plan))

    def _transact(self, work: Callable[[Neo4jTransaction], _Result]) -> _Result:
        with self.session() as session:
            return session.execute_write(lambda tx: work(Neo4jTransaction(tx, self.rows.load_id)))

    def _run(self, name: str, columns: Columns) -> list[Columns]:
        return self._transact(lambda transaction: transaction.run(name, **columns))

    def _write_table(self, name: str, table: pa.Table, size: int = _BATCH_ROWS) -> list[Columns]:
        def write(transaction: Neo4jTransaction, batch: Columns) -> list[Columns]:
            transaction.run("neo4j/hold_load")
            return transaction.run(name, **batch)

        answers = []
        for batch in _batches(table, size):
            answers += self._transact(partial(write, batch=batch))
            self.check_lock()
        return answers

    def _write_demand(self, stops: pa.Array) -> None:
        rows, start = self.rows, self.rows.demand.start
        flows = rows.flows
        for name, pairs in (("boards_at", rows.boards_at), ("alights_at", rows.alights_at)):
            first = np.asarray(pairs["flow"]).searchsorted(np.arange(len(flows) + 1))
            elements = stops.take(pairs["stop"].combine_chunks())
            flows = flows.append_column(name, pa.ListArray.from_arrays(first, elements))
        work = start + np.arange(len(start)) * _ROWS_PER_FLOW
        cuts = np.unique([*work.searchsorted(range(0, work[-1], _BATCH_ROWS)), len(flows)]).tolist()
        writers = ThreadPoolExecutor(WRITERS)
        try:
            with progress.task("Writing passengers", work[-1]) as advance:
                batches = writers.map(partial(self._write_flows, flows), cuts[:-1], cuts[1:])
                for rows_done, _ in zip(np.diff(work[cuts]).tolist(), batches, strict=True):
                    self.check_lock()
                    advance(rows_done)
        finally:
            writers.shutdown(cancel_futures=True)

    def _write_flows(self, flows: pa.Table, first: int, past: int) -> None:
        """Some flows, with their routes and passengers."""
        demand = self.rows.demand
        start = demand.start[first : past + 1]

        def passengers(elements: list[str], low: int) -> Columns:
            high = min(low + 2 * _BATCH_ROWS, start[-1])
            arrivals = demand.day[low:high].astype(np.int64) * DAY_UNIT + demand.time[low:high]
            return {
                "flow": elements,
                "start": (start.clip(low, high) - low).tolist(),
                "arrivals": arrivals.tolist(),
                "day_unit": DAY_UNIT,
            }

        # Neo4j joins nodes of the same transaction at about half the cost of stored ones.
        def together(transaction: Neo4jTransaction) -> list[str]:
            answer = transaction.run("neo4j/write_flows", **flows[first:past].to_pydict())
            elements: list[str] = _elements(answer).to_pylist()
            transaction.run("neo4j/derive_serves", flow=elements)
            transaction.run("neo4j/write_passengers", **passengers(elements, start[0]))
            return elements

        elements = self._transact(together)
        for low in range(start[0], start[-1], 2 * _BATCH_ROWS)[1:]:
            self._run("neo4j/write_passengers", passengers(elements, low))


def _elements(answers: list[Columns]) -> pa.Array:
    """The element ids of new nodes, in the order of their numbers."""
    pairs = (zip(answer["number"], answer["element"], strict=True) for answer in answers)
    return pa.array([element for _, element in sorted(chain(*pairs))], pa.string())
