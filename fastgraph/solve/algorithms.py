"""The algorithms by name."""

from collections.abc import Callable
from dataclasses import replace

from fastgraph.solve import refine
from fastgraph.solve.coverage.bound import prove_bound
from fastgraph.solve.coverage.paper import fix_interval, greedy, part_greedy, pro_greedy, top_k
from fastgraph.solve.problem import Problem, Solution
from fastgraph.solve.smoothing import smooth

_PAPER: dict[str, Callable[[Problem], Solution]] = {
    "greedy": greedy.solve,
    "part-greedy": part_greedy.solve,
    "pro-greedy": pro_greedy.solve,
    "pro-part-greedy": part_greedy.solve_progressively,
    "top-k": top_k.solve,
    "fix-interval": fix_interval.solve,
}


def solve(problem: Problem) -> Solution:
    settings = problem.settings
    if settings.algorithm == "refine":
        return refine.solve(problem)
    # The paper has no smoothing, so its algorithms get a width only when one is named.
    width_s = settings.smoothing_s or 0
    solution = _PAPER[settings.algorithm](smooth(problem, width_s))
    bound = prove_bound(problem, solution.chosen) if settings.bound else None
    return replace(solution, upper_bound=bound, smoothing_s=width_s)
