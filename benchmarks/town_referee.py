"""Simulates riders with true wishes on any GTFS feed, and judges one. It imports no fastgraph."""

import datetime as dt
import zipfile
from pathlib import Path

import numpy as np
import polars as pl

from block_referee import LONGEST_STAND_S, platform_hours, read_trips, seconds

#: Riders a day for each trip of an average line, and how much lines differ in that.
_RIDERS_A_TRIP, _LINE_SPREAD = 12, 0.5
#: The morning peak, the evening peak and the rest of the day: mean hour, and deviation.
_WAVES = np.array([(7.75, 0.9), (16.75, 1.2), (13, 4)])
_FURTHEST_S, _LONGEST_S, _DAYS = 1800, 7200, 10


class Service:
    """One date of a feed."""

    def __init__(self, path: Path, date: dt.date) -> None:
        self.date, trips = date, read_trips(path, date)
        self.trips = trips.with_columns(way=trips.get_column("direction_id", default=None))
        with zipfile.ZipFile(path) as feed:
            [name] = [each for each in feed.namelist() if each.endswith("stop_times.txt")]
            calls = pl.read_csv(feed.read(name), infer_schema=False).rename(str.strip)
        self.calls = (
            calls.join(trips, "trip_id", "semi")
            .sort("trip_id", pl.col("stop_sequence").cast(pl.Int64))
            .select(
                "trip_id",
                "stop_id",
                at=pl.int_range(pl.len()).over("trip_id"),
                time=seconds("departure_time").interpolate().over("trip_id").cast(pl.Int64),
            )
        )

    def wishes(self, seed: int) -> pl.DataFrame:
        """Each rider takes the bus of their line that is nearest to their wish, if one is near."""
        place, random, parts = np.random.default_rng(7), np.random.default_rng(seed), []
        lines = self.trips["route_id"].unique().sort()
        busy = dict(zip(lines, place.lognormal(0, _LINE_SPREAD, len(lines)), strict=True))
        stops = self.calls.group_by("trip_id").len()
        ordered = self.trips.join(stops, "trip_id").sort("route_id", "way", "leaves", "trip_id")
        for (line, _), own in ordered.group_by("route_id", "way", maintain_order=True):
            count, morning = (
                round(_DAYS * _RIDERS_A_TRIP * len(own) * busy[line]),
                place.uniform(0.1, 0.4),
            )
            hour, deviation = _WAVES[random.choice(3, count, p=(morning, 0.5 - morning, 0.5))].T
            wish, leaves = random.normal(hour, deviation) * 3600, own["leaves"].to_numpy()
            trip = ((leaves[1:] + leaves[:-1]) / 2).searchsorted(wish)
            calls = own["len"].to_numpy()[trip]
            one, other = random.integers(calls), random.integers(calls - 1)
            other += other >= one
            riders = {
                "trip_id": own["trip_id"][trip],
                "on": np.minimum(one, other),
                "off": np.maximum(one, other),
                "after_s": (wish - leaves[trip]).astype(int),
                "day": random.integers(_DAYS, size=count),
            }
            rides = (abs(wish - leaves[trip]) <= _FURTHEST_S) & (wish <= leaves[-1])
            parts.append(pl.DataFrame(riders).filter(pl.Series(rides)))
        ends = self.calls.select("trip_id", off="at", alight_stop="stop_id")
        return (
            pl.concat(parts)
            .join(
                self.calls,
                left_on=["trip_id", "on"],
                right_on=["trip_id", "at"],
                maintain_order="left",
            )
            .join(ends, ["trip_id", "off"], maintain_order="left")
            .select(
                "day",
                "alight_stop",
                "time",
                board_stop="stop_id",
                wish=pl.col("time") + pl.col("after_s"),
            )
        )

    def write_taps(self, path: Path) -> None:
        riders, days = self.wishes(seed=1), (self.date + dt.timedelta(n) for n in range(14))
        dates = pl.Series([str(day) for day in days if day.weekday() < 5])
        clock = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in riders["time"] + 10]
        columns = {"date": dates[riders["day"]], "time": pl.Series(clock)}
        riders.select("board_stop", "alight_stop", **columns).write_csv(path)

    def felt_wait_s(self, riders: pl.DataFrame) -> float:
        pair = ["board_stop", "alight_stop"]
        buses = (
            self.calls.rename({"stop_id": "board_stop", "time": "bus"})
            .join(self.calls.select("trip_id", alight_stop="stop_id", off="at"), "trip_id")
            .filter(pl.col("at") < pl.col("off"))
        )
        taken = riders.sort("wish").join_asof(
            buses.sort("bus"),
            left_on="wish",
            right_on="bus",
            by=pair,
            strategy="forward",
            check_sortedness=False,
        )
        wait_s = (
            (taken["bus"] - taken["wish"]).fill_null(_LONGEST_S).to_numpy().clip(max=_LONGEST_S)
        )
        return float((wait_s.clip(max=300) + 0.6 * (wait_s - 300).clip(0)).mean())

    def figures(self) -> dict[str, float]:
        """The most buses out at once, platform hours, changes of line, and the tidy share.

        A gap of 15 minutes or more is tidy if it divides an hour, or is whole hours, and repeats.
        """
        stays_out = pl.col("gap") <= LONGEST_STAND_S
        trips = self.trips.with_columns(
            free=pl.col("arrives") + pl.when(stays_out).then("gap").otherwise(0),
            changes=stays_out & (pl.col("route_id") != pl.col("route_id").shift(-1)),
        )
        leaves, free = (np.sort(trips[key].to_numpy()) for key in ("leaves", "free"))
        board, gap = ["route_id", "way", "first_stop"], pl.col("headway")
        repeats = pl.any_horizontal(
            (gap == gap.shift(n).over(board)).fill_null(False) for n in (1, -1)
        )
        tidy = (
            trips.sort("leaves")
            .with_columns(headway=pl.col("leaves").diff().over(board))
            .with_columns(tidy=repeats & ((3600 % gap == 0) | (gap % 3600 == 0)))
            .filter(gap >= 900)["tidy"]
        )
        return {
            "out": int(
                (leaves.searchsorted(leaves, "right") - free.searchsorted(leaves, "right")).max()
            ),
            "platform_hours": platform_hours(trips),
            "line_changes": int(trips["changes"].sum()),
            "tidy": float(tidy.to_numpy().mean()),
        }
