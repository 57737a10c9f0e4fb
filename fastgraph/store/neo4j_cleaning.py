"""Deleting the loads that are not active: those that were replaced, and those never finished.

A load's Dataset node goes last, because it is how the next command knows that work remains.
"""

import json
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from time import sleep

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from fastgraph import progress, queries
from fastgraph.store import engine
from fastgraph.store.address import Neo4jAddress
from fastgraph.store.neo4j_load import WRITERS

#: Nodes deleted in one transaction. Routes and stops have many relationships each.
_BATCH = {"Route": 100, "Stop": 500, "FeedPart": 20, "Flow": 1_000}

Sessions = Callable[[], neo4j.Session]


def delete_load(sessions: Sessions, load_id: int, *, is_whole: bool) -> None:
    """A load that is not whole may be deleted only under the writers' lock.

    Its killed writer's last batches may still be committing. Each has locked the Dataset node or a
    node that it joins, so the first pass waits for them, and the second finds their nodes.
    """
    labels = [label for label in engine.LABELS if label != "Dataset"] * (1 if is_whole else 2)
    with (
        sessions() as session,
        session.begin_transaction({"fastgraph": "cleaner"}, timeout=0) as holder,
        progress.task("Deleting old data", len(labels)) as advance,
    ):
        for label in labels:
            # The lock keeps a second cleaner out, and using it keeps it alive.
            holder.run(queries.query("neo4j/hold_load"), load_id=load_id).consume()
            _delete(sessions, label, load_id)
            advance(1)
        holder.run(queries.query("neo4j/delete_dataset"), load_id=load_id).consume()


def _delete(sessions: Sessions, label: str, load_id: int) -> None:
    # A query that commits its own batches cannot be a managed transaction: retry by hand.
    query, batch = engine.for_label("neo4j/delete_nodes", label), _BATCH.get(label, 4_000)
    # Only batches of passengers seldom share a node, and so gain from running side by side.
    writers = WRITERS if label == "Passenger" else 1
    for pause_s in (1, 2, 4, 8, None):
        try:
            with sessions() as session:
                session.run(query, load_id=load_id, batch=batch, writers=writers).consume()
            return
        except (Neo4jError, DriverError) as error:
            if pause_s is None or not error.is_retryable():
                raise
            writers = 1  # it may have been a deadlock between them
            sleep(pause_s)


def start_cleaner(address: Neo4jAddress) -> None:
    """Delete the replaced loads in a process that outlives this one.

    The server ends a query when its client leaves, so some client has to stay.
    """
    script = f"import sys; sys.path.append(sys.argv[1]); import {__name__} as m; m.clean()"
    cleaner = subprocess.Popen(
        [sys.executable, "-P", "-c", script, str(Path(__file__).parents[2])],
        stdin=subprocess.PIPE,  # unlike a command line, other users cannot read it
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    assert cleaner.stdin is not None
    with cleaner.stdin as pipe:
        pipe.write(json.dumps(asdict(replace(address, home=None))).encode())
    threading.Thread(target=cleaner.wait, daemon=True).start()


def clean() -> None:
    from fastgraph.store.neo4j_engine import Neo4jEngine

    with Neo4jEngine(Neo4jAddress(**json.load(sys.stdin))) as opened:
        opened.delete_leftovers(retired=True)
