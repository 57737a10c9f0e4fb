"""A plan's standing in sentences, which the command line and the report share."""

from collections.abc import Mapping
from typing import Any

from fastgraph.assess.baselines import FREQUENT_AN_HOUR
from fastgraph.clock import format_duration
from fastgraph.model.plan import CURRENT
from fastgraph.results import PlanResult
from fastgraph.scoring.lateness import DEFAULT_SHARE
from fastgraph.words import counted, minutes, percent, some_of

Figures = Mapping[str, Any]


def headline(result: PlanResult) -> str:
    """The score beside today's, on held-out days if there are any."""
    riders, plan, today, _ = _fairest(result)
    subject = "Today’s timetable" if result.plan == CURRENT else f"The plan “{result.plan}”"
    if _held_out(result):
        subject = f"On {_days(result)} held out from it, {subject[0].lower()}{subject[1:]}"
    if not riders:
        return (
            f"{subject} needs {counted(result.vehicles, 'vehicle')}. There are no riders to score."
        )
    serves = (
        f"{subject} serves {percent(plan['served'], riders)} of riders within "
        f"{format_duration(result.max_wait_s)}"
    )
    if today is None or result.today is None or result.plan == CURRENT:
        return f"{serves}, with {counted(result.vehicles, 'vehicle')}."
    return (
        f"{serves}, against {percent(today['served'], riders)} today, with "
        f"{fleet_beside(result.vehicles, result.today['vehicles'])}."
    )


def fleet_beside(vehicles: int, other: int) -> str:
    if vehicles == other:
        return f"the same {counted(vehicles, 'vehicle')}"
    return counted(abs(vehicles - other), "more vehicle" if vehicles > other else "fewer vehicle")


def describe_plan(result: PlanResult) -> list[str]:
    """What it gains, how far that can be trusted, the limits kept, and what is assumed."""
    sentences = [
        _unchanged(result),
        _beside_evening_out(result),
        _replayed(result),
        _clock_face(result),
        _trust(result),
        _infrequent(result),
        _bound(result),
        _limits(result),
        *result.shortfalls,
        _costs(result),
        _connections(result),
        _stopped(result),
        _assumptions(result),
    ]
    return [sentence for sentence in sentences if sentence]


def _held_out(result: PlanResult) -> bool:
    """Release 1 recorded too little of its trial to set it beside anything."""
    return result.held_out is not None and "plan" in result.held_out


def _fairest(result: PlanResult) -> tuple[int, Figures, Figures | None, Figures | None]:
    """The riders, and the waits of the plan, today and today evened out."""
    if result.held_out and _held_out(result):
        held = result.held_out
        return held["passengers"], held["plan"], held.get("today"), held.get("evened")
    return result.passengers, vars(result), result.today, result.evened


def _days(result: PlanResult) -> str:
    return counted(len((result.held_out or {})["days"]), "day")


def _unchanged(result: PlanResult) -> str:
    keys = ("served", "mean_wait_s", "departures", "vehicles")
    same = result.today and all(getattr(result, key) == result.today[key] for key in keys)
    if not same or result.algorithm != "refine":
        return ""
    return (
        "The search found nothing better than today's timetable within the limits. "
        "--buses today, or a longer --max-gap, gives it more room."
    )


def _beside_evening_out(result: PlanResult) -> str:
    riders, plan, today, evened = _fairest(result)
    if today is None or evened is None or result.plan == CURRENT or not plan["late"]:
        return ""
    plan, today, evened = plan["late"], today["late"], evened["late"]
    if None in (plan["mean_wait_s"], evened["mean_wait_s"]):
        return ""

    def score(figures: Figures) -> str:
        return f"{percent(figures['served'], riders)} and {minutes(figures['mean_wait_s'])}"

    more, sooner = plan["served"] > evened["served"], plan["mean_wait_s"] <= evened["mean_wait_s"]
    verdict = "The plan does not beat evening out"
    if more and sooner:
        verdict = "The plan beats evening out"
    elif more:
        verdict += " on the mean wait, though it serves more"
    elif plan["mean_wait_s"] < evened["mean_wait_s"]:
        verdict += " on riders served, though they wait less"
    return (
        f"With late buses{' on the held-out days' * _held_out(result)}, the share served and the "
        f"mean wait are {score(plan)}; today "
        f"{score(today)}; and with today's gaps merely evened out, {score(evened)}. {verdict}."
    )


