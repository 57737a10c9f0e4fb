"""What a plan is set beside: today, today evened out, and both on each day that it did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from fastgraph.assess.figures import figures, wait_figures
from fastgraph.clock import HORIZON_S, format_clock
from fastgraph.kernels import Bools, Floats, Ints, kernel
from fastgraph.model.days import UNDATED, day_date
from fastgraph.model.headways import even_out
from fastgraph.model.rides import Rides
from fastgraph.scoring.outcome import Outcome, Scorer

#: With fewer buses an hour than this, riders are known to look at the timetable before they come.
FREQUENT_AN_HOUR = 4
_STEP_S = 600


class Scope(NamedTuple):
    """The trips that a plan was free to move."""

    #: By route.
    movable: Bools
    between: Sequence[int] | None = None

    def holds(self, route: Ints | int, departure: Ints) -> Bools:
        start, end = self.between or (0, HORIZON_S)
        return np.asarray(self.movable[route] & (start <= departure) & (departure <= end))


def baselines(scorer: Scorer, scope: Scope) -> dict[str, Outcome]:
    """`today` and `evened`, or nothing without a timetable."""
    if not scorer.network.has_timetable:
        return {}
    today = scorer.network.departures
    evened = [even_out(times, scope.holds(route, times)) for route, times in enumerate(today)]
    return {"today": scorer.today, "evened": scorer.outcome(evened)}


def by_day(outcomes: Mapping[str, Outcome], days: Sequence[int]) -> list[dict[str, Any]]:
    """For each dated day: `day`, `passengers`, and each outcome's waits under its name."""
    day_of_rider = next(iter(outcomes.values())).scorer.demand.day
    return [
        {"day": day_date(day).isoformat(), **on_days(outcomes, day_of_rider == day)}
        for day in days
        if day != UNDATED
    ]


def on_days(outcomes: Mapping[str, Outcome], riders: Bools) -> dict[str, Any]:
    waits = {name: wait_figures(outcome, riders) for name, outcome in outcomes.items()}
    return {"passengers": int(riders.sum()), **waits}


def changed_part(plan: Outcome, scope: Scope) -> dict[str, Any]:
    """The figures of the trips in scope, and of the riders who take one today or in the plan."""
    network, sides = plan.scorer.network, {"today": plan.scorer.today, "plan": plan}
    trips = {name: scope.holds(o.blocks.route, o.blocks.departure) for name, o in sides.items()}
    riders = np.any([np.append(trips[n], False)[o.waits.trip] for n, o in sides.items()], axis=0)
    return {
        "lines": [network.lines.ids[n] for n in np.unique(network.lines.of_route[scope.movable])],
        "between": scope.between and [format_clock(time) for time in scope.between],
        **{name: asdict(figures(side, riders, trips[name])) for name, side in sides.items()},
    }


def infrequent_riders(outcome: Outcome) -> int:
    """Riders who have few buses in the hour around their arrival, on all routes that will do."""
    scorer, times = outcome.scorer, np.arange(0, HORIZON_S, _STEP_S) + _STEP_S // 2
    trips_an_hour = np.zeros(len(scorer.demand), np.float32)
    for route, rides, departures in zip(
        scorer.network.routes, scorer.rides, outcome.timetable, strict=True
    ):
        if len(departures):
            # The hour is kept within the service, whose ends would otherwise look infrequent.
            first, last = departures[[0, -1]]
            start = np.maximum(np.minimum(times - 1800, last - 3600), first)
            around = departures.searchsorted(start + 3600) - departures.searchsorted(start)
            around[(times < first - 1800) | (times > last + 1800)] = 0
            demand = scorer.demand.offsets, scorer.demand.time
            _add_trips(rides, *demand, route.seconds.astype(np.int32), around, trips_an_hour)
    return int(((trips_an_hour < FREQUENT_AN_HOUR) & (outcome.waits.trip >= 0)).sum())


@kernel
def _add_trips(
    rides: Rides, start: Ints, time: Ints, seconds: Ints, around: Ints, trips: Floats
) -> None:
    for ride, flow in enumerate(rides.flow):
        for rider in range(start[flow], start[flow + 1]):
            trips[rider] += around[max(time[rider] - seconds[rides.board[ride]], 0) // _STEP_S]
