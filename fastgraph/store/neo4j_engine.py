"""Neo4j, through the official driver.

A load is too large for one transaction. Its nodes carry a new load id and are written in
batches, then one small transaction makes that id the active one, and the old nodes are deleted.
"""

import logging
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from time import sleep
from typing import Any

import neo4j
import numpy as np
import pyarrow as pa
from neo4j.exceptions import AuthError, DatabaseError, DriverError, Neo4jError

from fastgraph import progress, queries
from fastgraph.errors import InputError, StoreError
from fastgraph.kernels import Ints, in_parallel, thread_count
from fastgraph.model.demand import sort_passengers
from fastgraph.store import engine
from fastgraph.store.address import Neo4jAddress
from fastgraph.store.decode import flatten
from fastgraph.store.engine import Change, Engine
from fastgraph.store.neo4j_load import DAY_UNIT, WRITERS, LoadWriter, Neo4jTransaction
from fastgraph.store.rows import GraphRows, Offsets

log = logging.getLogger(__name__)
# The driver logs each retry; only the outcome concerns a planner.
logging.getLogger("neo4j").addHandler(logging.NullHandler())

_OLDEST_VERSION = (5, 26)
_RETRY_S = 15
#: Passengers fetched by one query. It bounds the memory of the server and of the driver.
_READ_BATCH = 1_300_000
_NO_TIMEOUT = 0
_TRY_LOCK_S = 15
#: Nodes deleted in one transaction. Routes and stops have many relationships each.
_DELETE_BATCH = {"Route": 100, "Stop": 500, "FeedPart": 20, "Flow": 1_000}


