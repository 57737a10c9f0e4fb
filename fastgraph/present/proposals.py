"""Proposals, and the audit of standards, in words that a board could read."""

from collections.abc import Sequence

from fastgraph.assess.proposals import ALIKE_S, is_cut
from fastgraph.assess.records import Proposal
from fastgraph.clock import format_clock, format_duration, parse_clock
from fastgraph.limits import PROMISES
from fastgraph.model.moves import HEADWAY, SHIFT
from fastgraph.results import PlanResult
from fastgraph.words import counted, shortened, some_of


def describe_proposal(proposal: Proposal) -> str:
    """`Line 15, 15:00–18:00, every 30 → every 15: 6.2 more hours, 1 bus, 410 riders gain`"""
    hours, buses = proposal["platform_hours"], proposal["vehicles"]
    cost = [f"{abs(hours):.1f} {'more' if hours > 0 else 'fewer'} hours"] * (abs(hours) >= 0.05)
    cost += [f"{abs(buses)} bus{'es' * (abs(buses) > 1)}{' freed' * (buses < 0)}"] * bool(buses)
    gain, lose = proposal["riders_gaining"], proposal["riders_losing"]
    riders = [(gain, "gain"), (lose, "lose")][:: -1 if is_cut(proposal) else 1]
    said = [f"{counted(riders[0][0], 'rider')} {riders[0][1]}{'s' * (riders[0][0] == 1)}"]
    said += [f"{riders[1][0]:,} {riders[1][1]}{'s' * (riders[1][0] == 1)}"] * bool(riders[1][0])
    if lose >= gain and proposal["felt_hours_saved"] >= 0.05:
        said.append(f"for {proposal['felt_hours_saved']:,.1f} hours less waiting in all")
    return f"{where_and_what(proposal)}: {', '.join([*(cost or ['no cost']), *said])}"


def where_and_what(proposal: Proposal) -> str:
    line = f"Line {shortened(proposal['line'], 24)}"
    line += f" to {shortened(proposal['towards'], 20)}" if proposal["towards"] else ""
    period = "–".join(dict.fromkeys(_clock(proposal[end]) for end in ("from", "to")))
    if proposal["kind"] == HEADWAY:
        after = (proposal["headway_after_s"] or 0) / 60
        return f"{line}, {period}, {_headway_before(proposal)} → every {after:g}"
    if proposal["kind"] == SHIFT:
        way = "later" if proposal["shift_s"] > 0 else "earlier"
        return f"{line}, {period}, {format_duration(abs(proposal['shift_s']))} {way}"
    verb, trips = ("drop", proposal["removed"]) if is_cut(proposal) else ("add", proposal["added"])
    out = [_clock(each["departure"]) for each in trips if each["route_id"] == trips[0]["route_id"]]
    times = f"the {out[0]}" if len(out) == 1 else f"{len(out)} trips, {out[0]}–{out[-1]}"
    return f"{line}, {verb} {times}{', and back' * (len(trips) > len(out))}"


def _headway_before(proposal: Proposal) -> str:
    (low, high), usual_s = proposal["gaps_before_s"], proposal["usual_gap_before_s"]
    if usual_s and usual_s != proposal["headway_after_s"]:
        return f"{'mostly ' * (high - low > ALIKE_S)}every {usual_s // 60}"
    return "every " + "–".join(dict.fromkeys(str(round(gap_s / 60)) for gap_s in (low, high)))


def _clock(text: str) -> str:
    return format_clock(parse_clock(text) // 60 * 60)


def ranked_list(proposals: Sequence[Proposal], most: int | None = None) -> list[str]:
    """The gains, and the cuts that pay for them. With too many, the largest of each, in order."""
    by_size = sorted(proposals, key=lambda each: -abs(each["felt_hours_saved"]))
    cuts, gains = ([p for p in by_size if is_cut(p) == kind] for kind in (True, False))
    most = len(proposals) if most is None else most
    cuts = cuts[: max(most - len(gains), most * 2 // 5)]
    shown = [each for each in proposals if each in (*gains[: most - len(cuts)], *cuts)]
    return list(map(describe_proposal, shown))


def beside_the_list(result: PlanResult, shown: int) -> str:
    """What the list leaves out."""
    more, retimed = len(result.proposals) - shown, result.lines_retimed
    sentences = [f"And {counted(more, 'smaller change')}."] * (more > 0)
    if result.proposals and retimed:
        sentences.append(f"Retimed trip by trip: line {some_of(retimed)}.")
    return " ".join(sentences)


def _more(number: int, noun: str) -> str:
    return "+-"[number < 0] + counted(abs(number), noun)


def audit(result: PlanResult) -> str:
    """How many standards and meets a timetable fails, and what keeping them would take."""
    checks = [each for each in result.checks if each["limit"] in PROMISES]
    if not checks:
        return ""
    kinds = " and ".join(f"{name}s" for name in PROMISES if any(c["limit"] == name for c in checks))
    failed, cost = sum(not each["kept"] for each in checks), result.cost_of_standards
    if not failed:
        return f"It keeps the {kinds}."
    text = f"It fails {failed:,} of {counted(len(checks), 'check')} of the {kinds}."
    if cost and cost["proposals"]:
        them = f"all but {cost['unmet']:,}" if cost["unmet"] else "them"
        text += (
            f" Keeping {them} takes {counted(len(cost['proposals']), 'change')}: "
            f"{_more(cost['departures'], 'trip')}, {cost['platform_hours']:+,.1f} platform hours "
            f"and {_more(cost['vehicles'], 'vehicle')}."
        )
    elif cost:
        text += " No change was found that would keep them."
    return text
