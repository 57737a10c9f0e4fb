"""Files that a command writes. None of them may cost the user a graph or an input."""

import logging
import shutil
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from fastgraph.api.public import Graph
from fastgraph.errors import InputError
from fastgraph.files import PathLike, atomic_write, check_writable, same_file
from fastgraph.planning.workspace import Workspace
from fastgraph.store.address import graph_files, is_embedded_graph

log = logging.getLogger(__name__)

PICTURES = (".png", ".svg", ".pdf")
#: Of a folder that is read as a network, these files are.
_NETWORK_FILES = ("*.txt", "*.TXT", "*.geojson", "[Bb]us*", "routes.*", "stops.*")


def check_output(
    value: PathLike, db: Graph, inputs: Sequence[Path] = (), suffixes: Sequence[str] = ()
) -> Path:
    """Refuse a file that cannot or must not be written, before any long work is done for it."""
    path = Path(value)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{value}: the name must end in {' or '.join(suffixes)}.")
    check_writable(path)
    own = (
        same_file(path, each) or each.resolve() in path.resolve().parents
        for each in graph_files(db.db if isinstance(db, Workspace) else db)
    )
    if any(own) or is_embedded_graph(path):
        raise InputError(
            f"Cannot write {path}: it is a graph, or part of one. Choose another name."
        )
    for each in _expanded(inputs):
        if same_file(path, each):
            raise InputError(
                f"Cannot write {path}: this command also uses it, as {each}. Choose another name."
            )
    return path


def describe_sources(inputs: Sequence[Path]) -> list[dict[str, Any]]:
    """What a graph records of the files that it was loaded from."""
    found = (each.resolve() for each in _expanded(inputs) if each.is_file())
    return [
        {"path": str(each), "bytes": each.stat().st_size, "changed": each.stat().st_mtime}
        for each in found
    ]


def keep_if_loaded(path: Path, record: Mapping[str, Any]) -> None:
    """Call this before replacing a file. `record` is the graph's account of its load."""
    if not path.is_file():
        return
    # Release 1 recorded only the names of tables, and those in a feed as `feed.zip/trips.txt`.
    named = [Path(account["file"]) for account in record["files"]]
    sources = record.get("sources") or [{"path": p} for each in named for p in (each, each.parent)]
    now, kept = path.stat(), next(_other_names(path))
    for source in sources:
        loaded, same_size = Path(source["path"]), source.get("bytes") == now.st_size
        # It may have been moved or copied together with the graph.
        if same_file(path, loaded) or (same_size and loaded.name == path.resolve().name):
            # Once it has been kept, what stands in its place is an earlier output.
            untouched = same_size and source["changed"] == now.st_mtime
            if untouched or not kept.exists():
                keep_beside(path, "the graph was loaded from it")
            return


def keep_beside(path: Path, why: str) -> None:
    kept = next(name for name in _other_names(path) if not name.exists())
    with atomic_write(kept) as draft:
        shutil.copy2(path, draft)
    log.warning("%s is replaced, and %s. The old file is kept as %s.", path, why, kept)


def _other_names(path: Path) -> Iterator[Path]:
    for number in count(1):
        yield path.with_name(f"{path.stem}.original{f'-{number}' * (number > 1)}{path.suffix}")


def _expanded(inputs: Sequence[Path]) -> Iterator[Path]:
    for each in inputs:
        yield each
        if each.is_dir():
            for pattern in _NETWORK_FILES:
                yield from each.glob(pattern)
                yield from each.glob(f"*/{pattern}")
