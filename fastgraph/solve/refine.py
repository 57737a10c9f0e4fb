"""`refine`: sweeps of an exact programme for each route, within limits, with a proven bound."""

from dataclasses import replace

from fastgraph import progress
from fastgraph.kernels import Bools
from fastgraph.solve import smoothing
from fastgraph.solve.anneal import anneal, steps_for
from fastgraph.solve.bound import Bound
from fastgraph.solve.problem import HeldOut, Problem, Solution
from fastgraph.solve.runnable import improve_today


def solve(problem: Problem) -> Solution:
    deadline, width_s, held_out = problem.deadline, problem.settings.smoothing_s, None
    with deadline.catching_interrupt(), deadline.within(problem.settings.time_limit_s):
        if width_s is None:
            with deadline.share(0.5):
                width_s, held_out = smoothing.choose_width(problem, _trial)
        # The plain search proves its own bound as it goes; the others leave time for one.
        proves_itself = not (width_s or problem.limits.todays_costs)
        with deadline.share(1 if proves_itself else 0.8):
            solution = _search(problem, width_s, held_out=held_out)
        if not proves_itself:
            solution = replace(solution, upper_bound=prove_bound(problem, solution.chosen))
    return replace(solution, smoothing_s=width_s, held_out=held_out)


def prove_bound(problem: Problem, chosen: Bools) -> int:
    """An upper bound on any plan for these passengers. `chosen` only speeds it up."""
    bound, steps = Bound(problem, chosen), steps_for(problem)
    with progress.task("Proving the bound", steps) as advance:
        bound.tighten(steps, 0, advance)
    return bound.value


def _search(
    problem: Problem, width_s: int, *, held_out: HeldOut | None = None, quick: bool = False
) -> Solution:
    smoothed = smoothing.smooth(problem, width_s, quick=quick)
    if problem.limits.todays_costs:
        # Waits look shorter on fitted days than on others. Aim lower by what the trial showed.
        optimism = max(held_out.wait_ratio or 1, 1) if held_out else 1
        return Solution(improve_today(problem, smoothed, wait_share=1 / optimism, quick=quick))
    return anneal(smoothed, quick=quick)


def _trial(problem: Problem, width_s: int) -> Bools:
    return _search(problem, width_s, quick=True).chosen
