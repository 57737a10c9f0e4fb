"""A timetable replayed on the days when real buses were observed."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from fastgraph.assess.figures import wait_score
from fastgraph.assess.records import Replayed
from fastgraph.kernels import Ints
from fastgraph.model.days import UNDATED, day_date
from fastgraph.model.network import Route
from fastgraph.model.runs import Runs
from fastgraph.scoring.outcome import Outcome
from fastgraph.scoring.waits import summarize, waits_for

#: A departure takes the times of one of this many real buses, those that left nearest to it.
_NEAREST = 3
#: Each day is replayed as often as this much work allows, counted in passengers and calls.
_WORK, _MOST_DRAWS = 6_000_000, 12


def replay(outcomes: Mapping[str, Outcome], runs: Sequence[Runs]) -> Replayed | None:
    """Each outcome's waits, under its name, for the riders of days that have runs. None if none do.

    Riders with no date are replayed on the last observed day.
    """
    scorer = next(iter(outcomes.values())).scorer
    observed = np.unique(np.concatenate([own.day for own in runs])).tolist()
    days = {day: day for day in scorer.demand.days.tolist() if day in observed}
    if observed and UNDATED in scorer.demand.days:
        days.setdefault(UNDATED, observed[-1])
    if not days:
        return None
    calls = sum(len(route.stops) * len(route.trips) for route in scorer.network.routes)
    draws = int(np.clip(_WORK // (len(scorer.demand) + calls * len(days)), 1, _MOST_DRAWS))
    waits: dict[str, list[Ints]] = {name: [] for name in outcomes}
    for day, seen_on in days.items():
        riders = scorer.demand.select(scorer.demand.day == day)
        real = [own.times[own.day == seen_on] for own in runs]
        for name, outcome in outcomes.items():
            random = np.random.default_rng(day)
            for _ in range(draws):
                passing = [
                    _as_real_runs(*each, random)
                    for each in zip(scorer.network.routes, outcome.timetable, real, strict=True)
                ]
                waits[name].append(waits_for(riders, scorer.rides, passing).seconds)
    found = {
        name: summarize(np.concatenate(own), scorer.max_wait_s, draws)
        for name, own in waits.items()
    }
    seen = [day_date(day).isoformat() for day in sorted(set(days.values())) if day != UNDATED]
    scores = {name: wait_score(own) for name, own in found.items()}
    return cast(Replayed, {"days": seen, "passengers": found["plan"].passengers, **scores})


def _as_real_runs(route: Route, departures: Ints, real: Ints, random: np.random.Generator) -> Ints:
    """[position, bus]. A route that was not observed that day keeps its usual times."""
    if not len(real) or not len(departures):
        return route.times(departures)
    nearest = np.argsort(abs(departures[:, None] - real[:, 0]), axis=1, kind="stable")[:, :_NEAREST]
    like = real[
        nearest[np.arange(len(departures)), random.integers(nearest.shape[1], size=len(departures))]
    ]
    return np.ascontiguousarray((like - like[:, :1] + departures[:, None]).T, np.int32)


def running_times(route: Route, runs: Runs) -> list[dict[str, Any]]:
    """By hour of departure: the `runs` seen, their end-to-end times, and the timetable's."""
    left, took = runs.times[:, 0], runs.times[:, -1] - runs.times[:, 0]
    scheduled_s = route.scheduled_s
    rows = []
    for hour in np.unique(left // 3600).tolist():
        own = left // 3600 == hour
        allowed = (
            None if scheduled_s is None else np.interp(left[own], route.departures, scheduled_s)
        )
        rows.append(
            {
                "hour": hour,
                "runs": int(own.sum()),
                "median_s": round(float(np.median(took[own]))),
                "p85_s": round(float(np.percentile(took[own], 85))),
                "scheduled_s": None if allowed is None else round(float(np.median(allowed))),
            }
        )
    return rows
