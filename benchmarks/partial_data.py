"""Plans from tap-on only and from counts, beside plans from full trips, on five real lines."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from fastgraph.estimate.calls import index_calls, index_places
from fastgraph.estimate.chaining import chain_trips
from fastgraph.model.dataset import Day
from fastgraph.model.taps import ANYWHERE, Taps
from harness import parser, print_table, read_day, run, warm_up
from referee import Referee, read_timetable

LATER = [f"2023-08-{day}" for day in (21, 22, 23, 24)]
SECONDS = (
    pl.col("time")
    .str.split(":")
    .list.eval(pl.element().cast(int) * 60 ** (2 - pl.int_range(3)))
    .list.sum()
)


def chaining(feed: Path, taps: pl.DataFrame) -> Iterator[list[object]]:
    network = read_day(feed, []).network
    names, number = (
        sorted(network.lines.names),
        {stop: n for n, stop in enumerate(network.stops.ids)},
    )
    board, truth = (
        taps[c].replace_strict(number).to_numpy().astype(np.int32)
        for c in ("board_stop", "recorded_alight")
    )
    day = taps["date"].str.replace_all("-", "").cast(pl.Int32).to_numpy()
    given = Taps(
        board,
        np.full(len(taps), ANYWHERE, np.int32),
        taps.select(SECONDS).to_series().to_numpy(),
        day,
        np.zeros(len(taps), np.int16),
        np.zeros(len(taps), bool),
        taps["line"].replace_strict(names, range(len(names))).to_numpy().astype(np.int32),
        taps["card"].hash().to_numpy().view(np.int64),
    )
    found = chain_trips(given, index_calls(network, names), index_places(network.stops, ()))
    # These stops' ids are a route and a position, so their numbers are in order along the route.
    for label, own in (("all", day > 0), *((str(each), day == each) for each in np.unique(day))):
        off_by = abs(found - truth)[own & (found != ANYWHERE)]
        yield [
            label,
            f"{len(off_by) / own.sum():.1%}",
            f"{(off_by == 0).mean():.1%}",
            f"{(off_by <= 1).mean():.1%}",
        ]


def as_counts(trips: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """What door counters would have seen, had each rider taken the bus nearest their tap."""
    visits = runs.with_columns(at=SECONDS).sort("at")
    riders = (
        trips.with_columns(at=SECONDS + 30, stop_id="board_stop")
        .sort("at")
        .join_asof(
            visits.drop("time"),
            on="at",
            by=["date", "stop_id"],
            strategy="nearest",
            check_sortedness=False,
        )
    )
    key = ["date", "run", "stop_id"]
    on = riders.group_by(key).len("boardings")
    off = riders.with_columns(stop_id="alight_stop").group_by(key).len("alightings")
    joined = runs.join(on, key, "left").join(off, key, "left")
    return joined.fill_null(0).rename({"run": "trip_id"})


def link_loads(day: Day) -> Iterator[np.ndarray]:
    """For each route, [hour, link]: its riders on an average day."""
    for route, rides in zip(day.network.routes, day.rides, strict=True):
        rider, ride = day.demand.riders_of(rides.flow)
        hour = route.departures_meeting(rides.board[ride], day.demand.time[rider]).clip(0) // 3600
        change = np.zeros((30, len(route.stops)))
        np.add.at(change, (hour, rides.board[ride]), 1)
        np.add.at(change, (hour, rides.alight[ride]), -1)
        yield change.cumsum(axis=1) / day.demand.day_count


def busiest_links(feed: Path, tables: dict[str, Path]) -> Iterator[list[object]]:
    days = {name: read_day(feed, [path], times="boarding") for name, path in tables.items()}
    for route, full, *others in zip(
        days["full trips"].network.routes, *map(link_loads, days.values()), strict=True
    ):
        at = np.unravel_index(full.argmax(), full.shape)
        yield [route.id, round(full[at]), *(f"{other[at] / full[at] - 1:+.1%}" for other in others)]


def plans(source: Path, tables: dict[str, Path], runs: Path, seeds: int) -> Iterator[list[object]]:
    referee, db = Referee(source, LATER), runs.with_name("plans.lbug")
    today = referee.judge(referee.today)
    yield ["today", "", f"{today.served_share:.2%}", "", round(today.mean_wait_s), None]
    for observed in ([], ["--runs", runs]):
        for name, path in tables.items():
            verdicts = []
            for seed in range(seeds):
                common = "--db", db, "--seed", seed
                run(
                    "load",
                    source / "gtfs.zip",
                    path,
                    *observed,
                    "--times",
                    "boarding",
                    "--replace",
                    *common,
                )
                vehicles = run("optimize", *common).output["vehicles"]
                run("export", "proposal", db.with_suffix(".csv"), "--db", db)
                verdicts.append(referee.judge(read_timetable(db.with_suffix(".csv"))))
            served = [each.served_share for each in verdicts]
            wait_s = round(float(np.mean([each.mean_wait_s for each in verdicts])))
            spread = f"{min(served):.2%} to {max(served):.2%}"
            yield [
                name,
                "yes" if observed else "no",
                f"{np.mean(served):.2%}",
                spread,
                wait_s,
                vehicles,
            ]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seeds", type=int, default=3)
    given = arguments.parse_args()
    source = given.data / "five-lines"
    taps, runs = (
        pl.read_csv(source / f"{name}.csv.gz", infer_schema=False) for name in ("taps", "runs")
    )
    runs = runs.filter(pl.col("date").is_in(taps["date"].unique().implode()))
    trips = taps.select("date", "time", "board_stop", alight_stop="recorded_alight")
    print_table(
        ["days", "chained", "exactly right", "within one stop"], chaining(source / "gtfs.zip", taps)
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        frames = {
            "full trips": trips,
            "tap-on only": taps.drop("recorded_alight"),
            "counts": as_counts(trips, runs),
            "runs": runs,
        }
        tables = {label: folder / f"{label}.csv" for label in frames}
        for label, frame in frames.items():
            frame.write_csv(tables[label])
        observed = tables.pop("runs")
        print_table(
            ["route", "full trips", "tap-on only", "counts"],
            busiest_links(source / "gtfs.zip", tables),
        )
        if given.seeds:
            warm_up(folder)
            header = ["plan from", "--runs", "served", "over the seeds", "mean wait, s", "vehicles"]
            print_table(header, plans(source, tables, observed, given.seeds))


if __name__ == "__main__":
    main()
