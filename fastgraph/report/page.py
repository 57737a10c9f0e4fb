"""The report as one HTML page, with its data, scripts and chart library inside."""

import json
from collections.abc import Callable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

from fastgraph.assess.changes import rider_changes
from fastgraph.assess.outcome import Outcome
from fastgraph.model.plan import CURRENT
from fastgraph.report.aggregates import chart_data
from fastgraph.words import counted, minutes, percent

_SCRIPTS = (
    "common.js",
    "charts.js",
    "map.js",
    "overview.js",
    "line.js",
    "blocks.js",
    "buses.js",
    "page.js",
)
_CHART_JS = "django/static/chartkick/Chart.bundle.js"
_WORST = 12

Figures = Mapping[str, Any]


class Side(NamedTuple):
    """A plan on the page: its figures as `--json` gives them, and how they came about."""

    figures: Mapping[str, Any]
    outcome: Outcome

    @property
    def label(self) -> str:
        return "Today" if self.figures["plan"] == CURRENT else str(self.figures["plan"])


class Words(NamedTuple):
    answer: str
    #: Sentences about the plan, and about the trade-off.
    notes: Sequence[str]
    advice: Sequence[str]


def render_page(
    sides: Sequence[Side], words: Words, source: Figures, tradeoff: Figures | None
) -> str:
    """The last side is the plan. `source` is what was loaded."""
    outcomes = [side.outcome for side in sides]
    changes = rider_changes(*outcomes) if len(sides) == 2 else None
    data = {
        "plans": [{**side.figures, "label": side.label, "settings": None} for side in sides],
        "changes": changes
        and {
            **changes,
            "stops": changes["stops"][:_WORST],
            "stop_hours": changes["stop_hours"][:_WORST],
        },
        "capacity": outcomes[0].yardstick.capacity,
        "tradeoff": tradeoff,
        **chart_data(outcomes),
    }
    own = files(__package__)
    return Template(own.joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(f"Timetable report: {sides[-1].label}"),
        source=escape(_source(source, sides[-1].figures)),
        answer=escape(words.answer),
        figures=_figures(sides),
        notes="".join(f"<li>{escape(note)}</li>" for note in words.notes),
        advice=escape(" ".join(words.advice)),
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


def _figures(sides: Sequence[Side]) -> str:
    """Beside today, the cards show today evened out too."""

    def share(figures: Figures, waits: Figures) -> str:
        return percent(waits["served"], figures["passengers"])

    cards: dict[str, tuple[str, Callable[[Figures], str]]] = {
        "served": ("Riders served, all days", lambda f: f"{f['served']:,}"),
        "late_served": ("Served, with late buses", lambda f: share(f, f["late"])),
        "mean_wait_s": ("Mean wait", lambda f: minutes(f["mean_wait_s"])),
        "late_mean_wait_s": (
            "Mean wait, with late buses",
            lambda f: minutes(f["late"]["mean_wait_s"]),
        ),
        "p90_wait_s": ("9 in 10 wait at most", lambda f: minutes(f["p90_wait_s"])),
        "stranded": ("Stranded", lambda f: f"{f['stranded']:,}"),
        "departures": ("Departures a day", lambda f: f"{f['departures']:,}"),
        "long_gaps": ("Gaps of 30 min or more", lambda f: f"{f['long_gaps']:,}"),
        "vehicles": ("Vehicles", lambda f: f"{f['vehicles']:,}"),
        "hours": (
            "Hours a day, empty runs too",
            lambda f: f"{f['service_hours'] + f['empty_hours']:,.0f}",
        ),
    }
    plan = sides[-1].figures
    if plan["with_capacity"]:
        cards["left_behind"] = ("Left behind by a full bus", lambda f: f"{f['left_behind']:,}")
    rows = [("base", side.label, side.figures) for side in sides[:-1]]
    if rows and sides[0].figures["plan"] == CURRENT:
        rows.append(("evened", "Evened out", plan["evened"]))
    rows.append(("plan", sides[-1].label, plan))
    return "".join(
        f'<div class="card"><h2>{heading}</h2><dl>'
        + "".join(
            f'<div class="{role}"><dt>{escape(label)}</dt>'
            f'<dd id="{role}-{key}">{show(figures)}</dd></div>'
            for role, label, figures in rows
        )
        + "</dl></div>"
        for key, (heading, show) in cards.items()
    )
