"""Records that older releases stored."""

import pytest

import fastgraph
from fastgraph.planning.record import PlanRecord


@pytest.mark.parametrize(
    ("settings", "is_held"),
    [
        ({"todays_costs": True}, True),
        ({"todays_costs": False}, False),
        ({"todays_costs": True, "weighs_waits": True}, True),
        ({"todays_costs": True, "weighs_waits": True, "start": "more"}, False),
    ],
)
def test_an_old_plan_is_held_to_today_only_if_it_was_made_so(town_db, settings, is_held):
    flat = fastgraph.evaluate("current").to_dict() | {"algorithm": "refine", "settings": settings}
    assert PlanRecord.from_json(flat).origin.is_held_to_baseline == is_held
