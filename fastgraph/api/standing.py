"""The parts of a `PlanResult` that set a plan beside today."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fastgraph.assess.baselines import (
    Scope,
    baselines,
    by_day,
    changed_part,
    infrequent_riders,
    on_days,
)
from fastgraph.assess.figures import figures
from fastgraph.clock import format_clock
from fastgraph.model.connections import Call, meetings
from fastgraph.model.days import day_date
from fastgraph.model.network import Network
from fastgraph.model.plan import Timetable
from fastgraph.scoring.outcome import Outcome, Scorer


def set_beside_today(
    outcome: Outcome, settings: Mapping[str, Any], *, each_day: bool = False
) -> dict[str, Any]:
    """`settings` are the plan's recorded ones, or empty."""
    given = outcome.scorer
    scope = scope_of(given.network, settings)
    others = baselines(given, scope)
    found: dict[str, Any] = {name: asdict(figures(other)) for name, other in others.items()}
    found["observed"], found["connections"] = given.network.is_observed, _connections(outcome)
    found["infrequent_riders"] = infrequent_riders(others.get("today", outcome))
    if settings.get("lines") or settings.get("between"):
        found["changed"] = changed_part(outcome, scope)
    if settings.get("buses") or settings.get("hours"):
        found["buses_by_line"] = _buses_by_line(outcome, others.get("today"))
    if each_day:
        found["by_day"] = by_day({**others, "plan": outcome}, given.demand.full_days.tolist())
    return found


def held_out_record(
    scorer: Scorer,
    settings: Mapping[str, Any],
    trial: Timetable,
    days: list[int],
    smoothing_s: int,
) -> dict[str, Any]:
    """How a trial plan does on the days that it did not see."""
    later = replace(scorer, demand=scorer.demand.select(np.isin(scorer.demand.day, days)))
    outcomes = {
        **baselines(later, scope_of(later.network, settings)),
        "plan": Outcome(later, trial),
    }
    overall = on_days(outcomes, np.ones(len(later.demand), bool))
    plan, today = overall["plan"], overall.get("today", {})
    has_ratio = plan["mean_wait_s"] is not None and today.get("mean_wait_s")
    return {
        "days": [day_date(day).isoformat() for day in days],
        **overall,
        "served": plan["served"],
        "served_today": today.get("served"),
        "wait_ratio": round(plan["mean_wait_s"] / today["mean_wait_s"], 4) if has_ratio else None,
        "served_by_width": {str(smoothing_s): plan["served"]},
        "by_day": by_day(outcomes, days),
    }


def _connections(outcome: Outcome) -> dict[str, Any] | None:
    network = outcome.scorer.network
    promised = [each for each in network.connections if each.binds]
    if not promised:
        return None

    def trip(call: Call) -> dict[str, str]:
        route = network.routes[call.route]
        return {
            "route_id": route.id,
            "line": route.line_name,
            "departure": format_clock(call.departure),
            "stop": network.stops.names[route.stops[call.position]],
        }

    broken = [
        {
            "kind": str(each.kind),
            "from": trip(each.arrives),
            "to": trip(each.leaves),
            "wait_today_s": met.wait_today_s,
            "wait_s": met.wait_s,
        }
        for each, met in zip(
            promised, meetings(network.routes, promised, outcome.timetable), strict=True
        )
        if not met.holds
    ]
    return {"kept": len(promised) - len(broken), "broken": broken}


def scope_of(network: Network, settings: Mapping[str, Any]) -> Scope:
    fixed = set(settings.get("fixed_routes", ()))
    movable = np.array([route.retimed and route.id not in fixed for route in network.routes])
    return Scope(movable, settings.get("between"))


def _buses_by_line(plan: Outcome, today: Outcome | None) -> list[dict[str, Any]]:
    lines = plan.scorer.network.lines
    rows: list[dict[str, Any]] = [
        {"line": line, "name": name} for line, name in zip(lines.ids, lines.names, strict=True)
    ]
    for suffix, outcome in (("", plan), ("_today", today)):
        if outcome is not None:
            line = lines.of_route[outcome.blocks.route]
            worked = np.unique(np.column_stack([line, outcome.blocks.block]), axis=0)[:, 0]
            for key, members in (("vehicles", worked), ("departures", line)):
                for row, count in zip(rows, np.bincount(members, minlength=len(rows)), strict=True):
                    row[key + suffix] = int(count)
    return rows
