"""Help pages, with the options of a long one grouped by purpose."""

import re
from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from fastgraph.options.reading import ReadOptions
from fastgraph.options.table import GROUPS, OPTIONS

_READING = "Reading tables"
_GROUP_OF = {
    **dict.fromkeys(("name", "day"), "The plan"),
    **dict.fromkeys(("from_buses", "to_buses", "points"), "Buses and hours"),
    **dict.fromkeys(("column", *(each.name for each in fields(ReadOptions))), _READING),
    **{name: row.group for name, row in OPTIONS.items()},
}
#: Only these commands have options of every kind. The others set apart just how tables are read.
_PLANNING = ("optimize", "tradeoff")


class Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Without the arguments' Python types, such as <list[Path]>."""
        return re.sub(r"<[\w\[\]]+>", lambda found: " " * len(found[0]), super().get_help(ctx))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        is_planning = self.name in _PLANNING
        order = GROUPS if is_planning else ["Options", _READING]
        sections: dict[str, list[Any]] = {name: [] for name in ("Arguments", *order)}
        # Most planners come for the budget of buses, which the table has after the hours.
        for parameter in sorted(self.get_params(ctx), key=lambda each: each.name != "buses"):
            group = _GROUP_OF.get(parameter.name or "", "General")
            if parameter.param_type_name == "argument":
                group = "Arguments"
            elif not is_planning and (group != _READING or self.name == "export"):
                group = "Options"
            if record := parameter.get_help_record(ctx):
                sections[group].append(record)
        for name, rows in sections.items():
            if rows:
                with formatter.section(name):
                    formatter.write_dl(rows)
