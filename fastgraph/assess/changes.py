"""Who gains and who loses when one timetable replaces another."""

from typing import Any

import numpy as np

from fastgraph.kernels import Ints
from fastgraph.scoring.outcome import Outcome
from fastgraph.scoring.waits import STRANDED

#: A stop or hour with fewer riders is too few to rank, or to show without singling someone out.
LEAST_RIDERS = 5
_WORST_STOP_HOURS = 50

Row = dict[str, Any]


def rider_changes(before: Outcome, after: Outcome) -> Row:
    """Counts for the network, and in rows under `lines`, `hours`, `stops` and `stop_hours`.

    `gained` and `lost` are riders served by only one of the two, and stranded is the longest wait.
    A row's mean waits are of its `riders`: those who have a bus in both. A rider counts for the
    line taken before. Stops are those where waiting grows in all, the most first.
    """
    scorer = before.scorer
    old, new, limit = before.waits.seconds, after.waits.seconds, scorer.max_wait_s
    carried = (old < STRANDED) & (new < STRANDED)
    kinds = {
        "gained": (new <= limit) & (old > limit),
        "lost": (old <= limit) & (new > limit),
        "shorter_wait": new < old,
        "longer_wait": new > old,
    }

    def rows(group: Ints, groups: int, *, worst: int | None = None) -> list[tuple[int, Row]]:
        riders = np.bincount(group[carried], minlength=groups)
        waited = [np.bincount(group[carried], waits[carried], groups) for waits in (old, new)]
        counts = {name: np.bincount(group[mask], minlength=groups) for name, mask in kinds.items()}
        shown = np.arange(groups)
        if worst is not None:
            growth = (waited[1] - waited[0]) * (riders >= LEAST_RIDERS)
            shown = np.argsort(-growth, kind="stable")[: min(worst, (growth > 0).sum())]

        def row(at: int) -> Row:
            means = [round(total[at] / riders[at], 1) if riders[at] else None for total in waited]
            return {
                **{name: int(count[at]) for name, count in counts.items()},
                "riders": int(riders[at]),
                "mean_wait_before_s": means[0],
                "mean_wait_after_s": means[1],
            }

        return [(at, row(at)) for at in shown.tolist()]

    lines, stops = scorer.network.lines, scorer.network.stops
    stop, hour = scorer.boarding_stop, scorer.demand.time // 3600
    hours = int(hour.max(initial=0)) + 1

    def place(number: int) -> Row:
        return {"stop": stops.ids[number], "name": stops.names[number]}

    return {
        **{name: int(mask.sum()) for name, mask in kinds.items()},
        "newly_stranded": int(((old < STRANDED) & (new == STRANDED)).sum()),
        "lines": [
            {"line": lines.ids[at], **row}
            for at, row in rows(before.passenger_line, len(lines.ids))
        ],
        "hours": [
            {"hour": at, **row} for at, row in rows(hour, hours) if row["riders"] >= LEAST_RIDERS
        ],
        "stops": [{**place(at), **row} for at, row in rows(stop, len(stops), worst=len(stops))],
        "stop_hours": [
            {**place(at // hours), "hour": at % hours, **row}
            for at, row in rows(stop * hours + hour, len(stops) * hours, worst=_WORST_STOP_HOURS)
        ],
    }
