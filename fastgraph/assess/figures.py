"""An outcome in numbers, for the network, a line, or any part of them."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fastgraph.clock import format_time
from fastgraph.kernels import Bools, Ints, offsets
from fastgraph.scoring.outcome import Outcome
from fastgraph.scoring.waits import summarize
from fastgraph.vehicles.blocks import Blocks, most_on_road

LONG_GAP_S = 1800
_WAIT_KEYS = ("served", "mean_wait_s", "p90_wait_s")
#: Some passengers or buses: their numbers, a mask, or `ALL`.
Some = Ints | Bools | slice
ALL = slice(None)


@dataclass(frozen=True, kw_only=True)
class Figures:
    passengers: int
    #: Passengers who wait no longer than the threshold, with every bus on time and none full.
    served: int
    #: Passengers with no later bus, or no route at all. The waits leave them out.
    stranded: int
    mean_wait_s: float | None
    median_wait_s: int | None
    p90_wait_s: int | None
    #: `served`, `mean_wait_s` and `p90_wait_s` with late buses. None in a plan of release 1.
    late: dict[str, Any] | None = None
    departures: int
    #: The fewest that can run the trips, with layovers and empty running.
    vehicles: int
    #: The most trips under way at once, added up over the lines that do not share buses.
    vehicles_on_road: int = 0
    #: Time in service, without layovers. `vehicle_hours` is its older name.
    service_hours: float = 0
    vehicle_hours: float
    empty_hours: float = 0
    longest_gap_s: int
    #: Gaps of 30 minutes or more.
    long_gaps: int = 0
    #: The fullest bus, on an average day, if nobody were turned away.
    peak_load: float
    #: The rest need a capacity. Buses whose peak load is above it:
    over_capacity: int | None
    #: Passengers for whom a bus is too full, and who wait for a later one.
    left_behind: int = 0
    #: `served`, `mean_wait_s`, `p90_wait_s` and `stranded`, with those longer waits.
    with_capacity: dict[str, Any] | None = None


def figures(outcome: Outcome, riders: Some = ALL, trips: Some = ALL) -> Figures:
    """A vehicle counts if it runs any of the `trips`."""
    scorer, blocks = outcome.scorer, outcome.blocks
    route, loads = blocks.route[trips], outcome.trips.peak_load[trips]
    gaps = np.diff(blocks.departure[trips])[np.diff(route) == 0]
    crowded: dict[str, Any] = {"over_capacity": None}
    if scorer.capacity is not None:
        waits = summarize(outcome.boarded.wait_s[riders], scorer.max_wait_s)._asdict()
        crowded = {
            "over_capacity": int((loads > scorer.capacity).sum()),
            "left_behind": int(outcome.boarded.left_behind[riders].sum()),
            "with_capacity": {key: waits[key] for key in (*_WAIT_KEYS, "stranded")},
        }
    return Figures(
        **summarize(outcome.waits.seconds[riders], scorer.max_wait_s)._asdict(),
        late=late_figures(outcome, riders),
        departures=len(route),
        **vehicle_figures(blocks, trips),
        longest_gap_s=int(gaps.max(initial=0)),
        long_gaps=int((gaps >= LONG_GAP_S).sum()),
        peak_load=float(loads.max(initial=0)),
        **crowded,
    )


def wait_figures(outcome: Outcome, riders: Some) -> dict[str, Any]:
    """`served`, `mean_wait_s` and `p90_wait_s`, and the same under `late`."""
    waits = summarize(outcome.waits.seconds[riders], outcome.scorer.max_wait_s)._asdict()
    return {**{key: waits[key] for key in _WAIT_KEYS}, "late": late_figures(outcome, riders)}


def late_figures(outcome: Outcome, riders: Some) -> dict[str, Any]:
    days = outcome.late_waits
    waits = summarize(days[:, riders].ravel(), outcome.scorer.max_wait_s, len(days))._asdict()
    return {key: waits[key] for key in _WAIT_KEYS}


def vehicle_figures(blocks: Blocks, trips: Some = ALL) -> dict[str, Any]:
    departure, arrival = blocks.departure[trips], blocks.arrival[trips]
    service_hours = round(float((arrival - departure).sum()) / 3600, 2)
    return {
        "vehicles": len(np.unique_values(blocks.block[trips])),
        "vehicles_on_road": most_on_road(blocks.fleet[trips], departure, arrival),
        "service_hours": service_hours,
        "vehicle_hours": service_hours,
        "empty_hours": round(float(blocks.empty_s[trips].sum()) / 3600, 2),
    }


def line_figures(outcome: Outcome) -> list[dict[str, Any]]:
    """`Figures` with `line` and `name`. A vehicle that works two lines counts for both."""
    lines = outcome.scorer.network.lines
    riders = _by_group(outcome.passenger_line, len(lines.ids))
    trips = _by_group(lines.of_route[outcome.blocks.route], len(lines.ids))
    return [
        {"line": line_id, "name": name, **asdict(figures(outcome, *own))}
        for line_id, name, *own in zip(lines.ids, lines.names, riders, trips, strict=True)
    ]


def trip_rows(outcome: Outcome) -> list[dict[str, Any]]:
    routes, capacity = outcome.scorer.network.routes, outcome.scorer.capacity
    return [
        {
            "route_id": routes[route].id,
            "departure": format_time(departure),
            "block": block,
            "empty_after_s": empty_s,
            "served": served,
            "peak_load": load,
            "over_capacity": capacity is not None and load > capacity,
        }
        for route, departure, served, block, empty_s, load in zip(
            *(column.tolist() for column in outcome.trips), strict=True
        )
    ]


def _by_group(group: Ints, groups: int) -> list[Ints]:
    """The positions of each group's members. Those of group -1 are in none."""
    start = offsets(np.bincount(group + 1, minlength=groups + 1))
    order: Ints = np.argsort(group, kind="stable")
    return np.split(order, start[1:-1])[1:]
