"""Clock-face timetables. The programme makes a route one, and the annealer keeps it so."""

import numpy as np

from fastgraph.kernels import in_parallel
from fastgraph.solve.service.annealer.arrays import Prices
from fastgraph.solve.service.annealer.clock_face import MOST_PERIODS, clock_headways
from fastgraph.solve.service.annealer.period_programme import reprogramme
from fastgraph.solve.service.penalties.penalty import Penalty
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import STRICT, Standing
from fastgraph.words import some_of

#: How often in a round the programme has a turn.
_EVERY = 0.08


class ClockFace(Penalty):
    def applies(self) -> bool:
        return self.problem.settings.clock_face

    def kept(self) -> list[str]:
        return [f"clock-face headways, in at most {MOST_PERIODS} periods a route"]

    def begin_round(self) -> None:
        self._reprogramme(0)

    def steer(self, standing: Standing, progress: float) -> None:
        if self._programmed_at + _EVERY <= progress < STRICT:
            self._reprogramme(progress)

    def _reprogramme(self, progress: float) -> None:
        self._programmed_at, state = progress, self.state
        headways_s = clock_headways(self.problem.settings.step_s)

        def improve(section: Section) -> Replanned:
            worth = self.search.worth(section)
            prices = self.search.unenforced_prices(section, progress)._replace(moves=0)
            schedule = state.schedule.copy()
            best = section.anneal(schedule, worth, [prices], 0)
            for row, route in enumerate(section.routes):
                trips, stock = section.trips(schedule), section.stock(schedule)
                buses = reprogramme(section.arrays, headways_s, worth, trips, stock, row, prices)
                if buses is not None:
                    schedule.trips[route] = buses
                    tried = section.anneal(schedule, worth, [prices], 0)
                    best = max(best, tried, key=lambda each: each.result.score)
                    best.put_in(schedule)
            return best

        for batch in state.batches:
            for replanned in in_parallel(improve, batch):
                state.adopt(replanned)

    def shortfalls(self, schedule: Schedule, standing: Standing) -> list[str]:
        missed = [
            self.problem.network.routes[section.routes[0]].line_name
            for section in self.state.sections
            if section.anneal(schedule, section.no_worth(), [Prices()], 0).result.faults
        ]
        if not missed:
            return []
        names = np.unique(missed).tolist()
        return [
            f"Line {some_of(names)}: no clock-face "
            "timetable was found within the limits, so its times are not clock-face. Free the "
            "counts with --buses today, or allow a longer --max-gap or --time-limit."
        ]
