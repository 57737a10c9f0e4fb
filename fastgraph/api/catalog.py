"""What a graph holds: listing it, deleting a plan, and copying it all."""

from dataclasses import replace as with_fields

from fastgraph.api.opening import open_graph
from fastgraph.api.results import DataSummary, PlanResult
from fastgraph.clock import format_time
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.model.days import ALL_DAYS
from fastgraph.model.plan import CURRENT


def info(
    *, db: PathLike | None = None, routes: bool = False, day: str | None = None
) -> DataSummary:
    """What was loaded, and the plans' names.

    Args:
        db: The graph: a file, `local`, or a Neo4j address.
        routes: Add `route_list`, with a row for each route.
        day: The day type whose routes are listed. By default the main one.
    """
    with open_graph(db) as graph:
        store = graph.on(day)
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
        names = dict.fromkeys(name for each in graph.on_each() for name in each.plan_names())
        summary = DataSummary._from_record(store.record())
        destinations = summary.destinations or store.day.destinations
        return with_fields(
            summary, plans=list(names), route_list=route_list, destinations=destinations
        )


def plans(*, db: PathLike | None = None, day: str | None = None) -> list[PlanResult]:
    """The stored plans, with their figures and settings as they were made.

    Args:
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type, or `all`. By default the main one.
    """
    with open_graph(db) as graph:
        records = (
            record for store in graph.on_each(day) for record in store.plan_records().values()
        )
        return [PlanResult._from_record(record) for record in records]


def delete_plan(name: str, *, db: PathLike | None = None, day: str | None = None) -> None:
    """Remove a plan and its buses.

    Args:
        name: The plan's name.
        db: The graph: a file, `local`, or a Neo4j address.
        day: Remove it for this day type only. By default, for all.
    """
    if name == CURRENT:
        raise InputError("`current` cannot be deleted: its trips give the routes' running times.")
    with open_graph(db) as graph:
        stores = graph.on_each(day or ALL_DAYS)
        if not any(name in store.plan_names() for store in stores):
            stores[0].check_plan(name)
        graph.apply([store.dropping([name]) for store in stores])


def copy(source: PathLike, target: PathLike, *, replace: bool = False) -> DataSummary:
    """Copy a graph whole, plans included, between any two engines. The source is only read."""
    with open_graph(source) as origin, open_graph(target, may_be_damaged=replace) as destination:
        destination.engine.check_can_load(replace=replace)
        dataset = origin.dataset()
        origin.engine.release_memory()
        destination.write_dataset(dataset, replace=replace)
    names = dict.fromkeys(plan.name for day in dataset.days for plan in day.plans)
    summary = DataSummary._from_record(dataset.record)
    return with_fields(summary, plans=list(names))