def _replayed(result: PlanResult) -> str:
    found = result.replayed
    if found is None:
        return ""

    def score(side: str) -> str:
        waits = found[side]
        return (
            f"{percent(waits['served'], found['passengers'])} and {minutes(waits['mean_wait_s'])}"
        )

    days = counted(len(found["days"]) or 1, "observed day")
    text = (
        f"Replayed with real buses' running times on {days}, the share served and the mean wait "
        f"are {score('plan')}"
    )
    if "today" not in found or result.plan == CURRENT:
        return f"{text}."
    return f"{text}; today {score('today')}; and evened out, {score('evened')}."


def _connections(result: PlanResult) -> str:
    if not result.connections or result.plan == CURRENT:
        return ""
    kept, broken = result.connections["kept"], len(result.connections["broken"])
    if broken:
        return f"It breaks {broken:,} of today's {counted(kept + broken, 'connection')}."
    return f"It keeps today's {counted(kept, 'connection')}."


def describe_connection(broken: Figures) -> str:
    one, other, wait_s = broken["from"], broken["to"], broken["wait_s"]
    now = "one of them no longer runs" if wait_s is None else f"it is now {minutes(wait_s)}"
    if wait_s is not None and wait_s < 0:
        now = f"it now leaves {minutes(-wait_s)} too soon"
    return (
        f"At {one['stop']}, the {broken['kind']} from the {one['departure']} of {one['route_id']} "
        f"to the {other['departure']} of {other['route_id']}: the wait was "
        f"{minutes(broken['wait_today_s'])}, and {now}."
    )


def describe_edits(result: PlanResult) -> list[str]:
    """What an imported plan changes, the buses that it adds, and the limits that it breaks."""
    edits = result.edits
    if not edits or not edits["from_plan"]:
        return result.broken_limits
    sentences = []
    for key in ("added", "removed"):
        if edits[key]:
            trips = some_of([f"{t['route_id']} at {t['departure']}" for t in edits[key]], 12)
            sentences.append(
                f"Against “{edits['from_plan']}”, {counted(len(edits[key]), 'departure')} {key}: "
                f"{trips}."
            )
    for fleet in edits["vehicles"]:
        starts = f" The last to start its day does so on {some_of(fleet['needed_for'])}." * bool(
            fleet["needed_for"]
        )
        sentences.append(
            f"Line {some_of(fleet['lines'])} needs "
            f"{fleet_beside(fleet['after'], fleet['before'])}: "
            f"{fleet['after']:,} in place of {fleet['before']:,}.{starts}"
        )
    unchanged = [f"It has the same departures as “{edits['from_plan']}”."] * (not sentences)
    return [*unchanged, *sentences, *(result.broken_limits or ["It breaks no limit."])]


def describe_inference(summary: Figures) -> list[str]:
    """What the load had to infer, and what that means for the figures. `summary` is its account."""
    counts, sentences = summary.get("destinations") or {}, []
    riders = sum(counts.values())
    if riders and counts["recorded"] < riders:
        ways = {
            "recorded": "recorded",
            "chained": "chained from the card's next tap",
            "fitted": "fitted to the counts on their bus",
            "drawn": "drawn from like riders or the stops ahead",
        }
        shares = [
            f"{percent(counts[kind], riders)} {way}"
            for kind, way in ways.items()
            if counts[kind] or kind == "recorded"
        ]
        sentences.append(
            f"Destinations: {', '.join(shares)}. Waits rest on where and when riders board, so "
            "they "
            "hold wherever one route serves a stop. Loads on board, and the choice between routes "
            "that share a stop, are only estimates."
        )
    elif riders:
        sentences.append("Destinations: all recorded.")
    if summary.get("changes"):
        sentences.append(
            f"Journeys that no one route makes were split along the quickest path, with "
            f"{counted(summary['changes'], 'change')} of bus. Each leg counts as a passenger, with "
            "its own wait."
        )
    if runs := summary.get("runs"):
        ratio, longer = runs["observed_over_scheduled"], ""
        if ratio is not None:
            longer = (
                f" Buses take {abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'} time than the "
                "feed allows, and plans use their real times."
            )
        sentences.append(
            f"Observed: {counted(runs['runs'], 'run')} on "
            f"{counted(len(runs['days']) or 1, 'day')}, "
            f"on {runs['routes']:,} of {counted(summary['routes'], 'route')}.{longer}"
        )
    return sentences


def _clock_face(result: PlanResult) -> str:
    free = result.without_clock_face
    if free is None or result.late is None:
        return ""
    return (
        "The cost of clock-face times, with late buses on the fitted days: "
        f"{percent(result.late['served'], result.passengers)} served and a mean wait of "
        f"{minutes(result.late['mean_wait_s'])}, against "
        f"{percent(free['late']['served'], result.passengers)} and "
        f"{minutes(free['late']['mean_wait_s'])} without them."
    )


