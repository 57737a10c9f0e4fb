"""What a graph holds: listing it, deleting a plan, and copying it all."""

from dataclasses import replace as with_fields
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastgraph.api.opening import open_graph
from fastgraph.api.public import public
from fastgraph.clock import format_time
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.model.days import ALL_DAYS
from fastgraph.model.plan import CURRENT
from fastgraph.naming import option
from fastgraph.results import DataSummary, PlanResult
from fastgraph.scoring.outcome import Outcome
from fastgraph.store.address import resolve


@public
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


@public
def plans(*, db: PathLike | None = None, day: str | None = None) -> list[PlanResult]:
    """The stored plans, with their figures and settings as they were made.

    Args:
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type, or `all`. By default the main one.
    """
    with open_graph(db) as graph:
        records = [
            (store.day.type.name, record)
            for store in graph.on_each(day)
            for record in store.plan_records().values()
        ]
    address = resolve(db)
    where = address.resolve() if isinstance(address, Path) else db  # the folder may change
    return [
        PlanResult._from_record(record)._with_outcome(cache(partial(_score, where, day, record)))
        for day, record in records
    ]


@public
def _score(db: PathLike | None, day: str, record: dict[str, Any]) -> Outcome:
    """Only a listed plan whose frames are asked for is read and scored."""
    from fastgraph.api.scoring import score_plans

    with open_graph(db) as graph:
        store = graph.on(day)
        if store.plan_records().get(record["plan"]) != record:
            raise InputError(f"The plan {record['plan']!r} has changed since it was listed.")
        return score_plans(store, [record["plan"]])[0][1]


@public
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


@public
def copy(
    source: PathLike, target: PathLike, *, replace: bool = False, for_importer: bool = False
) -> DataSummary:
    """Copy a graph whole, plans included, between any two engines. The source is only read.

    Args:
        source: The graph to copy: a file, `local`, or a Neo4j address.
        target: Where the copy goes, named in the same way. A file makes a backup.
        replace: Drop the network and plans that `target` holds.
        for_importer: Make `target` a new folder of files for Neo4j's offline importer, which fills
            an empty database fastest. The result's `import_command` is to be run in that folder.
    """
    if for_importer:
        command = _write_import_folder(source, Path(target))
        return with_fields(info(db=source), import_command=command)
    with open_graph(source) as origin, open_graph(target, may_be_damaged=replace) as destination:
        destination.engine.check_can_load(replace=replace)
        dataset = origin.dataset()
        origin.engine.release_memory()
        destination.write_dataset(dataset, replace=replace)
    names = dict.fromkeys(plan.name for day in dataset.days for plan in day.plans)
    summary = DataSummary._from_record(dataset.record)
    return with_fields(summary, plans=list(names))


def _write_import_folder(source: PathLike, folder: Path) -> str:
    from fastgraph.local_neo4j.config import IMPORT_COMMAND

    if not folder.parent.is_dir() or (folder.exists() and not _is_empty_folder(folder)):
        raise InputError(
            f"{option('for_importer', True)} needs a new or empty folder, inside one that exists, "
            "as its target."
        )
    try:
        with open_graph(source) as origin, TemporaryDirectory(dir=folder.parent) as draft:
            options = origin.write_import_files(Path(draft))
            folder.mkdir(exist_ok=True)
            for file in Path(draft).iterdir():
                file.rename(folder / file.name)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror or error}.") from error
    return " ".join(["neo4j-admin", *IMPORT_COMMAND, "--id-type=integer", *options])


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())
