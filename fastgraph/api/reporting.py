"""`write_report`: a plan as one HTML page."""

from pathlib import Path
from typing import Unpack

from fastgraph import progress
from fastgraph.api import inputs
from fastgraph.api.inputs import TableLike
from fastgraph.api.opening import open_graph
from fastgraph.api.outputs import check_output
from fastgraph.api.results import PlanResult
from fastgraph.api.scoring import Scoring, score_plans
from fastgraph.api.wording import describe_plan, describe_tradeoff, fleet_beside, headline
from fastgraph.clock import format_duration
from fastgraph.errors import InputError
from fastgraph.files import PathLike, atomic_write
from fastgraph.model.plan import CURRENT
from fastgraph.report.page import Side, Words, render_page
from fastgraph.words import percent


def write_report(
    plan: TableLike,
    out: PathLike,
    *,
    db: PathLike | None = None,
    day: str | None = None,
    against: TableLike | None = CURRENT,
    **scoring: Unpack[Scoring],
) -> PlanResult:
    """Write a page that works offline, comparing `plan` with `against`.

    With `against=None`, or no timetable to compare with, the plan stands alone. The other
    options, and the figures returned, are those of `evaluate`.
    """
    path = Path(out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html.")
    check_output(path, db, inputs.files(plan, against, *scoring.values()))
    with open_graph(db) as graph:
        store = graph.on(day)
        if isinstance(against, str) and (
            against == str(plan) or (against == CURRENT and CURRENT not in store.plan_names())
        ):
            against = None
        scored = score_plans(store, [plan] if against is None else [against, plan], **scoring)
        record = store.record()
        tradeoffs = [each.get("tradeoff") for each in store.plan_records().values()]
    result = scored[-1][0]
    with progress.task("Drawing the report"):
        sides = [Side(each.to_dict(), outcome) for each, outcome in scored]
        tradeoff = result.tradeoff or next(filter(None, tradeoffs), None)
        words = Words(
            _answer(scored[0][0], result),
            describe_plan(result),
            describe_tradeoff(tradeoff) if tradeoff else [],
        )
        page = render_page(sides, words, record, tradeoff)
        with atomic_write(path) as draft:
            draft.write_text(page, encoding="utf-8")
    return result


def _answer(base: PlanResult, plan: PlanResult) -> str:
    if base is plan or base.plan == CURRENT:
        return headline(plan)
    shares = [percent(each.served, each.passengers) for each in (plan, base)]
    return (
        f"The plan “{plan.plan}” serves {shares[0]} of riders within "
        f"{format_duration(plan.max_wait_s)}, against {shares[1]} for “{base.plan}”, with "
        f"{fleet_beside(plan.vehicles, base.vehicles)}."
    )
