"""Plans for other days: passengers spread over nearby minutes, as far as the data bears out."""

import numpy as np

from fastgraph.clock import HORIZON_S
from fastgraph.kernels import Bools, Floats
from fastgraph.model.days import UNDATED
from fastgraph.model.demand import Demand
from fastgraph.solve.problem import Problem

WIDTHS_S = (0, 120, 300, 600, 1200)
#: Copies are made until there are about this many passengers.
_SMOOTHED_PASSENGERS = 2_500_000
_TRIAL_PASSENGERS = 500_000
_MOST_COPIES = 12
#: Fewer riders than this cannot show which width is right, and are taken as they are.
_FEWEST_RIDERS = 200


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
        demand.flows, demand.offsets * copies, time, np.full(len(time), UNDATED, np.int32)
    )
    return problem.with_demand(copied.with_times(time))


def days_to_hold_out(demand: Demand) -> list[int]:
    """The last quarter of the dated days, or none if there are fewer than two."""
    days = [day for day in demand.full_days.tolist() if day != UNDATED]
    return days[-max(1, len(days) // 4) :] if len(days) > 1 else []


def choose_width(problem: Problem) -> int:
    """The width at which half of the riders best predict the other half, route by route.

    The halves are alternate days or, with only one day, alternate riders.
    """
    demand = problem.demand
    if len(demand) < _FEWEST_RIDERS:
        return 0
    if len(demand.full_days) > 1:
        half = demand.full_days.searchsorted(demand.day) % 2 == 0
    else:
        half = np.random.default_rng(problem.settings.seed).random(len(demand)) < 0.5
    errors = np.zeros(len(WIDTHS_S))
    for route in problem.routes.tolist():
        one, other = _halves_by_minute(problem, route, half)
        for rank, width_s in enumerate(WIDTHS_S):
            reach = width_s // 60
            spread = np.convolve(one, np.full(2 * reach + 1, 1 / (2 * reach + 1)), "same")
            errors[rank] += ((spread - other) ** 2).sum()
    return WIDTHS_S[int(errors.argmin())]


def _halves_by_minute(problem: Problem, route: int, half: Bools) -> tuple[Floats, Floats]:
    """A route's riders in each half, by the minute at which a bus must leave to meet them."""
    rides, demand = problem.rides[route], problem.demand
    rider, ride = demand.riders_of(rides.flow)
    leaves = problem.network.routes[route].departures_meeting(rides.board[ride], demand.time[rider])
    in_day = (leaves >= 0) & (leaves < HORIZON_S)
    minute, first = leaves[in_day] // 60, half[rider][in_day]
    one, other = (np.bincount(minute[own], minlength=HORIZON_S // 60) for own in (first, ~first))
    return one * (other.sum() / max(one.sum(), 1)), other.astype(float)
