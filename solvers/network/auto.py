"""The fastest route for a problem without gains, by its shape."""

from solvers.network.network_simplex import NetworkSimplex
from solvers.problem import Problem
from solvers.search import Search, Start


def begin(problem: Problem, start: Start | None) -> Search:
    return NetworkSimplex(problem, start)
