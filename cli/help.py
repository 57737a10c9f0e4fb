"""Help pages, with the options of a long one grouped by purpose."""

import re
from typing import Any

from typer.core import TyperCommand

#: In the order in which they are shown. What is in none of them counts as general.
_GROUPS = {
    "The plan": "name day start",
    "Buses and hours": "buses from to points hours departures total-departures min-departures",
    "What may change": "lines between clock-face break-connections min-gap max-gap",
    "Riders": "passengers max-wait prefer capacity",
    "How buses run": "runs layover empty-running interline lateness",
    "The search": "time-limit smoothing step seed",
    "Reading tables": "times stop-map column encoding date-order decimal time-format timezone "
    "stop-numbers skip-bad-rows",
    "General": "",
    "The paper's methods": "free algorithm bound rho partition-start epsilon",
}
_PLACES = {
    f"--{name}": (group, rank)
    for group, names in _GROUPS.items()
    for rank, name in enumerate(names.split())
}
#: Only these commands have options of every kind. The others set apart just how tables are read.
_PLANNING = ("optimize", "tradeoff")


class Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Without the arguments' Python types, such as <list[Path]>."""
        return re.sub(r"<[\w\[\]]+>", lambda found: " " * len(found[0]), super().get_help(ctx))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        is_planning = self.name in _PLANNING
        order = _GROUPS if is_planning else ["Options", "Reading tables"]
        sections: dict[str, list[tuple[int, Any]]] = {name: [] for name in ("Arguments", *order)}
        for parameter in self.get_params(ctx):
            group, rank = _PLACES.get(parameter.opts[0], ("General", 0))
            if parameter.param_type_name == "argument":
                group, rank = "Arguments", 0
            elif not is_planning and (group != "Reading tables" or self.name == "export"):
                group, rank = "Options", 0
            if record := parameter.get_help_record(ctx):
                sections[group].append((rank, record))
        for name, rows in sections.items():
            if rows:
                with formatter.section(name):
                    formatter.write_dl([record for _, record in sorted(rows, key=lambda r: r[0])])
