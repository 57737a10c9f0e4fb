"""All the tuning of `refine`, with a reason for each value.

The values were set on the five real lines and on simulated cities. `benchmarks/tuning.py` shows
what each mechanism is worth. Unless a comment says otherwise, a cost or a price is in units of
what an average trip is worth: its riders.
"""

from typing import NamedTuple


class Phases(NamedTuple):
    """The one schedule of an annealing round. Each value is a share of the round."""

    #: Vehicles move between fleets once timetables have formed, and while they can still follow.
    trading_from: float = 0.25
    trading_until: float = 0.66
    #: From here the plan is cool enough for its exact waits and hours to be worth steering by.
    watching_riders: float = 0.62
    watching_hours: float = 0.65
    #: A clock-face line that still lacks a vehicle here will not mend by itself, and is reheated.
    reheating: float = 0.68
    #: Until here a limit has a price, so that a plan can pass through timetables that break it.
    #: From here limits are enforced, and plans are checked and kept.
    enforcing: float = 0.75
    #: A fleet that still cannot run its trips falls back, in time for a few epochs of repair.
    rescuing: float = 0.87
    #: By here the price of hours has sunk to its least, so that spare hours go to their best use.
    hours_released: float = 0.9
    #: How often each slow step has a turn. More often costs time and gains nothing.
    trade_every: float = 0.08
    programme_every: float = 0.08
    riders_every: float = 0.04
    crowding_every: float = 0.1


class Aim(NamedTuple):
    """What a plan is for, besides riders served. These choose a plan; they do not speed it up."""

    #: A minute's wait, in riders served, for each of `PREFERENCES`. The middle one gives most of
    #: the gain in both figures on the five lines.
    wait_costs: tuple[float, float, float] = (0.005, 0.018, 0.15)
    #: A time is left as it is unless moving gains more than noise, and is put on the step.
    staying: float = 0.004
    off_the_step: float = 0.03
    #: A trip so close behind another, on its route or its line's trunk, is mostly wasted.
    convoy: float = 0.8
    convoy_s: int = 120
    together_on_trunk: float = 0.5
    #: Leaving a rider behind, in riders served: at first, at most, and the factor by which the cost
    #: rises while a trip is too full. Without the rise, plans miss a capacity that can be kept.
    left_behind: tuple[float, float, float] = (1.0, 8.0, 1.4)
    #: Besides chance, a trip's load varies by this share, with the day and with its own lateness.
    load_variation: float = 0.15


class Tidiness(NamedTuple):
    """Unevenness is two successive gaps' difference over their sum: a third if one is doubled."""

    uneven: float = 0.15
    #: A scheduler would not sign a doubled gap, so from a little before that the cost is steep.
    jump_from: float = 0.25
    jump_to: float = 0.45
    jump: float = 2.0
    #: A single odd gap in a clock-face route, which riders must learn.
    offset: float = 0.3


class Moves(NamedTuple):
    """The odds of each move, in percent. All others shift a run of trips."""

    #: Send a trip's vehicle to another stand.
    reroute: int = 4
    #: Each of adding and dropping a trip.
    resize: int = 10
    #: Move a trip by a few candidates. No other move reaches a time that is off the step.
    nudge: int = 15
    # Each of the rest is a chance of one in so many, or 0 for never.
    #: A trip is added where another is dropped, which needs no more hours.
    relocate: int = 3
    #: A vehicle starts its day at another stand, without which the morning cannot change shape.
    overnight: int = 50
    #: A new or dropped trip leaves the empty runs as they are. Otherwise an empty run changes with
    #: the trip, which matters in a city: there a trip gets too few moves to find both by chance.
    unbalanced: int = 8
    #: In five moves, those of both directions: a vehicle that leaves later comes back later too.
    paired_of_five: int = 2


class Annealing(NamedTuple):
    #: Gains level off about here. The cap keeps a whole city to about a minute.
    moves_a_trip: int = 10_000
    most_moves: int = 30_000_000
    #: For a full round, a short or large one, and one that is both. Building an epoch's tables
    #: takes as long as its moves do in the latter two.
    epochs: tuple[int, int, int] = (48, 25, 17)
    #: A short round comes first, so that vehicles are traded twice and there is soon a plan.
    first_round: float = 1 / 6
    #: A trial, or a try at a fleet, need only show what a full search would find.
    quick: float = 1 / 4
    #: With time to spare, each round is twice as long as the last, up to so many rounds.
    most_rounds: int = 12
    #: At first and when enforcing begins. Hotter wastes moves, and colder keeps today's faults.
    temperature: tuple[float, float] = (0.04, 0.003)
    #: Likewise the price of a vehicle that a stand lacks, for a minute.
    shortage: tuple[float, float] = (0.005, 0.1)
    #: One clock-face move changes hours of a route. It takes longer, and needs more of both.
    clock_face_moves: float = 0.25
    clock_face_scale: float = 3
    #: Reheating multiplies both again, and runs through these points of a round.
    reheat: tuple[float, float] = (3, 8)
    reheat_points: tuple[float, ...] = (0, 0.2, 0.4, 0.6, 0.74)
    #: The cost of what must never happen.
    forbidden: float = 1e4
    #: A section with fewer trips has few timetables to try, and gets fewer moves a trip.
    small_section: int = 40
    #: Routes that could take this share of each other's riders would chase the same ones, so they
    #: are replanned in turn: within a line, and between lines.
    rivals_in_line: float = 0.25
    rivals: float = 0.05
    #: Enough epochs for a section to show what a vehicle is worth: in a trade, and for advice.
    trade_epochs: int = 2
    advice_epochs: int = 12
    #: Taking a vehicle from a fleet needs only a timetable that runs, not a good one.
    squeeze_epochs: int = 8
    squeeze_moves_a_trip: int = 300
    #: Riders are copied or sampled to about so many, where noise no longer shows in the plan: those
    #: with one route, and the rides of those with a choice.
    sole_copies: int = 5_000_000
    shared_copies: int = 10_000_000
    most_copies: int = 32


