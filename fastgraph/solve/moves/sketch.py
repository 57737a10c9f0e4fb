"""The plan that the search is working on, and every version of each fleet that it has tried."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.limits.clock_face import StaysClockFace
from fastgraph.model.moves import Move, after_moves
from fastgraph.model.plan import Timetable
from fastgraph.model.timetabled import count_periods
from fastgraph.solve.moves.costs import Costs, Usage
from fastgraph.solve.moves.gains import FeltGains
from fastgraph.solve.moves.menu import Menu, Taken
from fastgraph.solve.moves.pairs import find_pairs
from fastgraph.solve.moves.repertoire import Repertoire
from fastgraph.solve.moves.shortfalls import Shortfalls
from fastgraph.solve.problem import Problem

#: The price of a trip's shortfall from the limits. It comes before any budget or gain.
SHORTFALL = 1e9


class Version(NamedTuple):
    """One fleet's plan."""

    #: Riders' gain and the limits' relief, less `Sketch.roughness`. The unit is a *trip*: the
    #: felt wait of an average trip's riders.
    worth: float
    usage: Usage
    taken: dict[Menu, Taken]


class Sketch:
    """`problem` has the riders to fit."""

    def __init__(self, problem: Problem, shortfalls: Shortfalls, width_s: int) -> None:
        self.problem, self.shortfalls, self._origin = problem, shortfalls, problem.brief.origin
        self.gains, self._costs = FeltGains(problem, width_s), Costs(problem.brief)
        self.tidiness = shortfalls.brief.limit(StaysClockFace)
        self.unit_s = max(self.gains.total() / max(sum(map(len, self._origin)), 1), 1)
        self.menus = list(self._make_menus(width_s))
        self._rivals = {menu: self._rivals_of(menu) for menu in self.menus}
        #: The menus whose gains are out of date.
        self.stale = set(self.menus)
        self.timetable = self._origin
        self.fleets = [
            Version(0, usage, {menu: {} for menu in self.menus if menu.fleet == fleet})
            for fleet, usage in enumerate(self.usages_of(self._origin))
        ]
        self.total = Usage.of_all(self.usages)
        #: By fleet, and by the steps taken.
        self.versions = [{_key(each.taken): each} for each in self.fleets]

    def _make_menus(self, width_s: int) -> Iterator[Menu]:
        problem, shortfalls = self.problem, self.shortfalls
        coarse_s = problem.params.moving.coarse_shift_s
        shift_s = coarse_s if width_s else 60
        for pair in find_pairs(problem.brief, shortfalls.open_routes):
            is_flawed = shortfalls.was_flawed(pair)
            if is_flawed or shortfalls.improves[list(pair)].any():
                moves = Repertoire(problem, pair, shortfalls.held, shift_s, is_flawed=is_flawed)
                if moves.runs:
                    yield Menu(problem, pair, moves, self.gains, shortfalls.relief_of(pair))

    def _rivals_of(self, menu: Menu) -> set[Menu]:
        share = self.problem.params.moving.rivals
        routes = {other for route in menu.pair for other in self.gains.rivals(route, share)}
        return {other for other in self.menus if other is not menu and routes & {*other.pair}}

    def usages_of(self, timetable: Timetable) -> list[Usage]:
        """By fleet."""
        return [
            replace(
                self._costs.of_fleet(fleet, timetable),
                tidy=self.tidiness.count_tidy(timetable, own),
            )
            for fleet, own in enumerate(self._costs.routes)
        ]

    @property
    def usages(self) -> list[Usage]:
        return [each.usage for each in self.fleets]

    def moves(self) -> list[Move]:
        return [move for menu in self.menus for move in menu.moves()]

    def timetable_with(self, taken: dict[Menu, Taken]) -> Timetable:
        steps = [menu.steps[step] for menu, own in taken.items() for step in own]
        moved, routes = after_moves(self._origin, steps), {r for menu in taken for r in menu.pair}
        return [moved[r] if r in routes else times for r, times in enumerate(self.timetable)]

    def roughness(self, menu: Menu, timetable: Timetable) -> tuple[float, np.ndarray]:
        """The price of what this gives riders to learn, and the change in tidy counts."""
        count, params = self.tidiness.count_tidy, self.problem.params.moving
        tidy = count(timetable, menu.pair) - count(self.timetable, menu.pair)
        begun, old, new = (
            sum(count_periods(each[route]) for route in menu.pair)
            for each in (self._origin, self.timetable, timetable)
        )
        # A tidier line earns nothing, for a trip moves only for its riders' sake.
        more = np.maximum(new, begun) - np.maximum(old, begun)
        return float(more @ (params.period_price, params.lone_gap_price)), tidy

    def version(
        self, menu: Menu, taken: Taken, timetable: Timetable, more: float, tidy: np.ndarray
    ) -> Version:
        """The menu's fleet with other steps, which are worth `more` besides their riders' gain."""
        old = self.fleets[menu.fleet]
        gain = menu.step_gain[list(taken)].sum() - menu.step_gain[list(menu.taken)].sum()
        changes = old.usage.changes + len(menu.joined(taken)) - len(menu.joined(menu.taken))
        usage = self._costs.of_fleet(menu.fleet, timetable)
        usage = replace(usage, changes=changes, tidy=old.usage.tidy + tidy)
        return Version(old.worth + gain + more, usage, old.taken | {menu: taken})

    def remember(self, fleet: int, version: Version) -> Version:
        """A version keeps its first worth, or going round in a circle could add some."""
        known = self.versions[fleet].setdefault(_key(version.taken), version)
        return version._replace(worth=known.worth)

    def use(self, fleets: Sequence[Version]) -> None:
        taken = {
            menu: own
            for version in fleets
            for menu, own in version.taken.items()
            if own is not menu.taken
        }
        self.timetable, self.fleets = self.timetable_with(taken), list(fleets)
        for menu, own in taken.items():
            menu.take(own)
            self.gains.use(self.timetable, menu.pair)
            self.stale |= self._rivals[menu]
        self.total = Usage.of_all(self.usages)
        self.shortfalls.use(self.timetable)


def _key(taken: dict[Menu, Taken]) -> tuple[frozenset[int], ...]:
    return tuple(map(frozenset, taken.values()))
