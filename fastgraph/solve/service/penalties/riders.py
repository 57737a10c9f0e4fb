"""The costs of waiting, which rise while the plan is worse for riders than it has promised."""

from fastgraph.limits.riders import Riders
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.penalties.penalty import Penalty, Search


class WaitCosts(Penalty):
    limit = Riders

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._promises = [each for each in self.problem.limits if isinstance(each, Riders)]
        self._usual = self.state.weights.wait_second

    def begin_round(self) -> None:
        weights, most = self.state.weights, self.params.steering.most_tail_cost_carried
        self.state.weights = weights._replace(tail=min(weights.tail, most))

    def steer(self, outcome: Outcome, progress: float) -> None:
        phases, steering, weights = self.params.phases, self.params.steering, self.state.weights
        if progress < phases.watching_riders or not self.is_due(progress, phases.riders_every):
            return
        checks = [c for each in self._promises for c in each.check(outcome, steering.riders_room)]
        missed = {each.measure for each in checks if not each.kept} - {"stranded"}
        rise, ease = steering.riders_rise, 1 / steering.riders_ease
        second = weights.wait_second * (rise if missed & {"mean_wait_s", "felt_wait_s"} else ease)
        tail = weights.tail * ease
        if "p90_wait_s" in missed:
            tail = weights.tail * rise or steering.tail_cost
        if missed == {"served"}:
            self._usual = second = weights.wait_second / rise
        promised = (
            c for each in self._promises for c in each.check(outcome) if c.measure == "p90_wait_s"
        )
        tail_s = min((int(c.asked) for c in promised if not isinstance(c.asked, list)), default=0)
        self.state.weights = weights._replace(
            wait_second=max(second, self._usual), tail=tail, tail_s=tail_s
        )

    def traced(self) -> dict[str, float]:
        weights = self.state.weights
        return {"minute_cost": 60 * weights.wait_second, "long_wait_cost": weights.tail}
