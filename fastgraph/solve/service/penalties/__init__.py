"""The limits and costs that tie trips together. To add one, write a `Penalty` and name it here."""

from fastgraph.solve.service.penalties.clock_face import ClockFace
from fastgraph.solve.service.penalties.corridors import Corridors
from fastgraph.solve.service.penalties.crowding import Crowding
from fastgraph.solve.service.penalties.hours import Hours
from fastgraph.solve.service.penalties.penalty import Penalty
from fastgraph.solve.service.penalties.riders import Promises
from fastgraph.solve.service.penalties.tidy import TidyTimes
from fastgraph.solve.service.penalties.total import TotalDepartures
from fastgraph.solve.service.penalties.vehicles import Fleet

PENALTIES: tuple[type[Penalty], ...] = (
    Fleet,
    Hours,
    TotalDepartures,
    Promises,
    Crowding,
    ClockFace,
    Corridors,
    TidyTimes,
)
