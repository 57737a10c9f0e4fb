"""`load`: files into the graph."""

import datetime as dt
import logging
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from fastgraph import progress
from fastgraph.api import inputs
from fastgraph.api.opening import open_graph
from fastgraph.api.results import DataSummary, PlanResult
from fastgraph.assess.figures import figures
from fastgraph.assess.outcome import Yardstick
from fastgraph.errors import InputError
from fastgraph.files import PathLike, check_writable
from fastgraph.formats import plain_network
from fastgraph.formats.dates import to_date
from fastgraph.formats.gtfs.feed import RIDER_TRIPS, Feed, open_feed, pack
from fastgraph.formats.gtfs.network import TRIPS, read_calendar, read_network
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.passenger_table import LAYOUTS, PassengerRows, parse_passengers
from fastgraph.formats.passengers import build_demand, read_passengers
from fastgraph.formats.places import PlaceFinder
from fastgraph.formats.table import parse_table
from fastgraph.model.dataset import Dataset
from fastgraph.model.demand import UNDATED, day_date
from fastgraph.model.network import Network
from fastgraph.model.plan import CURRENT, Plan
from fastgraph.model.rides import routes_per_flow
from fastgraph.model.settings import check_range

log = logging.getLogger(__name__)


def load(
    network: PathLike,
    passengers: PathLike | Sequence[PathLike] = (),
    *,
    db: PathLike | None = None,
    stops: PathLike | None = None,
    date: dt.date | str | None = None,
    times: str | None = None,
    speed_kmh: float | None = None,
    stop_map: PathLike | None = None,
    retime: Collection[int] = (),
    rejects: PathLike | None = None,
    reading: ReadOptions | None = None,
    seed: int = 0,
    replace: bool = False,
) -> DataSummary:
    """Store a network and its passengers in the graph at `db`.

    `network` is a GTFS zip or folder, whose trips on `date` become the plan `current`; or a
    routes table, with its `stops` table and, if it gives distances, `speed_kmh`. `times` is
    `arrival` or `boarding`. `retime` lists GTFS route types to retime besides buses. Dropped rows
    are written to `rejects`. A graph that holds a network already needs `replace`.
    """
    ledger = Ledger()
    if rejects is not None:
        check_writable(Path(rejects))
    with open_graph(db) as store:
        store.engine.check_can_load(replace=replace)
        try:
            dataset = read_dataset(
                Path(network), inputs.paths(passengers), ledger,
                stops=inputs.path(stops), date=inputs.date("--date", date), times=times,
                speed_kmh=speed_kmh, stop_map=inputs.path(stop_map), retime=retime,
                options=reading or ReadOptions(), seed=seed,
            )  # fmt: skip
        except InputError:
            # The rows are most wanted when there were so many that the load was refused.
            if rejects is not None and ledger.dropped():
                ledger.write_rejects(Path(rejects))
            raise
        if rejects is not None:
            ledger.write_rejects(Path(rejects))
        store.write_dataset(dataset, replace=replace)
    return DataSummary(**dataset.record)


def read_dataset(
    source: Path,
    passengers: Sequence[Path],
    ledger: Ledger,
    *,
    options: ReadOptions,
    stops: Path | None = None,
    date: dt.date | None = None,
    times: str | None = None,
    speed_kmh: float | None = None,
    stop_map: Path | None = None,
    retime: Collection[int] = (),
    seed: int = 0,
) -> Dataset:
    check_range("--speed", speed_kmh, 1, 500, " km/h")
    check_range("--seed", seed, 0, 2**32 - 1)
    with progress.task("Reading the network"):
        feed = open_feed(source, options)
        if feed is None:
            _warn_unused("a routes table", {"--date": date, "--retime": retime})
            if source.is_dir():
                source, found = plain_network.find_tables(source)
                stops = stops or found
            network = plain_network.read_plain_network(source, stops, speed_kmh, options, ledger)
        else:
            _warn_unused("a GTFS feed", {"--stops": stops, "--speed": speed_kmh})
            options = replace(options, timezone=options.timezone or feed.timezone())

    files = read_passengers(passengers, times, options, ledger)
    reason = None
    if feed is not None:
        if not files and feed.has(RIDER_TRIPS):
            table = parse_table(
                feed.files[RIDER_TRIPS], f"{source}/{RIDER_TRIPS}", LAYOUTS, options
            )
            files = [parse_passengers(table, times, ledger)]
        with progress.task("Reading the timetable"):
            network, date, reason = _read_timetable(feed, date, files, retime, ledger)
    with progress.task("Matching passengers to stops"):
        places = PlaceFinder(network.stops, stop_map, options)
        demand, rides = build_demand(files, network, places, ledger, seed)
    del files

    yardstick = Yardstick(network, demand, rides)
    summary = DataSummary(
        routes=len(network.routes),
        lines=len(network.lines.ids),
        stops=len(network.stops),
        passengers=len(demand),
        flows=len(demand.flows),
        unroutable=int(demand.sizes[routes_per_flow(rides, len(demand.flows)) == 0].sum()),
        days=[day_date(day).isoformat() for day in demand.days.tolist() if day != UNDATED],
        date=date.isoformat() if feed and date else None,
        date_reason=reason,
        departures=sum(len(route.trips) for route in network.routes),
        fixed_routes=sum(not route.retimed for route in network.routes),
        dropped=ledger.dropped(),
        files=ledger.files(),
        times=times,
        seed=seed,
        timezone=options.timezone,
    )
    if feed is None:
        return Dataset(network, demand, rides, summary.to_dict())
    stored_feed = pack(feed.without_riders().files, level=1)
    return Dataset(network, demand, rides, summary.to_dict(), stored_feed, (_current(yardstick),))


def _read_timetable(
    feed: Feed,
    date: dt.date | None,
    files: Sequence[PassengerRows],
    retime: Collection[int],
    ledger: Ledger,
) -> tuple[Network, dt.date, str]:
    riders: Counter[int] = Counter()
    for rows in files:
        days = np.unique(rows.days)
        counts = np.bincount(days.searchsorted(rows.days), rows.counts).astype(int)
        riders.update(dict(zip(days.tolist(), counts.tolist(), strict=True)))
    trips = feed.table("trips.txt", TRIPS)
    calendar = read_calendar(feed, trips)
    day, reason = calendar.choose(date, riders)
    return (
        read_network(feed, trips, calendar, day, retime, ledger),
        to_date(day),
        reason,
    )


def _current(yardstick: Yardstick) -> Plan:
    outcome = yardstick.today
    result = PlanResult(
        **asdict(figures(outcome)),
        plan=CURRENT,
        max_wait_s=yardstick.max_wait_s,
        layover_s=yardstick.vehicles.layover_s,
    )
    return Plan(CURRENT, outcome.buses, result.to_dict())


def _warn_unused(kind: str, options: dict[str, object]) -> None:
    for option, value in options.items():
        if value:
            log.warning("%s does not apply to %s, and is not used.", option, kind)
