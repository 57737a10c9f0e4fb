"""Writing a file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastgraph.errors import InputError

PathLike = str | os.PathLike[str]


def publish(draft: Path, path: Path) -> None:
    """Put a finished file in place in one step that also survives a power cut."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if path.exists():
        draft.chmod(path.stat().st_mode)
    draft.replace(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def check_writable(path: Path) -> None:
    """Refuse a path that cannot become a file, before long work is done for it."""
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file.")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a draft path to write, which replaces `path` if the block succeeds."""
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield draft
        publish(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)


def same_file(one: Path, other: Path) -> bool:
    """Under any spelling, symbolic link or hard link. Neither need exist."""
    try:
        return one.samefile(other)
    except OSError:
        return one.resolve() == other.resolve()
