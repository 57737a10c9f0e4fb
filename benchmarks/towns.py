"""Published timetables: four towns with simulated taps, CARTA's real counts, and release 2's time.

Plans are exported, and judged by `town_referee.py` on riders that they never saw.
"""

import datetime as dt
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from against_release import Sides, unpack_release
from town_referee import Service

from harness import parser, print_table, run

RELEASE_2 = "7ab9c36"
TOWNS = {
    "whatcom": "2026-06-16",
    "cherriots": "2016-09-06",
    "marin": "2026-04-14",
    "cyride": "2022-05-31",
}
SEEDS = range(3)


def load_town(data: Path, town: str, folder: Path, db: Path, **side: str) -> Service:
    feed, date = data / "towns" / f"{town}.zip", dt.date.fromisoformat(TOWNS[town])
    today = Service(feed, date)
    today.write_taps(folder / "taps.csv")
    taps = folder / "taps.csv", "--times", "boarding", "--date", date
    run("load", feed, *taps, "--db", db, "--replace", **side)
    return today


def spread(values: list[float], form: str) -> str:
    mean, ends = (
        format(statistics.mean(values), form),
        [format(f(values), form) for f in (min, max)],
    )
    return mean if ends[0] == ends[1] else f"{mean} ({ends[0]} to {ends[1]})"


def towns(data: Path, folder: Path) -> Iterator[list[object]]:
    db, out = folder / "town.lbug", folder / "plan.zip"
    for town in TOWNS:
        today = load_town(data, town, folder, db)
        riders, own = today.wishes(seed=2), today.figures()
        before_s = today.felt_wait_s(riders)
        said = run("evaluate", "current", "--db", db).output["felt_wait_s"]
        yield [
            town,
            "today",
            f"{before_s / 60:.2f} min",
            f"{said / 60:.2f} min",
            "",
            *own.values(),
            "",
        ]
        more = "--buses", f"+{round(own['out'] / 10)}", "--platform-hours", "+10%"
        for name, flags, seeds in (
            ("evened out", ("--algorithm", "even-out"), SEEDS[:1]),
            ("the default", (), SEEDS[:1]),
            ("`--buses today`", ("--buses", "today"), SEEDS),
            (f"`{' '.join(more)}`", more, SEEDS),
            ("the same, `--max-changes 10`", (*more, "--max-changes", "10"), SEEDS),
        ):
            rows = []
            for seed in seeds:
                made = run("optimize", "--db", db, "--seed", seed, *flags)
                out.unlink(missing_ok=True)
                run("export", "proposal", out, "--db", db)
                plan, held = Service(out, today.date), made.output["held_out"]
                scores = (
                    (held["plan"], held["today"]) if held else (made.output, made.output["today"])
                )
                rows.append(
                    [
                        100 * (plan.felt_wait_s(riders) / before_s - 1),
                        100 * (scores[0]["felt_wait_s"] / scores[1]["felt_wait_s"] - 1),
                        len(made.output["proposals"]),
                        *plan.figures().values(),
                        made.seconds,
                    ]
                )
            judged, claimed, *rest = map(list, zip(*rows, strict=True))
            forms = (".0f", ".0f", ".1f", ".0f", ".2f", ".0f")
            worst = [
                format((min if form == ".2f" else max)(own), form)
                for own, form in zip(rest, forms, strict=True)
            ]
            yield [
                "",
                name,
                spread(judged, "+.1f") + "%",
                f"{statistics.mean(claimed):+.1f}%",
                *worst,
            ]


def carta(data: Path, folder: Path) -> Iterator[list[object]]:
    counts = pl.read_csv(data / "carta" / "trip_counts.csv.gz", infer_schema=False)
    dates, db = counts["date"].unique().sort(), folder / "carta.lbug"
    is_early = pl.col("date") < dates[len(dates) // 2]
    counts.filter(is_early).write_csv(folder / "early.csv")
    counts.filter(~is_early).write_csv(folder / "late.csv")
    run("load", data / "carta" / "gtfs.zip", folder / "early.csv", "--db", db)
    for flags in (
        ("--algorithm", "even-out"),
        (),
        ("--buses", "today"),
        ("--buses", "+3", "--platform-hours", "+10%"),
    ):
        made = run("optimize", "--db", db, *flags).output
        later = run("evaluate", "proposal", "--db", db, "--passengers", folder / "late.csv").output
        yield [
            f"`{' '.join(flags)}`" if flags else "the default",
            len(made["proposals"]),
            *(
                f"{each['today']['felt_wait_s'] / 60:.2f} → {each['felt_wait_s'] / 60:.2f}"
                for each in (made, later)
            ),
            f"{100 * (later['felt_wait_s'] / later['today']['felt_wait_s'] - 1):+.1f}%",
            f"{made['today']['vehicles']} → {made['vehicles']}",
            f"{made['today']['platform_hours']:.1f} → {made['platform_hours']:.1f}",
        ]


def timed(data: Path, folder: Path, repository: Path) -> Iterator[list[object]]:
    sides: Sides = unpack_release(folder / "release", repository, RELEASE_2), {}
    graphs = [folder / f"timed{number}.lbug" for number in range(2)]
    for db, side in zip(graphs, sides, strict=True):
        load_town(data, "whatcom", folder, db, **side)
    turns = [
        [
            run("optimize", "--db", db, "--buses", "today", **side).seconds
            for db, side in zip(graphs, sides, strict=True)
        ]
        for _ in range(4)
    ]
    then, now = (
        statistics.median(own) for own in zip(*turns[1:], strict=True)
    )  # the first compiles
    yield ["Whatcom, `--buses today`, s", then, now, now / then]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("parts", nargs="*", default=["towns", "carta", "time"])
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "towns" in given.parts:
            costs = [
                "changes",
                "buses out",
                "platform hours",
                "changes of line",
                "tidy",
                "command, s",
            ]
            print_table(["town", "plan", "felt wait", "as said", *costs], towns(given.data, folder))
        if "carta" in given.parts:
            waits = ["felt wait, first half, min", "second half", "change"]
            print_table(
                ["plan", "changes", *waits, "vehicles", "platform hours"], carta(given.data, folder)
            )
        if "time" in given.parts:
            print_table(
                ["", "release 2", "now", "ratio"],
                timed(given.data, folder, Path(__file__).parents[1]),
            )


if __name__ == "__main__":
    main()
