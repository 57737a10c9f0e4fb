"""Run as a script: the command line, announcing on stdout when it reaches a stage of its work.

    python writer.py STAGE [wait] ARGUMENTS...

With `wait`, it then stands still until a line comes on stdin.
"""

import os
import signal
import sys
from contextlib import contextmanager

from fastgraph import progress
from fastgraph.cli.main import app

stages, *arguments = sys.argv[1:]
waits = arguments[0] == "wait"


@contextmanager
def announce(label, _total):
    if label in stages.split("|"):
        print("reached", flush=True)
        if waits:
            sys.stdin.readline()
    yield lambda _amount: None


signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
progress.listener.set(announce)
if os.environ.get("FASTGRAPH_TEST_ALL_IS_LARGE"):
    from fastgraph.store import neo4j_engine

    neo4j_engine.LARGE_WORK = 0
app(arguments[waits:])
