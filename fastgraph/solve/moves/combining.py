"""The best choice of one version for each fleet: a knapsack, solved by a beam search.

Fleets share no buses, so their costs add up exactly, and their gains nearly do.
"""

import math
from collections.abc import Sequence

import numpy as np

from fastgraph.kernels import Floats, Ints
from fastgraph.solve.moves.choosing import Charges
from fastgraph.solve.moves.costs import Allowance
from fastgraph.solve.moves.sketch import Version

#: Partial choices that are kept; the hours within which two are alike; whole ones that are checked.
_BEAM, _ALIKE_H, _CHECKED = 1500, 0.2, 60
#: The factors by which the prices of an hour, a vehicle and a change may move at one time.
_FACTORS = [np.exp(np.linspace(-reach, reach, 13)) for reach in (0.25, 0.9, 1.2)]


def best_version(versions: Sequence[Version], charges: Charges, allowance: Allowance) -> Version:
    def profit(each: Version) -> float:
        takes = each.usage.hours[allowance.priced], each.usage.peaks, each.usage.changes
        return each.worth - float(np.dot(charges[:3], takes))

    return max(versions, key=profit)


def settle_prices(
    versions: Sequence[Sequence[Version]], allowance: Allowance, near: Charges, usual: Charges
) -> Charges:
    """The prices `near` these at which the fleets' best versions together best fit the allowance.

    They minimise the Lagrangian bound on what any choice of these versions is worth.
    """
    least = np.array(usual[:3]) / (50, 10, 1)
    axes = [
        np.maximum(price * by, low) for price, by, low in zip(near, _FACTORS, least, strict=False)
    ]
    if not math.isfinite(allowance.changes):
        axes[2] = least[2:]
    prices = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    most = allowance.hours[allowance.priced], allowance.vehicles, allowance.changes
    bound = prices @ np.nan_to_num(most, posinf=0)
    for own in versions:
        takes = np.array([(u.hours[allowance.priced], u.vehicles, u.changes) for _, u, _ in own])
        worth = np.array([each.worth for each in own])
        bound += (worth - worth.max() - prices @ takes.T).max(axis=1)
    return Charges(*prices[bound.argmin()])


def combine(
    versions: Sequence[Sequence[Version]], allowance: Allowance, charges: Charges, change: float
) -> list[Version] | None:
    """`charges` says which partial choices promise most, and `change` is the price of one.

    None if no choice that was seen is within the allowance.
    """
    # The columns are worth, vehicles, changes, platform hours, and hours in motion.
    sums, picks = np.zeros((1, 5)), np.zeros((1, 0), int)
    prices, priced = (
        np.array([1, -charges.vehicle, change - charges.change, 0, 0]),
        3 + allowance.priced,
    )
    prices[priced] = -charges.hour
    counts_changes = math.isfinite(allowance.changes)
    most = np.array([allowance.vehicles, allowance.changes, *allowance.hours + 1e-7])
    tables = [
        np.array([[w - change * u.changes, u.vehicles, u.changes, *u.hours] for w, u, _ in own])
        for own in versions
    ]
    least_to_come = np.sum([table.min(axis=0) for table in tables], axis=0)
    for table in tables:
        least_to_come -= table.min(axis=0)
        own = _undominated(table[:, 0], table[:, [1, priced, *[2] * counts_changes]])
        every = (sums[:, None] + table[own]).reshape(-1, 5)
        order = np.argsort(-every @ prices, kind="stable")
        order = order[((every + least_to_come)[order, 1:] <= most).all(axis=1)]
        vehicles, changes, hours = every[order][:, [1, 2, priced]].T
        alike = ((hours // _ALIKE_H) * 2**14 + vehicles) * 2**14 + changes * counts_changes
        order = order[np.sort(np.unique(alike, return_index=True)[1])[:_BEAM]]
        sums, picks = (
            every[order],
            np.column_stack([picks[order // len(own)], own[order % len(own)]]),
        )
    for best in np.argsort(-sums[:, 0], kind="stable")[:_CHECKED]:
        chosen = [own[pick] for own, pick in zip(versions, picks[best], strict=True)]
        if not any(allowance.excess([each.usage for each in chosen])):
            return chosen
    return None


def _undominated(worth: Floats, takes: Floats) -> Ints:
    """The rows for which no other is worth more and takes no more."""
    is_beaten = (worth[:, None] < worth) & (takes[:, None] >= takes).all(axis=2)
    return np.flatnonzero(~is_beaten.any(axis=1))
