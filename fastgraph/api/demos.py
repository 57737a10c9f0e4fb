"""`demo`: the whole job on a generated city."""

from dataclasses import replace as with_fields
from pathlib import Path

from fastgraph.api.opening import open_graph
from fastgraph.api.optimizing import optimize
from fastgraph.api.outputs import check_output, keep_beside
from fastgraph.api.reading import read_dataset
from fastgraph.api.reporting import write_report
from fastgraph.api.results import PlanResult
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.tables.ledger import Ledger
from fastgraph.simulate.city import write_demo_files
from fastgraph.store.address import DEFAULT_FILE

_FILES = ("city.zip", "riders.csv", "report.html")


def demo(
    folder: PathLike = "fastgraph-demo", *, db: PathLike | None = None, replace: bool = False
) -> PlanResult:
    """Generate a city's feed and riders in `folder`, load and optimize them, and write a report.

    The graph is in `folder` too, unless `db` says otherwise. An earlier demo is replaced; other
    data only with `replace`.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    db = folder / DEFAULT_FILE if db is None else db
    with open_graph(db) as store:
        again = store.engine.active_load() is not None and store.record()["simulated"]
        store.engine.check_can_load(replace=replace or again)
        feed, riders, report = (check_output(folder / name, db) for name in _FILES)
        for path in (feed, riders, report):
            if path.exists() and not again:
                keep_beside(path, "it may not be an earlier demo's")
        write_demo_files(feed, riders)
        dataset = read_dataset(feed, [riders], Ledger(), options=ReadOptions())
        marked = with_fields(dataset, record={**dataset.record, "simulated": True})
        store.write_dataset(marked, replace=replace or again)
    result = optimize(db=db)
    write_report(result.plan, report, db=db)
    return result
