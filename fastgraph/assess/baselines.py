"""A plan beside today, and beside today evened out: on each day, by line, and in part."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from fastgraph.assess.blockings import shared_routes
from fastgraph.assess.figures import figures, wait_score
from fastgraph.assess.records import ChangedPart, DayScores, HeldOut, LineVehicles, Scores
from fastgraph.clock import HORIZON_S, format_clock
from fastgraph.kernels import Bools, Floats, Ints, kernel
from fastgraph.limits.brief import Brief
from fastgraph.model.days import UNDATED, day_date
from fastgraph.model.headways import even_out
from fastgraph.model.plan import Timetable, among
from fastgraph.model.rides import Rides
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.scoring.waits import summarize
from fastgraph.vehicles.blocking import own_routes

#: With fewer buses an hour than this, riders are known to look at the timetable before they come.
FREQUENT_AN_HOUR = 4
_STEP_S = 600


def baselines(scorer: Scorer, brief: Brief, own: Sequence[int] = ()) -> dict[str, Outcome]:
    """`today`, and `evened` in the trips that the plan could move. Nothing without a timetable.

    They keep the agency's blocks on the routes `own`, as the plan does.
    """
    if not scorer.network.has_timetable:
        return {}
    evened = scorer.outcome(evened_out(brief, scorer.network.departures))
    unmoved = own_routes(scorer.turns, evened.timetable, even_if_overlapping=True)
    return {
        "today": scorer.today.keeping(own),
        "evened": evened.keeping(shared_routes([own, unmoved])),
    }


def evened_out(brief: Brief, timetable: Timetable) -> Timetable:
    marked = brief.start.fixed if brief.start and timetable is brief.origin else None
    evened = []
    for route, times in enumerate(timetable):
        moves = _could_move(brief, route, times) & ~among(times, marked[route] if marked else ())
        evened.append(even_out(times, moves, brief.period))
    return evened


def _could_move(brief: Brief, route: Ints | int, departure: Ints) -> Bools:
    begins, ends = brief.period
    return np.asarray(~brief.fixed[route] & (begins <= departure) & (departure <= ends))


def by_day(outcomes: Mapping[str, Outcome], days: Sequence[int]) -> list[DayScores]:
    day_of_rider = outcomes["plan"].scorer.demand.day
    return [
        {"day": day_date(day).isoformat(), **_scores(outcomes, day_of_rider == day)}
        for day in days
        if day != UNDATED
    ]


def _scores(outcomes: Mapping[str, Outcome], riders: Bools) -> Scores:
    found: dict[str, Any] = {"passengers": int(riders.sum())}
    for name, each in outcomes.items():
        on_time = summarize(each.waits.seconds[riders], each.scorer.max_wait_s)
        found[name] = {
            **wait_score(on_time),
            "felt_wait_s": each.felt_wait_s(riders),
            "late": wait_score(each.late_figures(riders)),
        }
    return cast(Scores, found)


def held_out(brief: Brief, trial: Timetable, days: list[int], smoothing_s: int) -> HeldOut:
    """How a trial plan does on the days that it did not see."""
    demand = brief.scorer.demand
    later = brief.scorer.with_demand(demand.select(np.isin(demand.day, days)))
    outcomes = {**baselines(later, brief), "plan": Outcome(later, trial)}
    overall = _scores(outcomes, np.ones(len(later.demand), bool))
    plan, today = overall["plan"], overall.get("today")
    new_s, old_s = plan["mean_wait_s"], today["mean_wait_s"] if today else None
    return {
        "days": [day_date(day).isoformat() for day in days],
        **overall,
        "served": plan["served"],
        "served_today": today["served"] if today else None,
        "wait_ratio": round(new_s / old_s, 4) if new_s is not None and old_s else None,
        "served_by_width": {str(smoothing_s): plan["served"]},
        "by_day": by_day(outcomes, days),
    }


def changed_part(plan: Outcome, today: Outcome, brief: Brief) -> ChangedPart:
    """The figures of the trips that could move, and of the riders who take one in either."""
    lines, between, sides = brief.network.lines, brief.settings.between, (today, plan)
    trips = [_could_move(brief, each.blocks.route, each.blocks.departure) for each in sides]
    taken = [np.append(own, False)[each.waits.trip] for each, own in zip(sides, trips, strict=True)]
    changed = np.unique(lines.of_route[~brief.fixed])
    return {
        "lines": [lines.ids[line] for line in changed],
        "names": list(dict.fromkeys(lines.names[line] for line in changed)),
        "between": list(map(format_clock, between)) if between else None,
        "today": figures(today, taken[0] | taken[1], trips[0]),
        "plan": figures(plan, taken[0] | taken[1], trips[1]),
    }


def vehicles_by_line(plan: Outcome, today: Outcome | None) -> list[LineVehicles]:
    lines = plan.scorer.network.lines

    def count(outcome: Outcome) -> list[list[int]]:
        line = lines.of_route[outcome.blocks.route]
        worked = np.unique(np.column_stack([line, outcome.blocks.block]), axis=0)[:, 0]
        return [np.bincount(each, minlength=len(lines.ids)).tolist() for each in (worked, line)]

    rows: list[LineVehicles] = [
        {"line": line, "name": name, "vehicles": vehicles, "departures": departures}
        for line, name, vehicles, departures in zip(
            lines.ids, lines.names, *count(plan), strict=True
        )
    ]
    for row, *counts in zip(rows, *count(today), strict=True) if today else ():
        row["vehicles_today"], row["departures_today"] = counts
    return rows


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
