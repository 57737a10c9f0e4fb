"""What steers the annealer. A limit judges a plan, and the limit's penalty leads there."""

from fastgraph.solve.service.penalties.clock_face import Periods
from fastgraph.solve.service.penalties.corridors import Corridors
from fastgraph.solve.service.penalties.crowding import Crowding
from fastgraph.solve.service.penalties.hours import HoursPrice, PlatformPrice
from fastgraph.solve.service.penalties.penalty import Penalty
from fastgraph.solve.service.penalties.riders import WaitCosts
from fastgraph.solve.service.penalties.tidy import TidyTimes
from fastgraph.solve.service.penalties.total import TripPrice
from fastgraph.solve.service.penalties.vehicles import FleetSizes

#: They steer in this order. `FleetSizes` changes the plan, so it precedes those that measure it.
PENALTIES: tuple[type[Penalty], ...] = (
    FleetSizes,
    HoursPrice,
    PlatformPrice,
    TripPrice,
    WaitCosts,
    Crowding,
    Periods,
    Corridors,
    TidyTimes,
)
