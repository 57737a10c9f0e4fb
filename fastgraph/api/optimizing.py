"""`optimize`: choose departures, and store them as a plan."""

import logging
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fastgraph import progress
from fastgraph.api.opening import open_graph
from fastgraph.api.problems import Loaded
from fastgraph.api.public import Seconds, public
from fastgraph.api.requests import make_settings, settings_record
from fastgraph.api.standing import held_out_record, set_beside_today
from fastgraph.api.timing import Stopwatch
from fastgraph.assess.figures import figures
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.formats.options import ReadOptions
from fastgraph.ingest.sources import TableLike
from fastgraph.model.network import Network
from fastgraph.model.plan import CURRENT, Plan, mark_trips
from fastgraph.model.settings import (
    DEFAULT_LAYOVER_S,
    FEWEST,
    RouteRequest,
    Settings,
    resolve_amount,
)
from fastgraph.results import PlanResult
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.solve.algorithms import solve
from fastgraph.solve.problem import Problem, Solution
from fastgraph.solve.service.annealer.ahead import compiling_annealer
from fastgraph.solve.service.connections import with_connections_moved
from fastgraph.store.engine import Change
from fastgraph.store.graph import Store

log = logging.getLogger(__name__)

_LONGEST_NAME = 100


@public
def optimize(
    name: str = "proposal",
    *,
    db: PathLike | None = None,
    day: str | None = None,
    start: str | None = None,
    buses: int | str | None = None,
    hours: float | str | None = None,
    lines: str | Sequence[str] | None = None,
    between: str | tuple[Seconds, Seconds] | None = None,
    clock_face: bool = False,
    break_connections: bool = False,
    capacity: int | None = None,
    prefer: str | None = None,
    departures: int | TableLike | None = None,
    total_departures: int | None = None,
    min_departures: int = Settings.min_departures,
    max_wait_s: Seconds = Settings.max_wait_s,
    min_gap_s: Seconds | None = None,
    max_gap_s: Seconds | None = None,
    layover_s: Seconds = DEFAULT_LAYOVER_S,
    empty_running: float | TableLike | None = None,
    interline: bool = False,
    lateness_s: Seconds | None = None,
    smoothing_s: Seconds | None = None,
    step_s: Seconds = Settings.step_s,
    time_limit_s: float | Seconds | None = None,
    seed: int = 0,
    free: bool = False,
    algorithm: str = Settings.algorithm,
    bound: bool = False,
    rho: float = Settings.rho,
    partition_start: str = Settings.partition_start,
    epsilon: float = Settings.epsilon,
    reading: ReadOptions | None = None,
) -> PlanResult:
    """Choose each route's departures, and store them in place of any plan called `name`.

    With a timetable, a plan keeps today's counts, spans, vehicles, hours and waits, and an option
    changes only the thing that it names. Ctrl-C during `refine` stores the best plan so far.

    Args:
        name: The plan's name.
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type to plan, by its name, a day of the week or a date; or `all`. By default
            the main one. With `all`, the result is the main one's, and has `other_days`.
        start: A stored plan to carry on from. It takes the place of today's timetable as the
            source of the limits, and its fixed trips stay where they are.
        buses: The network's vehicles: a number, `"today"`, `"fewest"`, or a change such as `"+5"`
            or `-5`. The routes' counts are then free, and buses may move between lines.
        hours: The network's hours in service and running empty: a number, `"today"`, or a change
            such as `"-5%"`. By default they scale with `buses`.
        lines: The only lines that may change, by id or name.
        between: The only times at which departures may change: `"06:00-09:00"`, or a pair of
            seconds after midnight.
        clock_face: Give each route at most six periods, each with a headway that divides an hour
            or is a whole number of hours.
        break_connections: Let trips move out of timed transfers, in-seat transfers and pulses.
        capacity: The riders that a bus holds. The plan leaves as few behind as it can.
        prefer: `served`, `balanced` or `wait`: how much waiting counts against riders served.
        departures: A count for every route, or a table of counts and limits by route. By default
            today's counts, or 30.
        total_departures: One count for the network, shared among the routes.
        min_departures: The floor of a route whose count is free.
        max_wait_s: The longest wait that counts as served, in seconds.
        min_gap_s: The least gap between a route's buses, in seconds.
        max_gap_s: The longest gap, in seconds, in place of one that follows today's headway.
        layover_s: A vehicle's least rest between trips, in seconds.
        empty_running: The time of an empty run back, as a share of the trip's (0.8 or `"80%"`); or
            a table of `from_stop,to_stop,seconds`.
        interline: Let any lines share buses, and not only those that do in the feed.
        lateness_s: The standard deviation of a bus's time at its last stop, in seconds. None is
            that of the observed runs, or else 8% of its running time.
        smoothing_s: How far riders are spread either way, in seconds. None chooses from the data.
        step_s: The time between candidate departures, in seconds.
        time_limit_s: Search for up to this many seconds, which may be more or less than usual.
        seed: The seed of every random choice.
        free: Drop today's limits, and serve the most riders as the paper does.
        algorithm: `refine`, or one of the paper's.
        bound: Prove an upper bound on riders served, as tight as the search can.
        rho: For partitioning, the most that a cluster may overlap, from 0 to 1.
        partition_start: For partitioning, `leiden` or `routes`.
        epsilon: For the `pro-` algorithms, how fast the threshold falls, from 0 to 1.
        reading: How to read tables that are ambiguous.
    """
    options = {key: value for key, value in locals().items() if key not in ("name", "db", "day")}
    return plan_days(name, db, day, options)


