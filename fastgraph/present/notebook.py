"""Results as the small pieces of HTML that a notebook shows."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from fastgraph.present import wording
from fastgraph.results import Comparison, DataSummary, PartitionResult, PlanResult, Tradeoff
from fastgraph.words import counted, minutes, percent

Figures = Mapping[str, Any]
_MOST_ROWS = 20


def as_html(result: object) -> str:
    match result:
        case PlanResult():
            beside = {"today": result.today, "evened out": result.evened, result.plan: vars(result)}
            notes = (*wording.describe_plan(result), *wording.describe_edits(result))
            parts = [_text([wording.headline(result)]), _plans(beside.items()), _text(notes)]
        case Comparison():
            changes = (
                f"Against {result.plans[0].plan}, {each['plan']} newly serves "
                f"{counted(each['gained'], 'rider')} and no longer serves {each['lost']:,}."
                for each in result.changes
            )
            parts = [_plans((each.plan, vars(each)) for each in result.plans), _text(changes)]
        case Tradeoff():
            points = [("today", result.today), *((each["plan"], each) for each in result.points)]
            advice = wording.describe_tradeoff(vars(result))
            parts = [_plans(points, result.passengers), _text(advice)]
        case DataSummary():
            parts = _summary(result)
        case PartitionResult():
            rows = (
                [each["cluster"], len(each["routes"]), each["passengers"], f"{each['rho']:.2f}"]
                for each in result.clusters[:_MOST_ROWS]
            )
            opening = f"{counted(len(result.clusters), 'cluster')}, the largest first."
            parts = [_text([opening]), _table(["Cluster", "Routes", "Passengers", "ρ"], rows)]
    return f"<div>{''.join(parts)}</div>"


def _plans(plans: Iterable[tuple[str, Figures | None]], passengers: int = 0) -> str:
    rows = (
        [
            name,
            percent(own["served"], own.get("passengers", passengers)),
            minutes(own["mean_wait_s"]),
            minutes(own["p90_wait_s"]),
            own["departures"],
            own["vehicles"],
            round(own["hours"] if "hours" in own else own["service_hours"] + own["empty_hours"]),
        ]
        for name, own in plans
        if own
    )
    waits = ["Served, all days", "Mean wait", "9 in 10 wait at most"]
    return _table(["Plan", *waits, "Departures a day", "Vehicles", "Hours a day"], rows)


def _summary(summary: DataSummary) -> list[str]:
    counts = (
        counted(getattr(summary, f"{noun}s"), noun)
        for noun in ("line", "route", "stop", "passenger")
    )
    files = ([f["file"], f["read"], f["kept"], f["read"] - f["kept"]] for f in summary.files)
    return [
        _text([f"{', '.join(counts)}.", *wording.describe_inference(vars(summary))]),
        _table(["File", "Rows read", "Kept", "Dropped"], files),
        _text(f"Dropped: {rows:,} with {reason}." for reason, rows in summary.dropped.items()),
    ]


def _text(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{escape(each)}</p>" for each in sentences)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(cells: Iterable[object], tag: str) -> str:
        texts = (f"{cell:,}" if isinstance(cell, int) else escape(str(cell)) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f"<table><thead>{row(headings, 'th')}</thead><tbody>{body}</tbody></table>"
