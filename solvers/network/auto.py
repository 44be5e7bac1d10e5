"""The fastest route for a problem without gains, by its shape."""

from solvers.network.candidate_arcs import CandidateArcs
from solvers.network.candidate_routes import CandidateRoutes
from solvers.network.few_destinations import FewDestinations
from solvers.network.network_simplex import NetworkSimplex
from solvers.piecewise import few_sources
from solvers.problem import Problem, Tableau
from solvers.search import Search, Start

LEAST_CELLS, LEAST_ARCS = 50_000, 10_000
"""On a smaller matrix or list, choosing candidates takes longer than it saves."""


def begin(problem: Problem, start: Start | None) -> Search:
    if isinstance(problem, Tableau):
        m, n = problem.shape
        if problem.kind == "transportation" and _are_few(m, n):
            return few_sources.begin(problem, start)
        if _are_few(n, m):
            return FewDestinations(problem, start)
        if problem.routes is None:
            return (CandidateRoutes if m * n >= LEAST_CELLS else NetworkSimplex)(problem, start)
    return (CandidateArcs if problem.cost.size >= LEAST_ARCS else NetworkSimplex)(problem, start)


def _are_few(places: int, others: int) -> bool:
    """A shortest path among the places takes a time that grows with the square of their number."""
    return places <= 64 and others >= max(200, places**3 // 16)
