"""`write_report`: a plan as one HTML page."""

from pathlib import Path
from typing import Unpack

from fastgraph import progress
from fastgraph.api.opening import open_graph
from fastgraph.api.outputs import check_output
from fastgraph.api.public import public
from fastgraph.api.scoring import Scoring, score_plans
from fastgraph.clock import format_duration
from fastgraph.errors import InputError
from fastgraph.files import PathLike, atomic_write
from fastgraph.formats.gtfs.feed import pack, unpack
from fastgraph.formats.gtfs.shapes import read_shapes
from fastgraph.ingest import sources as inputs
from fastgraph.ingest.sources import TableLike
from fastgraph.model.plan import CURRENT
from fastgraph.model.settings import check_range
from fastgraph.naming import option
from fastgraph.present.report.atlas import Atlas
from fastgraph.present.report.page import Words, render_page
from fastgraph.present.report.subject import Rates, Side, Subject
from fastgraph.present.wording import (
    describe_connection,
    describe_edits,
    describe_inference,
    describe_plan,
    describe_tradeoff,
    fleet_beside,
    headline,
)
from fastgraph.results import PlanResult
from fastgraph.words import percent

_CONNECTIONS_LISTED = 20


@public
def write_report(
    plan: TableLike,
    out: PathLike,
    *,
    db: PathLike | None = None,
    day: str | None = None,
    against: TableLike | None = CURRENT,
    cost_per_hour: float | None = None,
    cost_per_km: float | None = None,
    **scoring: Unpack[Scoring],
) -> PlanResult:
    """Write a page that works offline, and sets a plan beside today's timetable or another plan.

    Args:
        plan: A stored plan's name, or a file or frame that `import_plan` could read.
        out: The `.html` file to write.
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type. By default the main one.
        against: The plan to compare with. With None, or no timetable, the plan stands alone.
        cost_per_hour: What an hour of a bus costs, in service or running empty, in any currency.
        cost_per_km: What a kilometre in service costs besides that, in the same currency.
        **scoring: As in `evaluate`.

    Returns:
        The plan's figures, as `evaluate` gives them.
    """
    check_range(option("cost_per_hour"), cost_per_hour, 0, 10**12)
    check_range(option("cost_per_km"), cost_per_km, 0, 10**12)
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
        result, outcome = scored[-1]
        network, source = outcome.scorer.network, store.record()
        feed, runs = store.feed(), store.runs(network)
        tradeoffs = [each.get("tradeoff") for each in store.plan_records().values()]
    with progress.task("Drawing the report"):
        tradeoff = result.tradeoff or next(filter(None, tradeoffs), None)
        subject = Subject(
            [Side(each.to_dict(), own) for each, own in scored],
            source,
            Atlas(network, read_shapes(unpack(feed or pack({})), network)),
            runs,
            Rates(cost_per_hour, cost_per_km),
            tradeoff,
        )
        broken = (result.connections or {}).get("broken", [])[:_CONNECTIONS_LISTED]
        notes = [
            *describe_plan(result),
            *map(describe_connection, broken),
            *describe_edits(result),
            *describe_inference(source),
        ]
        advice = describe_tradeoff(tradeoff) if tradeoff else []
        page = render_page(subject, Words(_answer(scored[0][0], result), notes, advice))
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
