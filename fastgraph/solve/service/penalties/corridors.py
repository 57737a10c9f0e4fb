"""A line's branches and short turns, spaced together along the stops that they share.

Riders who can take either route already pull their trips apart. This does so where there are too
few such riders to tell, as a scheduler would.
"""

import numpy as np

from fastgraph.kernels import Floats
from fastgraph.solve.service.penalties.penalty import Penalty


class Corridors(Penalty):
    def shape(self, route: int, table: Floats) -> None:
        problem, shared = self.problem, self.state.corridors[route]
        if not (shared and problem.brief.weighs_waits):
            return
        routes, involved = problem.network.routes, [route, *(each.other for each in shared)]
        timetable = {each: self.state.schedule.departures(problem, each) for each in involved}
        # The other routes' trips, as the departures of this one that would pass with them.
        rivals = np.sort(
            np.concatenate(
                [
                    routes[route].departures_meeting(
                        np.full(len(timetable[other]), here),
                        routes[other].times(timetable[other])[there],
                    )
                    for other, here, there in shared
                ]
            )
        )
        together = np.sort(np.append(rivals, timetable[route]))
        if not len(rivals) or len(together) < 3:
            return
        times = problem.candidates.departure[problem.candidates.of(route)]
        at = together.searchsorted(times)
        low, high = (at - 3).clip(0, len(together) - 2), (at + 3).clip(1, len(together) - 1)
        headway_s = np.maximum((together[high] - together[low]) / np.maximum(high - low, 1), 60)
        around = rivals[(rivals.searchsorted(times)[:, None] - [1, 0]).clip(0, len(rivals) - 1)]
        nearness = np.maximum(1 - abs(around - times[:, None]).min(axis=1) / headway_s, 0)
        cost = self.params.aim.together_on_trunk * self.state.route_worth[route] * nearness**2
        table -= cost.astype(np.float32)[:, None]
