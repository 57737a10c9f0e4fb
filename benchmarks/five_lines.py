"""A planner's questions on five real lines, judged on later days by `referee.py`."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from harness import parser, print_table, run, warm_up
from referee import Referee, Timetable, read_timetable

OPTIONS = (
    "",
    "--prefer served",
    "--prefer wait",
    "--total-departures 717",
    "--buses today",
    "--buses today --clock-face",
    "--buses fewest",
    "--free",
)
HEADER = [
    "plan",
    "departures",
    "vehicles",
    "by line",
    "platform hours",
    "served",
    "mean wait, s",
    "90th centile, s",
    "over 20 min",
    "abrupt gaps",
    "solve, s",
]


def evened_out(today: Timetable) -> Timetable:
    """The trivial baseline: each departure moves to the mean of the five around it."""
    evened = {}
    for route, departures in today.items():
        padded = np.pad(departures, 2, "reflect", reflect_type="odd")
        evened[route] = np.rint(np.convolve(padded, np.ones(5) / 5, "valid") / 60) * 60
    return evened


def rows(referee: Referee, db: Path) -> Iterator[list[object]]:
    def row(name: str, timetable: Timetable, seconds: float | None = None) -> list[object]:
        verdict = referee.judge(timetable)
        return [
            name,
            verdict.departures,
            sum(verdict.vehicles_by_line.values()),
            " ".join(map(str, verdict.vehicles_by_line.values())),
            verdict.platform_hours,
            f"{verdict.served_share:.1%}",
            round(verdict.mean_wait_s),
            round(verdict.p90_wait_s),
            f"{verdict.over_20_minutes_share:.1%}",
            f"{verdict.jumps_share:.1%}",
            seconds,
        ]

    def exported(plan: str) -> Timetable:
        run("export", plan, db.with_suffix(".csv"), "--db", db)
        return read_timetable(db.with_suffix(".csv"))

    yield row("today", referee.today)
    yield row("today, evened out", evened_out(referee.today))
    for options in OPTIONS:
        seconds = run("optimize", "--db", db, *options.split()).output["seconds"]["solve"]
        yield row(f"`{options}`" if options else "the default", exported("proposal"), seconds)
    tradeoff = run("tradeoff", "--db", db)
    for point in tradeoff.output["points"]:
        yield row(f"`{point['plan']}`", exported(point["plan"]))
    print(f"\nThe trade-off took {tradeoff.seconds:.0f} s.")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "--fit-until", type=dt.date.fromisoformat, default="2023-08-15", help="the last day to fit"
    )
    given = arguments.parse_args()
    source = given.data / "five-lines"
    date = pl.col("date").str.to_date()
    taps = pl.read_csv(source / "boardings.csv.gz", infer_schema=False)
    taps = taps.filter(date.dt.weekday() <= 5)
    later = taps.filter(date > given.fit_until)["date"].unique().sort().to_list()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder)
        fitted, db = folder / "fitted.csv", folder / "five-lines.lbug"
        taps.filter(date <= given.fit_until).write_csv(fitted)
        run("load", source / "gtfs.zip", fitted, "--times", "boarding", "--db", db)
        print(f"Judged on {', '.join(later)}.")
        print_table(HEADER, rows(Referee(source, later), db))


if __name__ == "__main__":
    main()
