"""This checkout beside release 1, in turn within one run: the first run, scale, and `--db local`.

It needs the git history, from which it takes release 1.
"""

import io
import statistics
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import load_singapore, new_server, parser, print_table, run, singapore_riders

RELEASE = "1ee0c99"
#: The environment of each side: release 1, and now.
Sides = tuple[dict[str, str], dict[str, str]]


def unpack_release(folder: Path, repository: Path, release: str = RELEASE) -> dict[str, str]:
    """Returns the environment under which commands are those of the release."""
    command = ["git", "archive", release, "fastgraph", "cli", "cypher"]
    archive = subprocess.run(command, cwd=repository, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    for package in ("cli", "cypher"):
        (folder / package).rename(folder / "fastgraph" / package)
    return {"PYTHONPATH": str(folder)}


def row(name: str, turns: list[list[float]]) -> list[object]:
    """`turns` has a pair of figures, the release's first, for each repeat."""
    then, now = (statistics.median(side) for side in zip(*turns, strict=True))
    return [name, then, now, now / then]


def first_run(sides: Sides, folder: Path) -> Iterator[list[object]]:
    def demo(side: dict[str, str]) -> float:
        with tempfile.TemporaryDirectory(dir=folder) as empty:
            return run("demo", "--out", empty, NUMBA_CACHE_DIR=f"{empty}/cache", **side).seconds

    yield row("`demo` with nothing compiled, s", [list(map(demo, sides)) for _ in range(3)])


def to_a_plan(data: Path, riders: Path, db: Path, side: dict[str, str]) -> dict[str, float]:
    load = load_singapore(data, riders, db, **side)
    plan = run("optimize", "--db", db, "--departures", 100, **side)
    db.unlink()
    served, bound = plan.output["served"], plan.output["upper_bound"]
    return {
        "files to a plan, s": load.seconds + plan.seconds,
        "of which `load`, s": load.seconds,
        "of which the search, s": plan.output["seconds"]["solve"],
        "peak memory, GB": max(load.peak_gb, plan.peak_gb),
        "served, thousands": served / 1000,
        "upper bound, thousands": bound / 1000,
        "proven gap, %": 100 * (1 - served / bound),
    }


def at_scale(sides: Sides, data: Path, folder: Path) -> Iterator[list[object]]:
    db = folder / "scale.lbug"
    for side in sides:  # compiles the kernels
        to_a_plan(data, singapore_riders(data, 5_000_000), db, side)
    for millions, repeats in ((5, 3), (28, 1)):
        riders = singapore_riders(data, millions * 1_000_000)
        turns = [[to_a_plan(data, riders, db, side) for side in sides] for _ in range(repeats)]
        for name in turns[0][0]:
            yield row(
                f"{millions} million: {name}", [[own[name] for own in turn] for turn in turns]
            )


def into_local(sides: Sides, data: Path, folder: Path) -> Iterator[list[object]]:
    riders, seconds = singapore_riders(data, 5_000_000), []
    for number, side in enumerate(sides):
        with new_server(folder / f"server{number}"):
            seconds.append([load_singapore(data, riders, "local", **side).seconds for _ in "12"])
    for turn, name in enumerate(("`load`", "`load --replace`")):
        yield row(f"5 million into `local`: {name}, s", [[own[turn] for own in seconds]])


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--repository", type=Path, default=Path(__file__).parents[1])
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sides: Sides = unpack_release(folder / "release", given.repository), {}
        parts = (
            first_run(sides, folder),
            at_scale(sides, given.data, folder),
            into_local(sides, given.data, folder),
        )
        print_table(["", "release 1", "now", "ratio"], (each for part in parts for each in part))


if __name__ == "__main__":
    main()
