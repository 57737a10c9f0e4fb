"""`evaluate` and `compare`."""

from dataclasses import replace
from typing import Unpack

from fastgraph.api.inputs import TableLike
from fastgraph.api.opening import open_graph
from fastgraph.api.optimizing import with_other_days
from fastgraph.api.results import Comparison, PlanResult
from fastgraph.api.scoring import Scoring, score_plans
from fastgraph.assess.changes import rider_changes
from fastgraph.assess.figures import bus_rows
from fastgraph.errors import InputError
from fastgraph.files import PathLike


def evaluate(
    plan: TableLike,
    *,
    db: PathLike | None = None,
    day: str | None = None,
    **scoring: Unpack[Scoring],
) -> PlanResult:
    """Score a plan overall, by line and by bus, and replay it on any observed days.

    Args:
        plan: A stored plan's name, or a file or frame that `import_plan` could read.
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type, or `all` that have the plan. By default the main one.
        **scoring: See `Scoring`.
    """
    with open_graph(db) as graph:
        stores = graph.on_each(day)
        having = [each for each in stores if isinstance(plan, str) and plan in each.plan_names()]
        scored = [score_plans(store, [plan], **scoring)[0] for store in having or stores]
    return with_other_days([replace(result, buses=bus_rows(outcome)) for result, outcome in scored])


def compare(
    *plans: TableLike,
    db: PathLike | None = None,
    day: str | None = None,
    **scoring: Unpack[Scoring],
) -> Comparison:
    """Score plans alike, and count the riders who gain and lose against the first.

    Args:
        *plans: Two or more, each as in `evaluate`.
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type. By default the main one.
        **scoring: See `Scoring`.
    """
    if len(plans) < 2:
        raise InputError("Name two or more plans to compare, as in: compare current proposal")
    with open_graph(db) as graph:
        scored = score_plans(graph.on(day), plans, **scoring)
    (_, baseline), *others = scored
    return Comparison(
        plans=[result for result, _ in scored],
        changes=[{"plan": each.plan, **rider_changes(baseline, after)} for each, after in others],
    )
