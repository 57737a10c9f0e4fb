"""The files of `cypher/`, by name."""

from functools import cache
from importlib.resources import files

_PACKAGE = "fastgraph.cypher"


@cache
def text(file_name: str) -> str:
    """The contents of a file, such as `browse/style.grass`."""
    return files(_PACKAGE).joinpath(file_name).read_text(encoding="utf-8")


def query(name: str) -> str:
    """The query in `name`.cypher."""
    return text(f"{name}.cypher")


def statements(name: str) -> list[str]:
    """The statements of a file that holds several, each ended by a semicolon."""
    return [part for part in query(name).split(";\n") if part.strip()]


def names(folder: str) -> list[str]:
    """The queries in one of the folders."""
    entries = (entry.name for entry in files(_PACKAGE).joinpath(folder).iterdir())
    return sorted(name.removesuffix(".cypher") for name in entries if name.endswith(".cypher"))
