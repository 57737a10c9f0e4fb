"""Which of a feed's trips a plan replaces, on which dates, and with what. Dates are days since 1970."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fastgraph.formats.gtfs.trips import Schedule
from fastgraph.formats.tables.dates import to_days
from fastgraph.kernels import Ints, offsets
from fastgraph.model.days import DayType, day_date
from fastgraph.model.network import Network, Route
from fastgraph.model.plan import Plan, among

Dates = frozenset[int]


@dataclass(frozen=True, eq=False)
class PlannedDay:
    type: DayType
    network: Network
    plan: Plan
    #: The ids of the routes that the plan was not free to retime.
    fixed: Collection[str] = ()
    #: The feed's trips that only repeat another, with that other.
    repeats: Mapping[str, str] | None = None


@dataclass(frozen=True, eq=False)
class NewTrip:
    """A bus of a plan, on a route that is written anew."""

    route: int
    #: The feed's trip whose headsign, shape and other columns it has.
    template: str
    #: Whether it is that very trip, at its old departure; and if so, whether at its old times.
    stays: bool
    same_times: bool
    #: When it leaves each stop.
    times: Ints
    block: str
    dates: Dates


@dataclass(frozen=True, eq=False)
class Reissue:
    """What one day type's plan does to the feed."""

    day: PlannedDay
    trips: list[NewTrip]
    #: The feed's trips that no longer run as they did, and on which dates.
    withdrawn: dict[str, Dates]
    #: Every date on which any of the plan runs, and the lines that keep today's trips on some.
    dates: Dates
    partly: list[str]


def reissue(
    schedule: Schedule,
    day: PlannedDay,
    inexact: Collection[str],
    block_prefix: str,
    *,
    all_dates: bool,
) -> Reissue:
    """`inexact` are the trips whose times cannot be read straight from stop_times.txt."""
    routes, date = day.network.routes, to_days(day_date(day.type.date))
    timetable = day.plan.timetable(len(routes))
    blocks = np.split(day.plan.buses.block, offsets([len(times) for times in timetable])[1:-1])
    possible = [to_days(day_date(each)) for each in day.type.dates] if all_dates else [date]
    possible = possible or schedule.calendar.days_like(date).tolist()
    finder = _DateFinder(schedule, date, possible)
    trips: list[NewTrip] = []
    withdrawn: dict[str, Dates] = {}
    dates_by_line = {}
    for group in _groups(day, timetable, blocks, inexact):
        dates = finder.dates_for([routes[number] for number in group])
        sources = {n: _templates(routes[n], timetable[n], schedule) for n in group}
        labels = _block_names(day, sources, blocks, finder, block_prefix)
        for number in group:
            route, (template, stays) = routes[number], sources[number]
            dates_by_line[route.line_name] = dates
            withdrawn |= dict.fromkeys(route.trip_ids, dates)
            # A route that was not free keeps the feed's running times, whatever was observed.
            same_times = route.scheduled_s is None or (route.id in day.fixed and stays.all())
            for bus, times in enumerate(route.times(timetable[number]).T):
                own = (
                    route.trip_ids[template[bus]],
                    bool(stays[bus]),
                    bool(stays[bus] and same_times),
                )
                trips.append(NewTrip(number, *own, times, labels[int(blocks[number][bus])], dates))
    loaded = {trip_id for route in routes for trip_id in route.trip_ids}
    for repeat, original in (day.repeats or {}).items():
        if original in withdrawn and repeat not in loaded:
            withdrawn[repeat] = withdrawn[original]
    every = frozenset().union(*dates_by_line.values()) or frozenset(possible)
    partly = sorted(line for line, own in dates_by_line.items() if len(own) < len(possible))
    return Reissue(day, trips, withdrawn, every, partly)


