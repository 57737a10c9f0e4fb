"""Small random networks, with loops, shared stops, twin trips and overtaking."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

from fastgraph.limits import check_limits, limits_of
from fastgraph.limits.brief import Brief
from fastgraph.model.demand import group_passengers
from fastgraph.model.network import Network, Route, Stops
from fastgraph.model.rides import find_rides
from fastgraph.model.settings import RouteRequest, Settings
from fastgraph.present.checks import in_words
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.solve.algorithms import solve
from fastgraph.solve.problem import Problem
from support import reference

START = 8 * 3600
STOPS = 5


def make_route(name, stops, trips, pickup=None, drop_off=None, line=None):
    trips = np.array(sorted(trips, key=lambda times: (times[0], times[-1])), np.int32)
    position = np.arange(len(stops))
    return Route(
        id=name,
        line_id=line or name,
        line_name=line or name,
        headsign="",
        stops=np.array(stops, np.int32),
        pickup=(position < len(stops) - 1) & np.array(pickup or True),
        drop_off=(position > 0) & np.array(drop_off or True),
        seconds=trips[0] - trips[0, 0],
        trips=trips,
    )


def shuttle(name, stops, minutes, length_s=540, line=None):
    """A route that leaves so many minutes after `START`."""
    trips = [np.linspace(0, length_s, len(stops)).astype(int) + START + 60 * m for m in minutes]
    return make_route(name, stops, [trip.tolist() for trip in trips], line=line)


@dataclass
class Case:
    routes: list[Route]
    #: (board, alight, time)
    riders: list[tuple[int, int, int]]
    max_wait_s: int = 180

    @property
    def network(self):
        """Its stops are far apart, so that each is a terminal of its own."""
        count = 1 + max(STOPS, *(int(route.stops.max()) for route in self.routes))
        ids, blank = tuple(map(str, range(count))), ("",) * count
        stops = Stops(ids, ids, blank, blank, np.arange(count) / 10, np.zeros(count))
        return Network(stops, tuple(self.routes))

    @property
    def today(self):
        return [route.departures.tolist() for route in self.routes]

    def pool(self, route):
        """The riders whom a route can carry, whatever the time."""
        pairs = {
            (route.stops[on], route.stops[off])
            for off in np.flatnonzero(route.drop_off)
            for on in np.flatnonzero(route.pickup[:off])
        }
        return {number for number, rider in enumerate(self.riders) if rider[:2] in pairs}

    def problem(self, counts=None, **settings):
        network = self.network
        board, alight, time = np.array(self.riders, np.int32).reshape(-1, 3).T
        demand = group_passengers(board, alight, time, np.zeros_like(time))
        if counts is not None:
            pairs = zip(self.routes, counts, strict=True)
            settings["routes"] = {route.id: RouteRequest(count=count) for route, count in pairs}
        pools = [self.pool(route) for route in self.routes]
        shared = [(a, b, len(pools[a] & pools[b])) for b in range(len(pools)) for a in range(b)]
        overlaps = np.array([row for row in shared if row[2]], int).reshape(-1, 3)
        # These cases are for the annealer, which has a clock-face line only when told to.
        made = Settings(max_wait_s=self.max_wait_s, **{"clock_face": False, **settings})
        scorer = Scorer(network, demand, find_rides(network, demand.flows), made.measures)
        brief = Brief(scorer, made)
        for limit in limits_of(brief):
            limit.refuse_conflicts()
        return Problem.of(brief, overlaps=overlaps)

    def words(self, timetable, **settings):
        """The `limits` and `shortfalls` of a timetable that was made with these settings."""
        brief = self.problem(**settings).brief
        checks = check_limits(
            brief, Outcome(brief.scorer, [np.array(t, np.int32) for t in timetable])
        )
        return in_words(checks, brief.settings, [], advises=True)

    def solve(self, counts=None, **settings):
        """The timetable as lists, and the solution."""
        problem = self.problem(counts, **settings)
        solution = solve(problem)
        return [times.tolist() for times in problem.candidates.timetable(solution.chosen)], solution


@st.composite
def routes(draw, name, minutes, most_trips, loops, irregular):
    stops = draw(st.lists(st.integers(0, STOPS - 1), min_size=2, max_size=5, unique=not loops))
    allowed = st.lists(
        st.sampled_from([True] * 5 + [False]), min_size=len(stops), max_size=len(stops)
    )
    hops = st.lists(st.integers(0, 150), min_size=len(stops) - 1, max_size=len(stops) - 1)
    departure = st.builds(
        lambda minute, second: START + 60 * minute + second,
        st.integers(0, minutes),
        st.sampled_from([0, 0, 0, 25]),
    )
    departures = draw(st.lists(departure, min_size=1, max_size=most_trips, unique=not irregular))
    if draw(st.integers(0, 3)):  # mostly the whole window, to leave something to choose
        departures = [START, START + 60 * minutes, *departures[2:]]
    departures = sorted(departures if irregular else set(departures))
    trips = np.array([np.cumsum([time, *draw(hops)]) for time in departures])
    if not irregular:
        trips = np.maximum.accumulate(trips, axis=0)
    return make_route(name, stops, trips.tolist(), draw(allowed), draw(allowed))


@st.composite
def cases(draw, most_routes=3, minutes=7, most_trips=4, most_riders=25, loops=True, irregular=True):
    names = "ABCDEFGH"[: draw(st.integers(1, most_routes))]
    made = [draw(routes(name, minutes, most_trips, loops, irregular)) for name in names]
    max_wait_s = draw(st.sampled_from([0, 60, 90, 180]))
    riders = []
    for _ in range(draw(st.integers(0, most_riders))):
        route = draw(st.sampled_from(made))
        on, off = sorted(draw(st.integers(0, len(route.stops) - 1)) for _ in range(2))
        passes = (
            int(route.trips[0, on] - route.trips[0, 0]) + START + 60 * draw(st.integers(0, minutes))
        )
        # Mostly at either end of the waiting window, or one second outside it.
        early = draw(st.sampled_from([0, -1, max_wait_s, max_wait_s + 1]) | st.integers(0, 200))
        off = min(off + (off == on), len(route.stops) - 1)
        riders.append((int(route.stops[on]), int(route.stops[off]), passes - early))
    return Case(made, riders, max_wait_s)


def quotas(case, data, most=3):
    sizes = (len(reference.candidates(route)) for route in case.routes)
    return [data.draw(st.integers(1, min(size, most))) for size in sizes]


def contested_case():
    """Greedy serves 101 of these, and the best plan 200. Both routes run one bus, 08:00 to 09:00."""
    first = make_route("A", [0, 1, 2], [[t, t + 60, t + 120] for t in (START, START + 3600)])
    second = make_route("B", [0, 1], [[t, t + 60] for t in (START, START + 3600)])
    riders = [(0, 1, START)] * 100 + [(0, 2, START)] + [(0, 2, START + 3600)] * 100
    return Case([first, second], riders)


def commuter_line(lines=1, hours=12):
    """Lines of 20 minutes each way, every 15 minutes. Each has a ninth of the last one's riders."""
    random, routes, riders = np.random.default_rng(0), [], []
    for line in range(lines):
        for name, stops in (("out", [2 * line, 2 * line + 1]), ("back", [2 * line + 1, 2 * line])):
            minutes = range(0, 60 * hours + 1, 15)
            routes.append(shuttle(name + "2" * line, stops, minutes, 1200, str(line)))
            count = 3000 // 9**line
            peaks = random.normal(random.choice([0.2, 0.8], count), 0.06)
            share = np.where(random.random(count) < 0.6, peaks, random.random(count)).clip(0, 1)
            riders += [(*stops, START + int(3600 * hours * part)) for part in share]
    return Case(routes, riders)