def _trust(result: PlanResult) -> str:
    if result.scored_on == "partly fitted":
        return (
            "The plan was fitted to some or all of these passengers, and will score lower on "
            "another day."
        )
    if result.algorithm is None:
        return ""
    if result.scored_on != "fitted":
        return "These figures are for the passengers given, not for those that it was fitted to."
    held = result.held_out
    if held is None:
        return (
            "The score is on the passengers that the plan was fitted to, and will be lower on "
            "another day."
        )
    first, last = held["days"][0], held["days"][-1]
    return (
        f"The held-out score of {percent(held['served'], held['passengers'])} is that of a trial "
        f"plan made without {first if first == last else f'{first} to {last}'}. The stored plan "
        f"was fitted to all days, and serves {percent(result.served, result.passengers)} on them."
    )


def _infrequent(result: PlanResult) -> str:
    if not result.infrequent_riders:
        return ""
    return (
        f"{percent(result.infrequent_riders, result.passengers)} of riders have fewer than "
        f"{FREQUENT_AN_HOUR} buses an hour{' today' * bool(result.today)}, and probably time their "
        "arrival. For them the model overstates both waits and gains."
    )


def _bound(result: PlanResult) -> str:
    """A plan that aims at more than the fitted count is far from its bound by design."""
    bound, settings = result.upper_bound, result.settings
    aims_elsewhere = result.smoothing_s or any(
        settings.get(key)
        for key in ("todays_costs", "weighs_waits", "buses", "hours", "clock_face")
    )
    if bound is None or (aims_elsewhere and not settings["bound"]):
        return ""
    claim = (
        f"It serves {result.served:,}. With these counts{' and gaps' * bool(result.limits)}, and "
        f"departures chosen every {format_duration(settings['step_s'])}, no plan can serve more"
    )
    if aims_elsewhere:
        return f"{claim} than {bound:,}. That ignores vehicles, waits and other days."
    if result.served == bound:
        return f"{claim}. A shorter --step might."
    return f"{claim} than {bound:,}, which is {bound / max(result.served, 1) - 1:.2%} more."


def _limits(result: PlanResult) -> str:
    if result.algorithm is None:
        return ""
    kept = f"Limits kept: {'; '.join(result.limits) or 'none'}."
    if result.algorithm == "refine":
        return kept
    ignored = f"{result.algorithm} ignores limits on span, gaps, vehicles and waits."
    return f"{ignored} {kept}" if result.limits else ignored


def _costs(result: PlanResult) -> str:
    if result.today is None or result.settings.get("buses") or result.shortfalls:
        return ""
    extra = result.vehicles - result.today["vehicles"]
    return f"It needs {counted(extra, 'more vehicle')} than today." if extra > 0 else ""


def _stopped(result: PlanResult) -> str:
    if result.stopped == "interrupted":
        return "The search was interrupted; this is the best plan that it had found."
    return "The search ended at its time limit." * bool(result.stopped)


def _assumptions(result: PlanResult) -> str:
    spread = f"{DEFAULT_SHARE:.0%} of its running time"
    if result.lateness_s is not None:
        spread = format_duration(result.lateness_s)
    lateness = (
        "Lateness is assumed, not observed: a bus's time at its last stop has a standard "
        f"deviation of {spread}."
    )
    if result.observed and result.lateness_s is None:
        lateness = "Running times and lateness are those of the observed runs."
    elif result.observed:
        lateness = f"Running times are those of the observed runs. {lateness}"
    layover = format_duration(result.layover_s)
    return f"Vehicles are counted with empty running and a layover of {layover}. {lateness}"


def describe_tradeoff(tradeoff: Figures) -> list[str]:
    """Where the next bus should go, and which is least missed."""
    sentences = []
    for key, opening in (
        ("next_bus", f"With {tradeoff['advice_at']:,} buses, the next should go to line"),
        ("least_missed", "The bus least missed is on line"),
    ):
        if tradeoff[key]:
            best = tradeoff[key][0]
            sentences.append(
                f"{opening} {best['name']}: {round(best['served'] / tradeoff['days']):+,} riders "
                f"served a day, {best['mean_wait_s']:+.0f} s on the network's mean wait, and "
                f"{best['hours']:+.1f} hours."
            )
        elif key == "least_missed":
            sentences.append("No line can give up a bus and keep its floor of service.")
    return sentences
