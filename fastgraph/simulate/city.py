"""A generated city: cross-town lines that share the central avenues, and a loop around them."""

import datetime as dt
from itertools import pairwise
from pathlib import Path

import numpy as np

from fastgraph.files import atomic_write
from fastgraph.formats.gtfs.compose import FeedFacts, compose_feed
from fastgraph.formats.gtfs.feed import pack
from fastgraph.kernels import Ints
from fastgraph.model.geography import METRES_PER_DEGREE
from fastgraph.model.network import Network, Route, Stops
from fastgraph.model.settings import VehicleRules
from fastgraph.simulate.riders import simulate_riders
from fastgraph.vehicles.blocking import find_blocks
from fastgraph.vehicles.turns import Turns

_Corner = tuple[int, int]

#: Each line's corners on the street grid, and today's daytime headway in minutes. None divides
#: an hour, so all are retimed trip by trip. The generated town shows clock-face lines.
_LINES: dict[str, tuple[list[_Corner], int]] = {
    "1": ([(-9, 0), (9, 0)], 13),
    "2": ([(0, -8), (0, 8)], 11),
    "3": ([(-8, 5), (-4, 5), (-4, 0), (4, 0), (4, -5), (8, -5)], 14),
    "4": ([(-6, -7), (-6, -3), (0, -3), (0, 3), (6, 3), (6, 7)], 16),
    "5": ([(-9, 0), (0, 0), (0, 6), (-4, 6), (-4, 8)], 21),
    "Loop": ([(0, -3), (3, -3), (3, 3), (-3, 3), (-3, -3), (0, -3)], 11),
}
#: The names of the streets that run north, and of those that run east.
_AVENUES = (
    "Harbour",
    "Alder",
    "Birch",
    "Cedar",
    "Dock",
    "Elm",
    "Foundry",
    "Garden",
    "Hill",
    "Central",
    "Iris",
    "Juniper",
    "King",
    "Lime",
    "Mill",
    "Nursery",
    "Orchard",
    "Park",
    "Quarry",
)
_STREETS = (
    "Airport",
    "Brook",
    "Canal",
    "Dale",
    "Esplanade",
    "Ferry",
    "Grove",
    "Heath",
    "Market",
    "Inn",
    "Jetty",
    "Kiln",
    "Lake",
    "Meadow",
    "North",
    "Oak",
    "Pond",
)
_BLOCK_M = 450
_HOP_S = 90
#: Open sea, so that nobody takes the map for a real place.
OPEN_SEA = (-30.0, -20.0)
_FIRST_S, _EVENING_S, _LAST_S = 5 * 3600 + 1800, 21 * 3600, 23 * 3600
_DISTRICT_BLOCKS = 22
_WEEK = [dt.date(2025, 3, 3) + dt.timedelta(day) for day in range(5)]
_DEMO_RIDERS = 50_000


def generate_city(districts: int = 1, *, timetable: bool = True) -> Network:
    """Districts are copies of one town that share no stop."""
    number: dict[tuple[int, _Corner], int] = {}
    routes = []
    for district in range(districts):
        for line, (corners, headway) in _LINES.items():
            path = _walk(corners)
            for direction, way in enumerate([path] if path[0] == path[-1] else [path, path[::-1]]):
                stops = np.array([number.setdefault((district, at), len(number)) for at in way])
                line_id = line if districts == 1 else f"D{district + 1}.{line}"
                departures = _todays_departures(headway * 60)
                trips = _running_times(departures, len(way)) if timetable else np.empty((0, 0))
                position = np.arange(len(way), dtype=np.int32)
                routes.append(
                    Route(
                        id=f"{line_id}-{direction}",
                        line_id=line_id,
                        line_name=line_id,
                        headsign=_name(way[-1]),
                        stops=stops.astype(np.int32),
                        pickup=position < len(way) - 1,
                        drop_off=position > 0,
                        seconds=position * _HOP_S,
                        trips=trips.astype(np.int32),
                    )
                )
    east, north = np.array([(x + d * _DISTRICT_BLOCKS, y) for d, (x, y) in number]).T
    degrees = _BLOCK_M / METRES_PER_DEGREE
    blank = ("",) * len(number)
    places = Stops(
        ids=tuple(f"{stop + 1:04d}" for stop in range(len(number))),
        names=tuple(_name(corner) for _, corner in number),
        codes=blank,
        stations=blank,
        lat=OPEN_SEA[0] + north * degrees,
        lon=OPEN_SEA[1] + east * degrees / np.cos(np.radians(OPEN_SEA[0])),
    )
    return Network(places, tuple(routes))


def write_demo_files(feed: Path, riders: Path) -> None:
    """Write the city's feed, and a week of its riders. Returns their paths."""
    city = generate_city()
    facts = FeedFacts(
        agency="Generated City Buses",
        agency_url="https://example.com",
        timezone="UTC",
        start_date=dt.date(2025, 3, 1),
        end_date=dt.date(2025, 3, 31),
    )
    blocks = find_blocks(Turns(city, VehicleRules()), city.departures).block
    with atomic_write(feed) as draft:
        draft.write_bytes(pack(compose_feed(city, city.departures, blocks, facts)))
    with atomic_write(riders) as draft:
        simulate_riders(city, _DEMO_RIDERS, dates=_WEEK).sort("date", "time").write_csv(draft)


def _walk(corners: list[_Corner]) -> list[_Corner]:
    path = [corners[0]]
    for (x, y), (to_x, to_y) in pairwise(corners):
        east, north = int(np.sign(to_x - x)), int(np.sign(to_y - y))
        blocks = abs(to_x - x) + abs(to_y - y)
        path += [(x + east * step, y + north * step) for step in range(1, blocks + 1)]
    return path


def _name(corner: _Corner) -> str:
    return f"{_AVENUES[corner[0] + 9]} & {_STREETS[corner[1] + 8]}"


def _todays_departures(headway_s: int) -> Ints:
    """Even all day, whatever the demand, and half as frequent late in the evening."""
    day = np.arange(_FIRST_S, _EVENING_S, headway_s)
    return np.append(day, np.arange(day[-1] + headway_s, _LAST_S + 1, 2 * headway_s))


def _running_times(departures: Ints, stops: int) -> Ints:
    """Traffic slows the buses by a third in each peak."""
    peak = sum(np.exp(-((departures / 3600 - hour) ** 2) / 2) for hour in (8, 17.7))
    hop_s = _HOP_S * (1 + peak / 3)
    return np.rint(departures[:, None] + np.outer(hop_s, np.arange(stops))).astype(np.int32)
