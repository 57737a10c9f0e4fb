"""`sweep`: one setting varied over a list, for several algorithms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from fastgraph import progress
from fastgraph.api.opening import open_graph
from fastgraph.api.outputs import PICTURES, check_output, keep_if_loaded
from fastgraph.api.problems import Loaded
from fastgraph.api.public import Seconds, public
from fastgraph.api.timing import Stopwatch
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.formats.tables.csv_out import write_csv
from fastgraph.model.settings import SWEEP_ALGORITHMS, Settings, check_choice, check_range
from fastgraph.scoring.waits import find_waits
from fastgraph.solve.algorithms import solve

#: What can be varied, and its field in `Settings`.
_FIELDS = {
    "departures": "departures",
    "max-wait": "max_wait_s",
    "passengers": None,
    "rho": "rho",
    "epsilon": "epsilon",
}
_WARM_UP_PASSENGERS = 200


@public
def sweep(
    vary: str,
    values: Sequence[float],
    *,
    db: PathLike | None = None,
    day: str | None = None,
    algorithms: Sequence[str] = SWEEP_ALGORITHMS,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    departures: int | None = None,
    passengers: int | None = None,
    max_wait_s: Seconds = Settings.max_wait_s,
    rho: float = Settings.rho,
    partition_start: str = Settings.partition_start,
    epsilon: float = Settings.epsilon,
    seed: int = 0,
) -> list[dict[str, Any]]:
    """Solve for each of `values`, with no limits and no smoothing. Nothing is stored.

    Args:
        vary: What to vary: `departures`, `max-wait`, `passengers`, `rho` or `epsilon`. The
            arguments of those names hold the others still.
        values: The values that it takes. Those of `max-wait` are in seconds.
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type. By default the main one.
        algorithms: The algorithms to run at each value.
        out: A `.csv` to write the rows to.
        plot: A `.png`, `.svg` or `.pdf` to draw them in.
        departures: The count of departures on every route. By default today's counts, or 30.
        passengers: The size of a random sample of the stored passengers. By default all of them.
        max_wait_s: The longest wait that counts as served, in seconds.
        rho: For partitioning, the most that a cluster may overlap, from 0 to 1.
        partition_start: For partitioning, `leiden` or `routes`.
        epsilon: For the `pro-` algorithms, how fast the threshold falls, from 0 to 1.
        seed: The seed of every random choice.

    Returns:
        A row for each run, with its `algorithm`, `value`, riders `served` and seconds taken.
    """
    check_choice("The setting to vary", vary, tuple(_FIELDS))
    if not values or not algorithms:
        raise InputError("A sweep needs at least one value and one algorithm.")
    table_path = None if out is None else check_output(out, db, suffixes=[".csv"])
    plot_path = None if plot is None else check_output(plot, db, suffixes=PICTURES)
    if vary not in ("rho", "epsilon"):
        if not all(float(value).is_integer() for value in values):
            raise InputError(f"The values of {vary} must be whole numbers.")
        values = [int(value) for value in values]
    base = Settings(
        departures=departures,
        max_wait_s=cast(int, max_wait_s),
        rho=rho,
        partition_start=partition_start,
        epsilon=epsilon,
        seed=seed,
        free=True,
        smoothing_s=0,
    )
    field = _FIELDS[vary]
    runs = []
    for value in values:
        varied: dict[str, Any] = {field: value} if field else {}
        sample = passengers if field else int(value)
        runs += [(value, sample, replace(base, algorithm=name, **varied)) for name in algorithms]

    with open_graph(db) as graph:
        store = graph.on(day)
        loaded, record = Loaded.read(store, store.network(), with_overlaps=True), store.record()
    for _, sample, _ in runs:
        check_range("A sample of the stored passengers", sample, 1, len(loaded.demand))
    rank = np.random.default_rng(seed).permutation(len(loaded.demand))

    def sampled(count: int | None) -> Loaded:
        return (
            loaded if count is None else replace(loaded, demand=loaded.demand.select(rank < count))
        )

    rows = []
    with progress.task(f"Sweeping {vary}", len(runs)) as advance:
        # So that no run is charged for compiling or loading code.
        for _, _, settings in runs[: len(algorithms)]:
            _run(sampled(_WARM_UP_PASSENGERS), replace(settings, departures=1))
        for value, sample, settings in runs:
            rows.append({"vary": vary, "value": value, **_run(sampled(sample), settings)})
            advance(1)
    if table_path is not None:
        keep_if_loaded(table_path, record)
        write_csv(table_path, list(rows[0]), (list(row.values()) for row in rows))
    if plot_path is not None:
        from fastgraph.present.report.plots import plot_sweep

        plot_sweep(rows, plot_path)
    return rows


def _run(loaded: Loaded, settings: Settings) -> dict[str, Any]:
    watch = Stopwatch()
    with watch.phase("index"):
        problem = loaded.problem(settings)
        index_bytes = sum(part.nbytes for part in problem.index if isinstance(part, np.ndarray))
    with watch.phase("solve"):
        solution = solve(problem)
    if problem.deadline.interrupted:
        raise KeyboardInterrupt
    timetable = problem.candidates.timetable(solution.chosen)
    waits = find_waits(loaded.network, loaded.demand, loaded.rides, timetable)
    return {
        "algorithm": settings.algorithm,
        "passengers": len(loaded.demand),
        "departures": int(solution.chosen.sum()),
        "served": waits.served(settings.max_wait_s),
        "upper_bound": solution.upper_bound,
        "clusters": None if solution.clusters is None else int(solution.clusters.max()) + 1,
        "index_s": watch.seconds["index"],
        "index_mb": round(index_bytes / 1e6, 1),
        "solve_s": watch.seconds["solve"],
    }
