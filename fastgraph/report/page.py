"""The report as one HTML page, with its data, scripts and chart library inside."""

import json
from collections.abc import Callable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

from fastgraph.assess.changes import rider_changes
from fastgraph.assess.outcome import Outcome
from fastgraph.clock import format_duration
from fastgraph.model.plan import CURRENT
from fastgraph.report.aggregates import chart_data
from fastgraph.words import counted, minutes, percent

_SCRIPTS = ("common.js", "charts.js", "map.js", "overview.js", "line.js", "blocks.js", "page.js")
_CHART_JS = "django/static/chartkick/Chart.bundle.js"


class Side(NamedTuple):
    """A plan on the page: its figures as `--json` gives them, and how they came about."""

    figures: Mapping[str, Any]
    outcome: Outcome

    @property
    def label(self) -> str:
        return "Today" if self.figures["plan"] == CURRENT else str(self.figures["plan"])


def render_page(
    sides: Sequence[Side], notes: Sequence[str], source: Mapping[str, Any], capacity: int | None
) -> str:
    """The last side is the plan. `notes` are sentences about it; `source` is what was loaded."""
    outcomes = [side.outcome for side in sides]
    data = {
        "plans": [{**side.figures, "label": side.label, "settings": None} for side in sides],
        "changes": rider_changes(*outcomes) if len(sides) == 2 else None,
        "capacity": capacity,
        **chart_data(outcomes),
    }
    own = files(__package__)
    return Template(own.joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(f"Timetable report: {sides[-1].label}"),
        source=escape(_source(source, sides[-1].figures)),
        answer=escape(_answer(sides)),
        figures=_figures(sides),
        notes="".join(f"<li>{escape(note)}</li>" for note in notes),
        style=own.joinpath("page.css").read_text("utf-8"),
        # With no "<" at all, no name can close the script element or open a comment in it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        library=files("chartkick").joinpath(_CHART_JS).read_text("utf-8"),
        script="\n".join(own.joinpath(name).read_text("utf-8") for name in _SCRIPTS),
    )


def _source(source: Mapping[str, Any], figures: Mapping[str, Any]) -> str:
    parts = [
        counted(source["lines"], "line"),
        counted(source["routes"], "route"),
        counted(figures["passengers"], "passenger"),
    ]
    if source["date"]:
        parts.append(f"timetable of {source['date']}")
    if source["simulated"]:
        parts.append("a generated city with simulated riders")
    return " · ".join(parts)


def _share(figures: Mapping[str, Any]) -> str:
    return percent(figures["served"], figures["passengers"])


def _answer(sides: Sequence[Side]) -> str:
    plan = sides[-1].figures
    subject = "Today’s timetable" if plan["plan"] == CURRENT else f"The plan “{plan['plan']}”"
    serves = (
        f"{subject} serves {_share(plan)} of riders within {format_duration(plan['max_wait_s'])}"
    )
    if len(sides) == 1:
        return f"{serves}, with {plan['vehicles']:,} vehicles."
    base = sides[0].figures
    whose = "today" if base["plan"] == CURRENT else f"for “{base['plan']}”"
    extra = plan["vehicles"] - base["vehicles"]
    fleet = f"the same {plan['vehicles']:,} vehicles"
    if extra:
        fleet = counted(abs(extra), "more vehicle" if extra > 0 else "fewer vehicle")
    return f"{serves}, against {_share(base)} {whose}, with {fleet}."


def _figures(sides: Sequence[Side]) -> str:
    cards: dict[str, tuple[str, Callable[[Any], str]]] = {
        "served": ("Riders served", "{:,}".format),
        "mean_wait_s": ("Mean wait", minutes),
        "stranded": ("Stranded", "{:,}".format),
        "departures": ("Departures", "{:,}".format),
        "vehicles": ("Vehicles", "{:,}".format),
    }
    roles = ["base", "plan"][-len(sides) :]
    return "".join(
        f'<div class="card"><h2>{label}</h2><dl>'
        + "".join(
            f'<div class="{role}"><dt>{escape(side.label)}</dt>'
            f'<dd id="{role}-{key}">{show(side.figures[key])}</dd></div>'
            for role, side in zip(roles, sides, strict=True)
        )
        + "</dl></div>"
        for key, (label, show) in cards.items()
    )
