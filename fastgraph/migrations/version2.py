"""A plan's record of format version 2, read as version 3.

Version 2 stored the result itself, with its limits as sentences. Such a record stays in the graph
as it is. It has no checks until the plan is scored again.
"""

from collections.abc import Mapping
from typing import Any

_OF_ORIGIN = (
    "scored_on",
    "smoothing_s",
    "stopped",
    "edits",
    "upper_bound",
    "held_out",
    "without_clock_face",
    "tradeoff",
)


def upgrade_record(flat: Mapping[str, Any]) -> dict[str, Any]:
    settings = flat["settings"]
    is_loose_version1 = "weighs_waits" not in settings and not settings.get("todays_costs", True)
    origin = {key: flat[key] for key in _OF_ORIGIN if key in flat} | {
        "made_by": "search" if flat["algorithm"] else "import" if settings else "load",
        "settings": {**settings, "clock_face": settings.get("clock_face") or None},
        "budgets_platform": False,
        "keeps_clock_face": False,
        "fewest": flat["vehicles"] if settings.get("buses") == "fewest" else None,
        # A starting plan took today's place, and version 1 dropped today's limits for any count.
        "is_held_to_baseline": not (settings.get("start") or is_loose_version1),
    }
    scores = {key: value for key, value in flat.items() if key not in _OF_ORIGIN}
    scores["limits"] = [claim for claim in flat["limits"] if not _is_untrue(claim, flat)]
    return {"origin": origin, "scores": scores, "checks": [], "broken_by_edit": []}


def _is_untrue(claim: str, flat: Mapping[str, Any]) -> bool:
    """Whether a limit that is listed as kept is contradicted by the record's own figures."""
    today = flat["today"]
    if claim == "no more vehicles" and today:
        return bool(flat["vehicles"] > today["vehicles"])
    if claim == "no more hours" and today:
        new, old = (each["service_hours"] + each["empty_hours"] for each in (flat, today))
        return bool(new > old + 0.02)  # each of the four is rounded
    return claim.startswith("clock-face") and "not clock-face" in "".join(flat["shortfalls"])
