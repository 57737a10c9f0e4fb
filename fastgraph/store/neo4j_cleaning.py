"""Deleting the loads that are not active: those that were replaced, and those never finished.

A load's Dataset node goes last, because it is how the next command knows that work remains.
"""

from collections.abc import Callable
from time import sleep

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from fastgraph import progress, queries
from fastgraph.store import engine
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
