"""A load as the CSV files of Neo4j's offline importer. They give the same graph as Bolt."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from fastgraph.kernels import Ints
from fastgraph.store.engine import FORMAT_VERSION
from fastgraph.store.rows import OF_DEPARTS, OF_RUNS, GraphRows, PlanRows

_ROWS_AT_ONCE = 2_000_000
#: The importer's buffer must hold the longest row, and has this size unless told otherwise.
_LEAST_BUFFER_BYTES = 4 * 2**20


class Derived(NamedTuple):
    """Relationships that a graph has derived already. Both start with the numbers of two nodes."""

    serves: pa.Table
    overlaps: pa.Table


def write_import_files(rows: GraphRows, folder: Path, derived: Derived | None = None) -> list[str]:
    """Returns the importer's options, which name the files from within `folder`.

    Without `derived`, the load is left inactive, for Cypher to finish.
    """
    files = _Files(folder, rows.load_id)
    header = {"id": [1], "format_version": [FORMAT_VERSION]}
    files.nodes("Fastgraph", header | ({"active_load": [rows.load_id]} if derived else {}))
    files.nodes("Dataset", {"record": [rows.record], "stop_groups": [rows.stop_groups]})
    lists = dict.fromkeys(("dates", "weekdays"), pl.List(pl.Int64))
    day_types = files.nodes("DayType", pl.DataFrame(rows.day_types, schema_overrides=lists))
    parts = [np.frombuffer(part, np.int8).tolist() for part in rows.feed["data"].to_pylist()]
    feed = pl.DataFrame(rows.feed).with_columns(data=pl.Series(parts, dtype=pl.List(pl.Int8)))
    files.nodes("FeedPart", feed, kinds={"data": "byte[]"})
    point = pl.format("{{latitude:{},longitude:{}}}", "lat", "lon")
    places = pl.DataFrame(rows.stops).with_columns(location=point)
    stops = files.nodes("Stop", places, kinds={"location": "point"})
    routes = files.nodes("Route", rows.routes)
    runs = files.nodes("Run", rows.runs.drop_columns("route"))
    flows = files.nodes("Flow", rows.flows)

    day_type = np.repeat(np.arange(len(rows.day_types)), [day["routes"] for day in rows.day_types])
    files.links("RUNS_ON", routes, day_types, {"route": rows.routes["number"], "day": day_type})
    files.links("STOPS_AT", routes, stops, rows.calls)
    files.links("OBSERVED", routes, runs, rows.runs.select(["route", "number"]))
    files.links("BOARDS_AT", flows, stops, rows.boards_at)
    files.links("ALIGHTS_AT", flows, stops, rows.alights_at)
    files.links("CONTINUES", flows, flows, rows.changes)
    if derived:
        files.links("SERVES", routes, flows, derived.serves)
        files.links("OVERLAPS", routes, routes, derived.overlaps)
    for plan in rows.plans:
        _write_plan(files, plan, routes)

    demand = rows.demand
    flow = demand.per_passenger(np.arange(len(demand.flows), dtype=np.int32))
    for low in range(0, len(demand), _ROWS_AT_ONCE):
        own = slice(low, low + _ROWS_AT_ONCE)
        first = files.nodes("Passenger", {"time": demand.time[own], "day": demand.day[own]})
        files.links("TRAVELS", first, flows, {"from": np.arange(len(flow[own])), "to": flow[own]})
    return files.options()


def _write_plan(files: "_Files", plan: PlanRows, routes: int) -> None:
    def owned(table: pa.Table) -> pl.DataFrame:
        owner = {"plan": pl.lit(plan.name), "day_type": pl.lit(plan.day_type)}
        return pl.DataFrame(table).with_columns(**owner)

    def from_one(count: int) -> dict[str, Ints]:
        return {"from": np.zeros(count, int), "to": np.arange(count)}

    own = {"name": plan.name, "day_type": plan.day_type, "served": plan.served}
    node = files.nodes("Plan", own | {"max_wait": plan.max_wait_s, "record": plan.record})
    table = plan.trips.sort_by("number")
    trips = files.nodes("Bus", owned(table.drop_columns([*OF_DEPARTS, *OF_RUNS])))
    blocks = files.nodes("Block", owned(plan.blocks))
    files.links("SCHEDULES", node, trips, from_one(len(table)))
    files.links("NEEDS", node, blocks, from_one(len(plan.blocks)))
    files.links("DEPARTS", routes, trips, table.select(["route", "number", "time", "served"]))
    # Blocks are numbered from 1.
    files.links("RUNS", blocks - 1, trips, table.select(["block", "number", *OF_RUNS]))
    if len(plan.depots):
        based = {"from": np.arange(len(plan.blocks)), "to": plan.depot_of_block}
        files.links("BASED_AT", blocks, files.nodes("PlanDepot", owned(plan.depots)), based)
    if count := len(plan.promises):
        files.links(
            "PROMISES", node, files.nodes("PlanPromise", owned(plan.promises)), from_one(count)
        )
    files.links("CONNECTS", trips, trips, plan.connections)


class _Files:
    """A file for each label and each type of relationship. Nodes are numbered across them all."""

    def __init__(self, folder: Path, load_id: int) -> None:
        self._folder, self._load_id = folder, load_id
        self._options: dict[str, str] = {}
        self._node_count = self._longest_text = 0
        self._multiline: set[str] = set()

    def nodes(self, label: str, table: Any, kinds: Mapping[str, str] | None = None) -> int:
        """Returns the number of the first."""
        frame, first = pl.DataFrame(table), self._node_count
        self._node_count += len(frame)
        if label != "Fastgraph":
            frame = frame.with_columns(fastgraph_load=pl.lit(self._load_id))
        self._append("nodes", label, {":ID": pl.int_range(first, self._node_count)}, frame, kinds)
        return first

    def links(self, name: str, first_start: int, first_end: int, table: Any) -> None:
        """The table's first two columns count on from the nodes `first_start` and `first_end`."""
        frame = pl.DataFrame(table)
        start, end = (frame.drop_in_place(column).cast(pl.Int64) for column in frame.columns[:2])
        ends = {":START_ID": start + first_start, ":END_ID": end + first_end}
        self._append("relationships", name, ends, frame, None, len(start))

    def options(self) -> list[str]:
        options = list(self._options.values())
        if self._multiline:  # such files cannot be read in parallel, so only they are named
            names = ",".join(sorted(self._multiline))
            options += ["--multiline-fields-format=v2", f"--multiline-fields={names}"]
        buffer = max(_LEAST_BUFFER_BYTES, 4 * self._longest_text)
        return [f"--read-buffer-size={buffer}", *options]

    def _append(
        self,
        option: str,
        name: str,
        keys: Mapping[str, Any],
        frame: pl.DataFrame,
        kinds: Mapping[str, str] | None,
        length: int | None = None,
    ) -> None:
        if not (len(frame) if length is None else length):
            return
        file_name, columns = f"{name}.csv", dict(keys)
        for column in frame.iter_columns():
            kind = (kinds or {}).get(column.name) or _kind(column.dtype)
            if column.dtype == pl.List:
                column = column.cast(pl.List(pl.String)).list.join(";")
            if column.dtype == pl.String:
                longest = column.str.len_bytes().to_frame().max().item() or 0
                self._longest_text = max(self._longest_text, longest)
                if column.str.contains("[\r\n]").any():
                    self._multiline.add(file_name)
            columns[f"{column.name}:{kind}"] = column
        is_new = name not in self._options
        self._options[name] = f"--{option}={name}={file_name}"
        with (self._folder / file_name).open("wb" if is_new else "ab") as file:
            pl.select(**columns).write_csv(file, include_header=is_new)


def _kind(kind: pl.DataType) -> str:
    if kind in (pl.String, pl.Boolean):
        return str(kind).lower()
    return "long[]" if kind == pl.List else "double" if kind.is_float() else "long"
