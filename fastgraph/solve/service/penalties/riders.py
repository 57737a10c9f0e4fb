"""No worse than today for riders: in the number served, the mean wait, long waits and stranding."""

from fastgraph.solve.service.penalties.penalty import Penalty, Search
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.state import Standing

#: The figures are looked at this often in a round, once it has cooled enough to show them truly.
_EVERY, _FROM = 0.04, 0.62
#: The search aims this far inside today's figures, so that its last sweeps do not undo them.
_ROOM = 0.005
_RAISE, _EASE = 1.5, 1.1
#: The first cost of a wait beyond today's 90th centile, in riders served.
_FIRST_TAIL_COST = 0.05


class Promises(Penalty):
    binding = False

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        bar = self.problem.to_beat
        self._reference = self.state.today if bar is None else Standing(self.problem, bar.timetable)
        self._margin = bar.margin if bar else 0
        self._follows_smaller_fleet = bar is not None and not bar.margin
        self._looked_at = 0.0
        self._usual_s = self.state.weights.second

    def applies(self) -> bool:
        """A plan that is given less than today cannot promise as much."""
        problem, today, budget = self.problem, self.state.today, self.start.budget
        if self._reference is None or self._reference.waits.mean_wait_s is None:
            return False
        if problem.to_beat or today is None:
            return True
        pairs = zip(problem.network.routes, problem.limits.routes, strict=True)
        return (
            problem.limits.todays_costs
            and (budget.buses is None or budget.buses >= today.blocks.vehicles)
            and (budget.paid_s is None or budget.paid_s >= today.paid_s)
            and (problem.settings.total_departures or 2**62) >= len(today.blocks.route)
            and all(
                (limits.count is None or limits.count >= len(route.trips))
                and limits.first <= route.window[0] <= route.window[1] <= limits.last
                for route, limits in pairs
            )
        )

    def kept(self) -> list[str]:
        if self._follows_smaller_fleet:
            return []
        return [
            "no fewer riders served",
            "no rise in the mean wait",
            "no rise in the wait of 9 in 10",
            "no more riders stranded",
        ]

    def steer(self, standing: Standing, progress: float) -> None:
        if self._follows_smaller_fleet:  # which it beats without being steered to
            return
        if progress < _FROM or abs(progress - self._looked_at) < _EVERY:
            return
        self._looked_at, weights = progress, self.state.weights
        fewer_served, longer_mean, longer_tail, _ = self._misses(standing, self._margin + _ROOM)
        # A cost rises while its promise is broken, and sinks back once it is kept.
        second = weights.second * (_RAISE if longer_mean else 1 / _EASE)
        tail = weights.tail * _RAISE or _FIRST_TAIL_COST if longer_tail else weights.tail / _EASE
        if fewer_served and not (longer_mean or longer_tail):
            self._usual_s = second = weights.second / _RAISE
        assert self._reference is not None
        tail_s = int((self._reference.waits.p90_wait_s or 0) * (1 - self._margin))
        self.state.weights = weights._replace(
            second=max(second, self._usual_s), tail=tail, tail_s=tail_s
        )

    def broken(self, standing: Standing) -> list[str]:
        return self._in_words(standing, self._margin)

    def _in_words(self, standing: Standing, margin: float) -> list[str]:
        words = (
            "it serves fewer riders",
            "its mean wait is longer",
            "its long waits are longer",
            "it strands more riders",
        )
        misses = self._misses(standing, margin)
        return [text for text, missed in zip(words, misses, strict=True) if missed]

    def shortfalls(self, schedule: Schedule, standing: Standing) -> list[str]:
        broken = [] if self._follows_smaller_fleet else self._in_words(standing, 0)
        if not broken:
            return []
        return [
            "What was asked rules out today's timetable, and the plan falls short of it: "
            f"{' and '.join(broken)}."
        ]

    def _misses(self, standing: Standing, margin: float) -> tuple[bool, bool, bool, bool]:
        assert self._reference is not None
        new, old = standing.waits, self._reference.waits
        return (
            new.served < min(old.served * (1 + margin), old.passengers - old.stranded),
            (new.mean_wait_s or 0) > (old.mean_wait_s or 0) * (1 - margin),
            (new.p90_wait_s or 0) > (old.p90_wait_s or 0) * (1 - margin),
            new.stranded > old.stranded,
        )
