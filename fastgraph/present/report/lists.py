"""The report's two lists: the plan's proposals, and where it fails its standards and meets."""

from collections.abc import Sequence
from html import escape

from fastgraph.assess.proposals import is_cut
from fastgraph.assess.records import Proposal
from fastgraph.present import proposals
from fastgraph.present.report.subject import Subject

_HEADINGS = (
    "Platform hours",
    "Buses",
    "Riders who gain",
    "Riders who lose",
    "Hours of waiting saved",
)
_FAILURES_LISTED = 30


def proposal_list(subject: Subject) -> str:
    """Only beside the timetable that the proposals change."""
    plan, base = subject.sides[-1].result, subject.sides[0]
    start = plan.settings.get("start")
    is_beside_origin = len(subject.sides) == 1 or (base.label == start if start else base.is_today)
    if not (plan.proposals and is_beside_origin):
        return ""
    note = (
        "Figures are for an average day. Gains are in order of the felt wait that an hour saves. A "
        "bus that two changes share counts for one. "
        + proposals.beside_the_list(plan, len(plan.proposals))
    )
    table = _table(plan.proposals, "Proposals")
    return f'<div class="card" id="proposals">{table}<p class="hint">{escape(note)}</p></div>'


def audit_list(subject: Subject) -> str:
    plan = subject.sides[-1].result
    if not (verdict := proposals.audit(plan)):
        return ""
    if len(subject.sides) > 1:
        base = subject.sides[0]
        verdict = (
            f"{base.label}: {proposals.audit(base.result)} {subject.sides[-1].label}: {verdict}"
        )
    failed = plan.promises_broken
    items = "".join(f"<li>{escape(each)}</li>" for each in failed[:_FAILURES_LISTED])
    more = len(failed) - _FAILURES_LISTED
    items += f"<li>And {more:,} more, among the notes at the end.</li>" * (more > 0)
    cost = plan.cost_of_standards
    mends = _table(cost["proposals"], "What would keep them") if cost and cost["proposals"] else ""
    return (
        f'<section id="standards"><h2>Standards and meets</h2><p>{escape(verdict)}</p>'
        f"<ul>{items}</ul>{mends}</section>"
    )


def _table(changes: Sequence[Proposal], title: str) -> str:
    bodies: list[str] = []
    for heading, cuts in ((title, False), ("The cuts that pay for them", True)):
        if own := [each for each in changes if is_cut(each) == cuts]:
            heading = heading if bodies or not cuts else "Cuts"
            head = "".join(f'<th scope="col">{each}</th>' for each in (heading, *_HEADINGS))
            bodies.append(f"<tbody><tr>{head}</tr>{''.join(map(_row, own))}</tbody>")
    return (
        f'<div class="scroll" tabindex="0" role="region" aria-label="{title}">'
        f'<table class="figures changes">{"".join(bodies)}</table></div>'
    )


def _row(proposal: Proposal) -> str:
    cells = (
        f"{proposal['platform_hours']:+,.1f}",
        f"{proposal['vehicles']:+,}" if proposal["vehicles"] else "0",
        f"{proposal['riders_gaining']:,}",
        f"{proposal['riders_losing']:,}",
        f"{proposal['felt_hours_saved']:,.1f}",
    )
    figures = "".join(f"<td>{cell.replace('-', '−')}</td>" for cell in cells)
    return f'<tr><th scope="row">{escape(proposals.where_and_what(proposal))}</th>{figures}</tr>'
