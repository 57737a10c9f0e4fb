"""Seconds for each phase and peak memory, from files to a stored plan, as passengers grow."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import load_singapore, parser, print_table, run, singapore_riders, warm_up

HEADER = (
    "passengers",
    "load s",
    "read s",
    "index s",
    "solve s",
    "write s",
    "total s",
    "peak GB",
    "served",
    "gap",
    "over greedy",
    "index + greedy s",
)


def measure(data: Path, counts: list[int], folder: Path) -> Iterator[list[object]]:
    for count in counts:
        db = folder / f"{count}.lbug"
        load = load_singapore(data, singapore_riders(data, count), db)
        refine = run("optimize", "--db", db, "--departures", 100)
        greedy = run("optimize", "--db", db, "--departures", 100, "--algorithm", "greedy").output
        plan = refine.output
        yield [
            count,
            load.seconds,
            *plan["seconds"].values(),
            load.seconds + refine.seconds,
            max(load.peak_gb, refine.peak_gb),
            plan["served"],
            f"{1 - plan['served'] / plan['upper_bound']:.2%}",
            f"{plan['served'] / greedy['served'] - 1:+.2%}",
            greedy["seconds"]["index"] + greedy["seconds"]["solve"],
        ]
        db.unlink()


def main() -> None:
    options = parser(__doc__)
    options.add_argument(
        "--passengers", type=int, nargs="+", default=[500_000, 5_000_000, 28_000_000]
    )
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder))
        print_table(HEADER, measure(given.data, given.passengers, Path(folder)))


if __name__ == "__main__":
    main()
