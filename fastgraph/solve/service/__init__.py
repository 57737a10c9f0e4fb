"""Our search. `rounds.py` gives its outline. These terms are used throughout:

- A *candidate* is a time at which a route's bus could leave.
- A *step* is a candidate together with the one before it. Its *worth* is the riders that it serves,
  less the costs of their waiting.
- A *stand* is a terminal where buses wait between trips. Its *slots* are the times at which a bus
  could leave it.
- An *option* is a stand that a bus may go on to after a trip.
- A *fleet* is the routes that share buses, which are usually those of one line.
- A *section* is the routes that are annealed together: a fleet, or a part of a large one.
- A *sweep* replans every route once. A *round* is a series of sweeps that grow less random, and
  `progress` says how far through it the search is, from 0 to 1.
- *Twins* are two trips of one route that leave at the same time.
"""
