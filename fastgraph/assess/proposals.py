"""A plan's moves as proposals: what each is, what it costs, and who gains or loses by it."""

from collections.abc import Sequence

import numpy as np

from fastgraph.assess.records import Proposal, TripId
from fastgraph.clock import format_clock
from fastgraph.kernels import Floats, Ints
from fastgraph.model.moves import HEADWAY, OPEN_END, SHIFT, TRIPS, Move, after_moves
from fastgraph.model.network import Route
from fastgraph.model.plan import Timetable
from fastgraph.model.wishes import felt_s
from fastgraph.scoring.outcome import Scorer
from fastgraph.scoring.waits import waits_for
from fastgraph.vehicles.blocking import fleet_blocks

#: A line's other routes count in a route's headway if they add fewer trips than this share.
_STAND_INS = 0.25
#: Gaps that differ by no more than this are one headway to a rider. It is a period's usual one if
#: it has this share of the gaps.
ALIKE_S, _MOSTLY = 6 * 60, 0.8


def proposals(scorer: Scorer, origin: Timetable, moves: Sequence[Move]) -> list[Proposal]:
    """Each is measured on top of those before it, the cuts first, so together they are the plan.

    A bus that two changes share is thus charged to one of them. They are then sorted by value.
    """
    if not moves:
        return []
    routes, days, turns = scorer.network.routes, scorer.demand.day_count, scorer.turns
    is_touched = np.zeros(len(scorer.demand.flows), bool)
    for route in {stretch.route for move in moves for stretch in move.stretches}:
        is_touched[scorer.rides[route].flow] = True
    riders = scorer.demand.per_passenger(is_touched)
    riders[scorer.demand.changes.before] = riders[scorer.demand.changes.after] = True
    demand, passing = scorer.demand.select(riders), list(map(Route.times, routes, origin))

    def felt() -> Floats:
        return felt_s(waits_for(demand, scorer.rides, passing).seconds)

    def cost(fleet: int, timetable: Timetable) -> Ints:
        blocks = fleet_blocks(turns, timetable, fleet)
        return np.array([blocks.vehicles, blocks.platform_s.sum()])

    found, timetable, before_s, costs = [], origin, felt(), dict[int, Ints]()
    for move in sorted(moves, key=lambda move: (move.more_trips > 0, -abs(move.more_trips), move)):
        fleet = int(turns.fleet_of_route[move.stretches[0].route])
        old = costs[fleet] if fleet in costs else cost(fleet, timetable)
        timetable = after_moves(timetable, [move])
        for route, *_ in move.stretches:
            passing[route] = routes[route].times(timetable[route])
        costs[fleet], after_s = cost(fleet, timetable), felt()
        saved_s, before_s = (before_s - after_s).astype(float), after_s
        vehicles, platform_s = (costs[fleet] - old).tolist()
        proposal = _described(scorer, origin, move)
        proposal["platform_hours"], proposal["vehicles"] = round(platform_s / 3600, 2), vehicles
        proposal["riders_gaining"] = round((saved_s > 0).sum() / days)
        proposal["riders_losing"] = round((saved_s < 0).sum() / days)
        proposal["felt_hours_saved"] = round(float(saved_s.sum()) / days / 3600, 2)
        found.append(proposal)
    return sorted(found, key=_rank)


def is_cut(proposal: Proposal) -> bool:
    fewer = len(proposal["removed"]) - len(proposal["added"])
    return fewer > 0 or (
        not fewer and max(proposal["felt_hours_saved"], proposal["platform_hours"]) < 0
    )


def _rank(proposal: Proposal) -> tuple[bool, float]:
    """Gains by the waiting saved for an hour; then cuts, by the waiting added for an hour saved."""
    hours = proposal["platform_hours"] * (-1 if is_cut(proposal) else 1)
    return is_cut(proposal), -proposal["felt_hours_saved"] / max(hours, 0.01)


def _usual_s(gaps_s: Ints) -> int | None:
    middle_s = 60 * round(np.median(gaps_s) / 60) if len(gaps_s) else 0
    is_usual = abs(gaps_s - middle_s) <= ALIKE_S / 2
    return middle_s if middle_s and is_usual.mean() >= _MOSTLY else None


def _described(scorer: Scorer, origin: Timetable, move: Move) -> Proposal:
    """The period is that of the direction in which the move was made. The way back follows."""
    routes, changed = scorer.network.routes, [s for s in move.stretches if s.removed or s.added]
    number, begins, ends, removed, added = changed[0]
    route, new = routes[number], after_moves(origin, [move])
    begins = min((*removed, *added)) if begins == -OPEN_END else begins
    ends = max((*removed, *added)) if ends == OPEN_END else ends
    if move.kind == SHIFT:
        begins, ends = min(removed), max(removed)

    def gaps_s(timetable: Timetable) -> Ints:
        own = timetable[number]
        for way in (way for way in scorer.directions if way.routes[0] == number):
            every = way.times(timetable)
            inside = [((begins <= times) & (times <= ends)).sum() for times in (own, every)]
            own = every if inside[1] - inside[0] < _STAND_INS * inside[0] else own
        return np.diff(own[(begins <= own) & (own <= ends)])

    def trips(which: str) -> list[TripId]:
        return [
            {"route_id": routes[stretch.route].id, "departure": format_clock(time)}
            for stretch in move.stretches
            for time in getattr(stretch, which)
        ]

    before_s, after_s = gaps_s(origin), gaps_s(new)
    means_s = [60 * round(each.mean() / 60) if len(each) else None for each in (before_s, after_s)]
    is_single = move.kind == HEADWAY and all(len(s.removed) + len(s.added) == 1 for s in changed)
    ways = [way for way in scorer.directions if routes[way.routes[0]].line_name == route.line_name]
    return {
        "line": route.line_name,
        "kind": TRIPS if is_single else move.kind,
        "from": format_clock(begins),
        "to": format_clock(ends),
        "headway_before_s": means_s[0],
        "headway_after_s": move.seconds if move.kind == HEADWAY else means_s[1],
        "gaps_before_s": [int(before_s.min()), int(before_s.max())] if len(before_s) else [],
        "usual_gap_before_s": _usual_s(before_s),
        "shift_s": move.seconds * (move.kind == SHIFT),
        "towards": route.destination if len(changed) == 1 < len(ways) else None,
        "added": trips("added"),
        "removed": trips("removed"),
        "platform_hours": 0,
        "vehicles": 0,
        "riders_gaining": 0,
        "riders_losing": 0,
        "felt_hours_saved": 0,
    }
