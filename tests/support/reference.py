"""The definitions, read as plainly as possible. Nothing here calls fastgraph."""

from itertools import combinations, pairwise, product

import networkx as nx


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
    found = [[] for _ in case.riders]
    for route, departures in zip(case.routes, timetable, strict=True):
        calls = list(combinations(range(len(route.stops)), 2))
        for times in trips(route, departures):
            for on, off in calls:
                if route.pickup[on] and route.drop_off[off]:
                    for rider, (board, alight, time) in enumerate(case.riders):
                        if (route.stops[on], route.stops[off]) == (board, alight) and times[
                            on
                        ] >= time:
                            found[rider].append(times[on] - time)
    return [min(each, default=None) for each in found]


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


def vehicles(case, timetable, layover_s):
    """A minimum path cover of the trips, by bipartite matching."""
    runs = [
        (route.stops[0], times[0], route.stops[-1], times[-1])
        for route, departures in zip(case.routes, timetable, strict=True)
        for times in trips(route, departures)
    ]
    graph = nx.Graph()
    graph.add_nodes_from(range(2 * len(runs)))
    for (a, first), (b, second) in product(enumerate(runs), repeat=2):
        if first[2] == second[0] and first[3] + layover_s <= second[1] and first[1] < second[1]:
            graph.add_edge(a, len(runs) + b)
    return len(runs) - len(nx.bipartite.maximum_matching(graph, range(len(runs)))) // 2
