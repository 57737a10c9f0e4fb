"""A whole city's timetable, with a million simulated passengers, judged on another million."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fastgraph.simulate.riders import simulate_riders
from harness import parser, print_table, read_day, run, warm_up

RIDERS = 1_000_000
DAYS = [dt.date(2018, 3, day) for day in (5, 6, 7, 8)]


def rows(db: Path, others: Path) -> Iterator[list[object]]:
    def row(name: str, plan: dict[str, Any]) -> list[object]:
        return [
            name,
            plan["departures"],
            plan["vehicles"],
            round(plan["platform_hours"]),
            *(f"{waits['served'] / RIDERS:.1%}" for waits in (plan, plan["late"])),
            round(plan["late"]["mean_wait_s"]),
        ]

    for options in ("", "--buses today"):
        _, seconds, peak_gb = run("optimize", "--db", db, *options.split())
        scored = run("evaluate", "proposal", "--passengers", others, "--db", db).output
        if not options:
            yield [*row("today", scored["today"]), None, None]
            yield [*row("today, evened out", scored["evened"]), None, None]
        yield [*row(f"`{options}`" if options else "the default", scored), seconds, peak_gb]


def main() -> None:
    feed = parser(__doc__).parse_args().data / "gtfs" / "singapore-2018.zip"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder)
        network = read_day(feed, []).network
        fitted, others, db = (folder / each for each in ("fitted.csv", "others.csv", "city.lbug"))
        for seed, path in enumerate((fitted, others)):
            simulate_riders(network, RIDERS, seed=seed, dates=DAYS).write_csv(path)
        run("load", feed, fitted, "--db", db)
        header = [
            "plan",
            "departures",
            "vehicles",
            "platform hours",
            "served",
            "served, late buses",
        ]
        print_table([*header, "mean wait, late, s", "command, s", "peak GB"], rows(db, others))


if __name__ == "__main__":
    main()
