"""A table of stops: plain, DataMall's, or a feed's stops.txt."""

import numpy as np
import polars as pl

from fastgraph.formats.layout import Layout
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.numbers import parse_numbers
from fastgraph.formats.table import Table
from fastgraph.kernels import Floats
from fastgraph.model.network import Stops

STOPS = Layout(
    {
        "stop_id": "BusStopCode stop id stop_number stop_no stop_code",
        "stop_name": "name description",
        "stop_code": "code",
        "stop_lat": "lat latitude stop_latitude",
        "stop_lon": "lon lng long longitude stop_longitude stop_lng",
        "parent_station": "station_id",
    },
    required=("stop_id",),
)


def build_stops(table: Table, ledger: Ledger) -> Stops:
    """Stops in order of id, so that the order of the rows never matters."""
    ledger.count(table)
    keep = np.ones(len(table), bool)
    ledger.drop(table, keep, table.blank("stop_id"), "stop has no id")
    repeated = ~table["stop_id"].is_first_distinct().to_numpy()
    differs = table.frame.select(pl.struct(pl.exclude("row")).is_first_distinct()).to_series()
    if table.header.layout is STOPS:
        table.refuse(
            repeated & keep & differs.to_numpy(),
            "stop_id",
            "is listed twice, with different details.",
        )
    ledger.drop(table, keep, repeated, "stop is listed twice")
    table = table.take(keep)
    lat, lon = _degrees(table, "stop_lat", 90), _degrees(table, "stop_lon", 180)
    # Null Island is how many files say "unknown".
    unknown = np.isnan(lat + lon) | ((lat == 0) & (lon == 0))
    order = table["stop_id"].arg_sort().to_numpy()
    table = table.take(order)
    names = table["stop_name"].zip_with(table["stop_name"] != "", table["stop_id"])
    return Stops(
        ids=tuple(table["stop_id"]),
        names=tuple(names.str.normalize("NFC")),
        codes=tuple(table["stop_code"]),
        stations=tuple(table["parent_station"]),
        lat=np.where(unknown, np.nan, lat)[order],
        lon=np.where(unknown, np.nan, lon)[order],
    )


def _degrees(table: Table, column: str, limit: int) -> Floats:
    degrees = parse_numbers(table, column, below_1000=True)
    bad = ~(np.abs(degrees) <= limit) & ~table.blank(column)
    table.refuse(bad, column, f"is not in degrees from -{limit} to {limit}.")
    return degrees
