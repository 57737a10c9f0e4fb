"""Clock-face timetables. A programme makes each route clock-face, and the annealer keeps it so."""

from fastgraph.kernels import in_parallel
from fastgraph.limits.clock_face import ClockFace
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve.service.annealer.clock_face import clock_headways
from fastgraph.solve.service.annealer.period_programme import reprogramme
from fastgraph.solve.service.penalties.penalty import Penalty
from fastgraph.solve.service.sections import Replanned, Section


class Periods(Penalty):
    limit = ClockFace

    def begin_round(self) -> None:
        self._turn_at = 0
        self._reprogramme(0)

    def steer(self, outcome: Outcome, progress: float) -> None:
        phases = self.params.phases
        if progress < phases.enforcing and self.is_due(progress, phases.programme_every):
            self._reprogramme(progress)
        if phases.reheating <= progress < phases.enforcing:
            for batch in self.state.batches:
                for replanned in filter(None, in_parallel(self._reheat, batch)):
                    self.state.adopt(replanned)

    def _reheat(self, section: Section) -> Replanned | None:
        """Anneal a section that lacks vehicles again, hotter and at a higher price for the lack."""
        schedule, params = self.state.schedule, self.params.annealing
        lacking, (hotter, dearer) = -section.stock(schedule).level.clip(max=0).sum(), params.reheat
        usual = [self.search.unenforced_prices(section, point) for point in params.reheat_points]
        if not (lacking and usual[0].shortage):
            return None
        stages = [
            p._replace(temperature=p.temperature * hotter, shortage=p.shortage * dearer)
            for p in usual
        ]
        tried = section.anneal(schedule, self.search.worth(section), stages, self.search.seed)
        return tried if tried.result.shortage < lacking else None

    def _reprogramme(self, progress: float) -> None:
        state = self.state
        headways_s = clock_headways(self.problem.settings.step_s)

        def improve(section: Section) -> Replanned:
            worth = self.search.worth(section)
            prices = self.search.unenforced_prices(section, progress)._replace(moves=0)
            schedule = state.schedule.copy()
            best = section.anneal(schedule, worth, [prices], 0)
            for row, route in enumerate(section.routes):
                trips, stock = section.trips(schedule), section.stock(schedule)
                chosen = reprogramme(section.arrays, headways_s, worth, trips, stock, row, prices)
                if chosen is not None:
                    schedule.trips[route] = chosen
                    tried = section.anneal(schedule, worth, [prices], 0)
                    best = max(best, tried, key=lambda each: each.result.score)
                    best.put_in(schedule)
            return best

        for batch in state.batches:
            for replanned in in_parallel(improve, batch):
                state.adopt(replanned)
