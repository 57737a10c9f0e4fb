"""Looking into a stored graph."""

import os

import ladybug

from fastgraph.store.graph import open_store
from support.reading import contents
from support.servers import Server


def raw(db, query):
    """The rows of a query, run as another program would run it."""
    if "://" in str(db):
        return [
            list(row.values()) for row in Server(db, os.environ["NEO4J_PASSWORD"], "").run(query)
        ]
    with ladybug.Database(db) as file, ladybug.Connection(file) as link:
        return link.execute(query).get_all()


def stored(db):
    with open_store(db) as store:
        return contents(store.dataset())