def plan_days(
    name: str, db: PathLike | None, day: str | None, options: dict[str, Any], effort: float = 1
) -> PlanResult:
    """`optimize`, with its other options by name."""
    check_name(name)
    with open_graph(db) as graph, compiling_annealer(wanted=_anneals(graph, options)):
        stores, results, changes, watch = graph.on_each(day), [], [], Stopwatch()
        for store in stores:
            # Lines and routes that are named need not run on every day type.
            others = (
                [each.network() for each in stores if each is not store] if len(stores) > 1 else []
            )
            result, change = _plan_day(name, store, options, others, watch, effort)
            results.append(result)
            changes.append(change)
            if result.stopped == "interrupted":
                break
        with watch.phase("write"), progress.task("Storing the plan"):
            graph.apply(changes)
    for result in results:
        for shortfall in result.shortfalls:
            log.warning("%s", shortfall)
    return with_other_days(results, seconds=watch.seconds)


def _anneals(graph: Store, options: dict[str, Any]) -> bool:
    """Whether the plan is likely to need the ordinary annealer. A wrong guess only costs time."""
    is_refined = options.get("algorithm", "refine") == "refine" and not options.get("free")
    return is_refined and bool(options.get("buses") or graph.record()["departures"])


def with_other_days(results: Sequence[PlanResult], **changes: Any) -> PlanResult:
    """The first result, which keeps its frames, with the figures of the rest."""
    first, *others = results
    joined = replace(first, other_days=[each.to_dict() for each in others], **changes)
    return joined._with_outcome(first._outcome)


def _plan_day(
    name: str,
    store: Store,
    options: dict[str, Any],
    others: list[Network],
    watch: Stopwatch,
    effort: float,
) -> tuple[PlanResult, Change]:
    with watch.phase("read"):
        network = store.network()
        every_route = tuple(route for each in (*others, network) for route in each.routes)
        settings = make_settings(replace(network, routes=every_route), options)
        loaded = Loaded.read(store, network, with_overlaps=settings.partitions)
        scorer, start = loaded.scorer(settings), None
        if settings.start is not None:
            # Of a week, a day type that the plan lacks starts from today.
            absent = bool(others) and settings.start not in store.plan_names()
            start = store.plan(CURRENT if absent else settings.start)
            settings = _against_today(settings, scorer)
        if others and not len(loaded.demand) and store.record()["passengers"]:
            log.warning(
                "The day type %s has no passengers, so it keeps its trips.", store.day.type.name
            )
            fixed = {route.id: RouteRequest(fixed=True) for route in network.routes}
            settings = replace(
                settings, routes=fixed, buses=None, hours=None, between=None, total_departures=None
            )
    with watch.phase("index"), progress.task("Indexing"):
        problem = with_connections_moved(replace(loaded.problem(settings, start), effort=effort))
        if len(loaded.demand) or not others:
            warn_of_surprises(problem)
        if not problem.ties_trips:
            _ = problem.index
    with watch.phase("solve"):
        solution = solve(problem)
    problem = replace(problem)  # without its index, which is large

    with watch.phase("write"):
        result, outcome = assess_solution(name, problem, solution, scorer)
        result = replace(result, day=store.day.type.name, seconds=watch.seconds)
        plan = as_plan(result, outcome, problem)
        change = store.plans_change(network, [plan], clusters=solution.clusters)
        return result._with_outcome(outcome), change


