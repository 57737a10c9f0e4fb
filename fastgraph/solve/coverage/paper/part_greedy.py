"""The paper's PartGreedy and ProPartGreedy: partition the routes, then solve each cluster."""

from fastgraph.solve.coverage.paper.gains import ClusterSolver, solve_clusters
from fastgraph.solve.coverage.paper.greedy import choose_greedily
from fastgraph.solve.coverage.paper.partition import partition_routes
from fastgraph.solve.coverage.paper.pro_greedy import progressively
from fastgraph.solve.problem import Problem, Solution


def solve(problem: Problem) -> Solution:
    return _solve(problem, choose_greedily)


def solve_progressively(problem: Problem) -> Solution:
    return _solve(problem, progressively(problem.settings.epsilon))


def _solve(problem: Problem, solver: ClusterSolver) -> Solution:
    clusters = partition_routes(problem).clusters
    chosen, _ = solve_clusters(problem, clusters, problem.candidates.most, solver)
    return Solution(chosen, clusters=clusters)
