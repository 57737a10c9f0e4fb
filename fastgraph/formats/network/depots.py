"""A planner's depots: a table of them, or one place."""

import math
import re

import numpy as np

from fastgraph.errors import InputError
from fastgraph.formats.source import Source
from fastgraph.formats.tables.ids import IdIndex
from fastgraph.formats.tables.layout import Layout
from fastgraph.formats.tables.numbers import optional_numbers
from fastgraph.formats.tables.sources import read_table
from fastgraph.formats.tables.table import Table
from fastgraph.kernels import Floats
from fastgraph.model.geography import east_north_m
from fastgraph.model.network import Stops
from fastgraph.model.settings import Depot
from fastgraph.naming import option
from fastgraph.options.reading import ReadOptions

DEPOTS = Layout(
    {
        "depot": "depot_name depot_id name garage",
        "lat": "latitude stop_lat depot_lat",
        "lon": "lng long longitude stop_lon depot_lon",
        "stop_id": "stop",
        "capacity": "vehicles buses spaces",
    },
    required=("depot", "lat|stop_id", "lon|stop_id"),
)
#: A depot that is further than this from every stop has its degrees wrong.
_FURTHEST_M = 100_000
_TOO_FAR = "is over 100 km from every stop. Are latitude and longitude the right way round?"
_DEGREES = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*,\s*([-+]?\d+(?:\.\d+)?)\s*", re.ASCII)


def read_depots(source: Source, stops: Stops, options: ReadOptions) -> tuple[Depot, ...]:
    table = read_table(source, [DEPOTS], options)
    if not len(table):
        raise InputError(f"{source}: it has no depots.")
    index = _index(stops)
    at_stop, found = ~table.blank("stop_id"), [index.find(text) for text in table["stop_id"]]
    with table.all_faults():
        table.refuse(table.blank("depot"), "depot", "")
        table.refuse(~table["depot"].is_first_distinct().to_numpy(), "depot", "is listed twice.")
        unknown = at_stop & np.array([len(ids) != 1 for ids in found])
        table.refuse(unknown, "stop_id", "is not the id of one stop in the network.")
        lat, lon = _numbers(table, "lat", -90, 90), _numbers(table, "lon", -180, 180)
        capacity = _numbers(table, "capacity", 0, 1_000_000)
        table.refuse(capacity % 1 > 0, "capacity", "is not a whole number.")
        has_degrees = ~table.blank("lat") | ~table.blank("lon")
        for column in ("lat", "lon"):
            table.refuse(has_degrees & table.blank(column), column, "")
        table.refuse(
            ~at_stop & ~has_degrees, "depot", "has no place: give lat and lon, or stop_id."
        )
        is_far = [_is_far(stops, *degrees) for degrees in zip(lat, lon, strict=True)]
        table.refuse(np.array(is_far), "depot", _TOO_FAR)

    def depot(row: int) -> Depot:
        place = _at_stop(stops, found[row][0]) if at_stop[row] else Depot("")
        if has_degrees[row]:
            place = place._replace(lat=float(lat[row]), lon=float(lon[row]))
        room = None if math.isnan(capacity[row]) else int(capacity[row])
        return place._replace(name=table["depot"][row], capacity=room)

    return tuple(map(depot, range(len(table))))


def place_depot(text: str, stops: Stops) -> Depot:
    """From `LAT,LON`, or a stop's id or name."""
    by_name = [key for key, name in zip(stops.ids, stops.names, strict=True) if name == text]
    if ids := _index(stops).find(text.strip()) or by_name[:1]:
        if len(ids) > 1:
            raise InputError(f"{option('depot', text)} could be the stop {' or '.join(ids)}.")
        return _at_stop(stops, ids[0])
    if not (degrees := _DEGREES.fullmatch(text)):
        raise InputError(
            f"{option('depot', text)} is not a file, a stop, or a place such as 48.75,-122.47."
        )
    lat, lon = map(float, degrees.groups())
    if abs(lat) > 90 or abs(lon) > 180 or _is_far(stops, lat, lon):
        raise InputError(f"{option('depot', text)} {_TOO_FAR}")
    return Depot("Depot", lat, lon)


def _index(stops: Stops) -> IdIndex:
    return IdIndex({*stops.ids, *filter(None, stops.stations)})


def _at_stop(stops: Stops, stop_id: str) -> Depot:
    """A station that the feed does not list is where its first platform is."""
    at = stops.ids.index(stop_id) if stop_id in stops.ids else stops.stations.index(stop_id)
    if math.isnan(stops.lat[at]):
        return Depot(stops.names[at], stop_id=stop_id)
    return Depot(stops.names[at], float(stops.lat[at]), float(stops.lon[at]), stop_id)


def _numbers(table: Table, column: str, low: int, high: int) -> Floats:
    """A bad cell is NaN too, so that later checks do not blame its row again."""
    numbers = optional_numbers(table, column, low, high)
    return np.where((numbers >= low) & (numbers <= high), numbers, np.nan)


def _is_far(stops: Stops, lat: float, lon: float) -> bool:
    metres = np.hypot(*east_north_m(stops.lat, stops.lon, lat, lon))
    return bool((metres > _FURTHEST_M).any() and not (metres <= _FURTHEST_M).any())
