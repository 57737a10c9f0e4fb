"""Headways by line, direction and period."""

import numpy as np

from fastgraph.assess.periods import headways_by_period, period_bounds
from fastgraph.model.directions import find_directions
from support.feeds import clock, trip, write_feed
from support.reading import read


def every(minutes, stops, first_minute=0):
    return [
        trip("1", ", ".join(f"{stop} {clock(left + 120 * at)}" for at, stop in enumerate(stops)))
        for left in range(6 * 3600 + 60 * first_minute, 19 * 3600 + 1, 60 * minutes)
    ]


def test_branches_add_up_and_a_cut_shows_in_its_own_period():
    network = read(
        write_feed("f.zip", [*every(20, "ABC"), *every(20, "ABD", 10), *every(30, "CBA")])
    ).network
    plan = [times[(times <= 9 * 3600) | (times >= 12 * 3600)] for times in network.departures]
    out, back = headways_by_period(network, [network.departures, plan], period_bounds())
    assert out.headways_s[0] == [None, 600, 600, 600, 600, None, None]
    assert back.headways_s == [
        [None, *[1800] * 4, None, None],
        [None, 1800, 10800, 1800, 1800, None, None],
    ]
    assert [back.growth(period) for period in range(7)] == [1, 1, 6, 1, 1, 1, 1]


def test_service_that_ends_is_the_deepest_cut():
    network = read(write_feed("f.zip", every(20, "ABC"))).network
    [only] = headways_by_period(
        network, [network.departures, [network.departures[0][:10]]], period_bounds()
    )
    assert (only.growth(1), only.growth(2)) == (1, np.inf)


def test_a_short_turn_is_met_where_it_joins_however_slow_the_hour():
    """The long trips take 10 minutes to B, and 25 from noon. Buses pass B every half hour."""
    trips = []
    for hour in range(6, 19):
        at_b, slow = 3600 * hour, 900 * (hour >= 12)
        onward = [", ".join(f"{s} {clock(t + 120 * n)}" for n, s in enumerate("BCDE")) for t in (at_b, at_b + 1800)]  # fmt: skip
        trips += [trip("1", f"A {clock(at_b - 600 - slow)}, {onward[0]}"), trip("1", onward[1])]
    network = read(write_feed("f.zip", trips[:-1])).network
    [way] = find_directions(network)
    gaps_min = np.diff(way.times(network.departures)) // 60
    assert {*gaps_min[:10], *gaps_min[12:]} == {30}
