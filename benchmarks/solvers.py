"""`refine` beside Greedy and HiGHS, on a size that HiGHS can finish and one that it cannot."""

import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

from fastgraph.kernels import Bools, offsets
from fastgraph.limits.brief import Brief
from fastgraph.model.network import Network
from fastgraph.model.rides import find_rides, routes_per_flow
from fastgraph.model.settings import Settings
from fastgraph.scoring.outcome import Outcome, Scorer
from fastgraph.solve.algorithms import solve
from fastgraph.solve.problem import Problem
from harness import parser, print_table, read_day


def solve_with_highs(problem: Problem, limit_s: float) -> tuple[Bools | None, int | None]:
    """Maximum coverage as an integer programme: a plan and a bound, if it finds them in time."""
    index, candidates = problem.index, problem.candidates
    buses, riders = len(index.reach), index.passengers
    length = index.length.astype(np.int64)
    first = np.repeat(np.arange(buses), np.diff(index.begins))
    bus = np.arange(length.sum()) + np.repeat(first - offsets(length)[:-1], length)
    ones = np.ones(len(bus))
    serves = sparse.csr_array((ones, (np.repeat(index.passenger, length), bus)), (riders, buses))
    quota = sparse.csr_array((np.ones(buses), np.arange(buses), candidates.offsets))
    found = optimize.milp(
        np.append(np.zeros(buses), -np.ones(riders)),
        integrality=np.append(np.ones(buses), np.zeros(riders)),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(
            sparse.block_array([[-serves, sparse.eye_array(riders)], [quota, None]]),
            np.append(np.full(riders, -np.inf), candidates.most),
            np.append(np.zeros(riders), candidates.most),
        ),
        options={"time_limit": limit_s, "mip_rel_gap": 0},
    )
    proven = found.mip_dual_bound is not None and math.isfinite(found.mip_dual_bound)
    bound = math.floor(1e-6 - found.mip_dual_bound) if proven else None
    return None if found.x is None else found.x[:buses] > 0.5, bound


def measure(data: Path, sizes: list[int], limit_s: float) -> Iterator[list[object]]:
    folder = data / "singapore"
    day = read_day(folder / "routes.csv", [folder / "passengers.csv.gz"], folder / "stops.csv")
    city, everyone = day.network, day.demand
    for size in [2, *sizes]:  # the first is only to load the kernels
        network = Network(city.stops, city.routes[:size])
        rides = find_rides(network, everyone.flows)
        carried = routes_per_flow(rides, len(everyone.flows)) > 0
        demand = everyone.select(everyone.per_passenger(carried))
        for name in ("greedy", "refine", "HiGHS"):
            start = time.perf_counter()
            problem = Problem.of(Brief(Scorer(network, demand, rides), Settings()))
            if name == "HiGHS":
                chosen, bound = solve_with_highs(problem, limit_s)
            else:
                solution = solve(problem.with_settings(algorithm=name))
                chosen, bound = solution.chosen, solution.upper_bound
            seconds = time.perf_counter() - start
            served: object = "no plan"
            if chosen is not None:
                served = Outcome(
                    problem.scorer, problem.candidates.timetable(chosen)
                ).wait_figures.served
            if size in sizes:
                yield [size, len(demand), name, served, bound, seconds]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--routes", type=int, nargs="+", default=[12, 721])
    options.add_argument("--limit", type=float, default=120, help="seconds for HiGHS")
    given = options.parse_args()
    header = "routes", "passengers", "solver", "served", "bound", "seconds"
    print_table(header, measure(given.data, given.routes, given.limit))


if __name__ == "__main__":
    main()
