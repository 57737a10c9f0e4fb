"""Fetches the pinned Neo4j jars into the user's cache, and checks them against our sums."""

import hashlib
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path, PurePosixPath

from filelock import FileLock
from platformdirs import user_cache_path

from fastgraph import progress
from fastgraph.errors import FastgraphError
from fastgraph.naming import option

NEO4J_VERSION = "5.26.30"
NEEDS_EXTRA = (
    "The local Neo4j server needs fastgraph's `server` extra. "
    "In fastgraph's source folder, run: pip install '.[server]'"
)
_ATTEMPTS = 3


def pinned_sums() -> dict[str, str]:
    """The SHA-256 of each jar, by its path in a Maven repository."""
    lines = files(__package__).joinpath("jars.sha256").read_text("ascii").splitlines()
    return {path: digest for digest, path in map(str.split, lines)}


def ensure_jars(mirror: str | None = None) -> list[Path]:
    """The server's class path, downloaded if need be."""
    mirror = mirror or os.environ.get("FASTGRAPH_MAVEN_MIRROR")
    return fetch_jars(pinned_sums(), _cache(), mirror)


def jar_paths() -> list[Path]:
    """The class path, unchecked: for use beside a server that has started from it."""
    return [_cache() / PurePosixPath(path).name for path in pinned_sums()]


def _cache() -> Path:
    cache = Path(os.environ.get("FASTGRAPH_CACHE") or user_cache_path("fastgraph"))
    return cache / f"neo4j-{NEO4J_VERSION}"


def fetch_jars(sums: dict[str, str], folder: Path, mirror: str | None) -> list[Path]:
    """A jar enters `folder` only whole and checked, so an interrupted run resumes at the rest."""
    folder.mkdir(parents=True, exist_ok=True)
    targets = {path: folder / PurePosixPath(path).name for path in sums}
    partial = folder / "partial"

    def fetch(path: str) -> None:
        _download(path, sums[path], partial, mirror).replace(targets[path])

    with FileLock(folder / "download.lock"):
        missing = [path for path in sums if _digest(targets[path]) != sums[path]]
        if missing:
            downloaders = ThreadPoolExecutor(8)
            try:
                with progress.task(f"Downloading Neo4j {NEO4J_VERSION}", len(missing)) as advance:
                    for _ in downloaders.map(fetch, missing):
                        advance(1)
            finally:
                downloaders.shutdown(cancel_futures=True)
        shutil.rmtree(partial, ignore_errors=True)
    return list(targets.values())


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _download(path: str, digest: str, folder: Path, mirror: str | None) -> Path:
    try:
        from jgo.maven import MavenContext, PythonResolver
    except ImportError:
        raise FastgraphError(NEEDS_EXTRA) from None

    *group, name, version, file_name = PurePosixPath(path).parts
    classifier = file_name.removeprefix(f"{name}-{version}").removesuffix(".jar").lstrip("-")
    resolver = PythonResolver()
    repository = MavenContext(
        repo_cache=folder,
        remote_repos={"mirror": mirror.rstrip("/")} if mirror else None,
        resolver=resolver,
    )
    artifact = repository.project(".".join(group), name).at_version(version).artifact(classifier)
    for _ in range(_ATTEMPTS):
        (folder / path).unlink(missing_ok=True)
        try:
            resolver.download(artifact)
        except (OSError, RuntimeError, ValueError) as error:
            # Only the kind of error is shown: its text has the mirror's address, password included.
            problem = f"the download failed ({type(error).__name__})"
        else:
            if _digest(folder / path) == digest:
                return folder / path
            problem = "its checksum is not the pinned one"
    raise FastgraphError(
        f"Cannot fetch {file_name}: {problem}. Run the command again to resume, "
        f"or name another Maven repository with {option('mirror')}."
    )
