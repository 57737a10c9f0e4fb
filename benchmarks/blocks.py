"""Vehicles, platform hours and late departures of exported feeds, by the two referees."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from block_referee import best_blocks, overlaps, platform_hours, read_trips
from fastgraph.simulate.riders import simulate_riders
from harness import parser, print_table, read_day, run, warm_up
from referee import EMPTY_SHARE, Array, Referee

FITTED_UNTIL = dt.date(2023, 8, 15)
PLANS = {
    "today": "--algorithm as-is",
    "evened out": "--algorithm even-out",
    "the default": "",
    "`--buses today`": "--buses today",
    "`--buses fewest`": "--buses fewest",
}
TOWNS = {
    "whatcom": dt.date(2026, 6, 16),
    "cherriots": dt.date(2016, 9, 6),
    "marin": dt.date(2026, 4, 14),
    "cyride": dt.date(2022, 5, 31),
}


def five_lines(source: Path, folder: Path, seeds: int, rules: list[str]) -> Iterator[list[object]]:
    date, db, out = pl.col("date").str.to_date(), folder / "five.lbug", folder / "five.zip"
    taps, runs = (
        pl.read_csv(source / f"{name}.csv.gz", infer_schema=False).filter(date.dt.weekday() <= 5)
        for name in ("boardings", "runs")
    )
    referee = Referee(source, taps.filter(date > FITTED_UNTIL)["date"].unique().sort().to_list())
    for name, table in (("taps", taps), ("runs", runs)):
        table.filter(date <= FITTED_UNTIL).write_csv(folder / f"{name}.csv")
    files = source / "gtfs.zip", folder / "taps.csv", "--runs", folder / "runs.csv"
    run("load", *files, "--times", "boarding", "--db", db, "--replace", *rules)

    for name, options in PLANS.items():
        rows = []
        for seed in range(1 if "algorithm" in options else seeds):
            made = run("optimize", "--db", db, "--seed", seed, *options.split())
            run("export", "proposal", out, "--db", db, "--all-dates")
            trips = read_trips(out, FITTED_UNTIL)
            assert not overlaps(trips)
            served, wait_s, late = referee.follow_blocks(trips)
            costs = len(trips), trips["block_id"].n_unique(), platform_hours(trips)
            rows.append([*costs, 100 * served, wait_s, 100 * late, made.seconds])
        yield [name, *map(_spread, np.array(rows).T, (0, 0, 1, 1, 0, 1, 0))]
        if name == "today":
            vehicles, hours = map(
                sum, zip(*map(_best, trips.partition_by("route_id")), strict=True)
            )
            yield ["today, in the referee's best blocks", len(trips), vehicles, hours, *[None] * 4]


def _best(line: pl.DataFrame) -> tuple[int, float]:
    """With the line's shortest layover in the exported blocks, after any run back empty."""
    stop, leaves, arrives = (line[name].to_numpy() for name in ("first_stop", "leaves", "arrives"))
    empty_s = np.round(EMPTY_SHARE * (arrives - leaves))[:, None] * (stop[:, None] == stop)
    return best_blocks(leaves, arrives, np.nanmin(line["gap"].to_numpy()) + empty_s)


def _spread(values: Array, decimals: int) -> str:
    low, mean, high = (f"{f(values):.{decimals}f}" for f in (np.min, np.mean, np.max))
    return mean if low == high else f"{mean} ({low}–{high})"


def towns(source: Path, folder: Path) -> Iterator[list[object]]:
    db, out, riders = folder / "town.lbug", folder / "town.zip", folder / "town.csv"
    for town, date in TOWNS.items():
        feed = source / f"{town}.zip"
        simulate_riders(read_day(feed, []).network, 20_000).write_csv(riders)
        run("load", feed, riders, "--date", date, "--db", db, "--replace")
        said = run("evaluate", "current", "--db", db).output
        run("export", "current", out, "--db", db)
        own, exported = read_trips(feed, date), read_trips(out, date)
        plan = run("optimize", "--db", db).output
        run("export", "proposal", out, "--db", db)
        planned, best = read_trips(out, date), said["todays_blocks"]["best"]
        yield [
            town,
            "yes" if own["trip_id", "block_id"].equals(exported["trip_id", "block_id"]) else "no",
            f"{said['platform_hours']:.1f} / {platform_hours(exported):.1f}",
            f"{said['vehicles']} → {best['vehicles']}",
            best["platform_hours"],
            f"{plan['platform_hours']:.1f} / {platform_hours(planned):.1f}",
            f"{overlaps(own)} → {overlaps(planned)}",
        ]


def salvador(source: Path, folder: Path) -> Iterator[list[object]]:
    db, out, counts = folder / "salvador.lbug", folder / "s.zip", source / "city-2024-06-05.parquet"
    run("load", counts, "--stops", source / "stops.csv.gz", "--db", db)
    facts = "--agency", "SUNT", "--agency-url", "https://example.com", "--timezone", "America/Bahia"
    yield ["the real `vehicle` column", pl.read_parquet(counts)["vehicle"].n_unique(), *[None] * 4]
    for name, command in (("current", ["evaluate", "current"]), ("proposal", ["optimize"])):
        made = run(*command, "--db", db)
        run("export", name, out, "--db", db, *facts)
        trips = read_trips(out, dt.date(2024, 6, 5))
        found = trips["block_id"].n_unique(), platform_hours(trips), str(overlaps(trips))
        yield [f"`{name}`", *found, f"{made.output['on_time']:.1%}", made.seconds]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seeds", type=int, default=3)
    arguments.add_argument("--layover", help="for the five lines, in place of `auto`")
    arguments.add_argument("--only", choices=("five-lines", "towns", "salvador"))
    given = arguments.parse_args()
    rules = ["--layover", given.layover] * bool(given.layover)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder)
        tables = {
            "five-lines": (
                "plan|trips|vehicles|platform hours|served, %|mean wait, s|late, %|command, s",
                five_lines(given.data / "five-lines", folder, given.seeds, rules),
            ),
            "towns": (
                "town|own blocks exported|platform hours, said / counted|vehicles, own → best|"
                "hours, best blocks|hours of a plan, said / counted|overlaps, feed → plan",
                towns(given.data / "towns", folder),
            ),
            "salvador": (
                "Salvador|vehicles|platform hours|overlaps|on time|command, s",
                salvador(given.data / "salvador", folder),
            ),
        }
        for key, (header, rows) in tables.items():
            if given.only in (None, key):
                print_table(header.split("|"), rows)


if __name__ == "__main__":
    main()
