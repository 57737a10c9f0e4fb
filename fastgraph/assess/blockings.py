"""The agency's own blocks beside the best: where they stay, and what other blocks would save."""

from collections.abc import Sequence

from fastgraph.assess.figures import block_costs
from fastgraph.assess.records import TodaysBlocks
from fastgraph.scoring.outcome import Scorer
from fastgraph.vehicles.blocking import own_routes

#: With more trips, blocks for a network whose lines all share buses take seconds to find.
MOST_TRIPS_INTERLINED = 10_000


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
