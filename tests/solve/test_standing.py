"""The annealer's running count of platform time, against a count from nothing and the blocks."""

import pytest

from fastgraph.solve.service.annealer.arrays import Tariff
from fastgraph.solve.service.fallback import first_trips
from fastgraph.solve.service.state import SearchState
from support.cases import commuter_line


@pytest.mark.parametrize("seed", range(3))
def test_the_moves_add_up_to_the_count_of_the_plan_that_they_leave(seed):
    problem = commuter_line().problem(buses="+3")
    state = SearchState(problem, 0, first_trips(problem))
    [section], count = state.sections, state.stands.platform_s
    before_s = count(state.schedule)
    assert before_s == state.schedule.outcome(problem).platform_s
    stages = [
        state.prices(section, progress, 200)._replace(platform=Tariff(state.trip_worth / 3000))
        for progress in (0, 0.5, 0.9)
    ]
    replanned = section.anneal(state.schedule, section.no_worth(), stages, seed, more_vehicles=1)
    state.adopt(replanned)
    assert count(state.schedule) - before_s == replanned.result.platform_s < -3600
    assert count(state.schedule) == pytest.approx(
        state.schedule.outcome(problem).platform_s, rel=0.05
    )
