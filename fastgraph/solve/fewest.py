"""`--buses fewest`: the smallest fleet that is no worse than today for riders."""

from collections.abc import Callable
from dataclasses import replace

from fastgraph import progress
from fastgraph.errors import InputError
from fastgraph.model.plan import Timetable
from fastgraph.model.settings import TODAY
from fastgraph.scoring.waits import WaitFigures, summarize
from fastgraph.solve.problem import Bar, Problem, Solution
from fastgraph.solve.service.fallback import least_buses
from fastgraph.vehicles.blocks import find_blocks

#: A plan that only just matches today on the days that it saw falls short on half of the others.
MARGIN = 0.015


def fewest_buses(problem: Problem, search: Callable[[Problem], Solution]) -> Problem:
    """The problem with that many buses and today's hours, and a plan for it to start from.

    With no timetable to match, it is the smallest fleet that keeps the floor of service.
    """
    settings, network = problem.settings, problem.network
    too_few = least_buses(problem) - 1
    if not network.has_timetable:
        return replace(problem, settings=replace(settings, buses=str(too_few + 1)))

    def with_buses(buses: int, start: Timetable | None) -> Problem:
        asked = replace(settings, buses=str(buses), hours=settings.hours or TODAY)
        return replace(
            problem, settings=asked, start=start, to_beat=Bar(network.departures, MARGIN)
        )

    today = _with_late_buses(problem, network.departures)
    enough = max(find_blocks(problem.turns, network.departures).vehicles, too_few + 1)
    best = replace(with_buses(enough, None), to_beat=None)
    # Today's fleet is seldom more than a quarter too large, so the first try is there.
    buses = max(enough * 3 // 4, too_few + 1)
    with progress.task("Seeking the fewest buses", (enough - too_few).bit_length()) as advance:
        # A city's answer is not worth knowing to the last bus.
        while enough - too_few > max(enough // 100, 1) and not problem.deadline.passed:
            with problem.deadline.share(0.3):
                timetable = _try(with_buses(buses, best.start), search, today)
            if timetable is None:
                too_few = buses
            else:
                enough = find_blocks(problem.turns, timetable).vehicles
                best = with_buses(enough, timetable)
            buses = (too_few + enough) // 2
            advance(1)
    return best


def _try(
    problem: Problem, search: Callable[[Problem], Solution], today: WaitFigures
) -> Timetable | None:
    """A plan that is no worse than today, with buses on time and with late ones."""
    try:
        solution = search(problem)
    except InputError:  # so few buses may need more than the hours allowed, to run empty
        return None
    timetable = problem.candidates.timetable(solution.chosen)
    late = _with_late_buses(problem, timetable)
    holds = (
        late.served >= today.served
        and (late.mean_wait_s or 0) <= (today.mean_wait_s or 0)
        and (late.p90_wait_s or 0) <= (today.p90_wait_s or 0)
    )
    return timetable if holds and solution.beats_its_bar else None


def _with_late_buses(problem: Problem, timetable: Timetable) -> WaitFigures:
    waits = problem.lateness.waits(problem.network, problem.demand, problem.rides, timetable)
    return summarize(waits.ravel(), problem.settings.max_wait_s, len(waits))