def _groups(
    day: PlannedDay, timetable: Sequence[Ints], blocks: Sequence[Ints], inexact: Collection[str]
) -> list[list[int]]:
    """The routes to write anew, in sets that share no vehicle with any other route.

    They are those that change; free ones whose times or blocks we worked out; and those that share
    a vehicle with any of these, today or in the plan.
    """
    routes, trips_of_block = day.network.routes, np.bincount(day.plan.buses.block)

    def is_touched(number: int) -> bool:
        route = routes[number]
        if not np.array_equal(timetable[number], route.departures):
            return True
        lacks_blocks = not all(route.feed_blocks) and (trips_of_block[blocks[number]] > 1).any()
        worked_out = route.scheduled_s is not None or any(t in inexact for t in route.trip_ids)
        return route.id not in day.fixed and bool(lacks_blocks or worked_out)

    users: defaultdict[int | str, list[int]] = defaultdict(list)
    vehicles = [
        {*own.tolist(), *filter(None, r.feed_blocks)} for r, own in zip(routes, blocks, strict=True)
    ]
    for number, own in enumerate(vehicles):
        for vehicle in own:
            users[vehicle].append(number)
    groups, seen = [], set()
    for first in filter(is_touched, range(len(routes))):
        if first not in seen:
            group = [first]
            seen.add(first)
            for number in group:
                others = {other for vehicle in vehicles[number] for other in users[vehicle]} - seen
                group += sorted(others)
                seen |= others
            groups.append(sorted(group))
    return groups


class _DateFinder:
    def __init__(self, schedule: Schedule, date: int, possible: list[int]) -> None:
        self._calendar, self._possible = schedule.calendar, np.array(possible)
        self._running = self._calendar.services_on(date)
        self._services: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        self._agrees: dict[str, np.ndarray] = {}
        #: How many trips each block of the feed has on the date.
        self.block_sizes: Counter[str] = Counter()
        columns = (schedule.trips[name] for name in ("route_id", "block_id", "service_id"))
        for line, block, service in zip(*columns, strict=True):
            self._services["line", line].add(service)
            self._services["block", block].add(service)
            self.block_sizes[block] += service in self._running

    def dates_for(self, routes: list[Route]) -> Dates:
        """Those on which the routes' lines and blocks have just the trips that they were planned for."""
        keys = {("line", route.line_id) for route in routes}
        keys |= {("block", block) for route in routes for block in route.feed_blocks if block}
        alike = np.ones(len(self._possible), bool)
        for service in set().union(*(self._services[key] for key in keys)):
            if service not in self._agrees:
                runs = np.isin(self._possible, self._calendar.days_of(service))
                self._agrees[service] = runs == (service in self._running)
            alike &= self._agrees[service]
        return frozenset(self._possible[alike].tolist())


def _templates(route: Route, departures: Ints, schedule: Schedule) -> tuple[Ints, np.ndarray]:
    """For each departure, one of today's trips; and whether it is that trip, unmoved."""
    today = route.departures
    stays, stayed = among(departures, today), among(today, departures)
    template = np.zeros(len(departures), int)
    template[stays] = np.flatnonzero(stayed)
    if len(departures) == len(today):
        template[~stays] = np.flatnonzero(~stayed)
    else:
        # A special trip, such as a school's, is no model for others.
        usual = np.flatnonzero(~among(today, route.fixed))
        usual = usual if len(usual) else np.arange(len(today))
        middles = (today[usual][:-1] + today[usual][1:]) / 2
        template[~stays] = usual[middles.searchsorted(departures[~stays])]
    by_headway = np.array([route.trip_ids[each] in schedule.periods for each in template], bool)
    return template, stays & ~by_headway


def _block_names(
    day: PlannedDay,
    sources: Mapping[int, tuple[Ints, np.ndarray]],
    blocks: Sequence[Ints],
    finder: _DateFinder,
    prefix: str,
) -> dict[int, str]:
    """A vehicle takes the name of the feed's block with which it shares most unmoved trips."""
    shared: Counter[tuple[int, str]] = Counter()
    loaded: Counter[str] = Counter()
    for number, (template, stays) in sources.items():
        route = day.network.routes[number]
        own = dict(zip(route.trip_ids, route.feed_blocks, strict=True))
        loaded.update(own.values())
        loaded.update(own[trip_id] for trip_id in (day.repeats or {}).values() if trip_id in own)
        for vehicle, old, unmoved in zip(blocks[number].tolist(), template, stays, strict=True):
            shared[vehicle, route.feed_blocks[old]] += 1000 if unmoved else 1
    names: dict[int, str] = {}
    taken = {""}
    for (vehicle, name), _ in shared.most_common():
        # A block with a trip that was not loaded could overlap with the vehicle's new day.
        if vehicle not in names and name not in taken and loaded[name] == finder.block_sizes[name]:
            names[vehicle] = name
            taken.add(name)
    return {vehicle: names.get(vehicle, f"{prefix}{vehicle}") for vehicle, _ in shared}
