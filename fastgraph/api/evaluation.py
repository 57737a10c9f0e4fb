"""`evaluate` and `compare`."""

from dataclasses import replace
from typing import Unpack

from fastgraph.api.opening import open_graph
from fastgraph.api.optimizing import with_other_days
from fastgraph.api.public import public
from fastgraph.api.scoring import Scoring, score_plans
from fastgraph.assess.changes import rider_changes
from fastgraph.assess.figures import trip_rows
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.ingest.sources import TableLike
from fastgraph.results import Comparison, PlanResult


@public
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

    Keyword Args:
        passengers (Tables): Tables of passengers to score in place of the stored ones. They are
            read as those were, and are not stored.
        runs (Tables): Tables of observed runs to replay the plan on, besides the stored ones.
        max_wait_s (Seconds): The longest wait that counts as served, in seconds. This and the next
            five are by default those that the plan was made with.
        layover_s (Seconds): A vehicle's least rest between trips, in seconds.
        empty_running (float | TableLike): The time of an empty run back, as a share of the trip's;
            or a table of `from_stop,to_stop,seconds`.
        interline (bool): Let any lines share buses, and not only those that do in the feed.
        lateness_s (Seconds): The standard deviation of a bus's time at its last stop, in seconds.
        capacity (int): The riders that a bus holds. Those left behind are then counted.
        times (str): Whether the times of `passengers` are of their `arrival` or their `boarding`.
        stop_map (TableLike): A table of `from_stop,stop_id`, for passengers with their own numbers.
        reading (ReadOptions): How to read tables that are ambiguous.
    """
    with open_graph(db) as graph:
        stores = graph.on_each(day)
        having = [each for each in stores if isinstance(plan, str) and plan in each.plan_names()]
        scored = [score_plans(store, [plan], **scoring)[0] for store in having or stores]
    return with_other_days(
        [replace(each, buses=trip_rows(outcome))._with_outcome(outcome) for each, outcome in scored]
    )


@public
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
        **scoring: As in `evaluate`.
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
