"""A planner's table of empty runs."""

import logging

import numpy as np

from fastgraph.clock import DAY_S
from fastgraph.errors import InputError
from fastgraph.formats.source import Source
from fastgraph.formats.tables.ids import IdIndex
from fastgraph.formats.tables.layout import Layout
from fastgraph.formats.tables.numbers import require_numbers
from fastgraph.formats.tables.sources import read_table
from fastgraph.model.network import Network
from fastgraph.options.reading import ReadOptions

log = logging.getLogger(__name__)

EMPTY_RUNS = Layout(
    {
        "from_stop": "from_stop_id from origin start_stop",
        "to_stop": "to_stop_id to destination end_stop",
        "seconds": "time_s duration_s",
        "minutes": "mins time_min duration_min",
    },
    required=("from_stop", "to_stop", "seconds|minutes"),
)


def read_empty_runs(
    path: Source, network: Network, options: ReadOptions
) -> tuple[tuple[str, str, int], ...]:
    """Rows of two stops or stations, and the seconds from the first to the second."""
    table, stops = read_table(path, [EMPTY_RUNS], options), network.stops
    if not len(table):
        raise InputError(f"{path}: it has no runs.")
    index = IdIndex({*stops.ids, *filter(None, stops.stations)})
    places = []
    with table.all_faults():
        for column in ("from_stop", "to_stop"):
            found = [index.find(text) for text in table[column]]
            unmatched = np.array([len(ids) != 1 for ids in found], bool)
            table.refuse(unmatched, column, "is not the id of one stop in the network.")
            places.append([ids[0] for ids in found if ids])
        column, unit_s = ("seconds", 1) if "seconds" in table else ("minutes", 60)
        times = require_numbers(table, column, 0, DAY_S // unit_s)
    seconds = np.rint(times * unit_s).astype(int)

    runs: dict[tuple[str, str], int] = {}
    for row, (start, end, time_s) in enumerate(zip(*places, seconds.tolist(), strict=True)):
        if runs.setdefault((start, end), time_s) != time_s:
            raise table.error(row, f"the run from {start} to {end} is listed with two times.")
    firsts, lasts = (
        {
            name
            for r in network.routes
            for name in (stops.ids[r.stops[end]], stops.stations[r.stops[end]])
        }
        for end in (0, -1)
    )
    if idle := [run for run in runs if run[0] not in lasts or run[1] not in firsts]:
        log.warning(
            "%s: runs that do not go from a route's last stop to a route's first are not used: "
            "%d, such as %s to %s.",
            path,
            len(idle),
            *idle[0],
        )
    return tuple((start, end, time_s) for (start, end), time_s in runs.items())
