"""The library's options and functions, as the command line names them."""

import shlex
from collections.abc import Mapping, Sequence

from fastgraph.naming import Spelling
from fastgraph.words import either

_RENAMED = {"from_buses": "from", "to_buses": "to", "speed_kmh": "speed", "columns": "column"}


def flag(name: str) -> str:
    """A duration's flag has no `_s`, because its value carries a unit."""
    name = name.rpartition(".")[2]
    return "--" + _RENAMED.get(name, name).removesuffix("_s").replace("_", "-")


class Flags(Spelling):
    def option(self, name: str, values: Sequence[object]) -> str:
        if not values or values[0] is True:
            return flag(name)
        if values[0] is False:
            return f"--no-{flag(name)[2:]}"
        return f"{flag(name)} {either([_typed(name, value) for value in values])}"

    def function(self, name: str, options: Mapping[str, object]) -> str:
        if name == "delete_plan":
            name, options = "plans", {"delete": options["name"], "day": options["day"]}
        given = (self.option(key, [value]) for key, value in options.items())
        return f"`{' '.join(['fastgraph', name, *given])}`"


def _typed(name: str, value: object) -> str:
    if isinstance(value, dict):
        [(ours, theirs)] = value.items()
        value = f"{ours}={theirs}"
    elif name.endswith("_s") and isinstance(value, int):
        value = f"{value}s" if value % 60 else f"{value // 60}m"
    return shlex.quote(str(value))
