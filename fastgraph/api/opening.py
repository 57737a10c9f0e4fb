"""Opening a graph of any released format version."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastgraph.files import PathLike
from fastgraph.store.engine import FORMAT_VERSION
from fastgraph.store.graph import Store, open_store


@contextmanager
def open_graph(db: PathLike | None, *, may_be_damaged: bool = False) -> Iterator[Store]:
    """With `may_be_damaged`, a file that is cut short counts as an empty graph."""
    with open_store(db, may_be_damaged=may_be_damaged) as store:
        if store.engine.format_version() in (None, FORMAT_VERSION):
            yield store
        else:
            from fastgraph.migrations.version1 import Version1Store

            yield Version1Store(store.engine)
