"""`refine`: the search, with a trial on held-out days before it and a bound after it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Bools, offsets
from fastgraph.limits.limit import Hold
from fastgraph.model.rides import routes_per_flow
from fastgraph.model.settings import FEWEST
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve import smoothing
from fastgraph.solve.coverage.bound import prove_bound
from fastgraph.solve.coverage.search import serve_most
from fastgraph.solve.fewest import fewest_vehicles
from fastgraph.solve.problem import Found, Problem, Solution, Trial
from fastgraph.solve.service.search import plan_service


def solve(problem: Problem) -> Solution:
    settings, deadline, timing = problem.settings, problem.deadline, problem.params.timing
    deadline.ran_out, effort, trial = False, 1.0, None
    with deadline.within(settings.time_limit_s):
        days, width_s = smoothing.days_to_hold_out(problem.demand), smoothing.width_for(problem)
        if settings.buses == FEWEST:
            with deadline.share(timing.fewest):
                problem, effort = fewest_vehicles(
                    problem, partial(search, width_s=width_s, quick=True)
                )
        if wants_trial := bool(days) and (settings.smoothing_s is None or problem.ties_trips):
            with deadline.share(timing.trial):
                trial = _trial(problem, width_s, quick=True)
        # The search for the paper's objective proves its own bound. Any other leaves time for one.
        proves_itself = not (width_s or problem.ties_trips)
        is_proof_wanted = not proves_itself and (settings.bound or not problem.ties_trips)
        with deadline.share(1 - timing.bound * is_proof_wanted):
            solution = search(problem, "Planning", width_s=width_s)
        if not proves_itself:
            solution = replace(solution, upper_bound=_bound(problem, solution.chosen))
        if wants_trial and solution.found != Found.NEW:
            # What comes of today's timetable alone was fitted to no day, and can be scored on any.
            follows_plan = solution.found != Found.ORIGIN and (problem.begin or settings.clock_face)
            trial = None if problem.brief.start or follows_plan else solution
        elif wants_trial and not _stands_for(problem, trial, solution):
            trial = None if deadline.passed else _trial(problem, width_s, quick=False)
            if not _stands_for(problem, trial, solution):
                trial = None
                solution = replace(solution, trial_found_nothing=not deadline.interrupted)
    return replace(
        solution,
        smoothing_s=width_s,
        trial=Trial(problem.candidates.timetable(trial.chosen), days) if trial else None,
        effort=min(effort, solution.effort, trial.effort if trial else 1),
        stopped=deadline.reason,
        fewest=problem.brief.fewest,
    )


def _trial(problem: Problem, width_s: int, *, quick: bool) -> Solution | None:
    earlier = replace(
        smoothing.on_earlier_days(problem), begin=problem.trial_begin, wants_neighbours=False
    )
    with suppress(InputError):  # the plan's own search will say why, if it is refused too
        if not problem.deadline.interrupted:
            return search(earlier, "Trying it on earlier days", width_s=width_s, quick=quick)
    return None


def _stands_for(problem: Problem, trial: Solution | None, solution: Solution) -> bool:
    """Whether a trial found a plan of its own, on no larger a budget, and much like the plan."""
    if trial is None or trial.found != Found.NEW:
        return False
    tried, made = (
        Outcome(problem.scorer, problem.candidates.timetable(each.chosen))
        for each in (trial, solution)
    )

    def overspent(outcome: Outcome) -> int:
        return sum(not check.kept for check in problem.checks(outcome, Hold.FIRMLY))

    if problem.ties_trips and trial.effort < 1:
        tried_s, made_s = (each.wait_figures.mean_wait_s or 0 for each in (tried, made))
        if tried_s > made_s * problem.params.timing.trial_wait_ratio:
            return False
    return overspent(tried) <= overspent(made)


def search(problem: Problem, label: str, *, width_s: int, quick: bool = False) -> Solution:
    """`quick` is one short round, for a trial."""
    if not problem.ties_trips:
        return serve_most(smoothing.smooth(problem, width_s, quick=quick), label, quick=quick)
    if not problem.settings.clock_face:
        return plan_service(problem, width_s, label, quick=quick)
    # The plan without the limit shares out the vehicles, and shows what the limit costs.
    loose = replace(problem.with_settings(clock_face=False), wants_neighbours=False)
    with problem.deadline.share(problem.params.timing.before_clock_face):
        free = search(loose, label, width_s=width_s, quick=quick)
    timetable = problem.candidates.timetable(free.chosen)
    # A starting plan that is clock-face already is the better place to begin.
    begin = problem.begin if problem.brief.start and problem.to_beat else timetable
    found = plan_service(replace(problem, begin=begin), width_s, f"{label} clock-face", quick=quick)
    if np.array_equal(found.chosen, free.chosen):
        found = replace(found, found=free.found)
    return replace(found, without_clock_face=timetable, effort=min(found.effort, free.effort))


def _bound(problem: Problem, chosen: Bools) -> int:
    if not problem.ties_trips:
        return prove_bound(problem, chosen)
    if not problem.settings.bound:
        # A proof knows nothing of vehicles and waits, so here it would be loose. It is not worth
        # its time, and the compiling of its kernels, unless it is asked for.
        carried = routes_per_flow(problem.scorer.rides, len(problem.demand.flows)) > 0
        return int(problem.demand.sizes[carried].sum())
    counts = np.diff(offsets(chosen)[problem.candidates.offsets]).astype(np.int32)
    as_planned = problem.candidates._replace(fewest=counts, most=counts)
    return prove_bound(
        replace(problem.with_settings(total_departures=None), candidates=as_planned), chosen
    )
