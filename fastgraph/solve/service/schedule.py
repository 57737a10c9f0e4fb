"""A plan as the search holds it: each trip, its vehicle's next stand, and where vehicles start."""

from dataclasses import dataclass

import numpy as np

from fastgraph.kernels import Bools, Ints, offsets
from fastgraph.model.plan import Timetable
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.problem import Problem
from fastgraph.vehicles.blocking import find_blocks
from fastgraph.vehicles.linking import NONE


@dataclass(eq=False)
class Schedule:
    """A route's arrays are replaced and never changed, so copies can share them."""

    #: By route: its trips as candidates numbered within it, and their vehicles' next options.
    trips: list[Ints]
    onward: list[Ints]
    #: By stand: the vehicles there at the start of the day.
    parked: Ints

    @classmethod
    def of(cls, problem: Problem, trips: list[Ints]) -> "Schedule":
        """These trips on the fewest vehicles."""
        turns = problem.scorer.turns
        blocks = find_blocks(turns, _timetable(problem, trips))
        stand = turns.stand[blocks.route]
        going_to = np.where(blocks.next_trip == NONE, NONE, stand[blocks.next_trip])
        by_route = np.split(going_to, offsets([len(each) for each in trips])[1:-1])
        # A vehicle whose day ends takes the first option.
        onward = [
            (own[:, None] == options).argmax(axis=1).astype(np.int32)
            for own, options in zip(by_route, turns.options, strict=True)
        ]
        stands = stand[blocks.first_trips]
        return cls(list(trips), onward, np.bincount(stands, minlength=len(turns.fleet_of_stand)))

    def copy(self) -> "Schedule":
        return Schedule(list(self.trips), list(self.onward), self.parked.copy())

    def departures(self, problem: Problem, route: int) -> Ints:
        return np.asarray(
            problem.candidates.departure[problem.candidates.of(route)][self.trips[route]]
        )

    def outcome(self, problem: Problem) -> Outcome:
        return Outcome(problem.scorer, self.timetable(problem))

    def timetable(self, problem: Problem) -> Timetable:
        return _timetable(problem, self.trips)

    def chosen(self, problem: Problem) -> Bools:
        chosen = np.zeros(len(problem.candidates.departure), bool)
        for first, trips in zip(problem.candidates.offsets, self.trips, strict=False):
            chosen[first + trips] = True
        return chosen

    def by_fleet(self, problem: Problem) -> Ints:
        return np.bincount(problem.scorer.turns.fleet_of_stand, self.parked).astype(np.int64)

    def take_fleet(self, problem: Problem, fleet: int, other: "Schedule") -> None:
        """Put another schedule's trips and vehicles in place of this one's, for one fleet."""
        for route in np.flatnonzero(problem.scorer.turns.fleet_of_route == fleet):
            self.trips[route], self.onward[route] = other.trips[route], other.onward[route]
        stands = problem.scorer.turns.fleet_of_stand == fleet
        self.parked[stands] = other.parked[stands]

    def resize_fleets(self, problem: Problem, sizes: Ints, replanned: Bools) -> None:
        """Give each fleet so many vehicles, spread over its stands as they are now.

        Only the `replanned` stands can make up for a lost vehicle or use a new one, so the others
        change last.
        """
        for fleet in np.flatnonzero(sizes != self.by_fleet(problem)):
            stands = problem.scorer.turns.fleet_of_stand == fleet
            left = int(sizes[fleet] - self.parked[stands & ~replanned].sum())
            if left >= 0 and (stands & replanned).any():
                stands &= replanned
            else:
                left = int(sizes[fleet])
            self.parked[stands] = apportion(left, self.parked[stands] + 1e-6)


def apportion(
    total: int, weights: np.ndarray, fewest: Ints | int = 0, most: Ints | int = 2**40
) -> Ints:
    """Whole shares of `total` that follow the positive `weights`, within limits that allow it."""
    low, high = 0.0, (total + 1) / weights.min()
    for _ in range(100):
        scale = (low + high) / 2
        too_many = np.clip(np.rint(weights * scale), fewest, most).sum() > total
        low, high = (low, scale) if too_many else (scale, high)
    shares, above = (np.clip(np.rint(weights * s), fewest, most).astype(int) for s in (low, high))
    shares[np.flatnonzero(above > shares)[: total - shares.sum()]] += 1  # among equal weights
    return np.asarray(shares)


def _timetable(problem: Problem, trips: list[Ints]) -> Timetable:
    departure, start = problem.candidates.departure, problem.candidates.offsets
    return [departure[first + each] for first, each in zip(start, trips, strict=False)]
