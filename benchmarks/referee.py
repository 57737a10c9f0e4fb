"""Judges a timetable for the five lines on real buses' running times. It imports no fastgraph.

Each planned departure takes the stop-to-stop times of one of the three real buses that left
nearest to it on the rider's own day. A rider's arrival is drawn from the real gap before the bus
that they tapped on.
"""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from block_referee import LONGEST_STAND_S, PULL_S, best_blocks, seconds

Array = NDArray[Any]
#: Sorted departures in seconds, by route id.
Timetable = dict[str, Array]

DRAWS = 12
THRESHOLD_S = 180
LAYOVER_S = 300
EMPTY_SHARE = 0.8
LONGEST_ARRIVAL_SPREAD_S = 1200
#: A late bus leaves this long after it is back. A trip is late if it then leaves this much late.
QUICKEST_TURN_S, LATE_S = 120, 300


class Verdict(NamedTuple):
    departures: int
    vehicles_by_line: dict[str, int]
    platform_hours: float
    served_share: float
    mean_wait_s: float
    p90_wait_s: float
    over_20_minutes_share: float
    #: The share of gaps that are over twice, or under half, the one before.
    jumps_share: float


class _RouteDay(NamedTuple):
    date: str
    #: When each real bus left each stop, as [bus, stop].
    runs: Array
    #: Riders' arrivals at each stop.
    arrivals: list[Array]


def _located(table: pl.DataFrame, stop: str, time: str) -> pl.DataFrame:
    """This data's stop ids are a route id and a position, as in `208-0-07`."""
    return table.with_columns(
        route=pl.col(stop).str.head(-3),
        position=pl.col(stop).str.tail(2).cast(pl.Int64),
        seconds=seconds(time),
    )


def _grid(calls: pl.DataFrame, trip: str) -> Array:
    """Times as [trip, stop], in order of departure, with NaN for a missing stop."""
    rows = np.unique(calls[trip].to_numpy(), return_inverse=True)[1]
    positions = calls["position"].to_numpy()
    grid = np.full((rows.max() + 1, positions.max() + 1), np.nan)
    grid[rows, positions] = calls["seconds"].to_numpy()
    return grid[np.argsort(grid[:, 0], kind="stable")]


def _fill_missing_stops(runs: Array) -> Array:
    typical = np.nanmedian(runs - runs[:, :1], axis=0)
    for run in runs:
        seen = np.flatnonzero(~np.isnan(run))
        run[:] = typical + np.interp(np.arange(len(run)), seen, (run - typical)[seen])
    return runs


def _arrivals(taps: Array, passing: Array, random: np.random.Generator) -> Array:
    passing = np.sort(passing)
    bus = np.searchsorted((passing[1:] + passing[:-1]) / 2, taps)
    gap = np.diff(passing, prepend=passing[0] - 300)[bus].clip(max=LONGEST_ARRIVAL_SPREAD_S)
    return np.asarray(passing[bus] - random.random(len(taps)) * gap)


def _waits_for(passing: Array, arrivals: list[Array]) -> list[Array]:
    """`passing` is [bus, stop]."""
    stops = zip(np.sort(passing, axis=0).T, arrivals, strict=True)
    return [np.append(times, np.inf)[times.searchsorted(own)] - own for times, own in stops]


def read_timetable(path: Path) -> Timetable:
    """An exported table of departures."""
    table = pl.read_csv(path, infer_schema=False).with_columns(seconds=seconds("departure"))
    routes = table.partition_by("route_id", as_dict=True)
    return {str(route): np.sort(rows["seconds"].to_numpy()) for (route,), rows in routes.items()}


