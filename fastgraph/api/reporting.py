"""`write_report`: a plan as one HTML page."""

from pathlib import Path
from typing import Unpack

from fastgraph import progress
from fastgraph.api.results import PlanResult
from fastgraph.api.scoring import Scoring, score_plans
from fastgraph.api.wording import describe_plan
from fastgraph.errors import InputError
from fastgraph.files import PathLike, atomic_write, check_writable
from fastgraph.model.plan import CURRENT
from fastgraph.report.page import Side, render_page
from fastgraph.store.graph import open_store


def write_report(
    plan: PathLike,
    out: PathLike,
    *,
    db: PathLike | None = None,
    against: PathLike | None = CURRENT,
    **scoring: Unpack[Scoring],
) -> PlanResult:
    """Write a page that works offline, comparing `plan` with `against`.

    With `against=None`, or no timetable to compare with, the plan stands alone. The other
    options, and the figures returned, are those of `evaluate`.
    """
    path = Path(out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html.")
    check_writable(path)
    with open_store(db) as store:
        if against == plan or (against == CURRENT and CURRENT not in store.plan_records()):
            against = None
        scored = score_plans(store, [plan] if against is None else [against, plan], **scoring)
        record = store.record()
    result = scored[-1][0]
    with progress.task("Drawing the report"):
        sides = [Side(each.to_dict(), outcome) for each, outcome in scored]
        page = render_page(sides, describe_plan(result), record, scoring.get("capacity"))
        with atomic_write(path) as draft:
            draft.write_text(page, encoding="utf-8")
    return result
