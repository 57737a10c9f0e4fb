"""`evaluate` and `compare`."""

from dataclasses import replace
from typing import Unpack

from fastgraph.api.opening import open_graph
from fastgraph.api.results import Comparison, PlanResult
from fastgraph.api.scoring import Scoring, score_plans
from fastgraph.assess.changes import rider_changes
from fastgraph.assess.figures import bus_rows
from fastgraph.errors import InputError
from fastgraph.files import PathLike


def evaluate(
    plan: PathLike, *, db: PathLike | None = None, **scoring: Unpack[Scoring]
) -> PlanResult:
    """Score a stored plan, or a `route_id,departure` table, overall, by line and by bus.

    `passengers` are scored in place of the stored ones, and are not stored; `times`, `stop_map`
    and `reading` are as in `load`. `max_wait_s`, `layover_s`, `empty_running`, `interline`,
    `lateness_s` and `capacity` are as in `optimize`, and default to the plan's own.
    """
    with open_graph(db) as store:
        [(result, outcome)] = score_plans(store, [plan], **scoring)
    return replace(result, buses=bus_rows(outcome))


def compare(*plans: PathLike, db: PathLike | None = None, **scoring: Unpack[Scoring]) -> Comparison:
    """Score plans alike, and count the riders who gain and lose against the first.

    The options are those of `evaluate`.
    """
    if len(plans) < 2:
        raise InputError("Name two or more plans to compare, as in: compare current proposal")
    with open_graph(db) as store:
        scored = score_plans(store, plans, **scoring)
    (_, baseline), *others = scored
    return Comparison(
        plans=[result for result, _ in scored],
        changes=[{"plan": each.plan, **rider_changes(baseline, after)} for each, after in others],
    )
