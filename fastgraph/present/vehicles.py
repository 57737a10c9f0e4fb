"""Blocks, layovers and depots in sentences."""

from fastgraph.assess.records import BlockCosts
from fastgraph.clock import format_duration
from fastgraph.model.plan import CURRENT
from fastgraph.naming import option
from fastgraph.results import PlanResult
from fastgraph.vehicles.layovers import FEWEST_RUNS, ON_TIME_S, ON_TIME_SHARE
from fastgraph.words import counted

#: A plan is said to leave late more often than today if its share on time is lower by this.
_NOTICEABLE = 0.02


def other_blocks(result: PlanResult) -> str:
    """What today's trips would take in other blocks. No plan is credited with the difference."""
    found = result.todays_blocks
    if found is None:
        return ""
    own, best, interlined, sentences = found["own"], found["best"], found["interlined"], []
    if own and found["overlaps"]:
        times = " at the observed running times" * result.observed
        sentences.append(
            f"The feed's own blocks take {_costs(own)}, but{times} "
            f"{counted(found['overlaps'], 'trip')} would leave before the one before has ended. "
            f"Valid blocks take {_costs(best)}."
        )
    elif own:
        sentences.append(f"Re-blocking today's trips alone would {_saving(own, best)}.")
    if own and result.today and result.today["platform_hours"] != own["platform_hours"]:
        sentences.append("Here today is re-blocked wherever the plan is.")
    if interlined:
        subject = f"{option('interline', True)} would"
        subject = f"Beyond re-blocking, {subject}" if own else f"On today's trips, {subject}"
        sentences.append(f"{subject} {_saving(best, interlined)}.")
    return " ".join(sentences)


def _costs(costs: BlockCosts) -> str:
    return (
        f"{counted(costs['vehicles'], 'vehicle')} and {costs['platform_hours']:,.1f} platform hours"
    )


def _saving(old: BlockCosts, new: BlockCosts) -> str:
    vehicles, hours = (
        old["vehicles"] - new["vehicles"],
        old["platform_hours"] - new["platform_hours"],
    )
    saved = [counted(vehicles, "vehicle")] * (vehicles > 0)
    saved += [f"{hours:,.1f} platform hours"] * (hours >= 0.05)
    if not saved:
        return "save nothing"
    added = [counted(-vehicles, "vehicle")] * (vehicles < 0)
    added += [f"{-hours:,.1f} platform hours"] * (hours <= -0.05)
    return f"save {' and '.join(saved)}" + "".join(f", but add {each}" for each in added)


def running_late(result: PlanResult) -> str:
    """Whether part of a plan's gain comes out of its buses' time to recover."""
    new, old = result.on_time, result.today and result.today.get("on_time")
    if new is None or not old or result.plan == CURRENT:
        return ""
    if new >= ON_TIME_SHARE or new >= old - _NOTICEABLE:
        return ""
    return (
        f"{1 - new:.1%} of its trips would leave over {format_duration(ON_TIME_S)} late, against "
        f"{1 - old:.1%} today. A longer {option('layover_s')} gives buses more time to recover."
    )


def quicker_turns(result: PlanResult) -> str:
    """Whether the layover that was asked for gives way anywhere."""
    rules = result.vehicle_rules
    if not rules or rules["layover"] == "auto" or not rules["has_quicker_turns"]:
        return ""
    return f"Where today's buses turn in less than {rules['layover']}, that layover is not kept."


def how_counted(result: PlanResult) -> str:
    rules = result.vehicle_rules
    if rules is None:
        return f"Vehicles are counted with a layover of {format_duration(result.layover_s)}."
    least, most = (format_duration(each) for each in (result.layover_s, rules["longest_layover_s"]))
    layover = least if least == most else f"{least.removesuffix(' min')} to {most}"
    if rules["layover"].endswith("%"):
        layover = f"{rules['layover']} of each trip"
    elif rules["layover"] == "auto" and result.observed:
        lines = counted(rules["lines_observed"], "line")
        layover += f", which follows the runs on the {lines} with {FEWEST_RUNS} or more on a route"
    depots = f"to and from {counted(len(result.depots), 'depot')}"
    pulls = (
        depots if result.depots else f"of {format_duration(rules['pull_s'])} each way to a depot"
    )
    quicker = " Where today's buses turn quicker, so may any." * rules["has_quicker_turns"]
    return (
        f"Vehicles are counted with empty running and a layover of {layover}.{quicker} Platform "
        f"hours include layovers, and runs {pulls}, where a bus spends any stand of over an hour."
    )
