"""The embedded engine.

The graph's file is never written in place. A writer works on a draft in a folder beside it and
renames that over it, so that a kill or a full disk loses nothing, and readers need no lock.
"""

import ctypes
import logging
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import ladybug
import numpy as np
import pyarrow as pa
from filelock import FileLock, Timeout

from fastgraph import progress, queries
from fastgraph.errors import InputError, StoreError
from fastgraph.files import check_writable, publish
from fastgraph.kernels import Ints
from fastgraph.naming import option
from fastgraph.store import engine
from fastgraph.store.address import is_embedded_graph
from fastgraph.store.decode import flatten
from fastgraph.store.engine import Change, Engine
from fastgraph.store.rows import OF_DEPARTS, OF_RUNS, GraphRows, Offsets, PlanRows

log = logging.getLogger(__name__)

#: Relationship tables stand first, since they must be dropped first.
_TABLES = (
    "STOPS_AT",
    "TRAVELS",
    "BOARDS_AT",
    "ALIGHTS_AT",
    "CONTINUES",
    "SERVES",
    "OVERLAPS",
    "OBSERVED",
    "RUNS_ON",
    "DEPARTS",
    "SCHEDULES",
    "NEEDS",
    "RUNS",
    "BASED_AT",
    "PROMISES",
    "CONNECTS",
    *engine.LABELS,
    "Fastgraph",
)
_ARROW_CHUNK_ROWS = 1_000_000
_LEAST_ROOM_BYTES = 2**20
#: How the engine speaks of a file that ends too soon, or whose pages make no sense.
_DAMAGE = re.compile(
    r"retry later|cannot read from file|corrupt|checksum|not a valid", re.IGNORECASE
)
#: Passengers written or read at once. It bounds the memory that the engine takes.
_PASSENGER_BATCH = 5_000_000
_POOL_BYTES_A_PASSENGER, _LEAST_POOL_BYTES = 40, 2**30
#: This lets the engine take most of the memory.
_DEFAULT_POOL = 0


class _DamagedError(InputError):
    pass


def _open(path: Path, *, read_only: bool, **settings: Any) -> ladybug.Database:
    # A draft is thrown away if anything fails, so one checkpoint at its end is enough.
    settings |= {"auto_checkpoint": False, **_reservations()}
    return ladybug.Database(path, read_only=read_only, **settings)


def _limit(name: str) -> int | None:
    """One of the process's limits, in bytes, as `ulimit` sets them."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(getattr(resource, name))[0]
    return None if limit == resource.RLIM_INFINITY else limit


def _reservations() -> dict[str, Any]:
    """Left alone, the engine reserves 8 TB of addresses, which a shared server may not allow."""
    limit = _limit("RLIMIT_AS")
    if limit is None:
        return {}
    size = 1 << max(limit // 6, 2**26).bit_length() - 1
    return {"max_db_size": size, "buffer_pool_size": size}


def _check_room(folder: Path) -> None:
    """The engine aborts the whole process if it cannot write even the start of a file."""
    room = min(shutil.disk_usage(folder).free, _limit("RLIMIT_FSIZE") or _LEAST_ROOM_BYTES)
    if room < _LEAST_ROOM_BYTES:
        raise OSError(f"the disk, or the limit on a file's size, leaves only {room:,} bytes")


@contextmanager
def _writing(path: Path, **settings: Any) -> Iterator[ladybug.Connection]:
    with _open(path, read_only=False, **settings) as file, ladybug.Connection(file) as link:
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
            given = {"load_id": self.load_id, **parameters}
            _execute(
                self.link, statement, **{k: v for k, v in given.items() if f"${k}" in statement}
            )

    def number(self, query: str, **parameters: object) -> int:
        return int(_execute(self.link, query, **parameters).get_as_arrow()[0][0].as_py())

    def copy(self, table: str, rows: pa.Table) -> None:
        """The first two columns of a relationship's `rows` are the keys of its nodes."""
        columns = rows.column_names[2:]
        if table in engine.LABELS:
            rows = rows.append_column("fastgraph_load", pa.repeat(self.load_id, len(rows)))
            columns = rows.column_names
        if len(rows):
            query = engine.for_label("ladybug/copy", table)
            named = f"({', '.join(columns)})" if columns else ""
            # The engine silently copies nothing from a table whose first chunk is empty.
            _execute(self.link, query.replace("(COLUMNS)", named), rows=rows.combine_chunks())

    def add_plan(self, plan: PlanRows) -> None:
        own = {"served": [plan.served], "max_wait": [plan.max_wait_s], "record": [plan.record]}
        [key] = self._add("Plan", pa.table(own), name=plan.name, day_type=plan.day_type)
        owner = {"plan": plan.name, "day_type": plan.day_type}
        trips = self._add("Bus", plan.trips.drop_columns([*OF_DEPARTS, *OF_RUNS]), **owner)
        blocks = self._add("Block", plan.blocks, **owner)
        promises = self._add("PlanPromise", plan.promises, **owner)
        for relationship, keys in (("SCHEDULES", trips), ("NEEDS", blocks), ("PROMISES", promises)):
            self.copy(relationship, pa.table({"plan": np.full(len(keys), key), "node": keys}))
        departs = plan.trips.select(OF_DEPARTS)
        self.copy("DEPARTS", departs.add_column(1, "bus", [trips]))
        ends = {"block": blocks[plan.trips["block"].to_numpy() - 1], "bus": trips}
        self.copy("RUNS", pa.table(ends | {k: plan.trips[k] for k in OF_RUNS}))
        if len(plan.depots):
            depots = self._add("PlanDepot", plan.depots, **owner)
            self.copy("BASED_AT", pa.table({"block": blocks, "depot": depots[plan.depot_of_block]}))
        by_number, links = trips[np.argsort(plan.trips["number"].to_numpy())], plan.connections
        for at, end in enumerate(("arrives", "leaves")):
            links = links.set_column(at, end, [by_number[links[end].to_numpy()]])
        self.copy("CONNECTS", links)

    def upgrade(self) -> bool:
        was = self.number(queries.query("read_format_version"))
        for version in range(was, engine.FORMAT_VERSION):
            self.run(f"ladybug/upgrade_from_{version}")
        self.run("write_format_version", format_version=engine.FORMAT_VERSION)
        return was == 1

    def _add(self, label: str, rows: pa.Table, **shared: str) -> Ints:
        """Add nodes that all have the `shared` properties, and return their keys."""
        last = self.number(engine.for_label("ladybug/read_last_key", label))
        keys = last + 1 + np.arange(len(rows))
        for name, value in shared.items():
            rows = rows.append_column(name, pa.repeat(value, len(keys)))
        self.copy(label, rows.append_column("id", [keys]))
        return keys


