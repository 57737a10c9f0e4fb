"""What is said of a clock-face plan. The annealer keeps the limit, in `local/clock_face.py`."""

import numpy as np

from fastgraph.solve.search.local.clock_face import MOST_PERIODS
from fastgraph.solve.search.local.line import Terms
from fastgraph.solve.search.parts.part import Part
from fastgraph.solve.search.schedule import Schedule
from fastgraph.solve.search.workbench import Standing


class ClockFace(Part):
    def applies(self) -> bool:
        return self.problem.settings.clock_face

    def kept(self) -> list[str]:
        return [f"clock-face headways, in at most {MOST_PERIODS} periods a route"]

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
            f"Line {', '.join(names[:5])}{' and others' * (len(names) > 5)}: no clock-face "
            "timetable was found within the limits, so its times are not clock-face. Free the "
            "counts with --buses today, or allow a longer --max-gap or --time-limit."
        ]
