"""A plan's standing in sentences, which the command line and the report share."""

from fastgraph.api.results import PlanResult
from fastgraph.clock import format_duration
from fastgraph.words import counted, percent


def describe_plan(result: PlanResult) -> list[str]:
    """The bound, how far the score can be trusted, and the limits that were kept."""
    sentences = [_bound(result), _trust(result), _limits(result), _costs(result)]
    if result.stopped == "interrupted":
        sentences.append("The search was interrupted; this is the best plan that it had found.")
    elif result.stopped:
        sentences.append("The search was cut short by its time limit.")
    sentences.append(
        f"Vehicles are counted with a layover of {format_duration(result.layover_s)}. "
        "Empty running is not modelled."
    )
    return [sentence for sentence in sentences if sentence]


def _bound(result: PlanResult) -> str:
    bound = result.upper_bound
    if bound is None:
        return ""
    claim = (
        f"It serves {result.served:,}; no timetable with these departures can serve more than "
        f"{bound:,}"
    )
    if result.limits:
        claim += " within the same limits"
    if result.smoothing_s:
        return f"{claim}. It is smoothed to hold on other days, so it does not aim at that figure."
    if result.served == bound:
        return f"{claim}, so it is the best possible."
    gap = f"{claim}: a gap of {1 - result.served / bound:.2%}."
    if result.settings["todays_costs"]:
        return f"{gap} The bound ignores vehicles and the mean wait, so it overstates the gap."
    return gap


def _trust(result: PlanResult) -> str:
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
    days, today = held["days"], held["served_today"]
    span = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    against = "" if today is None else f" against today's {percent(today, held['passengers'])}"
    width = format_duration(result.smoothing_s) if result.smoothing_s else "none"
    fitted, unseen = (
        percent(result.served, result.passengers),
        percent(held["served"], held["passengers"]),
    )
    return (
        f"The score of {fitted} is on the fitted days. On held-out days ({span}), a trial plan "
        f"that had not seen them served {unseen}{against}; they chose the smoothing ({width})."
    )


def _limits(result: PlanResult) -> str:
    if result.algorithm is None:
        return ""
    kept = f"Limits kept: {'; '.join(result.limits) or 'none'}."
    if result.algorithm == "refine":
        return kept
    ignored = f"{result.algorithm} ignores limits on span, gaps, vehicles and waits."
    return f"{ignored} {kept}" if result.limits else ignored


def _costs(result: PlanResult) -> str:
    """A planner who changes one route's count may not expect the whole fleet to be let go."""
    if result.algorithm != "refine" or result.today is None or result.settings["todays_costs"]:
        return ""
    extra = result.vehicles - result.today["vehicles"]
    if extra <= 0:
        return ""
    why = "" if result.settings["free"] else ", because some route's count or span is not today's"
    return f"It needs {counted(extra, 'more vehicle')} than today. Vehicles were not a limit{why}."
