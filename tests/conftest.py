"""Fixtures that many test files share."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import fastgraph
from fastgraph.simulate.town import write_town_files
from support import examples, servers
from support.town import write_town
from support.two_lines import write_two_lines

settings.register_profile(
    "quick",
    max_examples=examples(),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
_servers_used = set()


def pytest_configure(config):
    """Clear compiled kernels if any was edited: numba misses edits to one that another calls."""
    if not hasattr(config, "workerinput"):
        package = Path(fastgraph.__file__).parent
        sources = [path for path in package.rglob("*.py") if "kernel\n" in path.read_text("utf-8")]
        edited = max(path.stat().st_mtime for path in sources)
        if any(path.stat().st_mtime < edited for path in package.rglob("*.nbi")):
            for path in package.rglob("*.nb[ic]"):
                path.unlink(missing_ok=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A server takes long to start and holds one graph, so its tests stay on one worker."""
    for item in items:
        engine = getattr(item, "callspec", None) and item.callspec.params.get("db")
        if engine == "neo4j" or "neo4j" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("neo4j"))
        elif "local_server" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("local"))
        if engine == "neo4j" or {"neo4j", "local_server", "chromium", "data"} & {
            *item.fixturenames
        }:
            item.add_marker(pytest.mark.heavy)


def pytest_runtest_logreport(report):
    _servers_used.update(value for name, value in report.user_properties if name == "neo4j")


def pytest_terminal_summary(terminalreporter):
    for description in sorted(_servers_used):
        terminalreporter.write_line(f"Neo4j tests ran on {description}")


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """No test may reach the developer's own graph or server."""
    with pytest.MonkeyPatch.context() as patch:
        for name in (
            "FASTGRAPH_DB",
            "FASTGRAPH_DEBUG",
            "NEO4J_USERNAME",
            "NEO4J_PASSWORD",
            "NEO4J_DATABASE",
        ):
            patch.delenv(name, raising=False)
        # The servers live briefly, and Java's optimizing compiler would take a core all that time.
        patch.setenv("JAVA_TOOL_OPTIONS", servers.QUICK_JAVA)
        patch.setenv("FASTGRAPH_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def _neo4j_server(tmp_path_factory):
    with servers.any_neo4j(tmp_path_factory.mktemp("neo4j")) as server:
        yield server


@pytest.fixture
def neo4j(_neo4j_server, monkeypatch, record_property):
    """An empty Neo4j, with its password in the environment."""
    record_property("neo4j", _neo4j_server.description)
    monkeypatch.setenv("NEO4J_PASSWORD", _neo4j_server.password)
    _neo4j_server.wipe()
    return _neo4j_server


@pytest.fixture(params=["ladybug", "neo4j"])
def db(request, tmp_path):
    """An empty graph on each real engine in turn."""
    if request.param == "ladybug":
        return str(tmp_path / "graph.lbug")
    return request.getfixturevalue("neo4j").uri


@pytest.fixture(scope="session")
def local_server(_own_environment):
    """The server of `fastgraph db up`, as `--db local` finds it."""
    with servers.local_neo4j() as server:
        yield server


@pytest.fixture
def town(tmp_path):
    return write_town(tmp_path)


@pytest.fixture(scope="session")
def _loaded_town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    files = write_town(folder)
    fastgraph.load(files.feed, files.riders, db=folder / "graph.lbug")
    return folder / "graph.lbug"


@pytest.fixture
def town_db(_loaded_town, tmp_path):
    """The town's feed and riders, loaded into the default graph of the test's folder."""
    return shutil.copy(_loaded_town, tmp_path / "fastgraph.lbug")


@pytest.fixture(scope="session")
def _loaded_two_lines(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-lines")
    fastgraph.load(*write_two_lines(folder), db=folder / "graph.lbug", times="arrival")
    return folder / "graph.lbug"


@pytest.fixture
def two_lines(_loaded_two_lines, tmp_path):
    """The week of `support.two_lines`, loaded into the default graph of the test's folder."""
    return shutil.copy(_loaded_two_lines, tmp_path / "fastgraph.lbug")


@pytest.fixture(scope="session")
def _loaded_clock_town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clock-town")
    write_town_files(folder / "town.zip", folder / "taps.csv")
    fastgraph.load(folder / "town.zip", folder / "taps.csv", db=folder / "graph.lbug")
    return folder / "graph.lbug"


@pytest.fixture
def clock_town(_loaded_clock_town, tmp_path):
    """The demo's town, loaded into the default graph of the test's folder."""
    return shutil.copy(_loaded_clock_town, tmp_path / "fastgraph.lbug")


@pytest.fixture(scope="session")
def data():
    """The folder of real data that docs/benchmarks.md describes."""
    folder = os.environ.get("FASTGRAPH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FASTGRAPH_DATA does not name a folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def chromium():
    path = os.environ.get("FASTGRAPH_TEST_CHROMIUM") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        missing = "Chromium is not on PATH, and FASTGRAPH_TEST_CHROMIUM does not name it"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(missing)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
