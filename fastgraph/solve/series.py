"""Plans for a rising series of fleets, each of which starts from the last and must beat it."""

from collections.abc import Iterator
from dataclasses import replace

from fastgraph.solve import smoothing
from fastgraph.solve.problem import Bar, Problem, Solution
from fastgraph.solve.refine import search


def plan_series(
    problem: Problem, fleets: list[int], neighbours_at: int
) -> Iterator[tuple[Problem, Solution]]:
    """The plan for `neighbours_at` buses also says what a bus more or fewer does on each line."""
    settings, deadline = problem.settings, problem.deadline
    width_s = (
        smoothing.choose_width(problem) if settings.smoothing_s is None else settings.smoothing_s
    )
    # Each point starts from a good plan, so a short search will do, unless time was given for more.
    quick = settings.time_limit_s is None
    previous: Solution | None = None
    with deadline.within(settings.time_limit_s):
        for done, buses in enumerate(fleets):
            before = problem.candidates.timetable(previous.chosen) if previous else None
            own = replace(
                problem,
                settings=replace(settings, buses=str(buses)),
                start=before,
                to_beat=Bar(before) if before else None,
                wants_neighbours=buses == neighbours_at,
            )
            with deadline.share(1 / (len(fleets) - done)):
                found = search(own, width_s, f"Planning for {buses} buses", quick=quick)
            if previous and not found.beats_its_bar:
                found = replace(previous, neighbours=found.neighbours)
            previous = found
            yield own, replace(found, smoothing_s=width_s)
