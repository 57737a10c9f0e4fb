"""One pair's best move at given prices: offers are ranked by estimates, and then tried exactly."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Floats
from fastgraph.solve.moves.costs import CHANGE_H, UNLIMITED, VEHICLE_H, Allowance
from fastgraph.solve.moves.menu import Menu
from fastgraph.solve.moves.sketch import SHORTFALL, Sketch, Version

#: One offer, or two whose trips cancel out.
_Offer = tuple[int, ...]
_NOTHING = 1e-5


class Charges(NamedTuple):
    """Prices, in trips."""

    hour: float
    #: For `Usage.peaks`.
    vehicle: float
    change: float
    #: For each hour of `Allowance.excess`.
    excess: float = 0
    #: What a trip's relief from the limits earns. Below `SHORTFALL`, only repairs are made.
    relief: float = SHORTFALL


def improve(sketch: Sketch, menu: Menu, charges: Charges, allowance: Allowance) -> bool:
    """Try the offers that look best until one is known to be, and take it if it pays."""
    choice, seen = _Choice(sketch, menu, charges, allowance), set[_Offer]()
    best, profit = None, 0.0
    for _ in range(sketch.problem.params.moving.tries[sketch.shortfalls.was_flawed(menu.pair)]):
        hoped, offer = choice.best_offer(seen)
        if hoped <= profit + _NOTHING:
            break
        seen.add(offer)
        if (tried := choice.try_offer(offer)) and tried[0] > profit + _NOTHING:
            profit, best = tried
    if best:
        sketch.use(
            [best if fleet == menu.fleet else own for fleet, own in enumerate(sketch.fleets)]
        )
    return best is not None


def survey(sketch: Sketch, menu: Menu, charges: Charges, allowance: Allowance) -> None:
    """Try the best offer for each number of vehicles, paying or not, to combine with others."""
    params, seen = sketch.problem.params.moving, set[_Offer]()
    for level, dearer in zip(params.surveyed_peaks, params.surveyed_hours, strict=True):
        choice = _Choice(sketch, menu, charges._replace(hour=charges.hour * dearer), allowance)
        hoped, offer = choice.best_offer(seen, level)
        if hoped > -charges.vehicle * abs(level) / 2:
            seen.add(offer)
            choice.try_offer(offer)


def nearest_version(sketch: Sketch, menu: Menu, charges: Charges, vehicles: int) -> Version | None:
    """The best of a few moves on the pair that take so many more vehicles. None is taken."""
    choice, seen = _Choice(sketch, menu, charges, UNLIMITED), set[_Offer]()
    wanted = sketch.fleets[menu.fleet].usage.vehicles + vehicles
    for level in (vehicles, vehicles, vehicles / 2):
        hoped, offer = choice.best_offer(seen, level, again=True)
        seen.add(offer)
        tried = choice.try_offer(offer) if hoped > -SHORTFALL / 1e6 else None
        if tried and tried[1].usage.vehicles == wanted:
            return tried[1]
    return None


class _Choice:
    def __init__(self, sketch: Sketch, menu: Menu, charges: Charges, allowance: Allowance) -> None:
        self._sketch, self._menu, self._charges, self._allowance = sketch, menu, charges, allowance
        self._now = sketch.fleets[menu.fleet]
        if menu in sketch.stale:
            sketch.stale.remove(menu)
            menu.value(sketch.unit_s, may_gain=sketch.shortfalls.may_gain(menu.pair))

    def best_offer(
        self, seen: set[_Offer], level: float | None = None, *, again: bool = False
    ) -> tuple[float, _Offer]:
        """The one with the highest estimate of its profit, and that estimate.

        With a `level`, it is among those that are likely to change `Usage.peaks` by that much, and
        that have not been tried unless `again` is set.
        """
        sketch, menu, charges = self._sketch, self._menu, self._charges
        offers, (known_hours, known_peaks, surprise) = menu.offers, menu.known
        vehicles, peaks = self._now.usage.peaks_with(*offers.slots, offers.buses)
        is_new = np.isnan(known_hours)
        hours = np.where(is_new, offers.hours, known_hours)
        vehicles = np.where(is_new, vehicles, np.ceil(known_peaks))
        peaks = np.where(is_new, peaks, known_peaks)
        profit = offers.gain - charges.hour * hours - charges.vehicle * peaks + surprise
        relief = offers.relief + sketch.shortfalls.load_relief(menu.pair, offers)
        profit += np.where(relief > 0, charges.relief, SHORTFALL) * relief
        profit -= charges.change * offers.changes

        alone = profit - SHORTFALL * sketch.shortfalls.miscount(menu.pair, offers.trips)
        if charges.excess:
            total, allowed = sketch.total, self._allowance
            over = total.vehicles - allowed.vehicles
            if allowed.by_fleet is not None:
                over = self._now.usage.vehicles - allowed.by_fleet[menu.fleet]
            out = _more_over(total.most_between[offers.slots] - allowed.out, offers.buses)
            excess = VEHICLE_H * _more_over(over, vehicles) + out * (
                is_new | (out < 0) | (peaks > 0)
            )
            excess += CHANGE_H * _more_over(total.changes - allowed.changes, offers.changes)
            profit -= charges.excess * excess
            alone -= charges.excess * (
                excess + _more_over((total.hours - allowed.hours).max(), hours)
            )
        if charges.relief < SHORTFALL:
            alone[relief <= 0] = -np.inf
        alone[[each[0] for each in seen if len(each) == 1]] = -np.inf
        if level is not None:
            alone[(peaks != level) | ~(is_new | again)] = -np.inf
        found: list[tuple[float, _Offer]] = [(float(alone.max()), (int(alone.argmax()),))]
        if sketch.shortfalls.holds_counts(menu.pair):
            found += [each for each in self._trades(profit) if each[1] not in seen]
        return max(found)

    def _trades(self, profit: Floats) -> Iterator[tuple[float, _Offer]]:
        """Trips that are added in one period, and taken from another."""
        trips, most = self._menu.offers.trips, self._sketch.problem.params.moving.traded
        key, order = trips @ 1000.0 ** np.arange(trips.shape[1]), np.argsort(-profit, kind="stable")
        for each in np.unique(key[(key > 0) & (profit > 0)]):
            more, fewer = (order[key[order] == own][:most].tolist() for own in (each, -each))
            for offer in ((one, other) for one in more for other in fewer):
                if (both := profit[list(offer)].sum()) > 0 and not self._menu.overlap(*offer):
                    yield float(both), offer

    def try_offer(self, offer: _Offer) -> tuple[float, Version] | None:
        """Its real profit, and the fleet with it. None if it breaks a limit."""
        sketch, menu, charges, now = self._sketch, self._menu, self._charges, self._now
        shortfalls, taken = sketch.shortfalls, menu.after(offer)
        timetable = sketch.timetable_with({menu: taken})
        relief = shortfalls.relief(timetable, menu.pair)
        # An offer that does less for the limits than it promised would look best again and again.
        if len(offer) == 1 and relief < max(menu.offers.relief[offer[0]], 0) - _NOTHING / 10:
            menu.known[2, offer[0]] = -np.inf
        if relief < -_NOTHING / 10:
            return None

        roughness, tidy = sketch.roughness(menu, timetable)
        version = sketch.version(menu, taken, timetable, SHORTFALL * relief - roughness, tidy)
        old, new = now.usage, version.usage
        hours, peaks = float((new.hours - old.hours)[self._allowance.priced]), new.peaks - old.peaks
        changes = new.changes - old.changes
        profit = version.worth - now.worth - np.dot(charges[:3], (hours, peaks, changes))
        profit -= (SHORTFALL - charges.relief) * max(relief, 0)
        if charges.excess:
            usages = [new if each is old else each for each in sketch.usages]
            before, after = (sum(self._allowance.excess(each)) for each in (sketch.usages, usages))
            profit -= charges.excess * (after - before)
        if len(offer) == 1:
            surprise = charges.change * (menu.offers.changes[offer[0]] - changes) - roughness
            menu.learn(offer[0], hours, peaks, surprise)
            version = version._replace(taken=version.taken | {menu: menu.after(offer)})
        return float(profit), sketch.remember(menu.fleet, version)


def _more_over(over: float | Floats, change: Floats) -> Floats:
    return np.asarray(np.maximum(over + change, 0) - np.maximum(over, 0))
