"""Where stops and routes are, in kilometres east and north of the middle of the network."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastgraph.formats.gtfs.shapes import Shapes
from fastgraph.kernels import Floats
from fastgraph.model.geography import east_north_m
from fastgraph.model.network import Network

#: A point of a shape is left out if it lies within this of the line between its neighbours.
_STRAIGHT_KM = 0.004


@dataclass(frozen=True, eq=False)
class Atlas:
    network: Network
    shapes: Shapes

    @property
    def follows_streets(self) -> bool:
        """Whether nearly all routes have a shape. Others are measured from stop to stop."""
        return bool(np.mean([path is not None for path in self.shapes.paths]) > 0.9)

    def map_data(self) -> dict[str, Any]:
        stops = self.network.stops
        places = self._project(stops.lat, stops.lon).round(3).tolist()
        return {
            "origin": None if math.isnan(self._origin[0]) else self._origin,
            "stops": [None if math.isnan(row[0]) else row for row in places],
            # Whole metres, each from the point before, keep a city's page small.
            "paths": [
                None if path is None else _steps_m(_thinned(self._project(*path.T)))
                for path in self.shapes.paths
            ],
            "colours": self.shapes.colours,
        }

    @cached_property
    def _origin(self) -> tuple[float, float]:
        stops = self.network.stops
        placed = np.flatnonzero(~np.isnan(stops.lat))
        middle = placed[np.argsort(stops.lat[placed])[len(placed) // 2]] if len(placed) else 0
        return float(stops.lat[middle]), float(stops.lon[middle])

    def _project(self, lat: Floats, lon: Floats) -> Floats:
        return np.column_stack(east_north_m(lat, lon, *self._origin)) / 1000


def _thinned(points: Floats) -> Floats:
    """Each pass looks at every other point, so that no two neighbours go at once."""
    for first in (1, 2) * 4:
        at = np.arange(first, len(points) - 1, 2)
        chord, offset = points[at + 1] - points[at - 1], points[at] - points[at - 1]
        along = (chord * offset).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-12)
        away = np.hypot(*(offset - along.clip(0, 1)[:, None] * chord).T)
        points = np.delete(points, at[away < _STRAIGHT_KM], axis=0)
    return points


def _steps_m(points: Floats) -> list[int]:
    metres = np.rint(np.nan_to_num(points) * 1000).astype(int)
    return list(np.diff(metres, axis=0, prepend=0).ravel().tolist())
