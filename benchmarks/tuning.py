"""What each mechanism of the search is worth: five lines planned without it, over five seeds."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fastgraph.limits.brief import Brief
from fastgraph.model.days import day_date
from fastgraph.model.settings import Settings
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.solve import refine, smoothing
from fastgraph.solve.params import SearchParams
from fastgraph.solve.problem import Problem
from harness import parser, print_table, read_day

REQUESTS: dict[str, dict[str, Any]] = {
    "default": {},
    "coarse": {"step_s": 300},
    "today": {"buses": "today"},
    "total": {"total_departures": 717},
    "clock-face": {"buses": "today", "clock_face": True},
}
#: For each mechanism, the request that needs it most, and the parameters that switch it off.
MECHANISMS: dict[str, tuple[str, dict[str, dict[str, Any]]]] = {
    "moving a vehicle overnight": ("default", {"moves": {"overnight": 0}}),
    "nudging a trip": ("coarse", {"moves": {"nudge": 0}}),
    "moving both directions together": ("today", {"moves": {"paired_of_five": 0}}),
    "relocating a trip": ("today", {"moves": {"relocate": 0}}),
    "a short first round": ("today", {"annealing": {"first_round": 0}}),
    "trading vehicles": ("today", {"phases": {"trading_until": 0}}),
    "releasing spare hours": ("today", {"phases": {"hours_released": 1e9}}),
    "hastening a price": ("total", {"steering": {"haste": (1, 1)}}),
    "the periods' programme": ("clock-face", {"phases": {"programme_every": 2}}),
    "reheating": ("clock-face", {"phases": {"reheating": 2}}),
}
HEADER = ["request", "without", "aim, fitted", "served, later", "mean wait, later, s", "CPU, s"]


def without(changes: dict[str, dict[str, Any]]) -> SearchParams:
    usual = SearchParams()
    return usual._replace(
        **{part: getattr(usual, part)._replace(**own) for part, own in changes.items()}
    )


def scores(
    fitted: Scorer, later: Scorer, request: str, params: SearchParams, seeds: int
) -> np.ndarray:
    """[seed, figure], with late buses. The aim is riders served less the cost of all waiting."""
    rows = []
    for seed in range(seeds):
        problem = replace(
            Problem.of(Brief(fitted, Settings(seed=seed, **REQUESTS[request]))), params=params
        )
        width_s, began = smoothing.width_for(problem), time.process_time()
        timetable = problem.candidates.timetable(refine.search(problem, "", width_s=width_s).chosen)
        took_s = time.process_time() - began
        seen, unseen = (Outcome(each, timetable).late_figures() for each in (fitted, later))
        cost = params.aim.wait_costs[1] * (seen.mean_wait_s or 0) / 60
        served = 100 * unseen.served / unseen.passengers
        rows.append(
            [100 * (seen.served / seen.passengers - cost), served, unseen.mean_wait_s, took_s]
        )
    return np.array(rows, float)


def rows(fitted: Scorer, later: Scorer, seeds: int) -> Iterator[list[object]]:
    """A change is starred if it is more than twice its standard error."""
    for request in dict.fromkeys(request for request, _ in MECHANISMS.values()):
        usual = scores(fitted, later, request, SearchParams(), seeds)
        yield [
            request,
            "nothing",
            *(f"{each.mean():.2f} ± {each.std(ddof=1):.2f}" for each in usual.T),
        ]
        for name, (own, changes) in MECHANISMS.items():
            if own == request:
                other = scores(fitted, later, request, without(changes), seeds)
                errors = np.sqrt((usual.var(axis=0, ddof=1) + other.var(axis=0, ddof=1)) / seeds)
                pairs = zip(other.mean(axis=0) - usual.mean(axis=0), errors, strict=True)
                yield [request, name, *(f"{d:+.2f}{' *' * bool(abs(d) > 2 * e)}" for d, e in pairs)]


def five_lines(data: Any) -> tuple[Scorer, Scorer]:
    """The weekdays up to 15 August, and those after."""
    day = read_day(
        data / "five-lines/gtfs.zip", [data / "five-lines/boardings.csv.gz"], times="boarding"
    )
    weekdays = [each for each in day.demand.days.tolist() if day_date(each).weekday() < 5]
    is_weekday, is_later = np.isin(day.demand.day, weekdays), day.demand.day > 20230815
    fitted, later = (day.demand.select(is_weekday & own) for own in (~is_later, is_later))
    return Scorer(day.network, fitted, day.rides), Scorer(day.network, later, day.rides)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=5)
    given = options.parse_args()
    print_table(HEADER, rows(*five_lines(given.data), given.seeds))


if __name__ == "__main__":
    main()
