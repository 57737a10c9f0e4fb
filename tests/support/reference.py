"""The definitions, read as plainly as possible. Nothing here calls fastgraph."""

from bisect import bisect_left
from collections import defaultdict
from functools import lru_cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment


def candidates(route, step_s=60):
    today = [trip[0] for trip in route.trips.tolist()]
    return sorted({*today, *(t for t in range(today[0], today[-1] + 1) if t % step_s == 0)})


def trips(route, departures):
    """When each bus passes each stop."""
    today = route.trips.tolist()
    slowest = [
        [max(column) for column in zip(*today[: k + 1], strict=True)] for k in range(len(today))
    ]
    made = []
    for bus, departure in enumerate(departures):
        same = [trip for trip in today if trip[0] == departure]
        twin = list(departures[:bus]).count(departure)
        earlier = [trip for trip in slowest if trip[0] <= departure]
        later = [trip for trip in slowest if trip[0] > departure]
        if twin < len(same):
            made.append(same[twin])
        elif earlier and later:
            a, b = earlier[-1], later[0]
            done, gap = departure - a[0], b[0] - a[0]
            made.append([x + (y - x) * done // gap for x, y in zip(a, b, strict=True)])
        else:
            nearest = earlier[-1] if earlier else later[0]
            made.append([time + departure - nearest[0] for time in nearest])
    return made


def waits(case, timetable):
    """Each rider's wait, or None."""
    passes = defaultdict(list)
    for route, departures in zip(case.routes, timetable, strict=True):
        made = trips(route, departures)
        for on, off in combinations(range(len(route.stops)), 2):
            if route.pickup[on] and route.drop_off[off]:
                passes[route.stops[on], route.stops[off]] += [times[on] for times in made]
    for times in passes.values():
        times.sort()
    found = []
    for board, alight, time in case.riders:
        times = passes[board, alight]
        bus = bisect_left(times, time)
        found.append(times[bus] - time if bus < len(times) else None)
    return found


def served_set(case, timetable):
    each = enumerate(waits(case, timetable))
    return {rider for rider, wait in each if wait is not None and wait <= case.max_wait_s}


def served(case, timetable):
    return len(served_set(case, timetable))


def reach(case):
    """For each route, the riders whom each candidate serves."""
    count = len(case.routes)
    return [
        {
            t: served_set(case, [[t] * (other == own) for other in range(count)])
            for t in candidates(route)
        }
        for own, route in enumerate(case.routes)
    ]


def optimum(case, counts, allowed=lambda route, departures: True):
    """None if no plan is allowed."""
    choices = [
        {
            frozenset().union(*(buses[time] for time in departures))
            for departures in combinations(buses, count)
            if allowed(route, departures)
        }
        for route, buses, count in zip(case.routes, reach(case), counts, strict=True)
    ]
    return max((len(frozenset().union(*plan)) for plan in product(*choices)), default=None)


def textbook_greedy(case, counts):
    """The buses that gain anything, and the riders served. Ties go to the first bus."""
    buses, chosen, done = reach(case), [[] for _ in counts], set()
    while True:
        gains = [
            (-len(riders - done), route, time)
            for route, each in enumerate(buses)
            for time, riders in each.items()
            if len(chosen[route]) < counts[route]
        ]
        loss, route, time = min(gains, default=(0, 0, 0))
        if not loss:
            return chosen, len(done)
        chosen[route].append(time)
        done |= buses[route][time]


def gaps(departures):
    return [later - earlier for earlier, later in pairwise(departures)]


class Run(NamedTuple):
    line: str
    start: int
    leaves: int
    end: int
    arrives: int


class Costs(NamedTuple):
    vehicles: int
    by_line: dict
    moving_s: int
    platform_s: int


def runs(case, timetable):
    return [
        Run(route.line_id, route.stops[0], times[0], route.stops[-1], times[-1])
        for route, departures in zip(case.routes, timetable, strict=True)
        for times in trips(route, departures)
    ]


def fleet(runs, layover_s, empty_s, pull_s=600):
    """The best blocks' vehicles, empty running, platform time off trips, and the prices paid.

    `empty_s` gives the run between two trips, or None if no bus may go from one to the other.
    """
    links = np.tile([1, 0, 2 * pull_s, 0], (len(runs), len(runs), 1))
    for (a, one), (b, other) in product(enumerate(runs), repeat=2):
        empty, gap = empty_s(one, other), other.leaves - one.arrives
        if empty is not None and layover_s + empty <= gap and one.leaves < other.leaves:
            parks = gap > 3600 and gap >= 2 * pull_s
            change = (one.line != other.line) * (1 if parks else 300)
            links[a, b] = 0, empty, 2 * pull_s if parks else gap, empty // 4 + change
    cost = 10**9 * links[..., 0] + links[..., 2] + links[..., 3]
    return tuple(links[linear_sum_assignment(cost)].sum(axis=0).tolist())


#: Brute force meets one line's trips again with each timetable of the other.
_known_fleet = lru_cache(2**16)(fleet)


def run_back(one, other):
    return round(0.8 * (one.arrives - one.leaves)) * (one.end != other.start)


def costs(case, timetable, layover_s=300, empty_s=run_back):
    """For lines that share no buses."""
    every = runs(case, timetable)
    lines = {run.line for run in every}
    fleets = {
        x: _known_fleet(tuple(run for run in every if run.line == x), layover_s, empty_s)
        for x in lines
    }
    service_s = sum(run.arrives - run.leaves for run in every)
    moving_s, platform_s = (service_s + sum(own[at] for own in fleets.values()) for at in (1, 2))
    by_line = {line: own[0] for line, own in fleets.items()}
    return Costs(sum(by_line.values()), by_line, moving_s, platform_s)


def waits_with_capacity(case, timetable, capacity):
    """Each rider's wait or None, and whether a bus was too full for them. Buses are run in turn."""
    calls = sorted(
        (time, number, position, bus)
        for number, (route, departures) in enumerate(zip(case.routes, timetable, strict=True))
        for bus, times in enumerate(trips(route, departures))
        for position, time in enumerate(times)
    )
    found = [[None, False] for _ in case.riders]
    on_board = defaultdict(list)
    queue = sorted(range(len(case.riders)), key=lambda rider: case.riders[rider][2])
    for time, number, position, bus in calls:
        route = case.routes[number]
        for rider in queue:
            board, alight, arrival = case.riders[rider]
            ahead = range(position + 1, len(route.stops))
            offs = [off for off in ahead if route.stops[off] == alight and route.drop_off[off]]
            here = route.stops[position] == board and route.pickup[position] and arrival <= time
            if here and offs and found[rider][0] is None:
                if sum(off > position for off in on_board[number, bus]) < capacity:
                    on_board[number, bus].append(offs[0])
                    found[rider][0] = time - arrival
                else:
                    found[rider][1] = True
    return list(map(tuple, found))
