"""A generated town: eight lines on clock-face headways, which meet at a hub on a pulse."""

import datetime as dt
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from fastgraph.files import atomic_write
from fastgraph.formats.gtfs.compose import FeedFacts, compose_feed
from fastgraph.formats.gtfs.feed import pack
from fastgraph.formats.tables.time_text import time_texts
from fastgraph.model.geography import METRES_PER_DEGREE
from fastgraph.model.network import Network, Route, Stops
from fastgraph.model.passing import nearest
from fastgraph.simulate.city import OPEN_SEA
from fastgraph.simulate.riders import simulate_riders


class _Line(NamedTuple):
    id: str
    name: str
    street: str
    terminus: str
    headway_min: int
    running_min: int
    #: On a weekday.
    riders: int


#: Lines 4 and 6 are far busier than their service, and lines 2 and 5 far quieter.
_LINES = (
    _Line("R101", "1", "High Street", "Northgate", 15, 25, 640),
    _Line("R102", "2", "Mill Road", "Business Park", 15, 17, 150),
    _Line("R103", "3", "Station Road", "Railway Station", 30, 22, 330),
    _Line("R104", "4", "College Avenue", "High School", 30, 24, 560),
    _Line("R105", "5", "Lake Drive", "Lakeside", 30, 23, 80),
    _Line("R106", "6", "Orchard Way", "Orchard Estate", 60, 25, 350),
    _Line("R107", "7", "Quarry Lane", "Hillcrest", 60, 21, 90),
    _Line("R108", "8", "Valley Road", "Hospital", 30, 38, 300),
)
#: Stop ids.
HUB, STATION, SCHOOL = "hub", "station", "school"
_TERMINI = {"3": STATION, "4": SCHOOL}
#: How many riders these stops draw, against an ordinary one.
_VOLUMES = {HUB: 16, STATION: 4, SCHOOL: 4}
#: Buses are back this long before they leave the hub again, so that riders can change.
_LAYOVER_MIN = 5
_FIRST_MIN, _LAST_MIN = 6 * 60, 21 * 60
_HOP_MIN, _METRES_A_MINUTE = 2.5, 330
_WEEKDAYS = [dt.date(2025, 3, 3) + dt.timedelta(day) for day in range(12) if day % 7 < 5]


def generate_town() -> Network:
    """Each line runs out from the hub and back, with stops on both sides of its street."""
    places = {HUB: ("Town Centre", 0j)}
    routes = []
    for number, line in enumerate(_LINES):
        hops = round(line.running_min / _HOP_MIN)
        minutes = np.rint(np.linspace(0, line.running_min, hops + 1)).astype(np.int32)
        bearing = np.exp(2j * np.pi * number / len(_LINES))
        end = _TERMINI.get(line.name, f"{line.name}00")
        places[end] = line.terminus, line.running_min * _METRES_A_MINUTE * bearing
        sides = [[f"{line.name}{2 * n - side:02d}" for n in range(1, hops)] for side in (0, 1)]
        for side, ids in enumerate(sides):
            for n, stop in enumerate(ids, 1):
                place = (minutes[n] * _METRES_A_MINUTE + 20j * side) * bearing
                places[stop] = f"{line.street} {100 * n}", place
        ways = [HUB, *sides[0], end], [end, *sides[1][::-1], HUB]
        for direction, way in enumerate(ways):
            along = line.running_min - minutes[::-1] if direction else minutes
            stops = [list(places).index(stop) for stop in way]
            routes.append(_route(line, direction, stops, along, places[way[-1]][0]))
    degrees = np.array([place for _, place in places.values()]) / METRES_PER_DEGREE
    lat = OPEN_SEA[0] + degrees.imag
    lon = OPEN_SEA[1] + degrees.real / np.cos(np.radians(OPEN_SEA[0]))
    names, blank = tuple(name for name, _ in places.values()), ("",) * len(places)
    return Network(Stops(tuple(places), names, blank, blank, lat, lon), tuple(routes))


