"""The limits and costs that tie trips together. To add one, write a `Part` and name it here."""

from fastgraph.solve.search.parts.corridors import Corridors
from fastgraph.solve.search.parts.crowding import Crowding
from fastgraph.solve.search.parts.fleet import Fleet
from fastgraph.solve.search.parts.hours import Hours
from fastgraph.solve.search.parts.part import Part
from fastgraph.solve.search.parts.periods import ClockFace
from fastgraph.solve.search.parts.promises import Promises
from fastgraph.solve.search.parts.tidy import TidyTimes
from fastgraph.solve.search.parts.total import TotalDepartures

PARTS: tuple[type[Part], ...] = (
    Fleet,
    Hours,
    TotalDepartures,
    Promises,
    Crowding,
    ClockFace,
    Corridors,
    TidyTimes,
)
