"""Real Neo4j servers for the tests."""

import os
import secrets
import socket
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

import neo4j

import docker
from fastgraph.local_neo4j.jars import NEO4J_VERSION
from fastgraph.local_neo4j.local import LocalServer

OFFICIAL_IMAGE = f"neo4j:{NEO4J_VERSION}-community"
BOLT = 7687
QUICK_JAVA = "-XX:TieredStopAtLevel=1"


@dataclass
class Server:
    uri: str
    password: str = field(repr=False)
    description: str
    local: LocalServer | None = None

    def run(self, query, **parameters):
        with self.driver() as driver, driver.session() as session:
            return session.run(query, parameters).data()

    def driver(self):
        return neo4j.GraphDatabase.driver(
            self.uri,
            auth=("neo4j", self.password),
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )

    def wipe(self):
        self.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 4000 ROWS")

    def start_again(self):
        state = self.local.up(
            bolt_port=int(self.uri.rpartition(":")[2]), http_port=free_port(), heap="1g"
        )
        assert state.bolt_uri == self.uri


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def local_neo4j(home=None, description="the local server"):
    local = LocalServer.default() if home is None else LocalServer(home)
    try:
        state = local.up(bolt_port=free_port(), http_port=free_port(), heap="1g")
        yield Server(state.bolt_uri, local.password(), description, local)
    finally:
        local.down()


@contextmanager
def any_neo4j(folder):
    """A server named in the environment, else a container, else the local server."""
    if uri := os.environ.get("FASTGRAPH_TEST_NEO4J_URI"):
        yield Server(uri, os.environ["FASTGRAPH_TEST_NEO4J_PASSWORD"], f"the server at {uri}")
        return
    # An image that is named must work. Only the default may give way to the local server.
    image = os.environ.get("FASTGRAPH_TEST_NEO4J_IMAGE")
    obstacle = None if image else _why_no_official_image()
    if obstacle:
        chosen = local_neo4j(folder, f"the local server, because {obstacle}")
    else:
        chosen = _container(image or OFFICIAL_IMAGE)
    with chosen as server:
        yield server


def _why_no_official_image():
    try:
        client = docker.from_env()
        client.ping()
    except (docker.errors.DockerException, OSError):
        return "no container engine answers"
    try:
        client.images.pull(OFFICIAL_IMAGE)
    except (docker.errors.DockerException, OSError):
        return f"the container engine cannot pull {OFFICIAL_IMAGE}"
    return None


@contextmanager
def _container(image):
    from testcontainers.core.container import DockerContainer

    password = secrets.token_hex(12)
    container = DockerContainer(image).with_env("NEO4J_AUTH", f"neo4j/{password}")
    container.with_env("NEO4J_dbms_usage__report_enabled", "false")
    container.with_env("NEO4J_client_allow__telemetry", "false")
    container.with_env("NEO4J_server_bolt_telemetry_enabled", "false")
    container.with_env("JAVA_TOOL_OPTIONS", QUICK_JAVA)
    container.ports[f"{BOLT}/tcp"] = ("127.0.0.1", free_port())  # `with_bind_ports` takes no host
    with container:
        uri = f"bolt://127.0.0.1:{container.get_exposed_port(BOLT)}"
        server = Server(uri, password, f"a container of {image}, through testcontainers")
        deadline = time.monotonic() + 180
        while not _answers(server):
            assert time.monotonic() < deadline, container.get_logs()
            time.sleep(1)
        yield server


def _answers(server):
    try:
        return bool(server.run("RETURN 1"))
    except (neo4j.exceptions.DriverError, neo4j.exceptions.TransientError):
        return False
