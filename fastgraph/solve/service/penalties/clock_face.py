"""Clock-face timetables. The programme makes a route one, and the annealer keeps it so."""

import numpy as np

from fastgraph.kernels import in_parallel
from fastgraph.solve.service.annealer.arrays import Terms
from fastgraph.solve.service.annealer.clock_face import MOST_PERIODS, clock_headways
from fastgraph.solve.service.annealer.period_programme import reprogramme
from fastgraph.solve.service.penalties.penalty import Part
from fastgraph.solve.service.schedule import Schedule
from fastgraph.solve.service.sections import Replanned, Section
from fastgraph.solve.service.state import STRICT, Standing
from fastgraph.words import some_of

#: How often in a round the programme has a turn.
_EVERY = 0.08


class ClockFace(Part):
    def applies(self) -> bool:
        return self.problem.settings.clock_face

    def kept(self) -> list[str]:
        return [f"clock-face headways, in at most {MOST_PERIODS} periods a route"]

    def begin_round(self) -> None:
        self._reprogramme(0)

    def steer(self, standing: Standing, done: float) -> None:
        if self._programmed_at + _EVERY <= done < STRICT:
            self._reprogramme(done)

    def _reprogramme(self, done: float) -> None:
        self._programmed_at, bench = done, self.bench
        headways_s = clock_headways(self.problem.settings.step_s)

        def improve(section: Section) -> Replanned:
            worth = self.search.worth(section)
            terms = self.search.priced_terms(section, done)._replace(moves=0)
            schedule = bench.schedule.copy()
            best = section.anneal(schedule, worth, [terms], 0)
            for row, route in enumerate(section.routes):
                trips, yard = section.trips(schedule), section.yard(schedule)
                buses = reprogramme(section.line, headways_s, worth, trips, yard, row, terms)
                if buses is not None:
                    schedule.buses[route] = buses
                    tried = section.anneal(schedule, worth, [terms], 0)
                    best = max(best, tried, key=lambda each: each.result.score)
                    best.put_in(schedule)
            return best

        for batch in bench.batches:
            for replanned in in_parallel(improve, batch):
                bench.adopt(replanned)

    def shortfalls(self, schedule: Schedule, standing: Standing) -> list[str]:
        missed = [
            self.problem.network.routes[section.routes[0]].line_name
            for section in self.bench.sections
            if section.anneal(schedule, section.no_worth(), [Terms()], 0).result.faults
        ]
        if not missed:
            return []
        names = np.unique(missed).tolist()
        return [
            f"Line {some_of(names)}: no clock-face "
            "timetable was found within the limits, so its times are not clock-face. Free the "
            "counts with --buses today, or allow a longer --max-gap or --time-limit."
        ]
