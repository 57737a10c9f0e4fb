"""`fastgraph db`: the download, and the local server."""

import hashlib
import json
import os
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import pytest

import fastgraph
from fastgraph.local_neo4j.jars import NEO4J_VERSION, fetch_jars, pinned_sums
from support.commands import answer, output, refusal
from support.servers import free_port

JARS = {"org/x/one/1.0/one-1.0.jar": b"one", "org/x/two/2/two-2-linux.jar": b"two"}
SUMS = {path: hashlib.sha256(data).hexdigest() for path, data in JARS.items()}


@pytest.fixture
def mirror(tmp_path):
    """A Maven repository on loopback: its address, its folder, and the jars asked of it."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_arguments):
            asked.extend([self.path[1:]] * self.path.endswith(".jar"))

    folder = tmp_path / "mirror"
    for path, data in JARS.items():
        (folder / path).parent.mkdir(parents=True)
        (folder / path).write_bytes(data)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/", folder, asked
        server.shutdown()


def test_a_download_is_checked_and_resumes_with_what_is_missing(mirror):
    url, folder, asked = mirror
    first, second = JARS
    (folder / second).write_bytes(b"tampered")
    with pytest.raises(fastgraph.FastgraphError, match=r"two-2-linux\.jar: its checksum"):
        fetch_jars(SUMS, Path("cache"), url)
    assert [path.name for path in Path("cache").glob("*.jar")] == ["one-1.0.jar"]

    (folder / second).write_bytes(JARS[second])
    asked.clear()
    jars = fetch_jars(SUMS, Path("cache"), url)
    assert ([jar.read_bytes() for jar in jars], asked) == (list(JARS.values()), [second])
    jars[0].write_bytes(b"rotted")
    assert fetch_jars(SUMS, Path("cache"), url)[0].read_bytes() == JARS[first]


def test_a_mirrors_password_is_not_shown(mirror):
    url = mirror[0].replace("//", "//user:hunter2@") + "nowhere"
    with pytest.raises(fastgraph.FastgraphError, match="the download failed") as caught:
        fetch_jars(SUMS, Path("cache"), url)
    assert "hunter2" not in str(caught.value)


def test_the_compose_file_and_the_jars_pin_one_release():
    compose = (Path(__file__).parents[2] / "docker" / "compose.yaml").read_text()
    assert f"image: neo4j:{NEO4J_VERSION}-community" in compose
    assert f"org/neo4j/neo4j/{NEO4J_VERSION}/neo4j-{NEO4J_VERSION}.jar" in pinned_sums()


def test_the_server_is_private(local_server):
    status = answer("db", "up")
    assert status == answer("db", "status")
    assert (status["running"], status["uri"]) == (True, local_server.uri)
    process = psutil.Process(status["pid"])
    sockets = [link for link in process.net_connections("inet") if not link.raddr]
    assert [link.laddr.ip for link in sockets] == ["127.0.0.1"] * 2
    assert Path(status["password_file"]).stat().st_mode & 0o777 == 0o600
    logs = "".join(path.read_text(errors="replace") for path in Path(status["home"]).rglob("*.log"))
    for shown in (output("db", "status"), json.dumps(status), str(process.cmdline()), logs):
        assert local_server.password not in shown
    settings = {row["name"]: row["value"] for row in local_server.run("SHOW SETTINGS")}
    assert settings["dbms.usage_report.enabled"] == settings["client.allow_telemetry"] == "false"


def test_down_keeps_the_data(local_server, town_db):
    output("db", "copy", town_db, "local", "--replace")
    assert "Stopped" in output("db", "down")
    assert "fastgraph db up" in refusal("info", "--db", "local")
    port = local_server.uri.rpartition(":")[2]
    assert "--db local" in output(
        "db", "up", "--bolt-port", port, "--http-port", free_port(), "--heap", "1g"
    )
    assert answer("info", "--db", "local")["passengers"] == 12


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTGRAPH_HOME", str(tmp_path))
    (tmp_path / "neo4j").mkdir()
    return tmp_path / "neo4j"


def test_a_busy_port_gets_a_clear_message(home):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        message = refusal("db", "up", "--bolt-port", free_port(), "--http-port", port)
    assert f"Port {port} is in use" in message
    assert "--http-port" in message


def test_down_leaves_a_process_that_merely_has_the_old_id(home):
    (home / "server.json").write_text(
        json.dumps({"pid": os.getpid(), "bolt_port": 1, "http_port": 2})
    )
    assert "not running" in output("db", "down")
