"""The headline figures: Singapore's 300,000 passengers and the report."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import load_singapore, parser, print_table, run, warm_up

Rows = Iterator[list[object]]

SINGAPORE = (
    "--algorithm fix-interval",
    "--algorithm top-k",
    "--algorithm greedy",
    "--algorithm pro-greedy",
    "--algorithm part-greedy",
    "--algorithm pro-part-greedy",
    "--algorithm refine",
    "--time-limit 30s",
    "--smoothing 10m",
    "--total-departures 21630",
)


def singapore(data: Path, db: Path) -> Rows:
    other_day = data / "singapore" / "passengers-other-day.csv.gz"
    for options in SINGAPORE:
        name = options.split()[-1]
        plan, seconds, _ = run("optimize", "--db", db, "--name", name, *options.split())
        other = run("evaluate", name, "--db", db, "--passengers", other_day).output
        solving = plan["seconds"]["index"] + plan["seconds"]["solve"]
        yield [
            f"`{options}`",
            plan["served"],
            plan["upper_bound"],
            other["served"],
            solving,
            seconds,
        ]


def seeding(db: Path) -> Rows:
    for start in ("leiden", "routes"):
        found = run("partition", "--db", db, "--partition-start", start).output
        largest = len(found["clusters"][0]["routes"])
        yield [
            start,
            found["seeds"],
            len(found["clusters"]),
            largest,
            found["rho"],
            found["seconds"],
        ]


def help_seconds() -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-P", "-m", "fastgraph.cli", "--help"], capture_output=True, check=True
    )
    return time.perf_counter() - start


def draw_seconds(page: Path, chromium: str) -> list[float]:
    from playwright.sync_api import sync_playwright

    times = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for _ in range(3):
            tab = browser.new_page()
            tab.wait_for_timeout(2000)  # for the browser itself to finish starting
            tab.goto(page.as_uri())
            times.append(
                float(tab.locator("body[data-drawn-ms]").get_attribute("data-drawn-ms") or 0) / 1000
            )
            tab.close()
    return times


def commands(data: Path, db: Path) -> Rows:
    """Each is the median of three runs. It needs the plans of `singapore`."""
    median, page = statistics.median, db.with_name("report.html")
    report = "report", "refine", page, "--against", "fix-interval", "--db", db
    writing = median(run(*report).seconds for _ in range(3))
    yield [f"`report`, of {page.stat().st_size / 1e6:.1f} MB", writing]
    if chromium := shutil.which("chromium"):
        yield ["drawing it in Chromium", median(draw_seconds(page, chromium))]
    yield ["`--help`", median(help_seconds() for _ in range(3))]
    loads, plans = [], []
    for _ in range(3):
        loads.append(load_singapore(data, data / "singapore" / "passengers.csv.gz", db).seconds)
        plans.append(run("optimize", "--algorithm", "greedy", "--db", db).seconds)
    yield ["`load`", median(loads)]
    yield ["`optimize --algorithm greedy`", median(plans)]


def main() -> None:
    data = parser(__doc__).parse_args().data
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder)
        db = folder / "singapore.lbug"
        load_singapore(data, data / "singapore" / "passengers.csv.gz", db)
        header = [
            "options",
            "served",
            "bound",
            "served on the other day",
            "index + solve s",
            "command s",
        ]
        print_table(header, singapore(data, db))
        print_table(["start", "seeds", "clusters", "largest", "ρ", "seconds"], seeding(db))
        print_table(["command", "seconds"], commands(data, db))


if __name__ == "__main__":
    main()
