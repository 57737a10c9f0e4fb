"""A graph of format version 1, read as version 2.

Version 1 has no blocks as nodes, does not keep the feed's `block_id` on its buses, and counted
vehicles as if none ever ran empty. Reading mends all that in memory, and leaves the graph as it is.
The first change to it stores the mended plans too, in the same transaction.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

from fastgraph.api.requests import recorded_rules
from fastgraph.assess.figures import vehicle_figures
from fastgraph.formats.gtfs.feed import unpack
from fastgraph.formats.gtfs.network import TRIPS
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan
from fastgraph.store.engine import Change, Engine, Transaction, replace_plan
from fastgraph.store.graph import Store
from fastgraph.store.rows import plan_rows
from fastgraph.vehicles.blocks import find_blocks
from fastgraph.vehicles.turns import Turns


class Version1Store(Store):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine, query_folder="version1")

    def network(self) -> Network:
        return self._network

    def plan_records(self) -> dict[str, dict[str, Any]]:
        return {name: self.plan(name).record for name in self.plan_names()}

    def plan(self, name: str) -> Plan:
        plan, network = super().plan(name), self._network
        turns = Turns(network, recorded_rules(plan.record))
        blocks = find_blocks(turns, plan.timetable(len(network.routes)))
        record = plan.record | vehicle_figures(blocks)
        if record["today"]:
            record["today"] |= vehicle_figures(find_blocks(turns, network.departures))
            if record["vehicles"] > record["today"]["vehicles"]:
                record["limits"] = [kept for kept in record["limits"] if kept != "no more vehicles"]
        return Plan(name, plan.buses._replace(block=blocks.block, empty_s=blocks.empty_s), record)

    def _change(self, change: Change) -> None:
        plans = [plan_rows(self._network, self.plan(name)) for name in self.plan_names()]

        def upgrade_first(transaction: Transaction) -> None:
            if transaction.upgrade():
                for plan in plans:
                    replace_plan(transaction, plan)
            change(transaction)

        super()._change(upgrade_first)

    @cached_property
    def _network(self) -> Network:
        network = super().network()
        if not network.has_timetable:
            return network
        trips = unpack(self.feed()).table("trips.txt", TRIPS)
        # Of a trip that is listed twice, the load took the first.
        block = dict(zip(trips["trip_id"].reverse(), trips["block_id"].reverse(), strict=True))
        routes = (
            replace(route, feed_blocks=tuple(block[trip_id] for trip_id in route.trip_ids))
            for route in network.routes
        )
        return replace(network, routes=tuple(routes))
