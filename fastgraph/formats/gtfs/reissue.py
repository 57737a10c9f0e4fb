"""Which of a feed's trips a plan replaces, on which dates, and with what.

Dates here are days since 1970.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastgraph.formats.gtfs.trips import FeedTrips
from fastgraph.formats.tables.dates import to_days
from fastgraph.kernels import Bools, Ints, offsets
from fastgraph.model.days import DayType, day_date
from fastgraph.model.network import BUS, SPECIAL_BUSES, Network, Route
from fastgraph.model.plan import Plan, among
from fastgraph.vehicles.blocks import Blocks
from fastgraph.vehicles.linking import NONE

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


class FeedTimes(NamedTuple):
    """What stop_times.txt says of the loaded trips, by their ids."""

    #: The trips whose times cannot be read straight from it.
    inexact: Collection[str]
    #: Each trip's earliest and latest time, with any standing at its ends.
    spans: Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class NewTrip:
    """A bus of a plan, on a route that is written anew."""

    route: int
    #: The feed's trip whose headsign, shape and other columns it has.
    template: str
    #: Whether it is the template itself, unmoved; and whether all its stop times are unchanged too.
    stays: bool
    same_times: bool
    #: Whether the feed leaves some of its times blank.
    inexact: bool
    #: When it leaves each stop.
    times: Ints
    #: None keeps the template's.
    block: str | None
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
    #: The unmoved trips whose times in the feed do not fit their new blocks.
    shortened: list[str]


def reissue(
    feed_trips: FeedTrips,
    day: PlannedDay,
    feed_times: FeedTimes,
    block_prefix: str,
    *,
    all_dates: bool,
) -> Reissue:
    routes, date = day.network.routes, to_days(day_date(day.type.date))
    timetable = day.plan.timetable(len(routes))
    whole, cuts = Blocks.of_plan(day.network, day.plan), offsets(list(map(len, timetable)))[1:-1]
    blocks, is_own = np.split(whole.block, cuts), np.split(whole.own != NONE, cuts)
    every_source = [_templates(*each, feed_trips) for each in zip(routes, timetable, strict=True)]
    overruns = np.split(_overruns(whole, every_source, feed_times), cuts)
    possible = [to_days(day_date(each)) for each in day.type.dates] if all_dates else [date]
    possible = possible or feed_trips.calendar.days_like(date).tolist()
    finder = _DateFinder(feed_trips, date, possible)
    trips: list[NewTrip] = []
    withdrawn: dict[str, Dates] = {}
    loaded = {trip_id for route in routes for trip_id in route.trip_ids}
    dates_by_line: dict[str, Dates] = {}
    shortened: list[str] = []
    for group in _groups(day, timetable, blocks, is_own, feed_times.inexact):
        sources = {number: every_source[number] for number in group}
        has_own = any(is_own[number].any() for number in group)
        names = {} if has_own else _block_names(day, sources, blocks, finder)
        for dates, twins in finder.variants([routes[number] for number in group]):
            for number in group:
                route, (template, stays) = routes[number], sources[number]
                dates_by_line[route.line_name] = dates_by_line.get(route.line_name, dates) | dates
                own = set(route.trip_ids)
                gone = own | {one for one, other in (day.repeats or {}).items() if other in own}
                for old in (twins.get(each, each) for each in gone - (loaded - own)):
                    withdrawn[old] = withdrawn.get(old, dates) | dates
                # A route that was not free keeps the feed's running times, whatever was observed.
                same_times = route.scheduled_s is None or (route.id in day.fixed and stays.all())
                for bus, times in enumerate(route.times(timetable[number]).T):
                    old, vehicle = route.trip_ids[template[bus]], int(blocks[number][bus])
                    block = (None if twins else names.get(vehicle)) or f"{block_prefix}{vehicle}"
                    is_same = bool(stays[bus] and same_times and not overruns[number][bus])
                    shortened += [old] * bool(stays[bus] and same_times and not (is_same or twins))
                    is_filled = old in feed_times.inexact and route.id not in day.fixed
                    trips.append(
                        NewTrip(
                            number,
                            twins.get(old, old),
                            *(bool(stays[bus]), is_same, is_filled),
                            times,
                            None if is_own[number][bus] else block,
                            dates,
                        )
                    )
    every = frozenset().union(*dates_by_line.values()) or frozenset(possible)
    partly = sorted(line for line, own in dates_by_line.items() if len(own) < len(possible))
    return Reissue(day, trips, withdrawn, every, partly, shortened)


def _overruns(
    blocks: Blocks, sources: Sequence[tuple[Ints, Bools]], feed_times: FeedTimes
) -> Bools:
    """By trip: whether the feed's own times for it would reach into another trip of its block.

    Some feeds write a layover as the last stop's departure_time, or as the first's arrival_time.
    """
    spans = [
        feed_times.spans[route.trip_ids[old]] if unmoved else (np.nan, np.nan)
        for route, (template, stays) in zip(blocks.network.routes, sources, strict=True)
        for old, unmoved in zip(template.tolist(), stays.tolist(), strict=True)
    ]
    given = np.array(spans).reshape(-1, 2).T
    begins, ends = np.fmin(given[0], blocks.departure), np.fmax(given[1], blocks.arrival)
    after = blocks.next_trip
    clashes = (after != NONE) & (blocks.own == NONE) & (ends > begins[after])
    overruns = clashes & (ends > blocks.arrival)
    overruns[after[clashes]] |= (begins < blocks.departure)[after[clashes]]
    return np.asarray(overruns)


def _groups(
    day: PlannedDay,
    timetable: Sequence[Ints],
    blocks: Sequence[Ints],
    is_own: Sequence[Bools],
    inexact: Collection[str],
) -> list[list[int]]:
    """The routes to write anew, in sets that share no vehicle with any other route.

    They are those whose trips or blocks change; free ones whose times we worked out; and those that
    share a vehicle with any of these, today or in the plan.
    """
    routes = day.network.routes

    def is_touched(number: int) -> bool:
        route = routes[number]
        if not np.array_equal(timetable[number], route.departures):
            return True
        # A trip of frequencies.txt stands for many buses, and nothing is known of a train's turns.
        is_by_headway = len(set(route.trip_ids)) < len(route.trip_ids)
        if route.id in day.fixed and (is_by_headway or route.mode not in (BUS, *SPECIAL_BUSES)):
            return False
        # A plan of format version 2 does not say whose blocks it has. Complete ones stay.
        keeps_blocks = (
            is_own[number].all() if "blocking" in day.plan.record else all(route.feed_blocks)
        )
        worked_out = route.scheduled_s is not None or any(t in inexact for t in route.trip_ids)
        return not keeps_blocks or (worked_out and route.id not in day.fixed)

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
    def __init__(self, feed_trips: FeedTrips, date: int, possible: list[int]) -> None:
        self._schedule, self._possible = feed_trips, np.array(possible)
        self._running = feed_trips.calendar.services_on(date)
        self._trips: defaultdict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        self._runs: dict[str, np.ndarray] = {}
        #: How many trips each block of the feed has on the date.
        self.block_sizes: Counter[str] = Counter()
        columns = (
            feed_trips.trips[name] for name in ("trip_id", "route_id", "block_id", "service_id")
        )
        for trip_id, line, block, service in zip(*columns, strict=True):
            self._trips["line", line][trip_id] = self._trips["block", block][trip_id] = service
            self.block_sizes[block] += service in self._running

    def variants(self, routes: list[Route]) -> list[tuple[Dates, dict[str, str]]]:
        """The dates on which the routes' lines and blocks have just the trips that were planned.

        Feeds often list the same trips again, under other ids, for another month. So each set of
        dates comes with the ids that differ on it. The first set has none.
        """
        keys = {("line", route.line_id) for route in routes}
        keys |= {("block", block) for route in routes for block in route.feed_blocks if block}
        trips = {trip_id: service for key in keys for trip_id, service in self._trips[key].items()}
        services = sorted(set(trips.values()))
        for service in services:
            if service not in self._runs:
                self._runs[service] = np.isin(
                    self._possible, self._schedule.calendar.days_of(service)
                )
        kinds, kind = np.unique(
            [self._runs[each] for each in services], axis=1, return_inverse=True
        )

        def in_order(running: Collection[str]) -> list[tuple[str, str]]:
            outlines = self._schedule.outlines if kinds.shape[1] > 1 else {}
            return sorted(
                (str(outlines.get(t)), t) for t, service in trips.items() if service in running
            )

        planned = in_order(self._running)
        found: dict[tuple[tuple[str, str], ...], Dates] = {(): frozenset()}
        for number, runs in enumerate(kinds.T):
            own = in_order({service for service, does in zip(services, runs, strict=True) if does})
            if [outline for outline, _ in own] == [outline for outline, _ in planned]:
                twins = tuple((a, b) for (_, a), (_, b) in zip(planned, own, strict=True) if a != b)
                dates = frozenset(self._possible[kind.ravel() == number].tolist())
                found[twins] = found.get(twins, dates) | dates
        return [(dates, dict(twins)) for twins, dates in found.items()]


def _templates(route: Route, departures: Ints, feed_trips: FeedTrips) -> tuple[Ints, np.ndarray]:
    """For each departure, one of today's trips; and whether it is that trip, unmoved."""
    today = route.departures
    stays, stayed = among(departures, today), among(today, departures)
    template = np.zeros(len(departures), int)
    template[stays] = np.flatnonzero(stayed)
    if len(departures) == len(today):
        template[~stays] = np.flatnonzero(~stayed)
    else:
        # A special trip, such as a school's, is no model for others.
        usual = np.flatnonzero(~among(today, route.fixed_trips))
        usual = usual if len(usual) else np.arange(len(today))
        middles = (today[usual][:-1] + today[usual][1:]) / 2
        template[~stays] = usual[middles.searchsorted(departures[~stays])]
    by_headway = np.array([route.trip_ids[each] in feed_trips.periods for each in template], bool)
    return template, stays & ~by_headway


def _block_names(
    day: PlannedDay,
    sources: Mapping[int, tuple[Ints, np.ndarray]],
    blocks: Sequence[Ints],
    finder: _DateFinder,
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
    return names
