"""The parts of the search, each by itself."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastgraph.deadline import Deadline
from fastgraph.solve.params import Steering
from fastgraph.solve.problem import Solution
from fastgraph.solve.refine import _stands_for
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.best import Best
from fastgraph.solve.service.fallback import find_fallbacks, first_trips
from fastgraph.solve.service.penalties.controller import PriceController
from fastgraph.solve.service.penalties.crowding import Crowding
from fastgraph.solve.service.penalties.hours import HoursPrice, PlatformPrice
from fastgraph.solve.service.penalties.riders import WaitCosts
from fastgraph.solve.service.penalties.tidy import TidyTimes
from fastgraph.solve.service.penalties.total import TripPrice
from fastgraph.solve.service.penalties.vehicles import FleetSizes
from fastgraph.solve.service.schedule import Schedule, apportion
from fastgraph.solve.service.state import SearchState
from support.cases import START, commuter_line


class Begun:
    """A search before its first epoch, on lines that run every 15 minutes for three hours."""

    def __init__(self, lines=1, **settings):
        self.problem = commuter_line(lines, hours=3).problem(**settings)
        self.state = SearchState(self.problem, 0, first_trips(self.problem))
        self.fallbacks = find_fallbacks(self.state)
        self.section = self.state.sections[0]

    def every(self, minutes):
        """The schedule with another headway. There is a candidate each minute."""
        trips = [np.arange(0, 181, minutes, dtype=np.int32)] * len(self.problem.routes)
        return Schedule.of(self.problem, trips)

    def run_every(self, minutes):
        self.state.use(self.every(minutes))
        return self.state.schedule.outcome(self.problem)

    def worth(self, section):
        routes = zip(section.routes, section.arrays.routes["lookback"].tolist(), strict=True)
        riders, weights = self.state.riders, self.state.weights
        return np.concatenate([riders.table(*each, weights).ravel() for each in routes])


def charged(penalty, progress):
    return penalty.charge(penalty.state.sections[:1], [Prices()], progress)[0]


@pytest.mark.parametrize(("minutes", "stands"), [(15, True), (30, False)])
def test_a_trial_that_was_cut_short_stands_only_for_a_plan_like_it(minutes, stands):
    search = Begun(buses="today")
    plan, trial = (search.every(each).chosen(search.problem) for each in (15, minutes))
    assert _stands_for(search.problem, Solution(trial, effort=0.1), Solution(plan)) == stands


def test_a_new_round_does_not_inherit_a_runaway_cost_of_long_waits():
    search = Begun(buses="today")
    search.state.weights = search.state.weights._replace(tail=5.0)
    WaitCosts(search).begin_round()
    assert search.state.weights.tail == Steering().most_tail_cost_carried < 5


@pytest.mark.parametrize("right", [-2.0, 0.5, 3.0])
def test_a_price_settles_where_its_limit_is_just_met(right):
    controller = PriceController(Steering(), first=0.0, gain=0.8)
    prices = [0.0]
    for _ in range(40):
        controller.update(0.3 * (right - controller.price))
        prices.append(controller.price)
    assert prices[-1] == pytest.approx(right, abs=0.01)
    assert abs(np.diff(prices)).max() <= Steering().longest_step + 1e-9


def test_a_lasting_miss_hastens_the_price_which_stays_above_its_least():
    controller, prices = PriceController(Steering(), first=0.0, gain=0.1, least=-0.2), [0.0]
    for _ in range(20):
        controller.update(-0.1)
        prices.append(controller.price)
    assert prices[2] - prices[1] < prices[1] < 0
    assert prices[-1] == -0.2


@given(st.lists(st.floats(0.01, 100), min_size=1, max_size=6), st.integers(0, 60))
def test_shares_add_up_and_follow_the_weights(weights, total):
    shares = apportion(total, np.array(weights))
    assert shares.sum() == total
    ranked = sorted(zip(weights, shares.tolist(), strict=True))
    assert all(
        one[1] <= other[1] or np.isclose(one[0], other[0]) for one, other in pairwise(ranked)
    )


def test_shares_keep_their_limits():
    fewest, most = np.array([0, 3, 0]), np.array([5, 9, 9])
    assert apportion(10, np.array([100.0, 1, 10]), fewest, most).tolist() == [5, 3, 2]


def test_a_round_with_no_time_left_cools_only_if_it_must():
    deadline = Deadline()
    assert list(deadline.schedule(5)) == [0, 0.25, 0.5, 0.75, 1]
    assert deadline.reason is None
    with deadline.within(0):
        assert list(deadline.schedule(50)) == []
        assert list(deadline.schedule(50, longest_stride=0.25)) == [0, 0.25, 0.5, 0.75, 1]
    assert deadline.reason == "time limit" and not deadline.passed


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("settings", [{}, {"buses": "today"}, {"buses": "+1", "clock_face": True}])
def test_the_annealers_running_totals_agree_with_a_recount(settings, seed):
    """So hot, and with vehicles so cheap, that every move is made and stands run short."""
    search = Begun(**settings)
    section, schedule = search.section, search.state.schedule
    hot = Prices(moves=3000, temperature=1e3, shortage=1e-3, fault=1e9)
    replanned = section.anneal(schedule, search.worth(section), [hot], seed)
    before = schedule.copy()
    replanned.put_in(schedule)
    assert not all(map(np.array_equal, before.trips, schedule.trips))
    assert schedule.parked.sum() == before.parked.sum()
    assert replanned.result.shortage == (-section.stock(schedule).level).clip(0).sum()
    assert replanned.result.faults == 0
    for route in section.routes:
        departures = schedule.departures(search.problem, route)
        assert search.problem.candidates.locate(route, departures) is not None


def test_a_cold_annealer_only_gains_and_needs_no_more_vehicles():
    search = Begun()
    section, schedule, worth = search.section, search.state.schedule, search.worth(search.section)
    vehicles, scores = schedule.outcome(search.problem).blocks.vehicles, []
    for moves in (0, 300, 3000):
        replanned = section.anneal(schedule, worth, [Prices(moves, 0.0, 1e6, 1e9)], 0)
        replanned.put_in(schedule)
        scores.append(replanned.result.score)
        assert schedule.outcome(search.problem).blocks.vehicles <= vehicles
    assert scores[0] < scores[1] < scores[2]


@pytest.mark.parametrize(("minutes", "sign"), [(10, 1), (20, -1)])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [(HoursPrice, {"hours": "today"}), (TripPrice, {"total_departures": 26})],
)
def test_a_price_rises_above_its_limit_and_falls_below(kind, settings, minutes, sign):
    search = Begun(**settings)
    penalty = kind(search)
    [before] = penalty.traced().values()
    penalty.steer(search.run_every(minutes), 0.1)
    [after] = penalty.traced().values()
    assert np.sign(after - before) == sign


@pytest.mark.parametrize(
    ("budget", "price"), [("hours", HoursPrice), ("platform_hours", PlatformPrice)]
)
def test_hours_are_first_priced_and_then_rationed(budget, price):
    search = Begun(**{budget: "+1"})
    early, late = (getattr(charged(price(search), at), price.tariff) for at in (0.1, 0.8))
    assert early.second > late.second > 0 and early.overrun == 0
    assert late.overrun > early.second and late.allowance_s == pytest.approx(3600, abs=1)


def test_a_total_is_first_priced_and_then_demanded():
    search = Begun(total_departures=26)
    search.run_every(20)
    early, late = (charged(TripPrice(search), progress) for progress in (0.1, 0.8))
    assert (early.wanted_trips, early.miss) == (0, 0) and early.trip > 0
    assert late.wanted_trips == 6 and late.miss > late.trip


def test_waiting_costs_more_only_while_the_plan_is_worse_than_today():
    search = Begun(buses="today")
    penalty, usual = WaitCosts(search), search.state.weights
    penalty.steer(search.run_every(10), 0.7)
    assert search.state.weights.wait_second == usual.wait_second
    penalty.steer(search.run_every(30), 0.8)
    assert search.state.weights.wait_second > usual.wait_second and search.state.weights.tail > 0


def test_a_budget_is_shared_out_and_a_fleet_that_is_short_is_blamed():
    search = Begun(lines=2, buses="+2")
    penalty, today = FleetSizes(search), search.state.schedule.outcome(search.problem)
    penalty.begin_round()
    assert search.state.schedule.parked.sum() == today.blocks.vehicles + 2
    assert penalty.blame(today, False) == []
    assert penalty.blame(search.every(3).outcome(search.problem), False) == [0, 1]


def test_a_longer_gap_leaves_more_riders_behind():
    search, table = Begun(capacity=100), np.zeros((181, 30), np.float32)
    Crowding(search).shape(0, table)
    assert (np.diff(table, axis=1) <= 1e-4).all()
    assert table[:, 0].min() > -1 and table[:, -1].min() < -100


def test_a_convoy_costs_and_todays_time_is_preferred():
    search, table = Begun(), np.zeros((181, 20), np.float32)
    TidyTimes(search).shape(0, table)
    assert search.problem.candidates.departure[15] == START + 900
    assert table[16, 0] < table[16, 1] == table[16, 10] == 0 < table[15, 10]


def test_the_best_plan_is_never_one_over_its_budget_however_much_it_is_worth():
    search = Begun(buses="+2")
    best = Best(search.problem, search.fallbacks, lambda schedule: len(schedule.trips[0]))
    for minutes, kept in ((3, 15), (12, 12), (15, 12)):
        schedule = search.every(minutes)
        best.consider(schedule, schedule.outcome(search.problem))
        best.end_round()
        assert len(best.schedule.trips[0]) == math.floor(180 / kept) + 1
