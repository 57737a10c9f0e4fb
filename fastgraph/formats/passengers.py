"""Passenger rows and a network make a `Demand`."""

import logging
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from fastgraph import progress
from fastgraph.errors import InputError
from fastgraph.formats import arrivals
from fastgraph.formats.dates import to_yyyymmdd
from fastgraph.formats.ids import AMBIGUOUS, UNKNOWN
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.options import MOST_PASSENGERS, ReadOptions
from fastgraph.formats.passenger_table import LAYOUTS, Moment, PassengerRows, parse_passengers
from fastgraph.formats.places import PlaceFinder
from fastgraph.formats.table import read_table, shown
from fastgraph.kernels import Ints
from fastgraph.model.demand import Demand, group_passengers
from fastgraph.model.network import Network
from fastgraph.model.rides import Rides, find_rides
from fastgraph.model.settings import check_choice

log = logging.getLogger(__name__)

#: Board, alight, time and day, with one entry for each passenger.
_Columns = Sequence[Ints]


def read_passengers(
    paths: Sequence[Path], times: str | None, options: ReadOptions, ledger: Ledger
) -> list[PassengerRows]:
    if times is not None:
        check_choice("--times", times, (Moment.ARRIVAL, Moment.BOARDING))
    files = []
    with progress.task("Reading passengers", len(paths)) as advance:
        for path in paths:
            files.append(parse_passengers(read_table(path, LAYOUTS, options), times, ledger))
            advance(1)
    return files


def build_demand(
    files: Sequence[PassengerRows], network: Network, places: PlaceFinder, ledger: Ledger, seed: int
) -> tuple[Demand, list[Rides]]:
    """Match stops, find each passenger's service day, and turn all times into arrivals."""
    total = sum(int(rows.counts.sum(dtype=np.int64)) for rows in files)
    if total > MOST_PASSENGERS:
        names = ", ".join(rows.table.name for rows in files)
        raise InputError(
            f"{names}: {total:,} passengers are over the limit of {MOST_PASSENGERS:,}."
        )

    kinds: dict[tuple[Moment, bool], list[_Columns]] = {}
    for rows in files:
        columns = _match_stops(rows, network, places, ledger)
        kinds.setdefault((rows.moment, rows.has_service_days), []).append(columns)

    generator = np.random.default_rng(seed)
    parts = []
    for (moment, has_service_days), tables in sorted(kinds.items(), key=lambda kind: kind[0]):
        demand = _group(tables, places)
        rides = find_rides(network, demand.flows)
        if moment is Moment.HOUR:
            demand = demand.with_times(demand.time + generator.integers(3600, size=len(demand)))
        demand = arrivals.to_service_days(network, demand, rides, move_dates=not has_service_days)
        if moment is Moment.BOARDING:
            demand = arrivals.from_boardings(network, demand, rides, generator)
        elif moment is Moment.ARRIVAL and arrivals.look_like_boardings(network, demand, rides):
            log.warning(
                "These times bunch as boardings do, not as arrivals at a stop. Taken as arrivals, "
                "they favour the buses that ran. If they are card taps, add --times boarding."
            )
        parts.append(demand)
    if len(parts) == 1:
        return demand, rides
    demand = _group([_columns(part) for part in parts], places)
    return demand, find_rides(network, demand.flows)


def _columns(demand: Demand) -> _Columns:
    board, alight = map(demand.per_passenger, (demand.flows.board, demand.flows.alight))
    return board, alight, demand.time, demand.day


def _group(tables: list[_Columns], places: PlaceFinder) -> Demand:
    board, alight, time, day = (
        np.concatenate([np.empty(0, np.int32), *(table[index] for table in tables)])
        for index in range(4)
    )
    return group_passengers(board, alight, time, day, places.groups)


def _match_stops(
    rows: PassengerRows, network: Network, places: PlaceFinder, ledger: Ledger
) -> _Columns:
    table = rows.table
    if not len(table):
        dropped = ", ".join(
            f"{count:,} with {reason!r}" for reason, count in ledger.dropped().items()
        )
        raise InputError(
            f"{table.name}: it has no usable passenger rows{dropped and '; dropped '}{dropped}."
        )
    ends = [table.distinct(column) for column in ("board_stop", "alight_stop")]
    texts = pl.concat([values for values, _ in ends]).unique().sort()
    place = places.find(texts.to_list(), table.name)
    board, alight = (place[texts.search_sorted(values).to_numpy()][codes] for values, codes in ends)

    keep = np.ones(len(table), bool)
    ledger.drop(table, keep, board == UNKNOWN, "unknown boarding stop")
    ledger.drop(table, keep, alight == UNKNOWN, "unknown alighting stop")
    ledger.drop(table, keep, (board == AMBIGUOUS) | (alight == AMBIGUOUS), "ambiguous stop id")
    lost, total = (int(rows.counts.sum(where=mask, dtype=np.int64)) for mask in (~keep, True))
    if lost * 2 > total:
        theirs = ", ".join(map(shown, islice(texts.filter(pl.Series(place < 0)), 5)))
        ours = ", ".join(map(shown, network.stops.ids[:5]))
        raise InputError(
            f"{table.name}: {lost:,} of {total:,} passengers match no stop of the network. "
            f"The file has ids such as {theirs}; the network has {ours}. "
            "If they number stops differently, give --stop-map FILE (from_stop,stop_id)."
        )
    repeats = rows.counts * keep
    columns = board, alight, rows.seconds, to_yyyymmdd(rows.days)
    return columns if (repeats == 1).all() else [np.repeat(column, repeats) for column in columns]
