"""Singapore on a new local Neo4j with a 3 GB heap: loading, reading back, and the ready queries."""

import filecmp
import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import neo4j

from fastgraph.api.browsing import browser_link, questions
from fastgraph.server.local import LocalServer
from fastgraph.store.graph import open_store
from harness import load_singapore, parser, print_table, run, singapore_riders, warm_up

BUSES = (
    "MATCH (:Route)-[:DEPARTS]->(b:Bus)<-[:SCHEDULES]-(:Plan {name: 'g'}) RETURN count(b) AS buses"
)


@contextmanager
def new_server(home: Path) -> Iterator[None]:
    os.environ["FASTGRAPH_HOME"] = str(home)
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        bolt_port, http_port = one.getsockname()[1], two.getsockname()[1]
    server = LocalServer.default()
    try:
        server.up(bolt_port=bolt_port, http_port=http_port, heap="3g")
        yield
    finally:
        server.down()


def greedy_plan(db: object, out: Path) -> dict[str, float]:
    plan = run("optimize", "--algorithm", "greedy", "--name", "g", "--db", db).output
    run("export", "g", out, "--db", db)
    return dict(plan["seconds"])


def measure(data: Path, passengers: Path, folder: Path) -> Iterator[list[object]]:
    load = load_singapore(data, passengers, "local")
    yield [f"`load`, {load.output['passengers']:,} passengers, s", load.seconds]
    seconds = greedy_plan("local", folder / "neo4j.csv")
    yield ["`optimize`: reading the graph, s", seconds["read"]]
    yield ["`optimize`: scoring and storing the plan, s", seconds["write"]]
    load_singapore(data, passengers, folder / "embedded.lbug")
    greedy_plan(folder / "embedded.lbug", folder / "embedded.csv")
    same = filecmp.cmp(folder / "neo4j.csv", folder / "embedded.csv", shallow=False)
    yield ["the embedded engine's plan is identical", "yes" if same else "NO"]

    with open_store("local") as store:
        yield ["buses of the plan in the graph", store.engine.fetch(BUSES)["buses"][0].as_py()]
        start = time.perf_counter()
        store.demand()
        yield ["reading the flows and passengers alone, again, s", time.perf_counter() - start]
    server = LocalServer.default()
    with neo4j.GraphDatabase.driver(
        server.require_running().bolt_uri, auth=("neo4j", server.password())
    ) as driver:
        for attempt in ("first", "second"):
            times = {name: query_seconds(driver, name) for name in questions()}
            slowest = max(times, key=times.__getitem__)
            yield [f"slowest ready query, {attempt} run (`{slowest}`), s", times[slowest]]
    again = load_singapore(data, passengers, "local")
    yield ["`load --replace`, which also deletes the first load, s", again.seconds]


def query_seconds(driver: neo4j.Driver, name: str) -> float:
    query = browser_link(name).query
    start = time.perf_counter()
    driver.execute_query(query)
    return time.perf_counter() - start


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--quick", action="store_true", help="leave out the 5 million")
    given = options.parse_args()
    tables = [given.data / "singapore" / "passengers.csv.gz"]
    if not given.quick:
        tables.append(singapore_riders(given.data, 5_000_000))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder)
        for passengers in tables:
            with new_server(folder / passengers.name):
                print_table(["step", "measured"], measure(given.data, passengers, folder))


if __name__ == "__main__":
    main()
