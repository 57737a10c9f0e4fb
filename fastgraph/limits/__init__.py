"""What a plan is held to. A limit is a class with one check, whoever asks: the search,
`evaluate`, `import` or the report. docs/architecture.md shows how to add one.
"""

from fastgraph.limits.brief import Brief
from fastgraph.limits.budget import DepotRoom, Hours, PlatformHours, Vehicles
from fastgraph.limits.clock_face import ClockFace, StaysClockFace
from fastgraph.limits.connections import Connections
from fastgraph.limits.departures import Departures, FixedTrips, Span, TotalDepartures
from fastgraph.limits.gaps import MaxGap, MinGap
from fastgraph.limits.limit import Check, Limit
from fastgraph.limits.meets import Meets
from fastgraph.limits.riders import Capacity, Riders
from fastgraph.limits.standards import Standards
from fastgraph.scoring.outcome import Outcome

LIMITS: tuple[type[Limit], ...] = (
    Departures,
    Span,
    MaxGap,
    MinGap,
    FixedTrips,
    Vehicles,
    DepotRoom,
    Hours,
    PlatformHours,
    TotalDepartures,
    Riders,
    Capacity,
    ClockFace,
    StaysClockFace,
    Standards,
    Meets,
    Connections,
)
#: The limits that the agency has promised its riders.
PROMISES = Standards.name, Meets.name


def limits_of(brief: Brief) -> list[Limit]:
    """The limits that apply."""
    return [limit for kind in LIMITS if (limit := brief.limit(kind)).applies]


def check_limits(brief: Brief, outcome: Outcome) -> list[Check]:
    return [check for limit in limits_of(brief) for check in limit.check(outcome)]
