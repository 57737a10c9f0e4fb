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
from fastgraph.solve.params import SearchParams
from fastgraph.solve.service.annealer.ahead import compiling_annealer
from fastgraph.solve.trace import Trace

_FILES = ("city.zip", "riders.csv", "report.html")
#: A full search would gain a little more, and take several times as long.
_PARAMS = SearchParams().shortened(0.12)


@public
def demo(
    folder: PathLike = "fastgraph-demo", *, db: PathLike | None = None, replace: bool = False
) -> PlanResult:
    """Generate a city's feed and riders, load them, plan with a short search, and write a report.

    Args:
        folder: Where the city's files and the report go.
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
        again = store.engine.active_load() is not None and store.record()["simulated"]
        store.engine.check_can_load(replace=replace or again)
        feed, riders, report = (check_output(folder / name, db) for name in _FILES)
        for path in (feed, riders, report):
            if path.exists() and not again:
                keep_beside(path, "it may not be an earlier demo's")
        write_demo_files(feed, riders)
        dataset = read_dataset(feed, [riders], Ledger(), options=ReadOptions())
        marked = with_fields(
            with_plans_scored(dataset), record={**dataset.record, "simulated": True}
        )
        store.write_dataset(marked, replace=replace or again)
    return report
