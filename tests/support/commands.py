"""Running the command line."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from typer.testing import CliRunner

from fastgraph.cli.main import app

COMMAND = [sys.executable, "-m", "fastgraph.cli"]


def spawn(*arguments, env=None, **options):
    """In a process of its own, as a user runs it."""
    command = [*COMMAND, *map(str, arguments)]
    environment = {**os.environ, **(env or {})}
    return subprocess.run(command, capture_output=True, text=True, env=environment, **options)


def invoke(*arguments):
    """In this process, which is much quicker."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def output(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def answer(*arguments):
    return json.loads(output(*arguments, "--json"))


def refusal(*arguments):
    """The one message of a command that must exit 2."""
    result = invoke(*arguments)
    assert (result.exit_code, result.stdout) == (2, ""), result.output
    assert result.stderr.count("Error:") == 1
    return result.stderr


@contextmanager
def writer(stage, *arguments):
    """A command that has just reached a stage."""
    command = [
        sys.executable,
        "-P",
        Path(__file__).with_name("writer.py"),
        stage,
        *map(str, arguments),
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "reached\n", process.stderr.read()
            yield process
        finally:
            process.kill()
