"""Plans for other days: passengers spread over nearby minutes, by a width chosen on unseen days."""

from collections.abc import Callable

import numpy as np

from fastgraph import progress
from fastgraph.clock import HORIZON_S
from fastgraph.kernels import Bools
from fastgraph.model.demand import UNDATED, Demand, day_date
from fastgraph.model.plan import Timetable
from fastgraph.model.waits import find_waits
from fastgraph.solve.problem import HeldOut, Problem

WIDTHS_S = (0, 120, 300, 600, 1200)
#: Copies are made until there are about this many passengers.
_SMOOTHED_PASSENGERS = 2_500_000
_TRIAL_PASSENGERS = 500_000
_MOST_COPIES = 12


def smooth(problem: Problem, width_s: int, *, quick: bool = False) -> Problem:
    """The problem with copies of each passenger, spread evenly up to `width_s` either way."""
    demand = problem.demand
    if not width_s or not len(demand):
        return problem
    wanted = _TRIAL_PASSENGERS if quick else _SMOOTHED_PASSENGERS
    copies = int(np.clip(wanted // len(demand), 1, _MOST_COPIES))
    # One copy in each equal slice of the range is much less noisy than independent draws.
    phase = np.random.default_rng(problem.settings.seed).random(len(demand), np.float32)
    place = (np.arange(copies, dtype=np.float32) + phase[:, None]) / copies
    time = demand.time[:, None] + np.rint((2 * place - 1) * width_s).astype(np.int32)
    time = time.ravel().clip(0, HORIZON_S - 1)
    copied = Demand(
        demand.flows, demand.start * copies, time, np.full(len(time), UNDATED, np.int32)
    )
    return problem.with_demand(copied.with_times(time))


def days_to_hold_out(demand: Demand) -> list[int]:
    """The last quarter of the dated days, or none if there are fewer than two."""
    days = [day for day in demand.full_days.tolist() if day != UNDATED]
    return days[-max(1, len(days) // 4) :] if len(days) > 1 else []


def choose_width(
    problem: Problem, fit: Callable[[Problem, int], Bools]
) -> tuple[int, HeldOut | None]:
    """Try widths with `fit` on the earlier days, and return the one that serves most later on."""
    days = days_to_hold_out(problem.demand)
    if not days:
        return 0, None
    held = np.isin(problem.demand.day, days)
    earlier, later = problem.with_demand(problem.demand.select(~held)), problem.demand.select(held)

    def score(timetable: Timetable) -> tuple[int, float]:
        waits = find_waits(problem.network, later, problem.rides, timetable)
        carried = max(len(later) - waits.stranded, 1)
        return waits.served(problem.settings.max_wait_s), waits.total_s / carried

    served: dict[int, int] = {}
    wait_s: dict[int, float] = {}
    with progress.task("Choosing the smoothing", len(WIDTHS_S)) as advance:
        for tried, width_s in enumerate(WIDTHS_S):
            with problem.deadline.share(1 / (len(WIDTHS_S) - tried)):
                timetable = problem.candidates.timetable(fit(earlier, width_s))
            served[width_s], wait_s[width_s] = score(timetable)
            advance(1)
            best = max(served, key=served.__getitem__)
            if problem.deadline.passed or tried - WIDTHS_S.index(best) >= 2:
                break
    today = score(problem.network.departures) if problem.network.has_timetable else None
    return best, HeldOut(
        days=[day_date(day).isoformat() for day in days],
        passengers=len(later),
        served=served[best],
        served_today=today[0] if today else None,
        wait_ratio=round(wait_s[best] / today[1], 4) if today and today[1] else None,
        served_by_width={str(width_s): count for width_s, count in served.items()},
    )
