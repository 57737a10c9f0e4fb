"""The embedded engine.

The graph's file is never written in place. A writer works on a draft in a folder beside it and
renames that over it, so that a kill or a full disk loses nothing, and readers need no lock.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import ladybug
import numpy as np
import pyarrow as pa
from filelock import FileLock, Timeout

from fastgraph import progress, queries
from fastgraph.errors import InputError, StoreError
from fastgraph.files import check_writable, publish
from fastgraph.kernels import Ints
from fastgraph.store import engine
from fastgraph.store.decode import flatten
from fastgraph.store.engine import Change, Engine
from fastgraph.store.rows import GraphRows, PlanRows

log = logging.getLogger(__name__)

#: Relationship tables stand first, since they must be dropped first.
_TABLES = (
    "STOPS_AT", "TRAVELS", "BOARDS_AT", "ALIGHTS_AT", "SERVES", "OVERLAPS", "DEPARTS", "SCHEDULES",
    "NEEDS", "RUNS", *engine.LABELS, "Fastgraph",
)  # fmt: skip
_ARROW_CHUNK_ROWS = 1_000_000


def _open(path: Path, *, read_only: bool) -> ladybug.Database:
    # A draft is thrown away if anything fails, so one checkpoint at its end is enough.
    return ladybug.Database(path, read_only=read_only, auto_checkpoint=False)


@contextmanager
def _writing(path: Path) -> Iterator[ladybug.Connection]:
    with _open(path, read_only=False) as file, ladybug.Connection(file) as link:
        yield link
        _execute(link, "CHECKPOINT")


def _execute(link: ladybug.Connection, query: str, **parameters: object) -> ladybug.QueryResult:
    return cast(ladybug.QueryResult, link.execute(query, parameters))


@dataclass(frozen=True)
class _Draft:
    """A file being written. Nobody sees it until it is whole, which makes it a transaction."""

    link: ladybug.Connection
    load_id: int

    def run(self, name: str, /, **parameters: object) -> None:
        for statement in queries.statements(name):
            known = {"load_id": self.load_id} if "$load_id" in statement else {}
            _execute(self.link, statement, **known, **parameters)

    def number(self, query: str, **parameters: object) -> int:
        return int(_execute(self.link, query, **parameters).get_as_arrow()[0][0].as_py())

    def copy(self, table: str, rows: pa.Table) -> None:
        if table in engine.LABELS:
            # A column that an upgrade added comes after the load's id.
            place = len(rows.columns) - (table == "Bus")
            rows = rows.add_column(place, "fastgraph_load", pa.repeat(self.load_id, len(rows)))
        if len(rows):
            _execute(self.link, engine.for_label("ladybug/copy", table), rows=rows)

    def add_blocks(self, plan: PlanRows) -> None:
        own = plan.buses.drop_columns(["route", "time", "served", "empty_s", "sequence"])
        buses = self._add_to_plan(plan.name, "Bus", "SCHEDULES", own)
        blocks = self._add_to_plan(plan.name, "Block", "NEEDS", plan.blocks)
        departs = plan.buses.select(["route", "time", "served"])
        self.copy("DEPARTS", departs.add_column(1, "bus", [buses]))
        ends = {"block": blocks[plan.buses["block"].to_numpy() - 1], "bus": buses}
        self.copy(
            "RUNS", pa.table(ends | {key: plan.buses[key] for key in ("sequence", "empty_s")})
        )

    def upgrade(self) -> bool:
        if self.number(queries.query("read_format_version")) == engine.FORMAT_VERSION:
            return False
        self.run("ladybug/upgrade_from_1")
        self.run("write_format_version", format_version=engine.FORMAT_VERSION)
        return True

    def _add_to_plan(self, plan: str, label: str, relationship: str, rows: pa.Table) -> Ints:
        """Returns the new nodes' keys."""
        keys = (
            self.number(engine.for_label("ladybug/read_last_key", label)) + 1 + np.arange(len(rows))
        )
        name = pa.repeat(plan, len(keys))
        self.copy(label, rows.add_column(0, "id", [keys]).add_column(1, "plan", name))
        self.copy(relationship, pa.table({"plan": name, "node": keys}))
        return keys