class LadybugEngine(Engine):
    def __init__(self, path: Path, *, may_be_damaged: bool = False) -> None:
        """With `may_be_damaged`, a graph that cannot be opened counts as empty."""
        self.name, self._may_be_damaged = str(path), may_be_damaged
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
            if is_embedded_graph(self._path) and _DAMAGE.search(str(error)):
                raise _DamagedError(
                    f"Cannot open {self.name} as a graph: it is damaged or cut short. Restore it "
                    f"from a copy, or load the data again with {option('replace', True)}."
                ) from error
            raise InputError(f"Cannot open {self.name} as a graph: {error}") from error
        try:
            # A connection runs one query at a time, and several threads fetch at once.
            with ladybug.Connection(self._reader) as link:
                if parameters:
                    return _execute(link, query, **parameters).get_as_arrow(_ARROW_CHUNK_ROWS)
                return link.query_as_arrow(query, _ARROW_CHUNK_ROWS).get_as_arrow()  # quicker
        except RuntimeError as error:
            raise StoreError(f"Cannot read {self.name}: {error}") from error

    def read_passengers(
        self, load_id: int, first: Offsets, start: Ints, *, dated: bool
    ) -> tuple[Ints, Ints]:
        time, day = np.empty((2, start[-1]), np.int32)
        query = queries.query("ladybug/read_passengers")
        with progress.task("Reading passengers", len(time)) as advance:
            for low in range(0, len(time), _PASSENGER_BATCH):
                high = min(low + _PASSENGER_BATCH, len(time))
                # Numbers as literals let the engine skip to them, and allow its quicker way out.
                bounded = query.replace("FIRST", str(first.passenger + low))
                table = self.fetch(bounded.replace("PAST", str(first.passenger + high)))
                if len(table) != high - low:
                    raise self.tampered_error()
                ids = flatten(table["id"]) - first.passenger
                time[ids], day[ids] = flatten(table["time"]), flatten(table["day"])
                advance(high - low)
        return time, day

    def has_header(self) -> bool:
        return "Fastgraph" in self._tables()

    def write_load(self, rows: GraphRows, check: Callable[[], object]) -> None:
        with self._writer():
            check()
            tables = {table.lower() for table in self._tables()}
            ours = [table for table in _TABLES if table.lower() in tables]
            if ours and not self.has_header():
                raise self.foreign_error(ours[-1])
            self.check_no_foreign_nodes(table for table in ours if table in engine.LABELS)
            write = partial(self._write_draft, rows, ours, from_copy=len(tables) > len(ours))
            try:
                write(max(_POOL_BYTES_A_PASSENGER * len(rows.demand), _LEAST_POOL_BYTES))
            except RuntimeError as error:
                if "buffer pool is full" not in str(error):
                    raise
                # The passengers of neighbouring flows must be in memory together. It takes a new
                # draft, because a copy that follows a failed one silently writes nothing.
                write(_DEFAULT_POOL)

    def _write_draft(
        self, rows: GraphRows, old_tables: list[str], pool_bytes: int, *, from_copy: bool
    ) -> None:
        with self._draft(from_copy=from_copy) as path:
            with _writing(path) as link:
                try:
                    for table in old_tables:
                        _execute(link, engine.for_label("ladybug/drop_table", table))
                except RuntimeError as error:  # someone else's relationship table points at it
                    raise self.foreign_error(table) from error
                _fill(_Draft(link, rows.load_id), rows)
            _join_passengers(path, rows, pool_bytes)

    def change(self, load_id: int, change: Change) -> None:
        with self._writer():
            if self.active_load() != load_id:
                raise self.replaced_error()
            with self._draft(from_copy=True) as path, _writing(path) as link:
                change(_Draft(link, load_id))

    def clear_leftovers(self) -> None:
        if self._drafts.exists():
            with suppress(Timeout, OSError), self._lock.acquire(blocking=False):
                shutil.rmtree(self._drafts)

    def _beside(self, suffix: str) -> Path:
        return self._path.with_name(self._path.name + suffix)

    def _tables(self) -> list[str]:
        if not self._path.exists() or self._path.stat().st_size == 0:
            return []
        try:
            return list(self.fetch(queries.query("ladybug/read_tables"))["name"].to_pylist())
        except _DamagedError:
            if self._may_be_damaged:
                return []
            raise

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
    def _draft(self, *, from_copy: bool) -> Iterator[Path]:
        shutil.rmtree(self._drafts, ignore_errors=True)
        _check_room(self._path.parent)
        self._drafts.mkdir()
        draft = self._drafts / "graph.lbug"
        if self._beside(".wal").exists():
            # Another program left changes in a log, which must not outlive the file it is for.
            self.release_memory()
            with _writing(self._path):
                pass
        if from_copy:
            shutil.copyfile(self._path, draft)
        yield draft
        self.release_memory()
        publish(draft, self._path)


