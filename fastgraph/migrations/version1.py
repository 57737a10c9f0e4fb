"""A graph of format version 1, read as version 2.

Version 1 has one nameless day type, no blocks or connections as nodes and relationships, and no
`block_id` on its buses; and it counted vehicles as if none ever ran empty. Reading mends all that
in memory, and leaves the graph as it is. The first change to it stores the mended plans too, in the
same transaction.
"""

import datetime as dt
from dataclasses import replace
from functools import cached_property
from typing import Any

from fastgraph.assess.figures import vehicle_figures
from fastgraph.formats.gtfs.feed import unpack
from fastgraph.formats.gtfs.trips import TRIPS
from fastgraph.ingest.week import with_connections
from fastgraph.model.connections import Connection
from fastgraph.model.dataset import DESTINATIONS
from fastgraph.model.days import WEEKDAYS, DayType, day_number
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan
from fastgraph.model.settings import Settings
from fastgraph.store.engine import Change, Engine, Transaction
from fastgraph.store.graph import Store, StoredDay
from fastgraph.store.rows import Offsets, day_type_row, plan_rows
from fastgraph.vehicles.blocking import find_blocks
from fastgraph.vehicles.turns import Turns


class Version1Store(Store):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine, query_folder="version1")

    @cached_property
    def days(self) -> list[StoredDay]:
        record, day_type = self.record(), DayType()
        if record["date"]:
            date = dt.date.fromisoformat(record["date"])
            name = "weekday" if date.weekday() < 5 else WEEKDAYS[date.weekday()]
            day_type = DayType(name, day_number(date))
        past = Offsets(record["routes"], record["flows"], record["passengers"])
        destinations = dict.fromkeys(DESTINATIONS, 0) | {"recorded": record["passengers"]}
        return [StoredDay(day_type, Offsets(), past, destinations)]

    def network(self) -> Network:
        return self._network

    def plan_records(self) -> dict[str, dict[str, Any]]:
        return {name: self.plan(name).record for name in self.plan_names()}

    def plan(self, name: str) -> Plan:
        plan, network = super().plan(name), self._network
        turns = Turns(network, Settings.from_json(plan.record["settings"]))
        blocks = find_blocks(turns, plan.timetable(len(network.routes)))
        record = {**plan.record, **vehicle_figures(blocks, turns), "day": self.day.type.name}
        if record["today"]:
            record["today"] |= vehicle_figures(find_blocks(turns, network.departures), turns)
        trips = plan.trips._replace(block=blocks.block, empty_s=blocks.empty_s)
        return replace(plan, trips=trips, record=record)

    def _upgrading(self) -> Change:
        day, name = self.day, self.day.type.name
        plans = [plan_rows(self._network, self.plan(p), name, day.first) for p in self.plan_names()]

        def upgrade(transaction: Transaction) -> None:
            if transaction.upgrade():
                transaction.run(
                    "write_day_type", **day_type_row(0, day.type, day.past, day.destinations)
                )
                transaction.run("upgrade_from_1", name=name)
                for plan in plans:
                    transaction.add_plan(plan)

        return upgrade

    def _connections(self, network: Network) -> tuple[Connection, ...]:
        return ()

    @cached_property
    def _network(self) -> Network:
        network = super().network()
        if not network.has_timetable:
            return network
        feed = unpack(self.feed())
        trips = feed.table("trips.txt", TRIPS)
        # Of a trip that is listed twice, the load took the first.
        block = dict(zip(trips["trip_id"].reverse(), trips["block_id"].reverse(), strict=True))
        routes = (
            replace(route, feed_blocks=tuple(block[trip_id] for trip_id in route.trip_ids))
            for route in network.routes
        )
        return with_connections(feed, replace(network, routes=tuple(routes)))
