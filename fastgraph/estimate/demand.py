"""From taps to a `Demand`: each rider's destination, legs, and arrival at the stop."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.estimate import arrivals
from fastgraph.estimate.calls import Places, index_calls, index_places
from fastgraph.estimate.chaining import chain_trips
from fastgraph.estimate.drawing import draw_destinations
from fastgraph.estimate.journeys import add_later_legs, find_journeys, on_first_legs, through_routes
from fastgraph.model.demand import Demand, group_passengers, join_demands
from fastgraph.model.network import Network, Route
from fastgraph.model.rides import Rides, find_rides, routes_per_flow
from fastgraph.model.runs import Runs
from fastgraph.model.taps import ANYWHERE, ARRIVAL, BOARDING, Taps
from fastgraph.naming import option
from fastgraph.scoring.waits import STRANDED, arrivals_at_stops

log = logging.getLogger(__name__)

Groups = tuple[tuple[int, ...], ...]


class Estimate(NamedTuple):
    demand: Demand
    rides: list[Rides]
    #: Riders whose destination was found by trip chaining, and by a draw.
    chained: int
    drawn: int
    #: The pairs of routes between which some rider stays seated.
    seated: set[tuple[int, int]]
    #: Riders whose time is a wish time.
    wishes: int


def estimate_demand(
    network: Network,
    runs: Sequence[Runs],
    taps: Taps,
    groups: Groups,
    line_names: Sequence[str],
    seed: int,
    *,
    arrivals_are_made: bool = False,
) -> Estimate:
    """`taps` are of one day type, and on their service days. `Taps.line` counts `line_names`."""
    places = index_places(network.stops, groups)
    unknown = drawn = int(np.count_nonzero(taps.alight == ANYWHERE))
    if unknown:
        calls = index_calls(network, line_names)
        taps = replace(taps, alight=chain_trips(taps, calls, places), card=None)
        drawn = int(np.count_nonzero(taps.alight == ANYWHERE))
        alight = draw_destinations(taps, calls, places, np.random.default_rng([seed, 1]))
        taps = replace(taps, alight=alight, line=None)

    generator, parts, seated, wishes = np.random.default_rng(seed), [], set[tuple[int, int]](), 0
    for timing in np.unique(taps.timing).tolist() or [ARRIVAL]:
        own = taps.take(taps.timing == timing)
        demand = group_passengers(own.board, own.alight, own.time, own.day, groups)
        demand, rides, through, wished = _as_legs(
            network, runs, places, demand, timing, generator, may_doubt=not arrivals_are_made
        )
        parts.append(demand)
        seated, wishes = seated | through, wishes + wished
    if len(parts) > 1:
        demand = join_demands(parts, groups)
        rides = find_rides(network, demand.flows)
    if len(demand.changes.before) and network.has_timetable:
        today = list(map(Route.times, network.routes, network.departures))
        time = arrivals_at_stops(demand, rides, today)
        demand = demand.with_times(np.where(time < STRANDED, time, demand.time))
    return Estimate(demand, rides, unknown - drawn, drawn, seated, wishes)


def _as_legs(
    network: Network,
    runs: Sequence[Runs],
    places: Places,
    demand: Demand,
    timing: int,
    generator: np.random.Generator,
    *,
    may_doubt: bool,
) -> tuple[Demand, list[Rides], set[tuple[int, int]], int]:
    """Riders whose times are all of one kind, as passengers who arrive at a stop for one bus."""
    rides = find_rides(network, demand.flows)
    no_route = routes_per_flow(rides, len(demand.flows)) == 0
    journeys = find_journeys(network, places, demand.flows, no_route)
    if len(journeys.flow):
        demand = on_first_legs(demand, journeys)
        rides = find_rides(network, demand.flows)

    wishes = 0
    if timing == BOARDING:
        demand, wishes = arrivals.from_boardings(network, runs, demand, rides, generator)
    elif timing != ARRIVAL:
        demand = demand.with_times(demand.time + generator.integers(timing, size=len(demand)))
    elif may_doubt and len(demand) and arrivals.look_like_boardings(network, demand, rides):
        log.warning(
            "These times bunch as boardings do, not as arrivals at a stop. Taken as arrivals, "
            "they favour the buses that ran. If they are card taps, add "
            f"{option('times', 'boarding')}."
        )

    if len(journeys.flow):
        demand = add_later_legs(demand, journeys)
        rides = find_rides(network, demand.flows)
    pairs = through_routes(network)
    seated = {pairs[at] for at in np.unique(journeys.seated).tolist() if at >= 0}
    return demand, rides, seated, wishes
