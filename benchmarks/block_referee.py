"""Reads the blocks of any GTFS feed, and says what they cost. It imports no fastgraph.

A bus takes 10 minutes to or from its depot, and spends any stand of over an hour there.
"""

import datetime as dt
import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

PULL_S, LONGEST_STAND_S = 600, 3600


def seconds(column: str) -> pl.Expr:
    parts = pl.col(column).str.strip_chars().replace("", None).str.split(":")
    hours, minutes, rest = (parts.list.get(at).cast(pl.Int64) for at in range(3))
    return hours * 3600 + minutes * 60 + rest


def read_trips(path: Path, date: dt.date) -> pl.DataFrame:
    """That date's trips, by block and departure. `gap` is the time until the block's next trip.

    A trip `leaves` its first stop and `arrives` at its last. With any standing that the feed writes
    at those stops, it `begins` and `ends`.
    """
    with zipfile.ZipFile(path) as feed:
        names = {Path(name).name: name for name in feed.namelist()}

        def table(name: str) -> pl.DataFrame:
            found = pl.read_csv(io.BytesIO(feed.read(names[name])), infer_schema=False)
            return found.rename(str.strip)

        day, services = f"{date:%Y%m%d}", set()
        for row in table("calendar.txt").iter_rows(named=True) if "calendar.txt" in names else ():
            if row[f"{date:%A}".lower()] == "1" and row["start_date"] <= day <= row["end_date"]:
                services.add(row["service_id"])
        if "calendar_dates.txt" in names:
            for row in table("calendar_dates.txt").filter(date=day).iter_rows(named=True):
                (services.add if row["exception_type"] == "1" else services.discard)(
                    row["service_id"]
                )
        trips, calls = table("trips.txt"), table("stop_times.txt")
    ends = (
        calls.sort(pl.col("stop_sequence").cast(pl.Int64))
        .group_by("trip_id")
        .agg(
            first_stop=pl.col("stop_id").first(),
            begins=seconds("arrival_time").first(),
            leaves=seconds("departure_time").first(),
            arrives=seconds("arrival_time").last(),
            ends=seconds("departure_time").last(),
        )
    )
    return (
        trips.filter(pl.col("service_id").is_in(list(services)))
        .join(ends, "trip_id")
        .sort("block_id", "leaves", "arrives", "trip_id")
        .with_columns(gap=pl.col("leaves").shift(-1).over("block_id") - pl.col("arrives"))
    )


def platform_hours(trips: pl.DataFrame) -> float:
    gap = trips["gap"].fill_null(LONGEST_STAND_S + 1).to_numpy()
    between = np.where(gap > LONGEST_STAND_S, 2 * PULL_S, gap)
    return float((trips["arrives"].to_numpy() - trips["leaves"].to_numpy() + between).sum() / 3600)


def overlaps(trips: pl.DataFrame) -> int:
    clashes = pl.col("ends") > pl.col("begins").shift(-1).over("block_id")
    return int(trips.select(clashes.sum()).item())


def best_blocks(
    leaves: NDArray[Any], arrives: NDArray[Any], turn_s: NDArray[Any]
) -> tuple[int, float]:
    """The fewest vehicles, and their least platform hours.

    `turn_s` is the least time from the end of each trip to the start of each other.
    """
    gap = leaves - arrives[:, None]
    follows = gap >= turn_s
    paid = np.where(follows & (gap <= LONGEST_STAND_S), gap, 2 * PULL_S)
    pairs = linear_sum_assignment(paid + 1e8 * ~follows)
    return int((~follows[pairs]).sum()), float((arrives - leaves).sum() + paid[pairs].sum()) / 3600