def _route(
    line: _Line, direction: int, stops: list[int], minutes: np.ndarray, headsign: str
) -> Route:
    buses = -(-2 * (line.running_min + _LAYOVER_MIN) // line.headway_min)
    # A round trip starts at the hub, and the way back is timed to reach it just before a pulse.
    rounds = np.arange(24 * 60 // line.headway_min)
    back = buses * line.headway_min - _LAYOVER_MIN - line.running_min
    leaves = rounds * line.headway_min + back * direction
    runs, position = (leaves >= _FIRST_MIN) & (leaves <= _LAST_MIN), np.arange(len(stops))
    return Route(
        id=f"{line.id}-{direction}",
        line_id=line.id,
        line_name=line.name,
        headsign=headsign,
        stops=np.array(stops, np.int32),
        pickup=position < len(stops) - 1,
        drop_off=position > 0,
        seconds=60 * minutes,
        trips=(60 * (leaves[runs, None] + minutes)).astype(np.int32),
        feed_blocks=tuple(f"{line.name}{1 + n % buses:02d}" for n in rounds[runs]),
        whole_minutes=True,
    )


def simulate_town_riders(seed: int = 0) -> pl.DataFrame:
    """Two weeks of riders, who each tap on the bus that is nearest to the time they wished for.

    The columns are `date`, `time`, `line` and `board_stop`, which a card reader records; and the
    true `route_id`, `alight_stop` and `wish_s`, in seconds after midnight at the boarding stop.
    """
    town, random, parts = generate_town(), np.random.default_rng(seed), []
    volumes = np.array([_VOLUMES.get(stop, 1) for stop in town.stops.ids], float)
    for route, line in zip(town.routes, town.lines.of_route, strict=True):
        riders = simulate_riders(
            Network(town.stops, (route,)),
            _LINES[line].riders * len(_WEEKDAYS) // 2,
            seed=int(random.integers(2**32)),
            volumes=volumes,
            dates=_WEEKDAYS,
        )
        wish = (riders["time"].str.to_time().cast(pl.Int64) // 10**9).to_numpy()
        offset = {
            town.stops.ids[s]: int(t) for s, t in zip(route.stops, route.seconds, strict=True)
        }
        along = riders["board_stop"].replace_strict(offset).to_numpy()
        after = route.departures.searchsorted(wish - along).clip(1, len(route.trips) - 1)
        bus = nearest(route.departures[after - 1], route.departures[after], wish - along)
        parts.append(
            riders.select(
                "date",
                time_texts(pl.Series(bus + along + random.integers(20, size=len(bus)))).alias(
                    "time"
                ),
                pl.lit(route.line_name).alias("line"),
                "board_stop",
                route_id=pl.lit(route.id),
                alight_stop="alight_stop",
                wish_s=wish,
            )
        )
    return pl.concat(parts).sort("date", "time", maintain_order=True)


def write_town_files(feed: Path, taps: Path) -> None:
    """Write the town's feed, and what its card readers saw."""
    town = generate_town()
    facts = FeedFacts(
        agency="Generated Town Buses",
        agency_url="https://example.com",
        timezone="UTC",
        start_date=dt.date(2025, 3, 3),
        end_date=dt.date(2025, 3, 28),
    )
    blocks = np.array([int(block) for route in town.routes for block in route.feed_blocks])
    files = compose_feed(town, town.departures, blocks, facts)
    directions = [int(route.id[-1]) for route in town.routes for _ in route.trips]
    for name, columns in {
        "calendar.txt": {"saturday": pl.lit(0), "sunday": pl.lit(0)},
        "trips.txt": {"direction_id": pl.lit(pl.Series(directions))},
    }.items():
        table = pl.read_csv(files[name], infer_schema=False)
        files[name] = table.with_columns(**columns).write_csv().encode()
    with atomic_write(feed) as draft:
        draft.write_bytes(pack(files))
    with atomic_write(taps) as draft:
        simulate_town_riders().select("date", "time", "line", "board_stop").write_csv(draft)
