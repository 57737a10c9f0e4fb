"""A line's buses as riders meet them: each way, with its branches and short turns added up."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.model.corridors import SHARED
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable


class Direction(NamedTuple):
    """The routes of a line that make its busiest hop one way. The first has the most trips."""

    line: int
    routes: tuple[int, ...]
    #: Where that hop begins on the first route.
    position: int
    #: By route: how much later a bus of the first route would leave, to reach the hop with it.
    leads_s: tuple[int, ...]

    def times(self, timetable: Timetable) -> Ints:
        """Every bus, in order, as a departure of the first route."""
        pairs = zip(self.routes, self.leads_s, strict=True)
        return np.sort(np.concatenate([timetable[route] + lead_s for route, lead_s in pairs]))


def find_directions(network: Network) -> list[Direction]:
    """A rare pattern that misses the hop, but runs along its line elsewhere, is in none."""
    by_line: list[list[int]] = [[] for _ in network.lines.ids]
    for route in sorted(range(len(network.routes)), key=lambda r: -len(network.routes[r].trips)):
        by_line[network.lines.of_route[route]].append(route)
    return [each for line, own in enumerate(by_line) for each in _of_line(network, line, own)]


def _of_line(network: Network, line: int, left: list[int]) -> Iterator[Direction]:
    routes = network.routes
    hops = {route: list(pairwise(routes[route].stops.tolist())) for route in left}
    covered: set[tuple[int, int]] = set()
    while left:
        # The way out and the way back can share a few hops, as round a loop at the end.
        main = set(hops[left[0]])
        start, end = network.terminals[left[0]].tolist()
        along = [
            route
            for route in left
            if len(main.intersection(hops[route])) >= SHARED * min(len(main), len({*hops[route]}))
            and (start == end or network.terminals[route].tolist() != [end, start])
        ]
        buses: Counter[tuple[int, int]] = Counter()
        for route in along:
            buses.update(dict.fromkeys(hops[route], len(routes[route].trips) or 1))
        hop = max(hops[left[0]], key=buses.__getitem__)
        calls = {route: hops[route].index(hop) for route in along if hop in hops[route]}
        to_hop_s = [int(routes[route].seconds[at]) for route, at in calls.items()]
        leads_s = tuple(60 * round((own - to_hop_s[0]) / 60) for own in to_hop_s)
        yield Direction(line, tuple(calls), calls[left[0]], leads_s)
        covered.update(*(hops[route] for route in calls))
        fewest = max(len(routes[left[0]].trips), 1) / 2
        left = [
            route
            for route in left
            if route not in calls
            and (
                len(routes[route].trips) >= fewest
                or len(covered.intersection(hops[route])) < SHARED * len(hops[route])
            )
        ]
