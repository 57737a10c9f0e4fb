"""What a graph holds: listing it, deleting a plan, and copying it all."""

from dataclasses import replace as with_fields

from fastgraph.api.opening import open_graph
from fastgraph.api.results import DataSummary, PlanResult
from fastgraph.clock import format_time
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.model.plan import CURRENT


def info(*, db: PathLike | None = None, routes: bool = False) -> DataSummary:
    """What was loaded, and the plans' names. `routes` adds a row for each route."""
    with open_graph(db) as store:
        route_list = [
            {
                "route_id": route.id,
                "line": route.line_name,
                "headsign": route.headsign,
                "stops": len(route.stops),
                "departures": len(route.trips),
                "first": format_time(route.window[0]),
                "last": format_time(route.window[1]),
                "retimed": route.retimed,
            }
            for route in (store.network().routes if routes else ())
        ]
        summary = DataSummary._from_record(store.record())
        return with_fields(summary, plans=store.plan_names(), route_list=route_list)


def plans(*, db: PathLike | None = None) -> list[PlanResult]:
    """The stored plans, with their figures and settings as they were made."""
    with open_graph(db) as store:
        return [PlanResult._from_record(record) for record in store.plan_records().values()]


def delete_plan(name: str, *, db: PathLike | None = None) -> None:
    """Remove a plan and its buses."""
    if name == CURRENT:
        raise InputError("`current` cannot be deleted: its trips give the routes' running times.")
    with open_graph(db) as store:
        store.delete_plan(name)


def copy(source: PathLike, target: PathLike, *, replace: bool = False) -> DataSummary:
    """Copy a graph whole, plans included, between any two engines. The source is only read."""
    with open_graph(source) as origin, open_graph(target) as destination:
        destination.engine.check_can_load(replace=replace)
        dataset = origin.dataset()
        origin.engine.release_memory()
        destination.write_dataset(dataset, replace=replace)
    summary = DataSummary._from_record(dataset.record)
    return with_fields(summary, plans=[plan.name for plan in dataset.plans])
