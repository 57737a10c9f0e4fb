"""Distances on an earth that is taken to be flat, which is close enough within a city."""

import numpy as np

from fastgraph.kernels import Floats

METRES_PER_DEGREE = 111_195


def east_north_m(
    lat: Floats, lon: Floats, from_lat: Floats | float, from_lon: Floats | float
) -> tuple[Floats, Floats]:
    """How far east and north of one place another is. Unknown degrees give NaN."""
    east = ((lon - from_lon + 180) % 360 - 180) * np.cos(np.radians(from_lat))
    return east * METRES_PER_DEGREE, (lat - from_lat) * METRES_PER_DEGREE


def hops_m(lat: Floats, lon: Floats) -> Floats:
    """The straight line to each place from the one before, and 0 to the first."""
    return np.append(0, np.hypot(*east_north_m(lat[1:], lon[1:], lat[:-1], lon[:-1])))
