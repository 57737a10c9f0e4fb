"""Compiling the annealer in a second process, while the first does everything else.

It takes as long to compile as all other kernels together, and numba compiles only one thing at a
time in a process. The second process leaves the result in numba's cache.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fastgraph.kernels import compiling, is_cached, thread_count
from fastgraph.solve.service.annealer.annealing import anneal, anneal_in
from fastgraph.solve.service.annealer.arrays import (
    ROUTE,
    Prices,
    SectionArrays,
    SectionTrips,
    Standing,
    StandTimes,
    Stock,
)

_helpers: list["subprocess.Popen[bytes]"] = []


@contextmanager
def compiling_annealer(*, wanted: bool = True) -> Iterator[None]:
    if not wanted or _helpers or thread_count() < 2 or is_cached(anneal_in) or not sys.executable:
        yield
        return
    # The child must find this very package, however the parent did.
    script = "import gc, sys; gc.disable(); sys.path.append(sys.argv[1]); " + (
        f"from {__name__} import anneal_nothing; anneal_nothing()"
    )
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", script, str(Path(__file__).parents[4])]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as helper:
        _helpers.append(helper)
        try:
            yield
        finally:
            _helpers.remove(helper)
            helper.kill()


def wait_for_annealer() -> None:
    """If the second process has failed, the first call simply compiles it here."""
    for helper in [each for each in _helpers if each.poll() is None]:
        compiling.on_start()
        try:
            helper.wait()
        finally:
            compiling.on_end()


def anneal_nothing() -> None:
    """Call the annealer with no routes, and arguments of the types that `Section` gives it."""
    row, table, cube = (np.zeros((0,) * axes, np.int32) for axes in (1, 2, 3))
    counts = np.zeros(0, np.int64)
    of_routes, stands = (
        (np.zeros(0, ROUTE), table, table, table, table),
        StandTimes(row, row, row, row, row),
    )
    section = SectionArrays(*of_routes, 60, counts, table, table, cube, cube, cube, stands)
    anneal(
        section,
        None,
        np.zeros(0, np.float32),
        SectionTrips(counts, table, table),
        Stock(counts, row, Standing(row, row, row)),
        Prices(),
        0,
    )
