"""The fewest vehicles that do no worse for riders than the baseline, by bisection."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from fastgraph import progress
from fastgraph.errors import InputError
from fastgraph.limits.budget import BUDGETS
from fastgraph.limits.riders import Riders
from fastgraph.model.plan import Timetable
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.problem import Problem, Solution
from fastgraph.solve.service.fallback import least_vehicles


def fewest_vehicles(
    problem: Problem, search: Callable[[Problem, str], Solution]
) -> tuple[Problem, float]:
    """The problem with that fleet and a plan to begin from, and the share of the effort made.

    With no baseline to match, the fleet is the smallest that keeps the floor of service.
    """
    baseline, params = problem.brief.baseline, problem.params.fewest

    def with_fleet(vehicles: int, begin: Timetable | None, *, beats: bool) -> Problem:
        brief = replace(problem.brief, fewest=vehicles)
        to_beat = (Riders(brief, baseline, (params.served_margin, params.margin)),) if beats else ()
        return replace(problem, brief=brief, begin=begin, to_beat=to_beat)

    too_few = least_vehicles(problem) - 1
    if baseline is None:
        return with_fleet(too_few + 1, None, beats=False), 1
    enough = max(baseline.blocks.vehicles, too_few + 1)
    best, efforts = with_fleet(enough, problem.begin, beats=False), [1.0]
    vehicles = max(int(enough * params.first_try), too_few + 1)
    tries = (enough - too_few).bit_length()
    with progress.task("Seeking the fewest buses", tries) as advance:
        while enough - too_few > max(int(enough * params.tolerance), 1):
            if problem.deadline.passed:
                efforts.append(min(len(efforts) - 1, tries - 1) / tries)
                break
            smaller, outcome = with_fleet(vehicles, best.begin, beats=True), None
            with problem.deadline.share(problem.params.timing.one_fleet), suppress(InputError):
                # So few vehicles may need more than the hours that were asked for, to run empty.
                solution = search(smaller, f"Trying {vehicles} buses")
                outcome = Outcome(problem.scorer, problem.candidates.timetable(solution.chosen))
                efforts.append(solution.effort)
            if outcome and _is_enough(smaller, outcome, baseline):
                enough = outcome.blocks.vehicles
                best = with_fleet(enough, outcome.timetable, beats=True)
            else:
                too_few = vehicles
            vehicles = (too_few + enough) // 2
            advance(1)
    return best, min(efforts)


def _is_enough(problem: Problem, outcome: Outcome, baseline: Outcome) -> bool:
    """Whether a plan keeps its limits, and is no worse than the baseline with late buses either."""
    late = Riders(problem.brief, baseline).compare(baseline.late_figures(), outcome.late_figures())
    checks = [c for c in problem.checks(outcome) if c.limit in (*BUDGETS, Riders.name)]
    return all(each.kept for each in (*checks, *(c for c in late if c.measure != "stranded")))
