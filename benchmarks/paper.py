"""The paper's experiments, on its grids, with simulated passengers.

They run on Singapore's network, and on a generated city of separate districts, where partitioning
can pay. Each grid's table and plot go to benchmarks/results; a summary is printed.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

import fastgraph
from fastgraph.simulate.city import generate_city
from fastgraph.simulate.riders import simulate_riders
from harness import RESULTS, parser, print_table, singapore_riders

#: The paper has 396 routes, which is 36 of these districts.
DISTRICTS = 36
#: By passengers stored: the defaults, and each setting's values.
EXPERIMENTS: dict[int, tuple[dict[str, Any], dict[str, list[float]]]] = {
    500_000: (
        {"departures": 30, "passengers": 300_000},
        {
            "departures": [10, 20, 30, 40, 50],
            "passengers": [100_000, 200_000, 300_000, 400_000, 500_000],
            "max-wait": [60, 120, 180, 240, 300],
            "rho": [0.1, 0.2, 0.3, 0.4],
            "epsilon": [1e-4, 1e-3, 1e-2, 1e-1],
        },
    ),
    # The paper does not say what it held still at scale; these are the middles of its ranges.
    5_000_000: (
        {"departures": 300, "passengers": 3_000_000},
        {
            "departures": [100, 200, 300, 400, 500],
            "passengers": [1_000_000, 2_000_000, 3_000_000, 4_000_000, 5_000_000],
        },
    ),
}
HEADER = (
    "city",
    "stored",
    "greedy ÷ fix-interval",
    "greedy ÷ top-k",
    "partitioned, below greedy",
    "part-greedy speed-up",
    "pro-part-greedy speed-up",
    "clusters",
    "largest index",
)


def load_city(city: str, count: int, data: Path, db: Path) -> None:
    if city == "singapore":
        routes, stops = data / city / "routes.csv", data / city / "stops.csv"
        fastgraph.load(routes, singapore_riders(data, count), stops=stops, db=db, replace=True)
        return
    network = generate_city(DISTRICTS, timetable=False)
    calls = [
        (route.id, position, network.stops.ids[stop], int(route.seconds[position]))
        for route in network.routes
        for position, stop in enumerate(route.stops)
    ]
    routes, riders = db.with_name("routes.csv"), db.with_name("riders.csv")
    columns = ["route_id", "stop_sequence", "stop_id", "seconds"]
    pl.DataFrame(calls, columns, orient="row").write_csv(routes)
    simulate_riders(network, count).write_csv(riders)
    fastgraph.load(routes, riders, db=db, replace=True)


def summarize(rows: list[dict[str, Any]]) -> list[str]:
    def ratios(key: str, top: str, bottom: str) -> list[float]:
        above, below = ([r[key] for r in rows if r["algorithm"] == name] for name in (top, bottom))
        return [a / b for a, b in zip(above, below, strict=True)]

    def span(values: list[float]) -> str:
        return f"{min(values):.2f} to {max(values):.2f}"

    partitioned = ("part-greedy", "pro-part-greedy")
    worst = min(min(ratios("served", name, "greedy")) for name in partitioned)
    clusters = [row["clusters"] for row in rows if row["clusters"]]
    largest = max(rows, key=lambda row: row["index_mb"])
    return [
        *(span(ratios("served", "greedy", name)) for name in ("fix-interval", "top-k")),
        f"at most {1 - worst:.2%}",
        *(span(ratios("solve_s", "greedy", name)) for name in partitioned),
        f"{min(clusters)} to {max(clusters)}",
        f"{largest['index_mb']:.0f} MB in {largest['index_s']:.1f} s",
    ]


def measure(data: Path, sizes: list[int], db: Path) -> Iterator[list[object]]:
    for city in ("singapore", "districts"):
        for count in sizes:
            load_city(city, count, data, db)
            defaults, grids = EXPERIMENTS[count]
            rows = []
            for vary, values in grids.items():
                out = RESULTS / f"{city}-{count}-{vary}.csv"
                plot = out.with_suffix(".png")
                rows += fastgraph.sweep(vary, values, db=db, out=out, plot=plot, **defaults)
            yield [city, count, *summarize(rows)]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--quick", action="store_true", help="leave out the grids at scale")
    given = options.parse_args()
    RESULTS.mkdir(exist_ok=True)
    sizes = list(EXPERIMENTS)[: 1 if given.quick else None]
    with tempfile.TemporaryDirectory() as folder:
        print_table(HEADER, measure(given.data, sizes, Path(folder) / "graph.lbug"))


if __name__ == "__main__":
    main()
