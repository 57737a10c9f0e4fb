"""`optimize`: choose departures, and store them as a plan."""

import logging
from dataclasses import asdict, replace
from typing import Any

from fastgraph import progress
from fastgraph.api.problems import Loaded, quota_settings
from fastgraph.api.results import PlanResult
from fastgraph.api.timing import Stopwatch
from fastgraph.assess.figures import network_figures
from fastgraph.assess.outcome import Outcome
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.formats.options import ReadOptions
from fastgraph.model.limits import Limits
from fastgraph.model.network import Network
from fastgraph.model.plan import CURRENT, Plan
from fastgraph.model.settings import Settings
from fastgraph.solve.algorithms import solve
from fastgraph.solve.problem import Problem
from fastgraph.store.graph import open_store

log = logging.getLogger(__name__)

_LONGEST_NAME = 100


def optimize(
    name: str = "proposal",
    *,
    db: PathLike | None = None,
    algorithm: str = Settings.algorithm,
    departures: int | PathLike | None = None,
    total_departures: int | None = None,
    min_departures: int = Settings.min_departures,
    max_wait_s: int = Settings.max_wait_s,
    step_s: int = Settings.step_s,
    smoothing_s: int | None = None,
    free: bool = False,
    min_gap_s: int | None = None,
    max_gap_s: int | None = None,
    layover_s: int = Settings.layover_s,
    time_limit_s: float | None = None,
    seed: int = 0,
    bound: bool = False,
    rho: float = Settings.rho,
    partition_start: str = Settings.partition_start,
    epsilon: float = Settings.epsilon,
    reading: ReadOptions | None = None,
) -> PlanResult:
    """Choose each route's departures, and store them in place of any plan called `name`.

    `departures` is a count for every route, or a table of counts and limits by route; by default
    today's counts, or 30. `total_departures` is instead one budget, with `min_departures` as each
    route's floor. `smoothing_s=None` chooses a width on held-out days. With a timetable, `refine`
    keeps today's limits unless `free`. Ctrl-C during `refine` stores the best plan so far.
    """
    _check_name(name)
    settings = Settings(
        algorithm=algorithm, total_departures=total_departures, min_departures=min_departures,
        max_wait_s=max_wait_s, step_s=step_s, smoothing_s=smoothing_s, free=free,
        min_gap_s=min_gap_s, max_gap_s=max_gap_s, layover_s=layover_s, time_limit_s=time_limit_s,
        seed=seed, bound=bound, rho=rho, partition_start=partition_start, epsilon=epsilon,
    )  # fmt: skip
    watch = Stopwatch()
    with open_store(db) as store:
        with watch.phase("read"):
            network = store.network()
            settings = replace(settings, **quota_settings(departures, network, reading))
            loaded = Loaded.read(store, network, with_overlaps=settings.partitions)
        with watch.phase("index"), progress.task("Indexing"):
            problem = loaded.problem(settings)
            _warn_of_surprises(problem)
            _ = problem.index
        with watch.phase("solve"):
            solution = solve(problem)
        timetable = problem.candidates.timetable(solution.chosen)
        limits, stopped = problem.limits, problem.deadline.reason
        del problem  # its index is large

        with watch.phase("write"), progress.task("Storing the plan"):
            yardstick = loaded.yardstick(max_wait_s, layover_s)
            outcome = Outcome(yardstick, timetable)
            today = Outcome(yardstick, network.departures) if network.has_timetable else None
            result = PlanResult(
                **asdict(network_figures(outcome)),
                plan=name,
                max_wait_s=max_wait_s,
                layover_s=layover_s,
                scored_on="fitted",
                upper_bound=solution.upper_bound,
                algorithm=algorithm,
                settings=_settings_record(settings, network, limits),
                limits=list(limits.kept),
                smoothing_s=solution.smoothing_s,
                held_out=asdict(solution.held_out) if solution.held_out else None,
                stopped=stopped,
                today=asdict(network_figures(today)) if today else None,
                seconds=watch.seconds,
            )
            store.write_plan(
                network, Plan(name, outcome.buses, result.to_dict()), solution.clusters
            )
    return replace(result, seconds=watch.seconds)


def _settings_record(settings: Settings, network: Network, limits: Limits) -> dict[str, Any]:
    """What was asked for, and what that came to."""
    pairs = zip(network.routes, limits.routes, strict=True)
    fixed = [route.id for route, each in pairs if each.fixed]
    return {**asdict(settings), "fixed_routes": fixed, "todays_costs": limits.todays_costs}


def _check_name(name: str) -> None:
    if name == CURRENT:
        raise InputError(
            "`current` is today's timetable, and is never replaced. Use another --name."
        )
    if not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(f"--name must be 1 to {_LONGEST_NAME} printable characters.")


def _warn_of_surprises(problem: Problem) -> None:
    settings = problem.settings
    if not problem.candidates.most.any():
        raise InputError("The departures table leaves no departure on any route.")
    if not len(problem.demand):
        log.warning("No passengers were loaded, so there is nothing to fit the departures to.")
    if problem.candidates.fixed.all():
        log.warning("Every route is fixed or is not a bus, so nothing can move. See load --retime.")
    rigid = sum(
        not each.fixed and (each.count or 0) > 2 and each.pin_first and each.pin_last
        and each.last - each.first == ((each.count or 0) - 1) * (each.max_gap_s or 0)
        for each in problem.limits.routes
    )  # fmt: skip
    if 2 * rigid > (~problem.candidates.fixed).sum():
        log.warning(
            "On %d routes every gap is already the longest allowed, so no bus can move. "
            "A longer --max-gap would make room.",
            rigid,
        )
    if settings.algorithm != "refine":
        gaps = any(r.min_gap_s or r.max_gap_s for r in settings.routes.values())
        if gaps or settings.min_gap_s or settings.max_gap_s or settings.time_limit_s:
            log.warning(
                "%s ignores gaps and time limits; only refine has them.", settings.algorithm
            )
