"""Simulated passengers: a gravity model between the stops of each route, with two daily peaks."""

import datetime as dt
from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from fastgraph.formats.tables.time_text import time_texts
from fastgraph.kernels import Floats, Ints
from fastgraph.model.network import Network

#: Each part of the day's demand: its share, and the mean and spread of its hour.
_WAVES = np.array([(0.24, 7.8, 0.8), (0.26, 17.9, 1.1), (0.50, 14.0, 4.0)])
_HOURS = (5.0, 23.9)
#: A ride this much longer is e times less likely.
_DECAY_S = 900


def simulate_riders(
    network: Network,
    count: int,
    *,
    seed: int = 0,
    volumes: Floats | None = None,
    dates: Sequence[dt.date] = (),
) -> pl.DataFrame:
    """A passenger table of arrivals. `volumes` weighs the stops; by default, at random.

    Every passenger has a route. The seed changes the passengers, but never the city's pattern.
    """
    if volumes is None:
        volumes = np.random.default_rng(0).lognormal(0, 0.6, len(network.stops))
    calls = np.bincount(np.concatenate([r.stops for r in network.routes]), minlength=len(volumes))
    pull = volumes / np.sqrt(np.maximum(calls, 1))
    boards, alights, weights, firsts, lasts = [], [], [], [], []
    for route in network.routes:
        on, off = np.triu_indices(len(route.stops), 1)
        usable = route.pickup[on] & route.drop_off[off] & (route.stops[on] != route.stops[off])
        on, off = on[usable], off[usable]
        boards.append(route.stops[on])
        alights.append(route.stops[off])
        nearness = np.exp((route.seconds[on] - route.seconds[off]) / _DECAY_S)
        gravity = pull[route.stops[on]] * np.sqrt(pull[route.stops[off]]) * nearness
        weights.append(gravity * np.sqrt(max(len(route.trips), 1)))
        firsts.append(route.window[0] + route.seconds[on] - 600)
        lasts.append(route.window[1] + route.seconds[on])

    random = np.random.default_rng(seed)
    weight = np.concatenate(weights)
    pair = np.repeat(
        np.arange(len(weight), dtype=np.int32), random.multinomial(count, weight / weight.sum())
    )
    random.shuffle(pair)
    time = _times_of_day(random, count)
    if network.has_timetable:  # nobody comes when their route has no service
        first, last = np.concatenate(firsts).clip(0)[pair], np.concatenate(lasts)[pair]
        time = np.where((time < first) | (time > last), random.integers(first, last + 1), time)
    ids, is_used = pl.Series(network.stops.ids), np.bincount(time) > 0
    columns = {
        "board_stop": ids[np.concatenate(boards)[pair]],
        "alight_stop": ids[np.concatenate(alights)[pair]],
        "time": time_texts(pl.Series(np.flatnonzero(is_used))).gather(
            (np.cumsum(is_used) - 1)[time]
        ),
    }
    if dates:
        columns["date"] = pl.Series(map(str, dates))[random.integers(len(dates), size=count)]
    return pl.DataFrame(columns)


@cache
def _chance_by_second() -> tuple[Ints, Floats]:
    seconds = np.arange(round(_HOURS[0] * 3600), round(_HOURS[1] * 3600), dtype=np.int32)
    share, mean, spread = _WAVES.T
    density = (
        share / spread * np.exp(-(((seconds[:, None] / 3600 - mean) / spread) ** 2) / 2)
    ).sum(1)
    return seconds, density / density.sum()


def _times_of_day(random: np.random.Generator, count: int) -> Ints:
    seconds, chance = _chance_by_second()
    times = np.repeat(seconds, random.multinomial(count, chance))
    random.shuffle(times)
    return times
