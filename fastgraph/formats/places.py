"""Finds the stops that a passenger's stop number stands for."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fastgraph.formats.ids import AMBIGUOUS, UNKNOWN, IdIndex, warn_of_inexact
from fastgraph.formats.layout import Layout
from fastgraph.formats.options import ReadOptions
from fastgraph.formats.table import read_table
from fastgraph.kernels import Ints
from fastgraph.model.network import Stops

STOP_MAP = Layout(
    {
        "from_stop": "from card_stop card_stop_id tap_stop afc_stop afc_stop_id source source_id "
        "external_id old_id stop_number stop_no stop_code code",
        "stop_id": "gtfs_stop_id gtfs_id gtfs_stop to to_stop to_stop_id target new_id",
    },
    required=("from_stop", "stop_id"),
)

#: The stops that each name stands for.
_Names = dict[str, set[int]]


class PlaceFinder:
    """Numbers places as `Flows` does: stops first, then the groups of stops that taps name."""

    def __init__(self, stops: Stops, stop_map: Path | None, options: ReadOptions) -> None:
        self._stop_count = len(stops)
        self._groups: dict[tuple[int, ...], int] = {}
        self._by_id: _Names = defaultdict(set)
        self._by_code: _Names = defaultdict(set)
        for number, (stop_id, station) in enumerate(zip(stops.ids, stops.stations, strict=True)):
            self._by_id[stop_id].add(number)
            if station:
                self._by_id[station].add(number)
        for stop_id, code in zip(stops.ids, stops.codes, strict=True):
            if code:
                self._by_code[code] |= self._by_id[stop_id]
        self._mapped: _Names = {} if stop_map is None else self._read_map(stop_map, options)

    @property
    def groups(self) -> tuple[tuple[int, ...], ...]:
        return tuple(self._groups)

    def find(self, texts: Sequence[str], source: str) -> Ints:
        """The place of each of a file's distinct stop numbers, `UNKNOWN` or `AMBIGUOUS`."""
        # One stop's code can be another's id, so the file as a whole shows which it uses.
        own = sorted(
            (self._by_id, self._by_code), key=lambda names: -sum(text in names for text in texts)
        )
        sources = [(names, IdIndex(names)) for names in (self._mapped, *own)]
        places, matched = [], {}
        for text in texts:
            matches = [(names, index.find(text)) for names, index in sources]
            # The planner's map comes first, then any exact match, then a loose one.
            ranked = [matches[0], *(match for match in matches if match[1] == [text]), *matches]
            names, found = next((match for match in ranked if match[1]), matches[0])
            if len(found) != 1:
                places.append(AMBIGUOUS if found else UNKNOWN)
                continue
            matched[text] = found[0]
            places.append(self._place(names[found[0]]))
        warn_of_inexact(source, matched)
        return np.array(places, np.int32)

    def _place(self, stops: set[int]) -> int:
        if len(stops) == 1:
            return next(iter(stops))
        group = tuple(sorted(stops))
        return self._groups.setdefault(group, self._stop_count + len(self._groups))

    def _read_map(self, path: Path, options: ReadOptions) -> _Names:
        table = read_table(path, [STOP_MAP], options)
        table.refuse(table.blank("from_stop"), "from_stop", "")
        index = IdIndex(self._by_id)
        found = [index.find(text) for text in table["stop_id"]]
        unmatched = np.array([len(ids) != 1 for ids in found], bool)
        table.refuse(unmatched, "stop_id", "is not the id of one stop in the network.")
        mapped: _Names = defaultdict(set)
        for theirs, (ours,) in zip(table["from_stop"], found, strict=True):
            mapped[theirs] |= self._by_id[ours]
        return mapped