class Neo4jEngine(Engine):
    def __init__(self, address: Neo4jAddress) -> None:
        self.name = address.uri
        self._database = address.database
        self._driver = _connect(address)

    def __exit__(self, *_error: object) -> None:
        self._driver.close()

    def fetch(self, query: str, **parameters: object) -> pa.Table:
        with self._explained():
            records, _, keys = self._driver.execute_query(
                query, parameters, neo4j.RoutingControl.READ, self._database
            )
        return pa.table({key: [record[key] for record in records] for key in keys})

    def read_passengers(
        self, load_id: int, first: Offsets, start: Ints, *, dated: bool
    ) -> tuple[Ints, Ints]:
        time, day = np.empty((2, start[-1]), np.int32)
        size = min(_READ_BATCH, len(time) // thread_count() + 1)
        cuts = np.unique([*start.searchsorted(range(0, len(time), size)), len(start) - 1]).tolist()
        query = queries.query("neo4j/read_passengers")

        def read(flows: tuple[int, int]) -> None:
            low, high = flows
            ids = {"first": first.flow + low, "past": first.flow + high}
            batch = self.fetch(query, load_id=load_id, dated=dated, day_unit=DAY_UNIT, **ids)
            flow, packed = flatten(batch["id"]) - first.flow, flatten(batch["arrivals"])
            into = slice(start[low], start[high])
            if len(packed) != into.stop - into.start or len(flow) != high - low:
                raise self.tampered_error()
            # The server promises no order inside `collect`.
            flow = np.repeat(flow, start[flow + 1] - start[flow])
            time[into], day[into] = sort_passengers(flow, packed % DAY_UNIT, packed // DAY_UNIT)[
                1:3
            ]
            advance(len(packed))

        with progress.task("Reading passengers", len(time)) as advance:
            in_parallel(read, pairwise(cuts))
        return time, day

    def has_header(self) -> bool:
        return True

    def write_load(self, rows: GraphRows, check: Callable[[], object]) -> None:
        check()
        in_use = self.fetch(queries.query("neo4j/read_labels"))["label"].to_pylist()
        self.check_no_foreign_nodes(label for label in engine.LABELS if label in in_use)
        with self._explained():
            for statement in queries.statements("neo4j/schema"):
                self._write(statement)
            self._write(queries.query("neo4j/write_header"), format_version=engine.FORMAT_VERSION)
            with self._lock(_NO_TIMEOUT) as lock:
                check()
                self._delete_leftovers()
                # Using the lock keeps it alive, and stops the load at once if it has been lost.
                LoadWriter(self._session, rows, lambda: _take_lock(lock)).write()
                replaced = _take_lock(lock)
                lock.run(
                    queries.query("neo4j/activate"),
                    load_id=rows.load_id,
                    format_version=engine.FORMAT_VERSION,
                )
                lock.commit()
        # The load is stored by now. If this fails, the next command finishes it.
        with suppress(StoreError):
            self.clear_leftovers(whole=replaced)

    def change(self, load_id: int, change: Change) -> None:
        def work(transaction: neo4j.ManagedTransaction) -> None:
            with self._notice_of_waiting():
                active_load = _take_lock(transaction)
            if active_load != load_id:
                raise self.replaced_error()
            change(Neo4jTransaction(transaction, load_id))

        with self._explained(), self._session() as session:
            session.execute_write(work)

    def clear_leftovers(self, whole: int | None = None) -> None:
        # Leftovers harm nobody, so a busy lock or a read-only account just leaves them for later.
        if not len(self.fetch(queries.query("neo4j/read_leftovers"))):
            return
        with suppress(Neo4jError, DriverError):
            if not self._write(queries.query("neo4j/count_writers")).records[0]["writers"]:
                # An account may be unable to see another's transactions, hence the short try.
                with self._lock(_TRY_LOCK_S):
                    pass
                with self._lock(_NO_TIMEOUT):
                    self._delete_leftovers(whole)

    def _session(self) -> neo4j.Session:
        # Shared bookmarks make a cluster's readers see what this command has written.
        bookmarks = self._driver.execute_query_bookmark_manager
        return self._driver.session(database=self._database, bookmark_manager=bookmarks)

    def _write(self, query: str, **parameters: Any) -> neo4j.EagerResult:
        return self._driver.execute_query(query, parameters, database_=self._database)

    @contextmanager
    def _lock(self, timeout_s: float) -> Iterator[neo4j.Transaction]:
        """An open transaction that holds the writers' lock. It is rolled back unless committed."""
        with self._session() as session:
            transaction = session.begin_transaction({"fastgraph": "writer"}, timeout_s)
            try:
                with self._notice_of_waiting():
                    _take_lock(transaction)
                yield transaction
            finally:
                transaction.close()

    @contextmanager
    def _notice_of_waiting(self) -> Iterator[None]:
        notice = threading.Timer(3, log.warning, (engine.WAITING, self.name))
        notice.start()
        try:
            yield
        finally:
            notice.cancel()

    def _delete_leftovers(self, whole: int | None = None) -> None:
        """The Dataset node goes last: it is how the next command knows that work remains.

        A killed writer's last batches may still be committing. Each has locked the Dataset node
        or a node that it joins, so the first pass waits for them, and the second finds their nodes.
        A load that is known to be `whole` needs one pass.
        """
        *contents, marker = engine.LABELS
        for load_id in self.fetch(queries.query("neo4j/read_leftovers"))["load_id"].to_pylist():
            steps = [*contents * (1 if load_id == whole else 2), marker]
            self._write(queries.query("neo4j/hold_load"), load_id=load_id)
            with progress.task("Deleting old data", len(steps)) as advance:
                for label in steps:
                    self._delete(label, load_id)
                    advance(1)

    def _delete(self, label: str, load_id: int) -> None:
        # A query that commits its own batches cannot be a managed transaction: retry by hand.
        query = engine.for_label("neo4j/delete_nodes", label)
        batch = _DELETE_BATCH.get(label, 4_000)
        # Only batches of passengers seldom share a node, and so gain from running side by side.
        writers = WRITERS if label == "Passenger" else 1
        for pause_s in (1, 2, 4, 8, None):
            try:
                with self._session() as session:
                    session.run(query, load_id=load_id, batch=batch, writers=writers).consume()
                return
            except (Neo4jError, DriverError) as error:
                if pause_s is None or not error.is_retryable():
                    raise
                writers = 1  # it may have been a deadlock between them
                sleep(pause_s)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (Neo4jError, DriverError) as error:
            # The server's own words for a full disk do not mention one.
            hint = "Check that its disk has room, and restart it. "
            raise StoreError(
                f"Neo4j at {self.name} failed: {_first_line(error)} "
                f"{hint if isinstance(error, DatabaseError) else ''}"
                "It holds the old data or the new, whole; `fastgraph info` shows which."
            ) from error


def _take_lock(transaction: neo4j.Transaction | neo4j.ManagedTransaction) -> int | None:
    load_id: int | None = transaction.run(queries.query("neo4j/lock")).value("active_load")[0]
    return load_id


def _first_line(error: Exception) -> str:
    message = error.message if isinstance(error, Neo4jError) else str(error)
    return (message or type(error).__name__).splitlines()[0].rstrip(".:") + "."


def _connect(address: Neo4jAddress) -> neo4j.Driver:
    driver = None
    try:
        driver = neo4j.GraphDatabase.driver(
            address.uri,
            auth=None if address.password is None else (address.username, address.password),
            connection_timeout=10,
            connection_acquisition_timeout=20,
            max_transaction_retry_time=_RETRY_S,
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )
        # Outside a managed transaction, so that a wrong address fails at once, with no retries.
        with driver.session(database=address.database) as session:
            agent = session.run("RETURN 1").consume().server.agent
    except (Neo4jError, DriverError, ValueError, OSError) as error:
        if driver is not None:
            driver.close()
        if isinstance(error, AuthError):
            raise InputError(
                f"Neo4j at {address.uri} refused the user name or password. "
                "Set NEO4J_USERNAME and NEO4J_PASSWORD."
            ) from None
        raise InputError(f"Cannot reach Neo4j at {address.uri}: {_first_line(error)}") from None
    if is_too_old(agent):
        driver.close()
        raise InputError(
            f"The server at {address.uri} is {agent}, and fastgraph needs Neo4j 5.26 or later. "
            "Upgrade it, or use `fastgraph db up`."
        )
    return driver


def is_too_old(agent: str) -> bool:
    """`agent` is how a server names itself, such as Neo4j/5.26.30 or Neo4j/2026.08.1."""
    version = re.match(r"Neo4j/(\d+)\.(\d+)", agent)
    return version is not None and (int(version[1]), int(version[2])) < _OLDEST_VERSION
