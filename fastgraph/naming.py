"""How a message names an option or a function: in the terms of whoever called.

The library's own terms are Python's. Another front end installs its `Spelling` while it calls.
"""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar

from fastgraph.words import either


class Spelling:
    """Names as a caller in Python writes them."""

    def option(self, name: str, values: Sequence[object]) -> str:
        group, _, name = name.rpartition(".")
        if not values:
            return f"ReadOptions.{name}" if group else name
        given = f"{name}={either([_literal(value) for value in values])}"
        return f"ReadOptions({given})" if group else given

    def function(self, name: str, options: Mapping[str, object]) -> str:
        given = (self.option(key, [value]) for key, value in options.items())
        return f"fastgraph.{name}({', '.join(given)})"


spelling: ContextVar[Spelling] = ContextVar("spelling", default=Spelling())  # noqa: B039


def option(name: str, *values: object) -> str:
    """An argument of a public function, with the `values` to choose from.

    A field of `ReadOptions` is named as `reading.encoding`. A value in capitals is a placeholder.
    """
    return spelling.get().option(name, values)


def column_option(ours: str, theirs: str = "NAME") -> str:
    """The option that gives the user's name for one of our columns."""
    return option("reading.columns", {ours: theirs})


def function(name: str, /, **options: object) -> str:
    """A call of a public function."""
    return spelling.get().function(name, options)


def _literal(value: object) -> str:
    if isinstance(value, str):
        return value if value.isupper() else f'"{value}"'
    return repr(value)