def _against_today(settings: Settings, scorer: Scorer) -> Settings:
    """`today` and `+5` are of today's timetable, even when the search starts from a plan."""
    if not (settings.has_budget and scorer.network.has_timetable):
        return settings
    blocks, buses, hours = scorer.today.blocks, settings.buses, settings.hours
    if buses not in (None, FEWEST):
        buses = str(max(round(resolve_amount("--buses", str(buses), blocks.vehicles)), 0))
    if hours is not None:
        hours = f"{max(resolve_amount('--hours', hours, blocks.paid_s.sum() / 3600), 0):.4f}"
    return replace(settings, buses=buses, hours=hours)


def as_plan(result: PlanResult, outcome: Outcome, problem: Problem) -> Plan:
    fixed = mark_trips(outcome.timetable, [limits.stays for limits in problem.limits.routes])
    return Plan(result.plan, outcome.trips, result.to_dict(), fixed)


def assess_solution(
    name: str, problem: Problem, solution: Solution, scorer: Scorer
) -> tuple[PlanResult, Outcome]:
    settings = problem.settings
    record = settings_record(settings, problem.network, problem.limits)
    outcome = Outcome(scorer, problem.candidates.timetable(solution.chosen))
    extras: dict[str, Any] = {}
    if solution.trial:
        extras["held_out"] = held_out_record(scorer, record, *solution.trial, solution.smoothing_s)
    if solution.without_clock_face:
        extras["without_clock_face"] = asdict(figures(Outcome(scorer, solution.without_clock_face)))
    limits, shortfalls = [*problem.limits.kept, *solution.kept], solution.shortfalls
    if settings.start is not None:
        limits, shortfalls = (
            [re.sub(r"today(?='s)|(?<=than )today", "the starting plan", text) for text in texts]
            for texts in (limits, shortfalls)
        )
    # The search takes the later legs of a journey to start when they do today. Any of them might
    # be served once they follow the plan's own buses.
    bound, later_legs = solution.upper_bound, len(problem.demand.changes.after)
    result = PlanResult(
        **asdict(figures(outcome)),
        **set_beside_today(outcome, record),
        **extras,
        plan=name,
        max_wait_s=settings.max_wait_s,
        layover_s=settings.vehicles.layover_s,
        lateness_s=settings.lateness_s,
        scored_on="fitted",
        upper_bound=None if bound is None else min(bound + later_legs, len(problem.demand)),
        algorithm=settings.algorithm,
        settings=record,
        limits=limits,
        shortfalls=shortfalls,
        smoothing_s=solution.smoothing_s,
        stopped=problem.deadline.reason,
    )
    return result, outcome


def check_name(name: str) -> None:
    if name == CURRENT:
        raise InputError(
            "`current` is today's timetable, and is never replaced. Use another --name."
        )
    if not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(f"--name must be 1 to {_LONGEST_NAME} printable characters.")


def warn_of_surprises(problem: Problem) -> None:
    settings = problem.settings
    if not problem.candidates.most.any():
        raise InputError("The departures table leaves no departure on any route.")
    if not len(problem.demand):
        log.warning("No passengers were loaded, so there is nothing to fit the departures to.")
    if np.all(problem.candidates.fixed):
        log.warning("Every route is fixed or is not a bus, so nothing can move. See load --retime.")
    if settings.algorithm != "refine":
        gaps = any(r.min_gap_s or r.max_gap_s for r in settings.routes.values())
        if gaps or settings.min_gap_s or settings.max_gap_s or settings.time_limit_s:
            log.warning(
                "%s ignores gaps and time limits; only refine has them.", settings.algorithm
            )