class Steering(NamedTuple):
    """How prices seek the point at which a limit is just met."""

    #: A price moves by at most this in an epoch. A miss that lasts makes the steps longer, by the
    #: first factor each time and the second at most.
    longest_step: float = 0.3
    haste: tuple[float, float] = (1.6, 6)
    #: Even with hours to spare, a trip does not run for next to nothing.
    least_hours_price: float = 0.01
    #: Under a budget, the last trip that fits is worth about this much.
    marginal_trip: float = 0.4
    #: The change of price for an excess of 100%. With counts held, hours hardly respond.
    hours_gain: float = 0.8
    held_hours_gain: float = 150
    total_gain: float = 0.3
    #: Missing a total by one, which must outweigh any trip.
    total_miss: float = 20
    #: The search aims this far inside today's waits, so that its last epochs do not undo them.
    riders_room: float = 0.005
    #: The cost of waiting rises fast while a promise is broken, and sinks slowly.
    riders_rise: float = 1.5
    riders_ease: float = 1.1
    #: The first cost of a wait beyond the 90th centile that is promised, in riders served.
    tail_cost: float = 0.05
    #: A cold plan cannot answer that cost, which then rises far above what a new round needs.
    most_tail_cost_carried: float = 0.25


class Fewest(NamedTuple):
    #: A plan that only just matches today on the days that it saw falls short on half the others.
    margin: float = 0.015
    #: The count of riders served falls much further on other days than the waits grow.
    served_margin: float = 0.07
    #: Today's fleet is seldom more than a quarter too large.
    first_try: float = 0.75
    #: A city's answer is not worth knowing to the last vehicle.
    tolerance: float = 0.01


class Shifting(NamedTuple):
    """Moving connected trips together."""

    #: A smaller gain is not worth a change that riders must learn.
    least_gain: float = 0.02
    #: Each try counts the whole network's vehicles, so tries are few, and so are tries times trips.
    tries_a_set: int = 3
    most_work: int = 5_000_000


class Moving(NamedTuple):
    """The search by a planner's moves. Here a trip is worth the felt wait of its riders."""

    #: Riders must learn every change, and every further period of a route's day. A period of one
    #: gap reads as a slip. These prices cost the four towns no gain, and halve such periods.
    change_price: float = 0.2
    period_price: float = 0.1
    lone_gap_price: float = 0.4
    #: A shift must gain this many standard errors, and the first and last buses move only for
    #: this share of their line's felt wait.
    sigmas: float = 3
    #: A single added trip must gain this many, as it may serve just a handful of riders.
    trip_sigmas: float = 1.5
    span_share: float = 0.1
    #: A plan that gains less than this share of its lines' felt wait is not worth publishing.
    least_gain: float = 0.003
    #: Under `prefer="served"`, what it costs to leave a rider unserved, in seconds.
    unserved_s: float = 1800
    #: Riders are copied or sampled to about so many.
    riders: int = 300_000
    most_copies: int = 8
    #: Where riders are smoothed, shifts go in steps of this much.
    coarse_shift_s: int = 300
    #: A move changes the gains of the routes that share this share of their riders with its own.
    rivals: float = 0.03

    #: The first price of an average trip's hours, and of a vehicle in hours.
    hour_price: float = 0.65
    vehicle_hours: float = 2
    #: The usual number of cycles, and the most that a time limit allows.
    cycles: int = 5
    most_cycles: int = 16
    #: The sweeps of the first cycle, and of each later one. Those draw the logarithms of each
    #: fleet's prices for an hour, a vehicle and a change with these deviations.
    sweeps: tuple[int, int] = (4, 1)
    scatter: tuple[float, float, float] = (0.12, 0.4, 0.4)
    #: Each exploring sweep also tries the best move that changes a fleet's peaks by each of these.
    #: Dearer hours make it a longer cut, which is surer to free its bus.
    surveyed_peaks: tuple[float, ...] = (-2, -1, -0.5, 0, 0.5, 1, -2, -1, 1)
    surveyed_hours: tuple[float, ...] = (1, 1, 1, 1, 1, 1, 1.5, 1.5, 0.7)
    #: The factor by which the price of going over rises, and the shares of the prices at which
    #: what is left is then spent: under a budget, and with counts held.
    shedding: float = 1.6
    spending: tuple[float, ...] = (0.9, 0.5, 0.1)
    held_spending: tuple[float, ...] = (0.5, 0.5)
    #: The offers that a visit tries, and that one tries which has a limit to repair.
    tries: tuple[int, int] = (3, 10)
    most_repairs: int = 40
    #: A standard or a meet is first mended for at most so many hours for each trip that it lacks.
    repair_hours: tuple[float, ...] = (0.25, 0.5, 1, 2, 4)
    #: Meanwhile a budget's prices are this much higher, so that riders' gain hides no cheap repair.
    thrift: float = 10
    #: With counts held, this many of the best additions and cuts of each size are paired.
    traded: int = 4
    #: Until a family of moves has been tried, an hour in service is hoped to add the first of
    #: these platform hours, or to save the second. Each cycle goes this far back to that hope.
    hoped_rates: tuple[float, float] = (1.0, 1.3)
    hope: float = 0.3
    #: A move that needs part of a bus is hoped to find it idle, unless it lacks less than this.
    rounding: float = 0.3


