"""One day type of an open graph. Its network and riders are read once."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from fastgraph.kernels import start_numba
from fastgraph.model.bands import at_percentile
from fastgraph.model.network import Network
from fastgraph.model.plan import Plan, Start, Timetable
from fastgraph.model.rides import find_rides
from fastgraph.model.settings import Measures, Settings
from fastgraph.planning.record import Origin, PlanRecord
from fastgraph.scoring.outcome import Scorer
from fastgraph.store.graph import Store


class KnownPlan(NamedTuple):
    name: str
    timetable: Timetable
    fixed: Timetable
    origin: Origin

    @classmethod
    def of(cls, plan: Plan, network: Network) -> "KnownPlan":
        count, origin = len(network.routes), PlanRecord.from_json(plan.record).origin
        trips = plan.timetable(count), plan.fixed_trips(count)
        # Format version 2 did not store a starting plan. The plan kept its counts and fixed trips.
        if origin.settings.start and origin.start is None:
            origin = replace(origin, start=Start(origin.settings.start, *trips))
        return cls(plan.name, *trips, origin)


def about_riders(record: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `Scorer` that the account of a load gives."""
    keys = {"has_wishes": "wish_times", "is_simulated": "simulated", "has_coverage": "counted"}
    return {field: bool(record.get(key)) for field, key in keys.items()}


class OpenDay:
    def __init__(self, store: Store) -> None:
        self.store, self.type, self.name = store, store.day.type, store.day.type.name
        self._scorer: Scorer | None = None

    @cached_property
    def network(self) -> Network:
        network = self.store.network()
        if "shapes_m" not in self.store.record() and (feed := self.store.feed()):
            # Format version 2 did not measure its routes.
            from fastgraph.formats.gtfs.feed import unpack
            from fastgraph.formats.gtfs.shapes import shape_lengths_m

            network = network.with_shapes(*shape_lengths_m(unpack(feed), [network]))
        return network

    @cached_property
    def rules(self) -> Settings:
        """Those that were given to `load`, from which every plan starts."""
        return Settings.from_json(self.store.record().get("rules", {}))

    def scorer(self, measures: Measures) -> Scorer:
        """The latest one is kept, with what it has worked out about today's timetable."""
        if self._scorer is None:
            network = self.network
            # The engines release the interpreter while they work, so numba can start up meanwhile.
            with ThreadPoolExecutor(2) as readers:
                pools = readers.submit(self.store.pools, len(network.routes))
                readers.submit(start_numba)
                demand = self.store.demand()
            rides = find_rides(network, demand.flows, pools.result())
            self._scorer = Scorer(network, demand, rides, **about_riders(self.store.record()))
            self.store.engine.release_memory()
        if self._scorer.measures != measures.measures:
            network = at_percentile(self.network, measures.running_percentile)
            self._scorer = replace(self._scorer, network=network, measures=measures.measures)
        return self._scorer

    def plan(self, name: str) -> KnownPlan:
        return KnownPlan.of(self.store.plan(name), self.network)

    def records(self) -> dict[str, PlanRecord]:
        return {name: PlanRecord.from_json(own) for name, own in self.store.plan_records().items()}
