"""Query results as the model. Neither engine orders what it collects, so order is restored here."""

import numpy as np
import pyarrow as pa

from fastgraph.kernels import Ints, offsets
from fastgraph.model.network import Network, Route, Stops


def flatten(column: pa.ChunkedArray) -> Ints:
    """All the integers of a column, however deep in lists they are."""
    values = column.combine_chunks()
    while pa.types.is_list(values.type):
        values = values.flatten()
    return np.asarray(values.cast(pa.int64()))


def network(stops: pa.Table, routes: pa.Table, calls: pa.Table, trips: pa.Table) -> Network:
    owner = np.repeat(flatten(calls["route"]), calls["position"].combine_chunks().value_lengths())
    order = np.lexsort((flatten(calls["position"]), owner))
    call_start = offsets(np.bincount(owner, minlength=len(routes)))
    stop, seconds = (flatten(calls[name])[order].astype(np.int32) for name in ("stop", "seconds"))
    pickup, drop_off = (flatten(calls[name])[order] > 0 for name in ("pickup", "drop_off"))

    trips = trips.take(np.argsort(flatten(trips["number"])))
    trip_start = offsets(np.bincount(flatten(trips["route"]), minlength=len(routes)))
    trip_ids, feed_blocks = trips["trip_id"].to_pylist(), trips["feed_block"].to_pylist()
    time_start = offsets(np.diff(trip_start) * np.diff(call_start))
    times = flatten(trips["times"]).astype(np.int32)

    def route(number: int, fields: dict[str, str]) -> Route:
        along = slice(call_start[number], call_start[number + 1])
        return Route(
            id=fields["id"],
            line_id=fields["line_id"],
            line_name=fields["line"],
            headsign=fields["headsign"],
            stops=stop[along],
            pickup=pickup[along],
            drop_off=drop_off[along],
            seconds=seconds[along],
            trips=times[time_start[number] : time_start[number + 1]].reshape(-1, len(stop[along])),
            trip_ids=tuple(trip_ids[trip_start[number] : trip_start[number + 1]]),
            feed_blocks=tuple(feed_blocks[trip_start[number] : trip_start[number + 1]]),
            mode=int(fields["mode"]),
            retimed=bool(fields["retimed"]),
        )

    ids, names, codes, stations = (
        tuple(stops[name].to_pylist()) for name in ("id", "name", "code", "station")
    )
    lat, lon = (np.array(stops[name].to_pylist(), float) for name in ("lat", "lon"))
    return Network(
        Stops(ids, names, codes, stations, lat, lon),
        tuple(route(number, fields) for number, fields in enumerate(routes.to_pylist())),
    )