class Referee:
    def __init__(self, folder: Path, dates: Sequence[str]) -> None:
        with zipfile.ZipFile(folder / "gtfs.zip") as feed:
            calls = pl.read_csv(io.BytesIO(feed.read("stop_times.txt")), infer_schema=False)
        routes = _located(calls, "stop_id", "departure_time").partition_by("route", as_dict=True)
        self._scheduled = {str(route): _grid(rows, "trip_id") for (route,), rows in routes.items()}
        self.today = {route: trips[:, 0] for route, trips in self._scheduled.items()}

        def by_day(name: str, stop: str) -> dict[tuple[Any, ...], pl.DataFrame]:
            table = pl.read_csv(folder / name, infer_schema=False)
            table = _located(table.filter(pl.col("date").is_in(dates)), stop, "time")
            return table.partition_by("route", "date", as_dict=True)

        runs, random = by_day("runs.csv.gz", "stop_id"), np.random.default_rng(0)
        self._days: list[tuple[str, _RouteDay]] = []
        for key, taps in sorted(by_day("boardings.csv.gz", "board_stop").items()):
            real = _fill_missing_stops(_grid(runs[key], "run"))
            position, tapped = taps["position"].to_numpy(), taps["seconds"].to_numpy()
            # A tap has only its minute.
            arrivals = [
                _arrivals(tapped[position == stop] + 30, real[:, stop], random)
                for stop in range(real.shape[1])
            ]
            self._days.append((key[0], _RouteDay(key[1], real, arrivals)))

    def judge(self, timetable: Timetable) -> Verdict:
        waits = self._waits(timetable)
        carried = waits[np.isfinite(waits)]
        lines = sorted({route.partition("-")[0] for route in timetable})
        fleets = {line: self._fleet(line, timetable) for line in lines}
        gaps = [np.diff(departures) for departures in timetable.values()]
        jumps = np.concatenate([(g[1:] > 2 * g[:-1]) | (2 * g[1:] < g[:-1]) for g in gaps])
        return Verdict(
            departures=sum(map(len, timetable.values())),
            vehicles_by_line={line: vehicles for line, (vehicles, _) in fleets.items()},
            platform_hours=sum(hours for _, hours in fleets.values()),
            served_share=float((waits <= THRESHOLD_S).mean()),
            mean_wait_s=float(carried.mean()),
            p90_wait_s=float(np.percentile(carried, 90)),
            over_20_minutes_share=float((carried > 1200).mean()),
            jumps_share=float(jumps.mean()),
        )

    def follow_blocks(self, trips: pl.DataFrame) -> tuple[float, float, float]:
        """The share served, the mean wait, and the share of trips that leave late.

        Each vehicle runs its block of `block_referee.read_trips`, and a late one leaves late.
        """
        random, waits, late = np.random.default_rng(1), [], []
        route = trips["first_stop"].str.head(-3).to_numpy()
        leaves, gap = trips["leaves"].to_numpy(), trips["gap"].to_numpy()
        for date in sorted({day.date for _, day in self._days}):
            days = {name: day for name, day in self._days if day.date == date}
            nearest = [
                np.argsort(abs(days[name].runs[:, 0] - time))[:3]
                for name, time in zip(route, leaves, strict=True)
            ]
            for _ in range(DRAWS):
                passing: dict[str, list[Array]] = {name: [] for name in days}
                ready = 0.0
                for trip, name in enumerate(route):
                    like = days[name].runs[nearest[trip][random.integers(3)]]
                    passing[name].append(times := like - like[0] + max(leaves[trip], ready))
                    late.append(times[0] - leaves[trip] > LATE_S)
                    ready = 0
                    if not np.isnan(gap[trip]):
                        empty = EMPTY_SHARE * (like[-1] - like[0]) * (route[trip + 1] == name)
                        pulls = 2 * PULL_S * (gap[trip] > LONGEST_STAND_S)
                        ready = times[-1] + max(empty, pulls) + QUICKEST_TURN_S
                for name, day in days.items():
                    waits += _waits_for(np.array(passing[name]), day.arrivals)
        every = np.concatenate(waits)
        served, mean_s = (every <= THRESHOLD_S).mean(), every[np.isfinite(every)].mean()
        return float(served), float(mean_s), float(np.mean(late))

    def _waits(self, timetable: Timetable) -> Array:
        random, waits = np.random.default_rng(1), []
        for route, day in self._days:
            departures = timetable[route]
            nearest = np.argsort(abs(departures[:, None] - day.runs[:, 0]), axis=1)[:, :3]
            for _ in range(DRAWS):
                choice = random.integers(3, size=len(departures))
                like = day.runs[nearest[np.arange(len(departures)), choice]]
                waits += _waits_for(like - like[:, :1] + departures[:, None], day.arrivals)
        return np.concatenate(waits)

    def _fleet(self, line: str, timetable: Timetable) -> tuple[int, float]:
        """The vehicles and platform hours of a line's best blocks, at the feed's running times."""
        routes = [route for route in timetable if route.partition("-")[0] == line]
        leaves = np.concatenate([timetable[route] for route in routes])
        direction = np.repeat(range(len(routes)), [len(timetable[route]) for route in routes])
        scheduled = [(timetable[route], self._scheduled[route]) for route in routes]
        takes = np.concatenate([np.interp(d, t[:, 0], t[:, -1] - t[:, 0]) for d, t in scheduled])
        takes = np.floor(takes + 1e-6)
        empty = np.round(EMPTY_SHARE * takes)[:, None] * (direction[:, None] == direction)
        return best_blocks(leaves, leaves + takes, LAYOVER_S + empty)
