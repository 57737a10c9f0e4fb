"""A whole feed for a network that came from plain tables."""

import datetime as dt
import logging
import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from fastgraph.errors import InputError
from fastgraph.formats.gtfs.sheet import Sheet
from fastgraph.formats.tables.time_text import time_texts
from fastgraph.kernels import Floats, Ints
from fastgraph.model.days import WEEKDAYS
from fastgraph.model.network import BUS, Network
from fastgraph.model.plan import Timetable
from fastgraph.naming import option
from fastgraph.options.reading import check_timezone
from fastgraph.words import counted, some_of

log = logging.getLogger(__name__)

_SERVICE = "plan"
_AGENCY = "1"


@dataclass(frozen=True, kw_only=True)
class FeedFacts:
    """What a feed must state, and plain tables do not."""

    agency: str
    agency_url: str
    timezone: str
    start_date: dt.date
    end_date: dt.date

    def __post_init__(self) -> None:
        check_timezone(self.timezone)
        if not re.fullmatch(r"https?://\S+\.\S+", self.agency_url):
            raise InputError(
                f"{option('agency_url')} must be a full address that starts with https://."
            )
        if self.end_date < self.start_date:
            raise InputError(
                f"{option('end_date')} {self.end_date} is before {option('start_date')} "
                f"{self.start_date}."
            )


def compose_feed(
    network: Network, timetable: Timetable, blocks: Ints, facts: FeedFacts
) -> dict[str, bytes]:
    """The timetable runs every day from the start date to the end date."""
    routes = [
        r for r, departures in zip(network.routes, timetable, strict=True) for _ in departures
    ]
    lines = {route.line_id: route.line_name for route in routes}
    trip_ids = pl.Series([f"trip-{number + 1}" for number in range(len(routes))])
    lengths = [len(route.stops) for route in routes]
    stop = np.concatenate([route.stops for route in routes])
    seconds = [r.times(d).T.ravel() for r, d in zip(network.routes, timetable, strict=True)]
    times = time_texts(pl.Series(np.concatenate(seconds)))
    tables: dict[str, dict[str, list[str] | pl.Series]] = {
        "agency.txt": {
            "agency_id": [_AGENCY],
            "agency_name": [facts.agency],
            "agency_url": [facts.agency_url],
            "agency_timezone": [facts.timezone],
        },
        "calendar.txt": {
            "service_id": [_SERVICE],
            **{weekday: ["1"] for weekday in WEEKDAYS},
            "start_date": [f"{facts.start_date:%Y%m%d}"],
            "end_date": [f"{facts.end_date:%Y%m%d}"],
        },
        "stops.txt": _stops(network, np.unique(stop).tolist()),
        "routes.txt": {
            "route_id": list(lines),
            "agency_id": [_AGENCY] * len(lines),
            "route_short_name": list(lines.values()),
            "route_type": [str(BUS)] * len(lines),
        },
        "trips.txt": {
            "route_id": [route.line_id for route in routes],
            "service_id": [_SERVICE] * len(routes),
            "trip_id": trip_ids,
            "trip_headsign": [_one_line(route.headsign) for route in routes],
            "block_id": [str(block) for block in blocks],
        },
        "stop_times.txt": {
            "trip_id": trip_ids[np.repeat(np.arange(len(routes)), lengths)],
            "arrival_time": times,
            "departure_time": times,
            "stop_id": pl.Series(network.stops.ids)[stop],
            "stop_sequence": pl.Series(np.concatenate([np.arange(1, n + 1) for n in lengths])),
        },
    }
    return {name: Sheet.of(columns).to_bytes() for name, columns in tables.items()}


def _stops(network: Network, used: list[int]) -> dict[str, list[str] | pl.Series]:
    stops = network.stops
    lat, lon = (_placed(network, degrees) for degrees in (stops.lat, stops.lon))
    unplaced = [stops.ids[stop] for stop in used if np.isnan(lat[stop])]
    if unplaced:
        raise InputError(
            f"GTFS needs coordinates, and {len(unplaced):,} stops have none, such as "
            f"{unplaced[0]!r}. Load {option('stops')} with stop_lat and stop_lon, or export a .csv."
        )
    if guessed := [stops.ids[stop] for stop in used if np.isnan(stops.lat[stop])]:
        log.warning(
            "%s had no coordinates, and the feed has a guess from the stops either side: %s.",
            counted(len(guessed), "stop"),
            some_of(guessed, 20),
        )
    return {
        "stop_id": [stops.ids[stop] for stop in used],
        "stop_name": [_one_line(stops.names[stop]) for stop in used],
        "stop_lat": [f"{lat[stop]:.6f}" for stop in used],
        "stop_lon": [f"{lon[stop]:.6f}" for stop in used],
    }


def _placed(network: Network, degrees: Floats) -> Floats:
    """A stop with no place lies between its neighbours, or at the nearest if it ends a route."""
    placed = degrees.copy()
    for route in network.routes:
        known = np.flatnonzero(~np.isnan(degrees[route.stops]))
        missing = np.flatnonzero(np.isnan(placed[route.stops]))
        if len(known) > 1:
            placed[route.stops[missing]] = np.interp(missing, known, degrees[route.stops[known]])
    return placed


def _one_line(text: str) -> str:
    """GTFS forbids tabs and line breaks in a value."""
    return " ".join(text.split())