def _fill(draft: _Draft, rows: GraphRows) -> None:
    demand, passenger = rows.demand, np.arange(len(rows.demand), dtype=np.int32)
    day_type = np.repeat(np.arange(len(rows.day_types)), [day["routes"] for day in rows.day_types])
    tables = {
        "FeedPart": rows.feed,
        "Stop": rows.stops,
        "Route": rows.routes,
        "RUNS_ON": pa.table({"route": rows.routes["number"], "day_type": day_type}),
        "STOPS_AT": rows.calls,
        "Run": rows.runs.drop_columns("route"),
        "OBSERVED": rows.runs.select(["route", "number"]),
        "Flow": rows.flows,
        "BOARDS_AT": rows.boards_at,
        "ALIGHTS_AT": rows.alights_at,
        "CONTINUES": rows.changes,
        "Passenger": pa.table({"id": passenger, "time": demand.time, "day": demand.day}),
    }
    with progress.task("Writing the graph", len(tables) + 2) as advance:
        draft.run("ladybug/schema")
        draft.run("ladybug/write_header", format_version=1)
        draft.upgrade()
        draft.run("write_dataset", record=rows.record, stop_groups=rows.stop_groups)
        for day in rows.day_types:
            draft.run("write_day_type", **day)
        for name, table in tables.items():
            draft.copy(name, table)
            advance(1)
        draft.run("ladybug/derive_serves")
        engine.check_serves(rows, draft.number(queries.query("count_serves"), load_id=rows.load_id))
        advance(1)
        draft.run("ladybug/derive_overlaps")
        for plan in rows.plans:
            draft.add_plan(plan)
        advance(1)


def _join_passengers(path: Path, rows: GraphRows, pool_bytes: int) -> None:
    """Write TRAVELS, which takes more memory than all else, with the file opened for that alone.

    A small pool makes the engine spill to the disk. It gets one thread, because passengers have no
    index, and each thread would build its own map of them all.
    """
    demand = rows.demand
    passenger = np.arange(len(demand), dtype=np.int32)
    flow = demand.per_passenger(np.arange(len(demand.flows), dtype=np.int32))
    _return_freed_memory()
    with (
        progress.task("Joining passengers to their flows"),
        _writing(path, buffer_pool_size=pool_bytes, max_num_threads=1) as link,
    ):
        draft = _Draft(link, rows.load_id)
        draft.copy("TRAVELS", pa.table({"passenger": passenger, "flow": flow}))
        if draft.number(queries.query("ladybug/count_travels")) != len(demand):
            raise RuntimeError("the engine lost some of the passengers' relationships")


def _return_freed_memory() -> None:
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc keeps it, and has this function
            ctypes.CDLL(None).malloc_trim(0)
