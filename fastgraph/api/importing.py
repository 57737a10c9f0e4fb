"""`import`: a timetable from a file, stored as a plan like any other."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fastgraph.api.opening import open_graph
from fastgraph.api.optimizing import check_name, with_other_days
from fastgraph.api.problems import Loaded
from fastgraph.api.public import public
from fastgraph.api.requests import recorded_settings, settings_record
from fastgraph.api.standing import set_beside_today
from fastgraph.assess.edits import broken_limits, describe_edits
from fastgraph.assess.figures import figures
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.plans.departures import Edited
from fastgraph.ingest import sources as inputs
from fastgraph.ingest.plan_files import read_plan_file
from fastgraph.ingest.sources import TableLike
from fastgraph.model.days import ALL_DAYS
from fastgraph.model.limits import resolve_limits
from fastgraph.model.network import Network
from fastgraph.model.plan import CURRENT, Plan, among, mark_trips
from fastgraph.results import PlanResult
from fastgraph.scoring.outcome import Outcome
from fastgraph.store.graph import Store


@public
def import_plan(
    name: str,
    file: TableLike,
    *,
    db: PathLike | None = None,
    day: str | None = None,
    reading: ReadOptions | None = None,
) -> PlanResult:
    """Store a timetable that was edited or made elsewhere, in place of any plan called `name`.

    It is scored as the stored plan that it is most like was, and checked against that plan's
    limits. The result's `edits` and `broken_limits` say what differs.

    Args:
        name: The plan's name.
        file: A table of `route_id,departure`, with `fixed` and `day` if need be; a workbook that
            `export` wrote; or a GTFS feed of the same routes. A table may be a frame.
        db: The graph: a file, `local`, or a Neo4j address.
        day: Import only this day type. By default, all that the file has.
        reading: How to read a table that is ambiguous.
    """
    check_name(name)
    source = inputs.table(file, "plan")
    with open_graph(db) as graph:
        wanted = graph.on_each(day or ALL_DAYS)
        own_names = {each.day.type.name for each in wanted}
        stores = wanted + [s for s in graph.on_each() if s.day.type.name not in own_names]
        days = [(store.day.type, store.network()) for store in stores]
        found = read_plan_file(source, days, reading or ReadOptions())
        results: list[PlanResult] = []
        changes = []
        for store, (day_type, network) in zip(wanted, days, strict=False):
            edited = found.get(day_type.name)
            # A feed has every day type, though only some may have been planned.
            if edited is None or (
                results and not day and edited.is_feed and _is_today(edited, network)
            ):
                continue
            result, plan = _assess(name, edited, store, network, str(source))
            results.append(result)
            changes.append(store.plans_change(network, [plan]))
        if not results:
            raise InputError(
                f"{source}: it has no departures for {day}, only for {', '.join(found)}."
            )
        graph.apply(changes)
    return with_other_days(results)


def _is_today(edited: Edited, network: Network) -> bool:
    return all(map(np.array_equal, edited.timetable, network.departures))


def _assess(
    name: str, edited: Edited, store: Store, network: Network, source: str
) -> tuple[PlanResult, Plan]:
    like = _most_like(edited, store, network)
    settings = recorded_settings(like.record if like else {})
    scorer = Loaded.read(store, network).scorer(settings)
    outcome, limits = Outcome(scorer, edited.timetable), resolve_limits(network, settings)
    before = None if like is None else Outcome(scorer, like.timetable(len(network.routes)))
    record: dict[str, Any] = settings_record(settings, network, limits)
    result = PlanResult(
        **asdict(figures(outcome)),
        **set_beside_today(outcome, record),
        plan=name,
        day=store.day.type.name,
        max_wait_s=settings.max_wait_s,
        layover_s=settings.vehicles.layover_s,
        lateness_s=settings.lateness_s,
        settings=record,
        broken_limits=broken_limits(outcome, before, limits),
        edits={"file": source, "from_plan": like and like.name, **describe_edits(outcome, before)},
    )
    if like and like.record.get("algorithm"):
        result = replace(result, scored_on="partly fitted")
    fixed = mark_trips(edited.timetable, edited.fixed)
    return result._with_outcome(outcome), Plan(name, outcome.trips, result.to_dict(), fixed)


def _most_like(edited: Edited, store: Store, network: Network) -> Plan | None:
    def likeness(plan: Plan) -> tuple[int, bool]:
        pairs = zip(plan.timetable(len(network.routes)), edited.timetable, strict=True)
        shared = sum(int(among(own, other).sum()) for own, other in pairs)
        return 2 * shared - len(plan.trips.route), plan.name != CURRENT

    plans = [store.plan(name) for name in store.plan_names()]
    best = max(plans, key=likeness, default=None)
    if best is None or likeness(best)[0] > 0:
        return best
    return next((plan for plan in plans if plan.name == CURRENT), None)
