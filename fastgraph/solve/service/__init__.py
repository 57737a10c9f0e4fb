"""The search for a timetable that an agency can run. `solve/rounds.py` gives its outline.

- A *candidate* is a time at which a route's trip could leave.
- A trip's *worth* is the riders that it serves, less the cost of their waiting. A route's *table*
  has that for each candidate after each earlier one, as far as its *lookback*.
- A *stand* is a terminal where vehicles wait between trips. Its *slots* are the times at which a
  trip could leave it, and its *stock* is the vehicles there in each slot.
- An *option* is a stand that a vehicle may go on to after a trip.
- A *fleet* is the routes that share vehicles, which are usually those of one line.
- A *section* is the routes that are annealed together: a fleet, or a part of a large one.
- A *penalty* steers the annealer towards a limit, or away from an untidy timetable.
- *Twins* are two trips of one route that leave at the same time.
"""
