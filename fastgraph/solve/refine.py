"""`refine`: the search, with a trial on held-out days before it and a bound after it."""

from dataclasses import replace

import numpy as np

from fastgraph.kernels import Bools, offsets
from fastgraph.model.rides import routes_per_flow
from fastgraph.model.settings import FEWEST
from fastgraph.solve import smoothing
from fastgraph.solve.coverage.bound import prove_bound
from fastgraph.solve.coverage.search import serve_most
from fastgraph.solve.fewest import fewest_buses
from fastgraph.solve.problem import Problem, Solution, Trial
from fastgraph.solve.service.search import plan_service


def solve(problem: Problem) -> Solution:
    settings, deadline = problem.settings, problem.deadline
    with deadline.catching_interrupt(), deadline.within(settings.time_limit_s):
        days = smoothing.days_to_hold_out(problem.demand)
        earlier = problem
        if days:
            earlier = problem.with_demand(problem.demand.select(~np.isin(problem.demand.day, days)))
        width_s = settings.smoothing_s
        if width_s is None:
            # The paper's objective on one day is the paper's problem, and is solved as it stands.
            width_s = smoothing.choose_width(earlier) if days or problem.limits.weighs_waits else 0
        if settings.buses == FEWEST:
            with deadline.share(0.6):
                problem = fewest_buses(
                    problem,
                    lambda fewer: search(
                        fewer, width_s, f"Trying {fewer.settings.buses} buses", quick=True
                    ),
                )
            earlier = replace(problem, demand=earlier.demand, start=None)

        trial = None
        if days and (settings.smoothing_s is None or problem.ties_trips):
            with deadline.share(0.25):
                found = search(earlier, width_s, "Trying it on earlier days", quick=True)
            if not deadline.interrupted:
                trial = Trial(problem.candidates.timetable(found.chosen), days)
        # The search for the paper's objective proves its own bound; the others leave time for one.
        proves_itself = not (width_s or problem.ties_trips)
        with deadline.share(1 if proves_itself else 0.95 if problem.ties_trips else 0.8):
            solution = search(problem, width_s, "Planning")
        if not proves_itself:
            solution = replace(solution, upper_bound=_bound(problem, solution.chosen))
    return replace(solution, smoothing_s=width_s, trial=trial)


def search(problem: Problem, width_s: int, label: str, *, quick: bool = False) -> Solution:
    if not problem.ties_trips:
        return serve_most(smoothing.smooth(problem, width_s, quick=quick), label, quick=quick)
    if not problem.settings.clock_face:
        return plan_service(problem, width_s, label, quick=quick)
    # The plan without the limit shares out the buses, and shows what the limit costs.
    loose = replace(problem, settings=replace(problem.settings, clock_face=False))
    with problem.deadline.share(0.4):
        free = problem.candidates.timetable(search(loose, width_s, label, quick=quick).chosen)
    found = plan_service(replace(problem, start=free), width_s, f"{label} clock-face", quick=quick)
    return replace(found, without_clock_face=free)


def _bound(problem: Problem, chosen: Bools) -> int:
    if not problem.ties_trips:
        return prove_bound(problem, chosen)
    if not problem.settings.bound:
        # A proof knows nothing of vehicles and waits, so here it would be loose. It is not worth
        # its time, and the compiling of its kernels, unless it is asked for.
        carried = routes_per_flow(problem.rides, len(problem.demand.flows)) > 0
        return int(problem.demand.sizes[carried].sum())
    counts = np.diff(offsets(chosen)[problem.candidates.offsets]).astype(np.int32)
    as_planned = replace(
        problem,
        candidates=problem.candidates._replace(fewest=counts, most=counts),
        settings=replace(problem.settings, total_departures=None),
    )
    return prove_bound(as_planned, chosen)
