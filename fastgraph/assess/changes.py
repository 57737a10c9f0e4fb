"""Who gains and who loses when one timetable replaces another."""

from typing import Any

import numpy as np

from fastgraph.assess.outcome import Outcome


def rider_changes(before: Outcome, after: Outcome) -> dict[str, Any]:
    """Counts for the network, and under `lines` by the line that riders took before.

    `gained` and `lost` are riders served by only one of the two. Stranded is the longest wait.
    """
    old, new, limit = before.waits.seconds, after.waits.seconds, before.yardstick.max_wait_s
    riders = {
        "gained": (new <= limit) & (old > limit),
        "lost": (old <= limit) & (new > limit),
        "shorter_wait": new < old,
        "longer_wait": new > old,
    }
    line_ids = before.yardstick.lines[0]
    by_line = {
        name: np.bincount(before.passenger_line[mask], minlength=len(line_ids)).tolist()
        for name, mask in riders.items()
    }
    lines = [
        {"line": line_id, **{name: counts[line] for name, counts in by_line.items()}}
        for line, line_id in enumerate(line_ids)
    ]
    return {**{name: sum(counts) for name, counts in by_line.items()}, "lines": lines}