class Smoothing(NamedTuple):
    #: From none to about a long headway, each about twice the last.
    widths_s: tuple[int, ...] = (0, 120, 300, 600, 1200)
    #: Fewer riders cannot show which width is right.
    fewest_riders: int = 200
    #: Under the paper's objective, copies are made up to so many, for the plan and for its trial.
    passengers: int = 2_500_000
    trial_passengers: int = 500_000
    most_copies: int = 12


class Covering(NamedTuple):
    """The search for the paper's objective."""

    #: Routes in one batch cannot see each other's moves, so a batch is a small part of the network.
    batches: int = 24
    #: A passenger weighs 1 to a route if no other serves them, and else 0. Each pair is the share
    #: of their price that is blended in, and the most noise: as a round begins, and as it ends.
    hot: tuple[float, float] = (0.99, 0.035)
    cold: tuple[float, float] = (0.91, 0.02)
    #: The same for the last epochs. A little of the price makes a route serve shared passengers
    #: when that is free, which lets another route serve others.
    polish: tuple[tuple[float, float], ...] = ((0.4, 0.01), (0.02, 0.002), (0.02, 0.002))
    #: An iteration of the bound costs less than an epoch, and closes more of the gap.
    iterations_an_epoch: float = 1.25
    #: Work is counted in cells of the programme. The first round's is kept to a second or two.
    first_round_work: int = 15 * 10**8
    first_epochs: tuple[int, int] = (12, 32)
    #: Another round is made while work is cheap, or while it is bearable and a proven gap of this
    #: size is still closing.
    rounds: int = 5
    cheap_work: int = 10**8
    most_work: int = 2 * 10**9
    worthwhile_gap: float = 0.01


class Bounding(NamedTuple):
    """The subgradient method of the upper bound. No value here can make the bound untrue."""

    #: The stride falls from the first to the last over the number of iterations.
    first_stride: float = 0.55
    last_stride: float = 1.0
    #: Momentum damps zigzags, and extra weight on the newest direction stops an overshoot.
    momentum: float = 0.8
    haste: float = 0.15
    #: For a passenger whom the plan serves not at all, once, or more often.
    first_prices: tuple[float, float, float] = (1, 0.7, 0)
    #: Above so many entries, a passenger with this much cover and this many entries keeps a price
    #: of 0, as nearly all would end. That spares two fifths of the work.
    large_entries: int = 5_000_000
    plenty: tuple[int, int] = (2, 6)
    #: With many departures, each may pass only so many others, which is nearly always as good.
    #: Only an iteration without that band proves anything, so some are made.
    band: int = 8
    exact_every: int = 12


class Timing(NamedTuple):
    """Shares of what is left of a time limit. Each follows the part's share of a usual search."""

    moves: float = 0.3
    fewest: float = 0.6
    one_fleet: float = 0.3
    trial: float = 0.25
    before_clock_face: float = 0.4
    pricing: float = 0.4
    bound: float = 0.2
    #: A round needs the rest to finish.
    cooling: float = 0.9
    #: However short the time, the first round cools in strides no longer than this.
    longest_stride: float = 0.125
    #: A full trial's mean wait is within a few percent of the plan's. A trial that was cut short,
    #: and whose wait is longer by more than this, has failed and says nothing of the plan.
    trial_wait_ratio: float = 1.1


class SearchParams(NamedTuple):
    #: The share of its usual moves that the annealer makes.
    effort: float = 1.0
    phases: Phases = Phases()
    aim: Aim = Aim()
    tidiness: Tidiness = Tidiness()
    moves: Moves = Moves()
    annealing: Annealing = Annealing()
    steering: Steering = Steering()
    fewest: Fewest = Fewest()
    shifting: Shifting = Shifting()
    moving: Moving = Moving()
    smoothing: Smoothing = Smoothing()
    covering: Covering = Covering()
    bounding: Bounding = Bounding()
    timing: Timing = Timing()

    def shortened(self, effort: float | None = None) -> "SearchParams":
        return self._replace(effort=effort or self.annealing.quick)
