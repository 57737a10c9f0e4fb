"""A network and its timetable from a feed, for one day."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from fastgraph.clock import DAY_S, HORIZON_S
from fastgraph.errors import InputError
from fastgraph.formats.gtfs.calendar import Calendar
from fastgraph.formats.gtfs.feed import Feed, gtfs_layout
from fastgraph.formats.gtfs.stop_times import STOP_TIMES, TripTimes, build_trip_times, order_calls
from fastgraph.formats.ledger import Ledger
from fastgraph.formats.numbers import parse_numbers, require_numbers
from fastgraph.formats.options import MOST_STOP_TIMES, MOST_TRIPS
from fastgraph.formats.stop_table import build_stops
from fastgraph.formats.table import Table
from fastgraph.formats.times import require_times
from fastgraph.kernels import Ints
from fastgraph.model.network import BUS, Network, Route, Stops

TRIPS = gtfs_layout("route_id service_id trip_id", "trip_headsign direction_id block_id")
FREQUENCIES = gtfs_layout("trip_id start_time end_time headway_secs")
_ROUTES = gtfs_layout("route_id route_type", "route_short_name route_long_name")
_STOPS = gtfs_layout("stop_id", "stop_name stop_code stop_lat stop_lon parent_station")


def is_bus(route_type: int) -> bool:
    """Buses, coaches and trolleybuses, in the basic and the extended route types."""
    return route_type in (3, 11, 800) or route_type // 100 in (2, 7)


def read_calendar(feed: Feed, trips: Table) -> Calendar:
    """The calendar, with each service weighted by its departures."""
    frequencies = _periods_by_trip(feed.optional_table("frequencies.txt", FREQUENCIES))
    departures = {trip_id: sum(map(len, periods)) for trip_id, periods in frequencies.items()}
    weights: Counter[str] = Counter()
    for trip_id, service in trips.frame.select("trip_id", "service_id").iter_rows():
        weights[service] += departures.get(trip_id) or 1
    return Calendar(feed, weights)


@dataclass
class _Pattern:
    """The trips of one line that call at the same stops, under the same rules."""

    line_id: str
    calls: slice
    trips: list[dict[str, str]] = field(default_factory=list)
    #: For each trip, a row of times for each of its departures.
    times: list[Ints] = field(default_factory=list)

    def commonest(self, column: str) -> str:
        return min(Counter(trip.get(column, "") for trip in self.trips).items(), key=_by_count)[0]


def _by_count(item: tuple[str, int]) -> tuple[int, str]:
    return -item[1], item[0]


def read_network(
    feed: Feed, trips: Table, calendar: Calendar, day: int, retime: Collection[int], ledger: Ledger
) -> Network:
    """The trips of `day`, as routes. `retime` names route types to retime besides buses."""
    stops = build_stops(feed.table("stops.txt", _STOPS), ledger)
    lines = _read_lines(feed, ledger)
    stop_times = feed.table("stop_times.txt", STOP_TIMES)
    headways = feed.optional_table("frequencies.txt", FREQUENCIES)
    for table in (stop_times, headways):
        strays = ~table["trip_id"].is_in(trips["trip_id"].implode()).to_numpy()
        ledger.drop_from_side_table(table, strays, "row names a trip that trips.txt lacks")
    undated = calendar.unknown_services()
    trips = trips.take(trips["service_id"].is_in([*calendar.services_on(day), *undated]).to_numpy())
    ledger.count(trips)
    keep = np.ones(len(trips), bool)
    never = trips["service_id"].is_in(undated).to_numpy()
    ledger.drop(trips, keep, never, "trip has an unknown service")
    repeated = ~trips["trip_id"].is_first_distinct().to_numpy()
    ledger.drop(trips, keep, repeated, "trip is listed twice")
    unknown = ~trips["route_id"].is_in(list(lines)).to_numpy()
    ledger.drop(trips, keep, unknown, "trip has an unknown route")
    trips = trips.take(keep)

    calls = order_calls(stop_times, trips["trip_id"])
    del stop_times  # the other days' rows can be most of a large feed
    times = build_trip_times(calls, stops)
    keep = np.ones(len(trips), bool)
    for reason, bad in times.faults.items():
        ledger.drop(trips, keep, bad, reason)
    frequencies = _periods_by_trip(headways)
    periods = [frequencies.get(trip_id) for trip_id in trips["trip_id"]]
    counts = np.array([1 if each is None else sum(map(len, each)) for each in periods], np.int64)
    ledger.drop(trips, keep, counts == 0, "trip's frequencies give no departure")
    _check_size(feed, counts[keep], np.diff(times.start)[keep])

    patterns: dict[tuple[str | bytes, ...], _Pattern] = {}
    for number, trip in enumerate(trips.frame.iter_rows(named=True)):
        if keep[number]:
            along = slice(times.start[number], times.start[number + 1])
            rules = (part[along].tobytes() for part in (times.stop, times.pickup, times.drop_off))
            line_id = trip["route_id"]
            pattern = patterns.setdefault((line_id, *rules), _Pattern(line_id, along))
            pattern.trips.append(trip)
            pattern.times.append(_expand(times.time[along], periods[number]))
    if not patterns:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in ledger.dropped().items())
        raise InputError(f"{feed.name}: no trip of that date can be used ({reasons}).")

    # The busiest pattern of a direction gets the plainest id; the key makes ties reproducible.
    ranked = sorted(patterns.items(), key=lambda item: (-sum(map(len, item[1].times)), item[0]))
    routes: dict[str, Route] = {}
    for _, pattern in ranked:
        route_id = _free_id(pattern, routes)
        routes[route_id] = _route(route_id, pattern, times, stops, *lines[pattern.line_id], retime)
    return Network(stops, tuple(routes[route_id] for route_id in sorted(routes)))


def _read_lines(feed: Feed, ledger: Ledger) -> dict[str, tuple[str, int]]:
    """Each line's name and route type."""
    table = feed.table("routes.txt", _ROUTES)
    first = table["route_id"].is_first_distinct().to_numpy()
    ledger.drop_from_side_table(table, ~first, "route is listed twice")
    table = table.take(first)
    kinds = require_numbers(table, "route_type", 0, 99_999).astype(int).tolist()
    columns = (table[name] for name in ("route_id", "route_short_name", "route_long_name"))
    return {
        line_id: (short or long or line_id, kind)
        for line_id, short, long, kind in zip(*columns, kinds, strict=True)
    }


