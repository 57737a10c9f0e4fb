"""The agency's own blocks beside the best: where they stay, and what other blocks would save."""

from collections.abc import Sequence

import numpy as np

from fastgraph.assess.figures import block_costs
from fastgraph.assess.records import TodaysBlocks
from fastgraph.model.plan import Timetable
from fastgraph.scoring.outcome import Scorer
from fastgraph.vehicles.turns import Turns

#: With more trips, blocks for a network whose lines all share buses take seconds to find.
MOST_TRIPS_INTERLINED = 10_000


def own_routes(
    turns: Turns, timetable: Timetable, *, even_if_overlapping: bool = False
) -> list[int]:
    """The routes of each fleet that has blocks in the feed, which are valid, and no trip moved."""
    fleet, network = turns.fleet_of_route, turns.network
    is_spoilt = ~np.array(list(map(np.array_equal, timetable, network.departures)))
    is_spoilt[turns.overlaps] |= not even_if_overlapping
    stays = np.isin(fleet, fleet[turns.has_own_blocks]) & ~np.isin(fleet, fleet[is_spoilt])
    return [] if turns.rules.interline else np.flatnonzero(stays).tolist()


def shared_routes(each_own: Sequence[Sequence[int]]) -> list[int]:
    """Timetables are blocked alike if they keep the agency's blocks on the same routes."""
    return sorted(set(each_own[0]).intersection(*each_own))


def todays_blocks(scorer: Scorer) -> TodaysBlocks:
    today, turns = scorer.today, scorer.turns
    own = own_routes(turns, today.timetable, even_if_overlapping=True)
    found: TodaysBlocks = {
        "own": block_costs(today.keeping(own).blocks) if own else None,
        "overlaps": len(turns.overlaps),
        "best": block_costs(today.blocks),
        "interlined": None,
    }
    can_share = len(scorer.network.lines.ids) > 1 and not turns.rules.interline
    if can_share and len(today.blocks.route) <= MOST_TRIPS_INTERLINED:
        found["interlined"] = block_costs(scorer.today_interlined)
    return found
