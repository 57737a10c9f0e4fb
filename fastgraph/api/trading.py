"""`tradeoff`: what more or fewer buses buy, as a row of stored plans."""

from dataclasses import asdict, replace
from typing import Any, Unpack

import numpy as np

from fastgraph import progress
from fastgraph.api.opening import open_graph
from fastgraph.api.optimizing import as_plan, assess_solution, check_name, warn_of_surprises
from fastgraph.api.outputs import PICTURES, check_output
from fastgraph.api.problems import Loaded
from fastgraph.api.public import public
from fastgraph.api.requests import Planning, make_settings
from fastgraph.assess.figures import figures
from fastgraph.errors import InputError
from fastgraph.files import PathLike
from fastgraph.ingest import sources as inputs
from fastgraph.model.settings import check_range
from fastgraph.results import PlanResult, Tradeoff
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.scoring.waits import summarize
from fastgraph.solve.problem import Neighbour, Problem
from fastgraph.solve.series import plan_series
from fastgraph.solve.service.annealer.ahead import compiling_annealer
from fastgraph.solve.service.fallback import least_buses

#: By default the fleets run from this share of today's below it to as much above.
_REACH = 0.15
#: With no timetable they run from the least that will do to this many times as many.
_TIMES_THE_LEAST = 3


@public
def tradeoff(
    name: str = "tradeoff",
    *,
    db: PathLike | None = None,
    day: str | None = None,
    from_buses: int | None = None,
    to_buses: int | None = None,
    points: int = 9,
    plot: PathLike | None = None,
    **planning: Unpack[Planning],
) -> Tradeoff:
    """Plan for each of several fleets, and say where a bus more or fewer would matter most.

    Each point is stored as the plan `NAME-BUSES`, in place of any earlier trade-off of that name.
    No point serves fewer riders, or has a longer mean wait, than one with fewer buses.

    Args:
        name: What the plans' names start with.
        db: The graph: a file, `local`, or a Neo4j address.
        day: The day type. By default the main one.
        from_buses: The smallest fleet. By default about 15% below today's.
        to_buses: The largest fleet. By default about 15% above today's.
        points: How many fleets to plan for, at most.
        plot: A .png, .svg or .pdf to draw the trade-off in.
        **planning: These arguments of `optimize`: `hours`, `lines`, `between`, `clock_face`,
            `break_connections`, `capacity`, `prefer`, `departures`, `max_wait_s`, `min_gap_s`,
            `max_gap_s`, `layover_s`, `empty_running`, `interline`, `lateness_s`, `smoothing_s`,
            `step_s`, `seed`, `reading`, and `time_limit_s`, which is for all the points together.
    """
    check_name(name)
    check_range("--points", points, 2, 100)
    read = inputs.files(*planning.values())
    picture = None if plot is None else check_output(plot, db, read, PICTURES)
    if unknown := planning.keys() - Planning.__optional_keys__:
        raise TypeError(f"tradeoff() got an unexpected keyword argument {unknown.pop()!r}")
    with open_graph(db) as graph, compiling_annealer():
        store = graph.on(day)
        network = store.network()
        settings = make_settings(network, {**planning, "buses": 1})
        loaded = Loaded.read(store, network)
        problem, scorer = loaded.problem(settings), loaded.scorer(settings)
        warn_of_surprises(problem)
        today = scorer.today.blocks.vehicles if network.has_timetable else None
        fleets = _fleets(problem, today, from_buses, to_buses, points)
        middle = min(fleets, key=lambda buses: abs(buses - (today or np.median(fleets))))

        made: list[tuple[PlanResult, Outcome]] = []
        advice: dict[str, Any] = {}
        with progress.task("Planning each fleet", len(fleets)) as advance:
            for buses, (own, solution) in zip(
                fleets, plan_series(problem, fleets, middle), strict=True
            ):
                made.append(assess_solution(f"{name}-{buses}", own, solution, scorer))
                if buses == middle:
                    advice = _advice(made[-1][1], solution.neighbours)
                advance(1)
        result = Tradeoff(
            name=name,
            passengers=len(loaded.demand),
            days=loaded.demand.day_count,
            max_wait_s=settings.max_wait_s,
            points=[
                {"buses": buses, **_point(vars(each)), "plan": each.plan}
                for buses, (each, _) in zip(fleets, made, strict=True)
            ],
            today=_point(asdict(figures(scorer.today))) if today else None,
            advice_at=middle,
            **advice,
        )
        whole = result.to_dict()
        plans = [
            as_plan(replace(each, day=store.day.type.name, tradeoff=whole), outcome, problem)
            for each, outcome in made
        ]
        earlier = [
            plan
            for plan, record in store.plan_records().items()
            if (record.get("tradeoff") or {}).get("name") == name
        ]
        with progress.task("Storing the plans"):
            store.write_plans(network, plans, dropping=earlier)
    if picture:
        from fastgraph.present.report.plots import plot_tradeoff

        plot_tradeoff(whole, picture)
    return result


def _fleets(
    problem: Problem, today: int | None, low: int | None, high: int | None, points: int
) -> list[int]:
    check_range("--from", low, 1, 1_000_000)
    check_range("--to", high, low or 1, 1_000_000)
    least = least_buses(problem)
    for option, buses in (("--from", low), ("--to", high)):
        if buses is not None and buses < least:
            raise InputError(
                f"{option} {buses}: so few buses cannot keep every line's span and floor of "
                f"service. The fewest that the search found is {least:,}. Use {option} {least}, or "
                "allow a longer --max-gap."
            )
    if today is None:
        low = low or least
        high = high or max(_TIMES_THE_LEAST * least, 2 * low)
    else:
        reach = max(round(_REACH * today / max(points // 2, 1)), 1) * (points // 2)
        low = low or max(min(today, high or today) - reach, least)
        high = high or max(today, low) + reach
    fleets = np.unique(np.rint(np.linspace(low, high, points)).astype(int))
    if today is not None and low < today < high and len(fleets) > 2:
        fleets[1 + abs(fleets[1:-1] - today).argmin()] = today
    return list(fleets.tolist())


def _point(plan: dict[str, Any]) -> dict[str, Any]:
    hours = round(plan["service_hours"] + plan["empty_hours"], 2)
    keys = ("served", "mean_wait_s", "p90_wait_s", "late", "departures")
    return {"vehicles": plan["vehicles"], "hours": hours, **{key: plan[key] for key in keys}}


def _advice(plan: Outcome, neighbours: list[Neighbour]) -> dict[str, Any]:
    """Lines in order of what one more bus gains, and of how little one fewer loses."""
    advice = {}
    for key, buses in (("next_bus", 1), ("least_missed", -1)):
        ranked = sorted(
            (each for each in neighbours if each.buses == buses), key=lambda n: -n.worth
        )
        advice[key] = [_effect(plan, neighbour) for neighbour in ranked[:5]]
    return advice


def _effect(plan: Outcome, neighbour: Neighbour) -> dict[str, Any]:
    given: Scorer = plan.scorer
    before, after = (
        Outcome(given, [trips.get(route, times) for route, times in enumerate(plan.timetable)])
        for trips in (neighbour.before, neighbour.after)
    )
    old, new = (summarize(each.waits.seconds, given.max_wait_s) for each in (before, after))
    route = given.network.routes[next(iter(neighbour.after))]
    return {
        "line": route.line_id,
        "name": route.line_name,
        "served": new.served - old.served,
        "mean_wait_s": round((new.mean_wait_s or 0) - (old.mean_wait_s or 0), 1),
        "hours": round(float(after.blocks.paid_s.sum() - before.blocks.paid_s.sum()) / 3600, 1),
    }
