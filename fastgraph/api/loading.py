"""`load`: files into the graph."""

import datetime as dt
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace as with_fields
from pathlib import Path

from fastgraph.api.opening import open_graph
from fastgraph.api.outputs import check_output, describe_sources, keep_if_loaded
from fastgraph.api.public import public
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.formats.demand.places import write_unknown_stops
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.tables.ledger import Ledger
from fastgraph.ingest import sources as inputs
from fastgraph.ingest.adding import with_more
from fastgraph.ingest.dataset import read_dataset
from fastgraph.ingest.sources import TableLike, Tables
from fastgraph.model.dataset import Dataset
from fastgraph.naming import option
from fastgraph.results import DataSummary
from fastgraph.store.graph import Store


@public
def load(
    network: TableLike | None = None,
    passengers: Tables = (),
    *,
    db: PathLike | None = None,
    stops: TableLike | None = None,
    runs: Tables = (),
    add: Tables = (),
    date: dt.date | str | None = None,
    times: str | None = None,
    speed_kmh: float | None = None,
    stop_map: TableLike | None = None,
    retime: Collection[int] = (),
    rejects: PathLike | None = None,
    unknown_stops: PathLike | None = None,
    reading: ReadOptions | None = None,
    seed: int = 0,
    replace: bool = False,
) -> DataSummary:
    """Store a network and its passengers in the graph, or add passengers to a stored one.

    Each table is a file, or a pandas or polars frame. Today's timetable becomes the plan `current`.

    Args:
        network: A GTFS zip or folder, a table of routes, or a table of observed runs or counts.
        passengers: Tables of trips, taps or counts.
        db: The graph: a file, `local`, or a Neo4j address.
        stops: The stops' names and places, for a network that is not a feed.
        runs: Tables of when real buses left each stop. They give running times and lateness.
        add: Tables of passengers to add to the stored network, in place of `network`. Its plans
            are kept, and scored again.
        date: Load only this date's timetable, and pool all the passengers on it. By default each
            of the feed's day types is loaded with its own passengers.
        times: Whether passengers' times are of their `arrival` at the stop, or of `boarding`.
        speed_kmh: The buses' speed in km/h, for a table of routes that gives distances.
        stop_map: A table of `from_stop,stop_id`, for passengers with their own stop numbers.
        retime: GTFS route types to retime besides ordinary buses.
        rejects: A CSV file to write every dropped row to.
        unknown_stops: A CSV file to write the unknown stops to, as a draft of a `stop_map`.
        reading: How to read tables that are ambiguous.
        seed: The seed of every random choice.
        replace: Drop the network and plans that the graph holds.
    """
    more, observed = inputs.tables(add, "passengers"), inputs.tables(runs, "runs")
    riders, options = inputs.tables(passengers, "passengers"), reading or ReadOptions()
    mapped, listed = (
        inputs.optional_table(stop_map, "stop_map"),
        inputs.optional_table(stops, "stops"),
    )
    read = inputs.files(network, riders, more, observed, mapped, listed)
    lists = [
        None if each is None else check_output(each, db, read) for each in (rejects, unknown_stops)
    ]
    if rejects is not None and unknown_stops is not None:
        check_output(unknown_stops, db, [Path(rejects)])
    if more and (network is not None or riders or listed or date or retime or speed_kmh or replace):
        raise InputError(
            f"{option('add')} adds passengers to the stored network. It takes no network, nor "
            f"{option('stops')}, {option('date')}, {option('speed_kmh')}, {option('retime')} or "
            f"{option('replace', True)}."
        )

    def added(stored: Dataset) -> Dataset:
        with _accounting(store, *lists) as ledger:
            grown = with_more(
                stored, more, observed, ledger, times=times, stop_map=mapped, options=options
            )
        return _with_sources(grown, read)

    with open_graph(db, may_be_damaged=replace) as store:
        if more:
            dataset = store.rewrite(added)
        elif network is None:
            raise InputError(
                f"Name a network to load, or add to the stored one with {option('add', 'FILE')}."
            )
        else:
            store.engine.check_can_load(replace=replace)
            with _accounting(store, *lists) as ledger:
                dataset = read_dataset(
                    inputs.table(network, "network"),
                    riders,
                    ledger,
                    stops=listed,
                    runs=observed,
                    date=inputs.date(option("date"), date),
                    times=times,
                    speed_kmh=speed_kmh,
                    stop_map=mapped,
                    retime=retime,
                    options=options,
                    seed=seed,
                )
            store.write_dataset(_with_sources(dataset, read), replace=replace)
    return DataSummary._from_record(dataset.record)


@contextmanager
def _accounting(store: Store, rejects: Path | None, unknown_stops: Path | None) -> Iterator[Ledger]:
    """A ledger, whose lists are written even if the load is refused: they are most wanted then."""
    ledger = Ledger()

    def write() -> None:
        if store.engine.active_load() is not None:
            for path in filter(None, (rejects, unknown_stops)):
                keep_if_loaded(path, store.record())
        if rejects is not None:
            ledger.write_rejects(rejects)
        if unknown_stops is not None:
            write_unknown_stops(unknown_stops, ledger.unknown_stops())

    try:
        yield ledger
    except InputError:
        if ledger.dropped():
            write()
        raise
    write()


def _with_sources(dataset: Dataset, read: list[Path]) -> Dataset:
    sources = [*dataset.record.get("sources", ()), *describe_sources(read)]
    return with_fields(dataset, record=dataset.record | {"sources": sources})
