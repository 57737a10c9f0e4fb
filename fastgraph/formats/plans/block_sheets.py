"""Each vehicle's day as its driver reads it: from the pull-out, trip by trip, to the pull-in."""

import math
from typing import NamedTuple

import numpy as np

from fastgraph.formats.plans.sheets import DayPlan
from fastgraph.model.network import Route
from fastgraph.vehicles.linking import NONE


class BlockTrip(NamedTuple):
    route: Route
    #: The names of its first and last stop.
    origin: str
    destination: str
    leaves: int
    arrives: int
    #: When the vehicle leaves its depot before the trip, and is back there after it; or None.
    pulls_out: int | None
    pulls_in: int | None
    #: After the trip, unless the vehicle pulls in.
    empty_s: int
    layover_s: int
    #: The agency's own `block_id`, where that stays.
    block_id: str


class BlockSheet(NamedTuple):
    vehicle: int
    depot: str
    trips: list[BlockTrip]
    platform_s: int
    kilometres: float | None


def block_sheets(day: DayPlan) -> list[BlockSheet]:
    blocks, network = day.blocks, day.network
    depots = [depot.name for depot in day.plan.settings.depots] or ["Depot"]
    layover_s, first_of_route = blocks.layover_s, blocks.route.searchsorted(blocks.route)

    def trip(at: int) -> BlockTrip:
        route = network.routes[blocks.route[at]]
        leaves, arrives = int(blocks.departure[at]), int(blocks.arrival[at])
        return BlockTrip(
            route,
            network.stops.names[route.stops[0]],
            network.stops.names[route.stops[-1]],
            leaves,
            arrives,
            leaves - int(blocks.pull_out_s[at]) if blocks.pulls_out[at] else None,
            arrives + int(blocks.pull_in_s[at]) if blocks.pulls_in[at] else None,
            0 if blocks.pulls_in[at] else int(blocks.empty_s[at]),
            int(layover_s[at]),
            "" if blocks.own[at] == NONE else route.feed_blocks[at - first_of_route[at]],
        )

    days = np.split(blocks.in_order, np.flatnonzero(np.diff(blocks.block[blocks.in_order])) + 1)
    totals = blocks.by_vehicle(blocks.platform_s), blocks.by_vehicle(blocks.metres)
    return [
        BlockSheet(
            vehicle,
            depots[blocks.depot[trips[0]]],
            list(map(trip, trips.tolist())),
            int(platform_s),
            None if math.isnan(metres) else round(float(metres) / 1000, 1),
        )
        for vehicle, (trips, platform_s, metres) in enumerate(zip(days, *totals, strict=False), 1)
    ]
