"""Taking the moves that are worth their price, and settling the prices on the budget.

Hours, vehicles and changes each have a price, and a *sweep* offers every pair its best move at
those prices. A *cycle* first explores, and sets the prices by the versions of each fleet that it
has seen, as column generation does. It then combines the best of those, charges ever more for
whatever is still over, and spends what is left. Only then is a plan kept.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from fastgraph.progress import task
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.moves.choosing import Charges, improve, nearest_version, survey
from fastgraph.solve.moves.combining import best_version, combine, settle_prices
from fastgraph.solve.moves.costs import Allowance
from fastgraph.solve.moves.sketch import Sketch, Version
from fastgraph.solve.problem import Neighbour

#: The price of going over the allowance once that is forbidden. It comes before any gain.
_FORBIDDEN = 1e4


class MoveSearch:
    def __init__(self, sketch: Sketch) -> None:
        self._sketch, self._problem, self._params = (
            sketch,
            sketch.problem,
            sketch.problem.params.moving,
        )
        trips = max(sum(map(len, sketch.timetable)), 1)
        hour = self._params.hour_price * trips / max(sketch.total.hours[0], 1)
        self._usual = Charges(hour, self._params.vehicle_hours * hour, self._params.change_price)
        self._charges, self._random = (
            self._usual,
            np.random.default_rng(self._problem.settings.seed),
        )
        #: The share of its cycles that the latest run made.
        self.effort = 1.0

    def run(self, allowance: Allowance, label: str, cycles: int = 1) -> bool:
        """Go on from the sketch, and leave the best plan in it. Returns whether that is allowed."""
        sketch, deadline, made = self._sketch, self._problem.deadline, 0
        self._allowance, best = allowance, (self._rank(allowance), sketch.fleets)
        # With counts held, no line can pay for another.
        is_priced = allowance.by_fleet is None and sketch.shortfalls.improves.any()
        cycles = most = cycles if is_priced else 1
        if cycles > 1 and self._problem.settings.time_limit_s is not None:
            most = self._params.most_cycles
        with task(label, most) as advance:
            while made < most and not (made and deadline.passed):
                if is_priced:
                    self._explore(
                        self._params.sweeps[bool(made)],
                        np.multiply(self._params.scatter, bool(made)).tolist(),
                    )
                    self._combine()
                self._shed()
                self._spend(self._params.spending if is_priced else self._params.held_spending)
                best = min(best, (self._rank(allowance), sketch.fleets), key=lambda pair: pair[0])
                made += 1
                self._trace(label, made)
                advance(1)
                sketch.use(best[1])
                for menu in sketch.menus:
                    menu.forget_costs()
        self.effort = min((made - deadline.passed / 2) / cycles, 1)
        return not allowance.excess(sketch.usages)[0]

    def neighbours(self) -> Iterator[Neighbour]:
        """What a vehicle more or fewer would do on each line, as the plan now stands."""
        sketch = self._sketch
        for menu, vehicles in product(sketch.menus, (1, -1)):
            # A bus that is added may as well run all day, and one that is freed need lose no hour.
            charges = self._usual._replace(hour=self._usual.hour / 10)
            if version := nearest_version(sketch, menu, charges, vehicles):
                changed = sketch.timetable_with(version.taken)
                before, after = (
                    {r: own[r] for r in menu.pair} for own in (sketch.timetable, changed)
                )
                yield Neighbour(
                    vehicles, version.worth - sketch.fleets[menu.fleet].worth, before, after
                )

    def _rank(self, allowance: Allowance) -> tuple[float, ...]:
        sketch = self._sketch
        short = sketch.shortfalls.total([menu.pair for menu in sketch.menus])
        cost = sketch.gains.total() / sketch.unit_s + self._usual.change * sketch.total.changes
        return round(short, 2), *allowance.excess(sketch.usages), round(short, 9), cost

    def _trace(self, label: str, cycle: int) -> None:
        sketch = self._sketch
        if self._problem.trace.wanted:
            self._problem.trace.add(
                {
                    "stage": label,
                    "round": cycle,
                    "progress": 1,
                    "served": Outcome(self._problem.scorer, sketch.timetable).wait_figures.served,
                    "departures": sum(map(len, sketch.timetable)),
                    "vehicles": sketch.total.vehicles,
                    "platform_hours": round(float(sketch.total.hours[0]), 2),
                    "felt_hours": round(sketch.gains.total() / 3600, 2),
                    "changes": sketch.total.changes,
                    "hour_price": round(self._charges.hour, 5),
                    "vehicle_price": round(self._charges.vehicle, 5),
                }
            )

    def _explore(self, sweeps: int, scatter: Sequence[float]) -> None:
        """Each fleet goes on from its best version at the prices. Those then follow suit."""
        sketch = self._sketch
        for _ in range(sweeps):
            if self._problem.deadline.passed:
                return
            noise = np.exp(self._random.standard_normal((len(sketch.fleets), 3)) * scatter)
            by_fleet = [Charges(*self._charges[:3] * own) for own in noise]
            fleets = zip(self._versions, by_fleet, strict=True)
            sketch.use([best_version(*each, self._allowance) for each in fleets])
            self._sweep(by_fleet, can_stop=True)
            for menu in sketch.menus:
                survey(sketch, menu, by_fleet[menu.fleet], self._allowance)
            self._charges = settle_prices(
                self._versions, self._allowance, self._charges, self._usual
            )

    @property
    def _versions(self) -> list[list[Version]]:
        return [list(own.values()) for own in self._sketch.versions]

    def _combine(self) -> None:
        sketch, before = self._sketch, self._sketch.fleets
        if chosen := combine(self._versions, self._allowance, self._charges, self._usual.change):
            sketch.use(chosen)
            # Two fleets' cuts together can strand a rider whom neither does alone.
            if sketch.shortfalls.strands_riders(sketch.timetable):
                sketch.use(before)

    def _shed(self) -> None:
        """Take back the least missed of what is over."""
        prices = self._charges.hour * self._params.shedding ** np.arange(-3, 9)
        for excess in (*prices, *[_FORBIDDEN] * 3):
            for number in self._random.permutation(len(self._sketch.menus)):
                if not any(self._allowance.excess(self._sketch.usages)):
                    return
                self._improve(number, self._charges._replace(excess=excess))

    def _spend(self, shares: Sequence[float]) -> None:
        for at, share in enumerate(shares):
            # What is left at the end has no other use, however dear it was.
            prices = (
                np.minimum(self._charges, self._usual) if share == shares[-1] else self._charges
            )
            hour, vehicle, change = share * np.array(prices[:3])
            charges = Charges(hour, vehicle, max(change, self._usual.change), _FORBIDDEN)
            self._sweep([charges] * len(self._sketch.fleets), can_stop=bool(at))

    def _sweep(self, by_fleet: Sequence[Charges], *, can_stop: bool) -> None:
        for number in self._random.permutation(len(self._sketch.menus)):
            if not (can_stop and self._problem.deadline.passed):
                self._improve(number, by_fleet[self._sketch.menus[number].fleet])

    def _improve(self, number: int, charges: Charges) -> None:
        """One move, or for a pair that had a limit to keep, as many as pay."""
        sketch, menu = self._sketch, self._sketch.menus[number]
        is_repair = sketch.shortfalls.was_flawed(menu.pair)
        is_first = is_repair and not menu.taken and self._problem.brief.has_promises[menu.pair[0]]
        for each in (*(self._thrifty() if is_first else ()), charges):
            for _ in range(self._params.most_repairs):
                if not (improve(sketch, menu, each, self._allowance) and is_repair):
                    break

    def _thrifty(self) -> Iterator[Charges]:
        """Cheap repairs come first. One sweeping move would mend more, and be hard to trim."""
        dearer = self._params.thrift if self._problem.settings.has_budget else 1
        hour, vehicle = dearer * self._usual.hour, dearer * self._usual.vehicle
        for hours in self._params.repair_hours:
            yield self._usual._replace(hour=hour, vehicle=vehicle, relief=hours * hour)
