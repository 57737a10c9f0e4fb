"""Starts, finds and stops the local server."""

import json
import os
import re
import secrets
import socket
import subprocess
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil
from filelock import FileLock
from platformdirs import user_data_path

from fastgraph import progress
from fastgraph.errors import FastgraphError, InputError
from fastgraph.files import atomic_write
from fastgraph.model.settings import check_range
from fastgraph.server import config
from fastgraph.server.jars import ensure_jars

_START_TIMEOUT_S = 180
_STOP_TIMEOUT_S = 120


@dataclass(frozen=True)
class Running:
    """A server that `up` started."""

    pid: int
    bolt_port: int
    http_port: int

    @property
    def bolt_uri(self) -> str:
        return f"bolt://{config.LOOPBACK}:{self.bolt_port}"

    @property
    def browser_url(self) -> str:
        return f"http://{config.LOOPBACK}:{self.http_port}/browser/"


class LocalServer:
    """The server whose data, settings and password are in the folder `home`."""

    def __init__(self, home: Path) -> None:
        self.home = home.resolve()
        self.password_file = self.home / "password"
        self._log_file = self.home / "server.log"
        self._state_file = self.home / "server.json"
        self._arguments_file = self.home / "server.args"

    @classmethod
    def default(cls) -> "LocalServer":
        return cls(Path(os.environ.get("FASTGRAPH_HOME") or user_data_path("fastgraph")) / "neo4j")

    def password(self) -> str:
        return self.password_file.read_text("ascii").strip()

    def running(self) -> Running | None:
        try:
            state = Running(**json.loads(self._state_file.read_text("ascii")))
            # Process ids are reused; only our server was started from our own argument file.
            ours = f"@{self._arguments_file}" in psutil.Process(state.pid).cmdline()
        except (FileNotFoundError, psutil.Error):
            return None
        return state if ours else None

    def require_running(self) -> Running:
        state = self.running()
        if state is None:
            raise InputError("The local Neo4j server is not running. Start it: fastgraph db up")
        return state

    def up(
        self, *, bolt_port: int, http_port: int, heap: str = "3g", mirror: str | None = None
    ) -> Running:
        """Start the server unless it runs already, and wait until it answers."""
        if not re.fullmatch(r"[1-9]\d*[mg]", heap.lower()):
            raise InputError(f"--heap must be a size such as 512m or 3g, not {heap!r}.")
        if bolt_port == http_port:
            raise InputError("--bolt-port and --http-port must differ.")
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(self.home / "server.lock"):
            state = self.running()
            if state is None:
                _check_free("--bolt-port", bolt_port)
                _check_free("--http-port", http_port)
                state = self._start(ensure_jars(mirror), bolt_port, http_port, heap)
            self._wait_until_ready(state)
        return state

    def down(self) -> bool:
        """Stop the server and keep its data. Returns whether it was running."""
        state = self.running()
        if state is None:
            return False
        with progress.task("Stopping Neo4j"), suppress(psutil.NoSuchProcess):
            process = psutil.Process(state.pid)
            process.terminate()
            deadline = time.monotonic() + _STOP_TIMEOUT_S
            while process.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > deadline:
                    process.kill()  # it recovers from its log at the next start
                time.sleep(0.1)
        self._state_file.unlink(missing_ok=True)
        return True

    def _start(self, jars: list[Path], bolt_port: int, http_port: int, heap: str) -> Running:
        (self.home / "conf").mkdir(exist_ok=True)
        (self.home / "conf" / "neo4j.conf").write_text(config.settings_text(bolt_port, http_port))
        self._log_file.write_bytes(b"")
        if not self.password_file.exists():
            self._set_password(jars)
        folders = f"--home-dir={self.home}", f"--config-dir={self.home / 'conf'}"
        arguments = config.argument_file_text(jars, f"-Xmx{heap}", config.SERVER_CLASS, *folders)
        _write_private(self._arguments_file, arguments)
        state = Running(self._spawn(self._arguments_file).pid, bolt_port, http_port)
        _write_private(self._state_file, json.dumps(asdict(state)))
        return state

    def _set_password(self, jars: list[Path]) -> None:
        password = secrets.token_hex(16)
        command = config.ADMIN_CLASS, "dbms", "set-initial-password", password
        arguments_file = self.home / "admin.args"
        try:
            _write_private(arguments_file, config.argument_file_text(jars, *command))
            failed = self._spawn(arguments_file).wait()
        finally:
            arguments_file.unlink(missing_ok=True)
        if failed:
            raise FastgraphError(f"Neo4j could not set its password. See {self._log_file}.")
        _write_private(self.password_file, password + "\n")

    def _spawn(self, arguments_file: Path) -> "subprocess.Popen[bytes]":
        inherited = {name: value for name, value in os.environ.items() if "NEO4J" not in name}
        with self._log_file.open("ab") as log:
            return subprocess.Popen(
                [config.java_path(), f"@{arguments_file}"],
                env={
                    **inherited,
                    "NEO4J_HOME": str(self.home),
                    "NEO4J_CONF": str(self.home / "conf"),
                },
                cwd=self.home,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def _wait_until_ready(self, state: Running) -> None:
        deadline = time.monotonic() + _START_TIMEOUT_S
        with progress.task("Starting Neo4j"):
            # The web server is the last part to start.
            while not _answers(state.http_port):
                time.sleep(0.2)
                if self.running() is None or time.monotonic() > deadline:
                    self.down()
                    raise FastgraphError(f"Neo4j did not start. See {self._log_file}.")


def _write_private(path: Path, text: str) -> None:
    with atomic_write(path) as draft:
        draft.touch(0o600)
        draft.write_bytes(os.fsencode(text))


def _answers(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((config.LOOPBACK, port)) == 0


def _check_free(option: str, port: int) -> None:
    check_range(option, port, 1, 65_535)
    try:
        socket.create_server((config.LOOPBACK, port)).close()
    except OSError as error:
        raise InputError(
            f"Port {port} is in use or not allowed ({os.strerror(error.errno or 0)}). "
            f"Stop the program that has it, or choose another with {option}."
        ) from error
