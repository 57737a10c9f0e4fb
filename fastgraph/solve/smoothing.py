"""Plans for other days: passengers spread over nearby minutes, as far as the data bears out."""

import numpy as np

from fastgraph.clock import HORIZON_S
from fastgraph.kernels import Bools, Floats
from fastgraph.model.days import UNDATED, held_out
from fastgraph.model.demand import Demand
from fastgraph.solve.problem import Problem


def smooth(problem: Problem, width_s: int, *, quick: bool = False) -> Problem:
    """The problem with copies of each passenger, spread evenly up to `width_s` either way."""
    demand = problem.demand
    if not width_s or not len(demand):
        return problem
    params = problem.params.smoothing
    wanted = params.trial_passengers if quick else params.passengers
    copies = int(np.clip(wanted // len(demand), 1, params.most_copies))
    # One copy in each equal slice of the range is much less noisy than independent draws.
    phase = np.random.default_rng(problem.settings.seed).random(len(demand), np.float32)
    place = (np.arange(copies, dtype=np.float32) + phase[:, None]) / copies
    time = demand.time[:, None] + np.rint((2 * place - 1) * width_s).astype(np.int32)
    time = time.ravel().clip(0, HORIZON_S - 1)
    copied = Demand(
        demand.flows, demand.offsets * copies, time, np.full(len(time), UNDATED, np.int32)
    )
    return problem.with_demand(copied.with_times(time))


def days_to_hold_out(demand: Demand) -> list[int]:
    return held_out(demand.full_days.tolist())


def on_earlier_days(problem: Problem) -> Problem:
    """The problem without the days that are held out."""
    if "earlier" not in problem.memo:
        demand, scorer = problem.demand, problem.scorer
        if days := days_to_hold_out(demand):
            scorer = scorer.with_demand(demand.select(~np.isin(demand.day, days)))
        problem.memo["earlier"] = scorer
    return problem.with_scorer(problem.memo["earlier"])


def width_for(problem: Problem) -> int:
    """The width that was asked for, or else the one that the earlier days bear out."""
    if problem.settings.smoothing_s is not None:
        return problem.settings.smoothing_s
    # The paper's objective on one day is the paper's problem, and is solved as it stands.
    if not (days_to_hold_out(problem.demand) or problem.brief.weighs_waits):
        return 0
    if "width_s" not in problem.memo:
        problem.memo["width_s"] = _best_width(on_earlier_days(problem))
    return int(problem.memo["width_s"])


def _best_width(problem: Problem) -> int:
    """The width at which half of the riders best predict the other half, route by route.

    The halves are alternate days or, with only one day, alternate riders.
    """
    demand, widths_s = problem.demand, problem.params.smoothing.widths_s
    if len(demand) < problem.params.smoothing.fewest_riders:
        return 0
    if len(demand.full_days) > 1:
        half = demand.full_days.searchsorted(demand.day) % 2 == 0
    else:
        half = np.random.default_rng(problem.settings.seed).random(len(demand)) < 0.5
    errors = np.zeros(len(widths_s))
    for route in problem.routes.tolist():
        one, other = _halves_by_minute(problem, route, half)
        for rank, width_s in enumerate(widths_s):
            reach = width_s // 60
            spread = np.convolve(one, np.full(2 * reach + 1, 1 / (2 * reach + 1)), "same")
            errors[rank] += ((spread - other) ** 2).sum()
    return widths_s[int(errors.argmin())]


def _halves_by_minute(problem: Problem, route: int, half: Bools) -> tuple[Floats, Floats]:
    """A route's riders in each half, by the minute at which a trip must leave to meet them."""
    rides, demand = problem.scorer.rides[route], problem.demand
    rider, ride = demand.riders_of(rides.flow)
    leaves = problem.network.routes[route].departures_meeting(rides.board[ride], demand.time[rider])
    in_day = (leaves >= 0) & (leaves < HORIZON_S)
    minute, first = leaves[in_day] // 60, half[rider][in_day]
    one, other = (np.bincount(minute[own], minlength=HORIZON_S // 60) for own in (first, ~first))
    return one * (other.sum() / max(one.sum(), 1)), other.astype(float)
