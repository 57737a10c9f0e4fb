"""A plan in two stages: a planner's moves on timetabled lines, and the annealer on the others."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.errors import InputError
from fastgraph.kernels import Bools
from fastgraph.limits.brief import Brief
from fastgraph.limits.budget import Hours, PlatformHours, Vehicles
from fastgraph.limits.meets import Meets
from fastgraph.limits.riders import Riders
from fastgraph.limits.standards import MAX_HEADWAY, Standards
from fastgraph.model.moves import Move, after_moves
from fastgraph.model.plan import Start, Timetable
from fastgraph.model.settings import FEWEST
from fastgraph.naming import option
from fastgraph.scoring.outcome import Outcome
from fastgraph.solve import smoothing
from fastgraph.solve.algorithms import solve
from fastgraph.solve.moves.costs import UNLIMITED, Allowance, Usage
from fastgraph.solve.moves.search import MoveSearch
from fastgraph.solve.moves.shortfalls import Shortfalls
from fastgraph.solve.moves.sketch import Sketch
from fastgraph.solve.problem import Found, Problem, Solution, Trial
from fastgraph.solve.service.connections import with_connections_moved
from fastgraph.solve.service.fallback import least_vehicles

#: Changes of line may grow by this share, and so many more.
_MORE_LINE_CHANGES = (0.2, 5)


class Planned(NamedTuple):
    timetable: Timetable
    #: What the first stage did to the starting timetable.
    moves: list[Move]
    solution: Solution


def plan_in_stages(problem: Problem) -> Planned:
    brief, deadline = problem.brief, problem.deadline
    is_open = (brief.timetabled | brief.has_promises) & ~brief.fixed
    if problem.settings.algorithm != "refine" or not is_open.any() or not brief.baseline:
        return _annealed(problem, [])

    deadline.ran_out = False
    with deadline.within(problem.settings.time_limit_s):
        is_alone = not (~brief.timetabled & ~brief.fixed).any()
        with deadline.share(1 if is_alone else problem.params.timing.moves):
            stage = _Stage(problem, brief.timetabled)
            moves = (
                stage.fewest() if is_alone and problem.settings.buses == FEWEST else stage.best()
            )
        timetable = after_moves(brief.origin, moves)
        days = smoothing.days_to_hold_out(problem.demand)
        trial = Trial(timetable, days) if days and not brief.start else None
        rest = stage.left_to_anneal(timetable)
        if rest.any():
            moves = [move for move in moves if not rest[move.stretches[0].route]]
            planned = _annealed(_after_moves(problem, timetable, rest), moves)
            if planned.solution.found == Found.ORIGIN:
                is_new = any(map(len, map(np.setxor1d, timetable, brief.origin)))
                found = Found.NEW if is_new else Found.ORIGIN
                return planned._replace(
                    solution=replace(planned.solution, found=found, trial=trial)
                )
            return planned
    solution = Solution(
        np.empty(0, bool),
        smoothing_s=stage.width_s,
        trial=trial,
        found=Found.NEW if moves else Found.ORIGIN,
        effort=stage.search.effort,
        stopped=deadline.reason,
        fewest=stage.fewest_found,
        neighbours=list(stage.search.neighbours()) if problem.wants_neighbours else [],
    )
    return Planned(timetable, moves, solution)


def _annealed(problem: Problem, moves: list[Move]) -> Planned:
    problem = with_connections_moved(problem)
    solution = solve(problem)
    return Planned(problem.candidates.timetable(solution.chosen), moves, solution)


def _after_moves(problem: Problem, timetable: Timetable, rest: Bools) -> Problem:
    """The problem of the routes in `rest`, which carries on from the first stage."""
    brief, meets = problem.brief, problem.brief.limit(Meets)
    fixed = [times.tolist() for times in (brief.start.fixed if brief.start else [])] or [
        [] for _ in rest
    ]
    for call in filter(None, (meets.nearest(meet, timetable)[1] for meet in meets.calls)):
        fixed[call.route] = sorted({*fixed[call.route], call.departure})
    lines = tuple({r.line_id: 0 for r, own in zip(brief.network.routes, rest, strict=True) if own})
    settings = replace(brief.settings, lines=lines, clock_face=bool(brief.settings.clock_face))
    start = Start("", timetable, [np.array(own, np.int32) for own in fixed])
    to_match = timetable if brief.aims_at_felt_wait else None
    later = replace(
        brief, settings=settings, start=start, to_match=to_match, fixed_throughout=brief.fixed
    )
    carried = {key: getattr(problem, key) for key in ("deadline", "params", "trace", "to_beat")}
    trial_begin = problem.trial_begin if brief.start else timetable
    return Problem.of(
        later, trial_begin=trial_begin, wants_neighbours=problem.wants_neighbours, **carried
    )


def repairs(brief: Brief) -> list[Move]:
    """The fewest changes that would keep the standards and meets, at whatever cost."""
    stage = _Stage(Problem.of(brief), np.zeros(len(brief.origin), bool))
    stage.search.run(UNLIMITED, "Meeting the standards")
    return stage.sketch.moves()


def least_fleet(problem: Problem) -> int:
    """The smallest fleet on which the search can keep every line's floor of service."""
    brief = problem.brief
    if (~brief.timetabled & ~brief.fixed).any():
        return least_vehicles(problem)
    stage = _Stage(problem, brief.timetabled)
    stage.search.run(UNLIMITED._replace(vehicles=0), "Seeking the floor")
    return max(stage.sketch.total.vehicles, 1)


