"""How a feed draws its routes: their paths along the streets, and their lines' colours."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from fastgraph.errors import InputError
from fastgraph.formats.gtfs.feed import Feed, gtfs_layout
from fastgraph.formats.tables.table import Table
from fastgraph.kernels import Floats
from fastgraph.model.geography import hops_m
from fastgraph.model.network import Network

log = logging.getLogger(__name__)

_TRIPS = gtfs_layout("trip_id", "shape_id")
_LINES = gtfs_layout("route_id", "route_color")
_POINTS = ("shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")
_SHAPES = gtfs_layout(" ".join(("shape_id", *_POINTS)))


class Shapes(NamedTuple):
    #: By route: rows of latitude and longitude, or None where the feed has no shape.
    paths: list[Floats | None]
    #: By line: `#rrggbb`, or None.
    colours: list[str | None]


def read_shapes(feed: Feed, network: Network) -> Shapes:
    lines = feed.optional_table("routes.txt", _LINES)
    given = dict(zip(lines["route_id"], lines["route_color"], strict=True))
    found = (re.fullmatch("#?([0-9a-fA-F]{6})", given.get(line, "")) for line in network.lines.ids)
    colours = [f"#{each[1].lower()}" if each else None for each in found]

    trips, paths = feed.optional_table("trips.txt", _TRIPS), _paths(feed)
    return Shapes(_usual_paths(trips, paths, network), colours)


def shape_lengths_m(feed: Feed, networks: Sequence[Network]) -> list[list[float | None]]:
    """For each network, by route."""
    trips, paths = feed.optional_table("trips.txt", _TRIPS), _paths(feed)
    return [
        [None if path is None else round(float(hops_m(*path.T).sum())) for path in own]
        for own in (_usual_paths(trips, paths, network) for network in networks)
    ]


def _usual_paths(trips: Table, paths: dict[str, Floats], network: Network) -> list[Floats | None]:
    shape_of = dict(zip(trips["trip_id"], trips["shape_id"], strict=True))
    usual = (
        Counter(shape_of[t] for t in route.trip_ids if shape_of.get(t) in paths).most_common(1)
        for route in network.routes
    )
    return [paths[each[0][0]] if each else None for each in usual]


def _paths(feed: Feed) -> dict[str, Floats]:
    try:
        frame = feed.optional_table("shapes.txt", _SHAPES).frame
    except InputError as error:  # no plan needs this file, so it may be in any state
        log.warning("%s Stops are joined by straight lines.", error)
        return {}
    lat, lon, sequence = (pl.col(name).cast(pl.Float64, strict=False) for name in _POINTS)
    placed = (lat.abs() <= 90) & (lon.abs() <= 180) & ((lat != 0) | (lon != 0))
    points = frame.filter(placed).sort(sequence, maintain_order=True)
    shapes = points.group_by("shape_id").agg(lat, lon).iter_rows()
    return {name: np.column_stack(degrees) for name, *degrees in shapes if len(degrees[0]) > 1}
