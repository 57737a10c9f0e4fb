"""What the benchmarks share: running the command line, the data folder, and printing tables."""

import argparse
import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastgraph.formats.tables.ledger import Ledger
from fastgraph.ingest.dataset import read_dataset
from fastgraph.local_neo4j.local import LocalServer
from fastgraph.model.dataset import Day
from fastgraph.model.network import Network
from fastgraph.options.reading import ReadOptions
from fastgraph.simulate.riders import simulate_riders

RESULTS = Path(__file__).parent / "results"


class Run(NamedTuple):
    output: dict[str, Any]
    seconds: float
    peak_gb: float


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("FASTGRAPH_DATA"),
        required="FASTGRAPH_DATA" not in os.environ,
        help="the folder that docs/benchmarks.md describes",
    )
    return made


def run(*arguments: object, **environment: str) -> Run:
    """Time a whole command in a process of its own, imports included."""
    command = [sys.executable, "-P", "-m", "fastgraph.cli", *map(str, arguments), "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(json.loads(output), time.perf_counter() - start, peak_bytes / 1e9)


def load_singapore(data: Path, passengers: Path, db: object, **environment: str) -> Run:
    folder = data / "singapore"
    network = folder / "routes.csv", passengers, "--stops", folder / "stops.csv"
    return run("load", *network, "--db", db, "--replace", **environment)


def singapore_network(data: Path) -> Network:
    folder = data / "singapore"
    return read_day(folder / "routes.csv", [], folder / "stops.csv").network


def read_day(
    network: Path, passengers: Sequence[Path], stops: Path | None = None, times: str | None = None
) -> Day:
    """The main day type of some files, without storing it."""
    return read_dataset(
        network, passengers, Ledger(), options=ReadOptions(), stops=stops, times=times
    ).days[0]


def singapore_riders(data: Path, count: int) -> Path:
    """A CSV of simulated passengers, drawn to the stops by their real volumes. It is kept."""
    path = RESULTS / f"singapore-{count}.csv"
    if not path.exists():
        RESULTS.mkdir(exist_ok=True)
        network = singapore_network(data)
        table = pl.read_csv(data / "singapore" / "stop_volumes.csv", infer_schema=False)
        known = {stop: float(volume) for stop, volume in table.rows()}
        typical = float(np.median(list(known.values())))
        volumes = np.array([known.get(stop, typical) for stop in network.stops.ids])
        draft = path.with_suffix(".part")
        simulate_riders(network, count, volumes=volumes).write_csv(draft)
        draft.rename(path)
    return path


@contextmanager
def new_server(home: Path) -> Iterator[LocalServer]:
    """A local Neo4j with a 3 GB heap, which `--db local` then finds."""
    os.environ["FASTGRAPH_HOME"] = str(home)
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        bolt_port, http_port = one.getsockname()[1], two.getsockname()[1]
    server = LocalServer.default()
    try:
        server.up(bolt_port=bolt_port, http_port=http_port, heap="3g")
        yield server
    finally:
        server.down()


def warm_up(folder: Path) -> None:
    """Compile the kernels, so that no timed run does."""
    run("demo", "--out", folder / "demo")
    run("optimize", "--db", folder / "demo", "--clock-face", "--capacity", 20, "--hours", "+5%")
    for algorithm in ("pro-part-greedy", "part-greedy", "refine"):
        run(
            "optimize",
            "--db",
            folder / "demo",
            "--algorithm",
            algorithm,
            "--free",
            "--smoothing",
            0,
        )


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if value < 10 else f"{value:,.1f}"
    return f"{value:,}" if isinstance(value, int) else str(value or "")
