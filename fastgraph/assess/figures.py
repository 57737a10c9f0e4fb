"""An outcome in numbers, for the network and for each line."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fastgraph.assess.outcome import Outcome
from fastgraph.clock import format_time
from fastgraph.kernels import Bools, Ints
from fastgraph.model.plan import longest_gap
from fastgraph.model.waits import STRANDED


@dataclass(frozen=True, kw_only=True)
class Figures:
    passengers: int
    #: Passengers who wait no longer than the threshold.
    served: int
    #: Passengers with no later bus, or no route at all. The waits leave them out.
    stranded: int
    mean_wait_s: float | None
    median_wait_s: int | None
    p90_wait_s: int | None
    departures: int
    vehicles: int
    #: Time in service, without layovers.
    vehicle_hours: float
    longest_gap_s: int
    #: The fullest bus, on an average day.
    peak_load: float
    #: Buses whose peak load is above the capacity, if one was given.
    over_capacity: int | None


def network_figures(outcome: Outcome, capacity: int | None = None) -> Figures:
    every_route = np.ones(len(outcome.timetable), bool)
    return _figures(outcome, np.sort(outcome.waits.seconds), every_route, capacity)


def line_figures(outcome: Outcome, capacity: int | None = None) -> list[dict[str, Any]]:
    """`Figures` with `line` and `name`. A vehicle that works two lines counts for both."""
    line_ids, of_route = outcome.yardstick.lines
    names = {route.line_id: route.line_name for route in outcome.yardstick.network.routes}
    keys = (outcome.passenger_line.astype(np.int64) << 32) + outcome.waits.seconds
    keys.sort()
    start = keys.searchsorted(np.arange(len(line_ids) + 1) << 32)
    rows = []
    for line, line_id in enumerate(line_ids):
        waits = keys[start[line] : start[line + 1]] - (line << 32)
        figures = _figures(outcome, waits, of_route == line, capacity)
        rows.append({"line": line_id, "name": names[line_id], **asdict(figures)})
    return rows


def bus_rows(outcome: Outcome, capacity: int | None = None) -> list[dict[str, Any]]:
    routes = outcome.yardstick.network.routes
    return [
        {
            "route_id": routes[route].id,
            "departure": format_time(departure),
            "block": block,
            "served": served,
            "peak_load": load,
            "over_capacity": capacity is not None and load > capacity,
        }
        for route, departure, served, block, load in zip(
            *(column.tolist() for column in outcome.buses), strict=True
        )
    ]


def _figures(outcome: Outcome, sorted_waits: Ints, routes: Bools, capacity: int | None) -> Figures:
    waits = sorted_waits[: sorted_waits.searchsorted(STRANDED)]
    own = routes[outcome.buses.route]
    loads = outcome.buses.peak_load[own]

    def percentile(share: float) -> int | None:
        return int(waits[math.ceil(share * len(waits)) - 1]) if len(waits) else None

    return Figures(
        passengers=len(sorted_waits),
        served=int(waits.searchsorted(outcome.yardstick.max_wait_s, "right")),
        stranded=len(sorted_waits) - len(waits),
        mean_wait_s=round(float(waits.mean()), 3) if len(waits) else None,
        median_wait_s=percentile(0.5),
        p90_wait_s=percentile(0.9),
        departures=len(loads),
        vehicles=len(np.unique_values(outcome.buses.block[own])),
        vehicle_hours=round(
            float((outcome.arrivals[own] - outcome.buses.departure[own]).sum()) / 3600, 2
        ),
        longest_gap_s=max(longest_gap(outcome.timetable[r]) for r in np.flatnonzero(routes)),
        peak_load=float(loads.max(initial=0)),
        over_capacity=None if capacity is None else int((loads > capacity).sum()),
    )