class _Stage:
    """Moves are fitted to all but the held-out days, so those days test the plan itself."""

    def __init__(self, problem: Problem, timetabled: Bools) -> None:
        self._problem, brief, demand = problem, problem.brief, problem.demand
        self.width_s = smoothing.width_for(problem) if timetabled.any() else 0
        is_open, lines = (
            (timetabled | brief.has_promises) & ~brief.fixed,
            brief.network.lines.of_route,
        )
        has_riders = [demand.sizes[own.flow].any() for own in problem.scorer.rides]
        # With no riders at all, only a smaller budget can move a trip.
        is_known = np.isin(lines, lines[has_riders]) | (not any(has_riders))
        is_known |= problem.scorer.has_coverage
        self._counted = np.array([route.counted for route in brief.network.routes])
        improves = is_open & timetabled & self._counted & is_known
        self._shortfalls = Shortfalls(brief, is_open, improves)
        self.sketch = Sketch(smoothing.on_earlier_days(problem), self._shortfalls, self.width_s)
        self.search, self._begun = MoveSearch(self.sketch), self.sketch.usages
        gains, least = self.sketch.gains, problem.params.moving.least_gain
        own_s = min(gains.on_routes(np.flatnonzero(improves).tolist()), gains.total())
        self._to_beat_s = gains.total() - least * own_s
        self.fewest_found: int | None = None
        self._needs_more_buses = False

    def _allowance(self, vehicles: int | None) -> Allowance:
        """Where the annealer follows, this stage has its share of what is added or taken away."""
        brief, begun = self._problem.brief, Usage.of_all(self._begun)
        today = Usage.of_all(self.sketch.usages_of(brief.network.departures))
        service_s = [
            len(t) * r.seconds[-1] for t, r in zip(brief.origin, brief.network.routes, strict=True)
        ]
        own_s, all_s = (
            np.sum(service_s, where=own & ~brief.fixed) for own in (brief.timetabled, True)
        )
        share = own_s / max(all_s, 1)
        hours = np.array([brief.limit(each).most_s for each in (PlatformHours, Hours)]) / 3600
        hours -= (1 - share) * np.nan_to_num(hours - begun.hours, posinf=0)
        most = begun.vehicles + (
            0 if vehicles is None else math.trunc(share * (vehicles - begun.vehicles))
        )
        more, besides = _MORE_LINE_CHANGES
        return Allowance(
            most,
            hours,
            max(today.out.max() + max(most - today.vehicles, 0), begun.out.max()),
            max((1 + more) * today.line_changes + besides, begun.line_changes),
            brief.limit(Vehicles).by_fleet,
            self._problem.settings.max_changes or math.inf,
            self.sketch.tidiness.least_tidy,
        )

    def best(self) -> list[Move]:
        problem, sketch = self._problem, self.sketch
        allowance = self._allowance(problem.brief.limit(Vehicles).most)
        cycles = math.ceil(problem.params.moving.cycles * problem.params.effort)
        if not self.search.run(allowance, "Planning", cycles):
            of_buses = allowance._replace(hours=np.full(2, math.inf), changes=math.inf)
            self._needs_more_buses = of_buses.excess(sketch.usages)[0] > 0
            is_last = not self.left_to_anneal(sketch.timetable).any()
            if sketch.total.changes > allowance.changes or (
                is_last and problem.settings.has_budget
            ):
                self._refuse(allowance)
        is_needed = allowance.excess(self._begun)[0] or any(
            self._shortfalls.was_flawed(menu.pair) for menu in sketch.menus
        )
        if not (is_needed or self._is_borne_out()):
            sketch.use([next(iter(own.values())) for own in sketch.versions])
        return sketch.moves()

    def _is_borne_out(self) -> bool:
        """Moves that were made for a gain stand only if it is large enough, and holds up."""
        scorer, brief = self._problem.scorer, self._problem.brief
        if self.sketch.gains.total() >= self._to_beat_s:
            return False
        old, new = scorer.outcome(brief.origin), Outcome(scorer, self.sketch.timetable)
        later = np.isin(scorer.demand.day, smoothing.days_to_hold_out(scorer.demand))
        holds = not later.any() or (new.felt_wait_s(later) or 0) < (old.felt_wait_s(later) or 0)
        return holds and all(each.kept for each in Riders(brief, old).check(new))

    def fewest(self) -> list[Move]:
        """Take vehicles away, in ever smaller steps, while riders still fare better than today."""
        problem, sketch, params = self._problem, self.sketch, self._problem.params.fewest
        bar = Riders(problem.brief, problem.brief.baseline, (0, params.margin))
        best, self.fewest_found = self.best(), Usage.of_all(self._begun).vehicles
        stride = max(round(self.fewest_found * (1 - params.first_try) / 4), 1)
        while stride and len(problem.demand) and not problem.deadline.passed:
            vehicles = self.fewest_found - stride
            is_within = self.search.run(self._allowance(vehicles), f"Trying {vehicles} buses")
            if is_within and all(
                c.kept for c in bar.check(Outcome(problem.scorer, sketch.timetable))
            ):
                best, self.fewest_found = sketch.moves(), sketch.total.vehicles
            else:
                stride //= 2
        return best

    def left_to_anneal(self, timetable: Timetable) -> Bools:
        """The lines that are not timetabled, and those whose limits no move could meet."""
        brief = self._problem.brief
        if brief.settings.max_changes is not None:
            return np.zeros(len(timetable), bool)
        lines, standards = (
            brief.network.lines.of_route,
            replace(brief, start=Start("", timetable, [t[:0] for t in timetable])).limit(Standards),
        )
        # Free times may fit a count or a gap into fewer buses than clock-face ones.
        judged = [timetable, *[brief.origin] * self._needs_more_buses]
        unmet = [
            r
            for r in np.flatnonzero(brief.timetabled & ~brief.fixed).tolist()
            if any(self._shortfalls.needs_freeing(each, r) for each in judged)
        ]
        # The annealer sees one route's gaps at a time, so could break a headway that several share.
        shared = [
            route
            for route in range(len(timetable))
            for each in standards.on_routes([route])
            if each.measure == MAX_HEADWAY and not standards.keeps_alone(route, each)
        ]
        is_free = ~brief.timetabled & self._counted & ~np.isin(lines, lines[shared])
        return np.asarray((is_free | np.isin(lines, lines[unmet])) & ~brief.fixed)

    def _refuse(self, allowance: Allowance) -> None:
        total = self.sketch.total
        amounts = zip(
            ("buses", "platform_hours", "hours", "max_changes"),
            (total.vehicles, *total.hours, total.changes),
            (allowance.vehicles, *allowance.hours, allowance.changes),
            strict=True,
        )
        over = [
            (name, math.ceil(needed), most)
            for name, needed, most in amounts
            if needed > most + 1e-7
        ]
        if not self._problem.settings.has_budget:
            raise InputError(
                f"The limits take {total.changes:,} changes, as far as the search can tell. Use "
                f"{option('max_changes', total.changes)}."
            )
        (name, needed, most), enough = over[0], (option(*each[:2]) for each in over)
        promises = ", and the standards and meets" * bool(self._problem.brief.has_promises.any())
        what = name.removeprefix("max_").replace("_", " ")
        what = {"buses": "bus"}.get(what, what[:-1]) if most == 1 else what
        raise InputError(
            f"{round(max(most, 0), 1):,g} {what} cannot keep each line's span and floor of "
            f"service{promises}, as far as the search can tell. The fewest that the search found "
            f"is {needed:,}. Use {' '.join(enough)}, allow a longer {option('max_gap_s')}, or "
            f"free the lines' times with {option('clock_face', False)}."
        )