def _periods_by_trip(table: Table) -> dict[str, list[range]]:
    """For each trip that has any, its periods' departures. A period's end is not one."""
    starts, ends = (require_times(table, name).tolist() for name in ("start_time", "end_time"))
    headways = np.nan_to_num(parse_numbers(table, "headway_secs")).clip(0, HORIZON_S).astype(int)
    periods = defaultdict(list)
    for trip_id, start, end, headway in zip(table["trip_id"], starts, ends, headways, strict=True):
        if start - end > DAY_S / 2 and end >= 0:  # it wraps past midnight
            end += DAY_S
        periods[trip_id].append(range(start, end, headway) if headway and start >= 0 else range(0))
    return dict(periods)


def _check_size(feed: Feed, departures: Ints, stops: Ints) -> None:
    for count, limit, what in (
        (int(departures.sum()), MOST_TRIPS, "trips"),
        (int((departures * stops).sum()), MOST_STOP_TIMES, "stop times"),
    ):
        if count > limit:
            raise InputError(
                f"{feed.name}: with frequencies.txt expanded, one day has {count:,} {what}, "
                f"which is over the limit of {limit:,}."
            )


def _expand(times: Ints, periods: list[range] | None) -> Ints:
    if periods is None:
        return times[None, :]
    departures = np.array([departure for period in periods for departure in period], np.int32)
    return np.asarray(departures[:, None] + (times - times[0]))


def _free_id(pattern: _Pattern, taken: Collection[str]) -> str:
    """`LINE-DIRECTION` and then `LINE-DIRECTION-2`; or, with no direction, `LINE-1`, `LINE-2`."""
    direction = pattern.commonest("direction_id")
    stem = f"{pattern.line_id}-{direction}" if direction else pattern.line_id
    if direction and stem not in taken:
        return stem
    number = 2 if direction else 1
    while f"{stem}-{number}" in taken:
        number += 1
    return f"{stem}-{number}"


def _route(
    route_id: str,
    pattern: _Pattern,
    times: TripTimes,
    stops: Stops,
    line_name: str,
    route_type: int,
    retime: Collection[int],
) -> Route:
    trips = np.concatenate(pattern.times)
    trip_ids, blocks = (
        np.repeat([trip.get(column, "") for trip in pattern.trips], list(map(len, pattern.times)))
        for column in ("trip_id", "block_id")
    )
    order = np.lexsort((trip_ids, trips[:, -1], trips[:, 0]))
    route_stops = times.stop[pattern.calls]
    return Route(
        id=route_id,
        line_id=pattern.line_id,
        line_name=line_name,
        headsign=pattern.commonest("trip_headsign") or stops.names[route_stops[-1]],
        stops=route_stops,
        pickup=times.pickup[pattern.calls],
        drop_off=times.drop_off[pattern.calls],
        seconds=np.median(trips - trips[:, :1], axis=0).astype(np.int32),
        trips=trips[order],
        trip_ids=tuple(trip_ids[order].tolist()),
        feed_blocks=tuple(blocks[order].tolist()),
        mode=BUS if is_bus(route_type) else route_type,
        retimed=is_bus(route_type) or route_type in retime,
    )
