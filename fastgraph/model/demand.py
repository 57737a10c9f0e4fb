"""Passengers, grouped into flows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastgraph.clock import HORIZON_S
from fastgraph.errors import InputError
from fastgraph.kernels import Bools, Ints, offsets, ranges

#: A day with less than this share of the busiest day's passengers is only the tail of a night.
_LEAST_DAY = 0.05

_Value = TypeVar("_Value", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Flows:
    """The pairs of places in use.

    A place is a stop's number or, past the last stop, one of `groups`: the platforms of a
    station, or stops that share a code.
    """

    board: Ints
    alight: Ints
    groups: tuple[tuple[int, ...], ...] = ()

    def __len__(self) -> int:
        return len(self.board)

    def members(self, stop_count: int) -> tuple[Ints, Ints]:
        """The stops of each place, as offsets and stop numbers."""
        grouped = [stop for group in self.groups for stop in group]
        start = offsets([1] * stop_count + [len(group) for group in self.groups])
        return start, np.array([*range(stop_count), *grouped], np.int32)

    def stops_of(self, places: Ints, stop_count: int) -> tuple[Ints, Ints]:
        """Each stop of each of `places`, as positions in `places` and stop numbers."""
        start, stops = self.members(stop_count)
        member, position = ranges(start[places], start[places + 1])
        return position, stops[member]


class Changes(NamedTuple):
    """Pairs of passengers who are one rider, before and after a change of bus."""

    before: Ints
    after: Ints
    #: From the end of the one leg to the stop of the next.
    between_s: Ints


NO_CHANGES = Changes(*np.empty((3, 0), np.int64))


@dataclass(frozen=True, eq=False)
class Demand:
    """Passengers sorted by flow, time and day, so that their order in a file never matters.

    A rider who changes buses is a passenger for each leg. The time of a later leg is today's: under
    another timetable, `model.waits` follows the rider from bus to bus.
    """

    flows: Flows
    #: Flow f holds passengers offsets[f] to offsets[f + 1].
    offsets: Ints
    #: Arrival at the boarding stop, in seconds from the start of the service day.
    time: Ints
    #: The service day as YYYYMMDD, or `UNDATED`.
    day: Ints
    changes: Changes = NO_CHANGES

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def days(self) -> Ints:
        """The distinct days, in order."""
        return np.unique(self.day)

    @cached_property
    def full_days(self) -> Ints:
        """The days that have a real share of the passengers. `UNDATED` can be one."""
        if len(self.days) < 2:
            return self.days
        riders = np.bincount(self.days.searchsorted(self.day))
        return self.days.compress(riders > _LEAST_DAY * riders.max())

    @cached_property
    def most_changes(self) -> int:
        """The most changes of bus that any one rider makes."""
        (before, after, _), count = self.changes, 0
        while len(before):
            later = np.isin(before, after)
            before, after, count = before[later], after[later], count + 1
        return count

    @property
    def day_count(self) -> int:
        """What a total is divided by to give an average day."""
        return max(len(self.full_days), 1)

    @property
    def sizes(self) -> Ints:
        """Passengers in each flow."""
        return np.diff(self.offsets)

    def per_passenger(self, by_flow: NDArray[_Value]) -> NDArray[_Value]:
        """Repeat a value of each flow for its passengers."""
        return np.repeat(by_flow, self.sizes)

    def riders_of(self, flows: Ints) -> tuple[Ints, Ints]:
        """The passengers of some flows, and for each the position of theirs in `flows`."""
        return ranges(self.offsets[flows], self.offsets[flows + 1])

    def select(self, keep: Bools) -> "Demand":
        """Some of the passengers, in the same flows."""
        number, (before, after, between_s) = offsets(keep), self.changes
        both = keep[before] & keep[after]
        changes = Changes(number[before[both]], number[after[both]], between_s[both])
        return Demand(self.flows, number[self.offsets], self.time[keep], self.day[keep], changes)

    def with_times(self, time: Ints) -> "Demand":
        """The same passengers at other times, sorted again."""
        flow = self.per_passenger(np.arange(len(self.flows)))
        _, time, day, changes = sort_passengers(flow, time, self.day, self.changes)
        return replace(self, time=time, day=day, changes=changes)


def group_passengers(
    board: Ints,
    alight: Ints,
    time: Ints,
    day: Ints,
    groups: tuple[tuple[int, ...], ...] = (),
    changes: Changes = NO_CHANGES,
) -> Demand:
    """Build a `Demand` from one entry for each passenger, in any order."""
    places = int(max(board.max(initial=0), alight.max(initial=0))) + 1
    pair: Ints = board.astype(np.int64)
    pair *= places
    pair += alight
    pair, time, day, changes = sort_passengers(pair, time, day, changes)
    first = np.flatnonzero(np.append(True, pair[1:] != pair[:-1])[: len(pair)])
    boards, alights = (part.astype(np.int32) for part in np.divmod(pair[first], places))
    return Demand(Flows(boards, alights, groups), np.append(first, len(pair)), time, day, changes)


def join_demands(parts: Sequence[Demand], groups: tuple[tuple[int, ...], ...]) -> Demand:
    """The passengers of all the parts, whose places are all among `groups`."""
    columns = [
        (*map(part.per_passenger, (part.flows.board, part.flows.alight)), part.time, part.day)
        for part in parts
    ]
    changes = [
        (part.changes.before + first, part.changes.after + first, part.changes.between_s)
        for part, first in zip(parts, offsets([len(part) for part in parts]), strict=False)
    ]
    board, alight, time, day = map(np.concatenate, zip(*columns, strict=True))
    joined = Changes(*map(np.concatenate, zip(*changes, strict=True)))
    return group_passengers(board, alight, time, day, groups, joined)


def sort_passengers(
    key: Ints, time: Ints, day: Ints, changes: Changes = NO_CHANGES
) -> tuple[Ints, Ints, Ints, Changes]:
    """Sort by all three as one packed number, many times faster than `lexsort`. Reuses `key`."""
    days = np.unique(day).astype(np.int32)
    if (int(key.max(initial=0)) + 1) * HORIZON_S * len(days) >= 2**63:
        raise InputError(f"{len(days):,} days are too many for this many stops. Load fewer days.")
    packed = key.astype(np.int64, copy=False)
    packed *= HORIZON_S
    packed += np.clip(time, 0, HORIZON_S - 1)
    if len(days) > 1:
        packed *= len(days)
        packed += np.searchsorted(days, day)
    if len(changes.before):
        number = np.empty(len(packed), np.int64)
        number[np.argsort(packed, kind="stable")] = np.arange(len(packed))
        order = np.argsort(number[changes.before])
        before, after, between_s = (column[order] for column in changes)
        changes = Changes(number[before], number[after], between_s)
    packed.sort()
    if len(days) > 1:
        day = days[packed % len(days)]
        packed //= len(days)
    time = (packed % HORIZON_S).astype(np.int32)
    packed //= HORIZON_S
    return packed, time, day.astype(np.int32, copy=False), changes
