"""`demo`: the whole job on a generated city."""

from dataclasses import replace as with_fields
from pathlib import Path

from fastgraph.api.evaluate import write_report
from fastgraph.api.outputs import check_output, keep_beside
from fastgraph.api.public import public
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.formats.tables.ledger import Ledger
from fastgraph.ingest.dataset import read_dataset
from fastgraph.options.reading import ReadOptions
from fastgraph.planning.pipeline import plan_days
from fastgraph.planning.scoring import with_plans_scored
from fastgraph.planning.workspace import working_on
from fastgraph.results import PlanResult
from fastgraph.simulate.city import write_demo_files
from fastgraph.simulate.town import write_town_files
from fastgraph.solve.params import SearchParams
from fastgraph.solve.service.annealer.ahead import compiling_annealer
from fastgraph.solve.trace import Trace

_CITY_FILES = ("city.zip", "riders.csv", "report.html")
_FILES = (*_CITY_FILES, "town.zip", "town-taps.csv")
#: A full search would gain a little more, and take several times as long.
_PARAMS = SearchParams().shortened(0.12)


@public
def demo(
    folder: PathLike = "fastgraph-demo", *, db: PathLike | None = None, replace: bool = False
) -> PlanResult:
    """Generate a city's feed and riders, load them, plan with a short search, and write a report.

    Args:
        folder: Where the city's files and the report go. A generated town's `town.zip` and its
            simulated `town-taps.csv` go there too, and are not planned.
        db: The graph: a file, `local`, or a Neo4j address. By default a file in `folder`.
        replace: Drop other data that the graph holds. An earlier demo is always replaced.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    db = folder if db is None else db
    with compiling_annealer():
        report = _load_city(folder, db, replace=replace)
        with working_on(db) as workspace:
            [result] = plan_days(workspace, "proposal", None, {}, _PARAMS, Trace())
    write_report(result.plan, report, db=db)
    return result


def _load_city(folder: Path, db: PathLike, *, replace: bool) -> Path:
    """Returns where its report is to go."""
    with working_on(db, may_be_damaged=replace) as workspace:
        store = workspace.store
        record = {} if store.engine.active_load() is None else store.record()
        again = bool(record.get("simulated") and not record.get("simulate"))
        store.engine.check_can_load(replace=replace or again)
        feed, riders, report, *town = paths = [check_output(folder / name, db) for name in _FILES]
        # The demos of earlier releases wrote no town.
        ours = record.get("demo_files", _CITY_FILES) if again else ()
        for path in paths:
            if path.exists() and path.name not in ours:
                keep_beside(path, "it may not be an earlier demo's")
        write_demo_files(feed, riders)
        write_town_files(*town)
        dataset = read_dataset(feed, [riders], Ledger(), options=ReadOptions())
        marked = with_fields(
            with_plans_scored(dataset),
            record={**dataset.record, "simulated": True, "demo_files": _FILES},
        )
        store.write_dataset(marked, replace=replace or again)
    return report
