"""Reading files as `load` does, without the time that storing them takes."""

from pathlib import Path

from fastgraph import ReadOptions
from fastgraph.api.loading import read_dataset
from fastgraph.clock import format_clock
from fastgraph.formats.ledger import Ledger


def write(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def read(network, *passengers, reading=None, **options):
    """A passenger table is a path, or the contents of one."""
    paths = [
        each if isinstance(each, Path) else write(f"passengers{number or ''}.csv", each)
        for number, each in enumerate(passengers)
    ]
    return read_dataset(
        Path(network), paths, Ledger(), options=ReadOptions(**reading or {}), **options
    )


def riders_of(dataset):
    """(board, alight, clock time, day) of each passenger. A place of several stops is `A+B`."""
    demand, ids = dataset.demand, dataset.network.stops.ids
    places = [*ids, *("+".join(ids[stop] for stop in group) for group in demand.flows.groups)]
    board, alight = map(demand.per_passenger, (demand.flows.board, demand.flows.alight))
    rows = zip(board, alight, demand.time.tolist(), demand.day.tolist(), strict=True)
    return [(places[on], places[off], format_clock(time), day) for on, off, time, day in rows]


def trips_of(dataset):
    """Each route's trips as clock times, by route id."""
    return {
        route.id: [" ".join(map(format_clock, times)) for times in route.trips.tolist()]
        for route in dataset.network.routes
    }


def contents(dataset):
    """Everything in a dataset, in a form that can be compared."""
    stops = dataset.network.stops
    return {
        "stops": [
            stops.ids,
            stops.names,
            stops.codes,
            stops.stations,
            str(stops.lat),
            str(stops.lon),
        ],
        "routes": [
            [r.id, r.line_id, r.line_name, r.headsign, r.mode, r.retimed, r.trip_ids, r.feed_blocks]
            + [a.ravel().tolist() for a in (r.stops, r.pickup, r.drop_off, r.seconds, r.trips)]
            for r in dataset.network.routes
        ],
        "riders": riders_of(dataset),
        "record": dataset.record,
        "feed": dataset.feed,
        "plans": {p.name: ([c.tolist() for c in p.buses], p.record) for p in dataset.plans},
    }
