"""Singapore over Bolt, as on someone else's server: loading, reading and queries."""

import filecmp
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import neo4j

from fastgraph.api.browsing import browser_link, questions
from fastgraph.local_neo4j.local import LocalServer
from fastgraph.store.graph import open_store
from harness import load_singapore, new_server, parser, print_table, run, singapore_riders, warm_up

BUSES = (
    "MATCH (:Route)-[:DEPARTS]->(b:Bus)<-[:SCHEDULES]-(:Plan {name: 'g'}) RETURN count(b) AS buses"
)


def greedy_plan(db: object, out: Path) -> dict[str, float]:
    plan = run("optimize", "--algorithm", "greedy", "--name", "g", "--db", db).output
    run("export", "g", out, "--db", db)
    return dict(plan["seconds"])


def measure(data: Path, passengers: Path, folder: Path) -> Iterator[list[object]]:
    server = LocalServer.default()
    uri, password = server.require_running().bolt_uri, server.password()
    load = load_singapore(data, passengers, uri, NEO4J_PASSWORD=password)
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
    with neo4j.GraphDatabase.driver(uri, auth=("neo4j", password)) as driver:
        for attempt in ("first", "second"):
            times = {name: query_seconds(driver, name) for name in questions()}
            slowest = max(times, key=times.__getitem__)
            yield [f"slowest ready query, {attempt} run (`{slowest}`), s", times[slowest]]
    again = load_singapore(data, passengers, uri, NEO4J_PASSWORD=password)
    yield ["`load --replace`, until the command returns, s", again.seconds]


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
