"""What it costs to load 5 million simulated taps with cards, beside as many full trips."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from harness import load_singapore, parser, print_table, singapore_riders

COUNT = 5_000_000


def write_taps(trips: Path, path: Path) -> None:
    """Each card makes one of the trips, and then taps where that ended, at another trip's time."""
    table = pl.read_csv(trips, infer_schema=False)
    out, back = table[: COUNT // 2], table[COUNT // 2 :]
    card = (pl.int_range(COUNT // 2, eager=True) + 10**15).cast(pl.String)
    times = out["time"], back["time"]
    first = out.select("board_stop", time=pl.min_horizontal(*times), card=card)
    second = out.select(board_stop="alight_stop", time=pl.max_horizontal(*times), card=card)
    pl.concat([first, second]).sort("time").write_csv(path)


def measure(data: Path, folder: Path) -> Iterator[list[object]]:
    trips, taps = singapore_riders(data, COUNT), folder / "taps.csv"
    write_taps(trips, taps)
    for name, file in (("full trips", trips), ("taps with cards", taps)):
        runs = [load_singapore(data, file, folder / "graph.lbug") for _ in range(3)]
        middle = sorted(runs, key=lambda run: run.seconds)[1]
        chained = middle.output["destinations"]["chained"] / COUNT
        yield [name, f"{chained:.0%}", middle.seconds, middle.peak_gb]


def main() -> None:
    data = parser(__doc__).parse_args().data
    with tempfile.TemporaryDirectory() as folder:
        print_table(["5 million", "chained", "`load`, s", "peak GB"], measure(data, Path(folder)))


if __name__ == "__main__":
    main()
