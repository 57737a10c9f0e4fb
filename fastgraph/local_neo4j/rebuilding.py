"""A new store for the local server, built beside the old one by Neo4j's offline importer.

The old store is set aside, not deleted, until the new one is finished. If the command dies before
that, `LocalServer.recover` puts it back for the next one.
"""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fastgraph import progress
from fastgraph.errors import StoreError
from fastgraph.local_neo4j import config
from fastgraph.local_neo4j.local import LocalServer


class Rebuild:
    def __init__(self, server: LocalServer) -> None:
        self._server = server
        #: Where the importer's files go.
        self.folder = server.workshop
        self._data = self.folder / "data"

    def run_importer(self, options: Sequence[str]) -> None:
        """The server goes on answering meanwhile."""
        (self.folder / "conf").mkdir()
        (self.folder / "conf" / "neo4j.conf").write_text(config.IMPORTER_SETTINGS)
        command = *config.IMPORT_COMMAND, "--id-type=actual", *options
        with progress.task("Importing"):
            if not self._server.run_admin(self.folder, command, config.IMPORTER_JAVA_OPTIONS):
                raise StoreError(
                    "Neo4j's importer failed, and the stored data is unchanged. Check that the "
                    f"disk has room, and see {self._server.log_file}."
                )

    @contextmanager
    def swapped(self) -> Iterator[None]:
        """Run the server on the new store, and keep that only if the block succeeds."""
        server = self._server
        server.begin_swap()
        server.stop(at_once=True)
        # Users and passwords are in the `system` database, and carry over.
        shutil.copytree(server.data, self._data, ignore=_without_the_graph, dirs_exist_ok=True)
        server.data.rename(server.old_data)
        self._data.rename(server.data)
        server.resume()
        yield
        server.old_data.rename(self.folder / "replaced")


@contextmanager
def rebuilding(server: LocalServer) -> Iterator[Rebuild]:
    with server.rebuild_lock:
        server.recover()
        try:
            server.workshop.mkdir()
            yield Rebuild(server)
        except OSError as error:
            raise StoreError(
                f"Cannot build a new store in {server.home}: {error.strerror or error}. "
                "The stored data is unchanged."
            ) from error
        finally:
            server.recover()


def _without_the_graph(folder: str, _names: list[str]) -> list[str]:
    return [config.DATABASE] if Path(folder).name in ("databases", "transactions") else []