class LadybugEngine(Engine):
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path.resolve()
        self._drafts = self._beside(".draft")
        self._lock = FileLock(self._beside(".lock"))
        self._reader: ladybug.Database | None = None

    def __exit__(self, *_error: object) -> None:
        self.release_memory()

    def release_memory(self) -> None:
        if self._reader is not None:
            self._reader.close()
        self._reader = None

    def fetch(self, query: str, **parameters: object) -> pa.Table:
        try:
            self._reader = self._reader or _open(self._path, read_only=True)
        except RuntimeError as error:
            raise InputError(f"Cannot open {self.name} as a graph: {error}") from error
        try:
            # A connection runs one query at a time, and several threads fetch at once.
            with ladybug.Connection(self._reader) as link:
                if parameters:
                    return _execute(link, query, **parameters).get_as_arrow(_ARROW_CHUNK_ROWS)
                return link.query_as_arrow(query, _ARROW_CHUNK_ROWS).get_as_arrow()  # quicker
        except RuntimeError as error:
            raise StoreError(f"Cannot read {self.name}: {error}") from error

    def read_passengers(self, load_id: int, start: Ints, *, dated: bool) -> tuple[Ints, Ints]:
        with progress.task("Reading passengers"):
            table = self.fetch(queries.query("ladybug/read_passengers"))
        ids = flatten(table["id"])
        if len(ids) != start[-1] or ((ids < 0) | (ids >= len(ids))).any():
            raise self.tampered_error()
        time, day = np.empty((2, len(ids)), np.int32)
        time[ids], day[ids] = flatten(table["time"]), flatten(table["day"])
        return time, day

    def has_header(self) -> bool:
        return "Fastgraph" in self._tables()

    def write_load(self, rows: GraphRows, *, replace: bool) -> None:
        with self._writer():
            self.check_can_load(replace=replace)
            tables = {table.lower() for table in self._tables()}
            ours = [table for table in _TABLES if table.lower() in tables]
            if ours and not self.has_header():
                raise self.foreign_error(ours[-1])
            self.check_no_foreign_nodes(table for table in ours if table in engine.LABELS)
            with self._draft(rows.load_id, from_copy=len(tables) > len(ours)) as draft:
                try:
                    for table in ours:
                        _execute(draft.link, engine.for_label("ladybug/drop_table", table))
                except RuntimeError as error:  # someone else's relationship table points at it
                    raise self.foreign_error(table) from error
                _fill(draft, rows)

    def change(self, load_id: int, change: Change) -> None:
        with self._writer():
            if self.active_load() != load_id:
                raise self.replaced_error()
            with self._draft(load_id, from_copy=True) as draft:
                change(draft)

    def clear_leftovers(self) -> None:
        if self._drafts.exists():
            with suppress(Timeout, OSError), self._lock.acquire(blocking=False):
                shutil.rmtree(self._drafts)

    def _beside(self, suffix: str) -> Path:
        return self._path.with_name(self._path.name + suffix)

    def _tables(self) -> list[str]:
        if not self._path.exists() or self._path.stat().st_size == 0:
            return []
        return list(self.fetch(queries.query("ladybug/read_tables"))["name"].to_pylist())

    @contextmanager
    def _writer(self) -> Iterator[None]:
        """Be the only writer, looking at the newest file."""
        check_writable(self._path)
        try:
            try:
                self._lock.acquire(timeout=1)
            except Timeout:
                log.warning(engine.WAITING, self.name)
                self._lock.acquire()
            try:
                self.release_memory()
                yield
            finally:
                self.release_memory()
                shutil.rmtree(self._drafts, ignore_errors=True)
                self._lock.release()
        except (OSError, RuntimeError) as error:
            raise StoreError(f"Cannot write {self.name}, which is unchanged: {error}") from error

    @contextmanager
    def _draft(self, load_id: int, *, from_copy: bool) -> Iterator[_Draft]:
        shutil.rmtree(self._drafts, ignore_errors=True)
        self._drafts.mkdir()
        draft = self._drafts / "graph.lbug"
        if self._beside(".wal").exists():
            # Another program left changes in a log, which must not outlive the file it is for.
            self.release_memory()
            with _writing(self._path):
                pass
        if from_copy:
            shutil.copyfile(self._path, draft)
        with _writing(draft) as link:
            yield _Draft(link, load_id)
        self.release_memory()
        publish(draft, self._path)


def _fill(draft: _Draft, rows: GraphRows) -> None:
    demand = rows.demand
    passenger = np.arange(len(demand))
    flow = demand.per_passenger(np.arange(len(demand.flows)))
    tables = {
        "FeedPart": rows.feed,
        "Stop": rows.stops,
        "Route": rows.routes,
        "STOPS_AT": rows.calls,
        "Flow": rows.flows,
        "BOARDS_AT": rows.boards_at,
        "ALIGHTS_AT": rows.alights_at,
        "Passenger": pa.table({"id": passenger, "time": demand.time, "day": demand.day}),
        "TRAVELS": pa.table({"passenger": passenger, "flow": flow}),
    }
    with progress.task("Writing the graph", len(tables) + 2) as advance:
        draft.run("ladybug/schema")
        draft.run("ladybug/upgrade_from_1")
        draft.run("ladybug/write_header", format_version=engine.FORMAT_VERSION)
        draft.run("write_dataset", record=rows.record, stop_groups=rows.stop_groups)
        for name, table in tables.items():
            draft.copy(name, table)
            advance(1)
        draft.run("ladybug/derive_serves")
        engine.check_serves(rows, draft.number(queries.query("count_serves"), load_id=rows.load_id))
        advance(1)
        draft.run("ladybug/derive_overlaps")
        for plan in rows.plans:
            engine.add_plan(draft, plan)
        advance(1)
