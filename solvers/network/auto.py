"""The fastest route for a problem without gains, by its shape."""

from solvers.network.candidate_arcs import CandidateArcs
from solvers.network.candidate_routes import CandidateRoutes
from solvers.network.few_destinations import FewDestinations
from solvers.network.network_simplex import NetworkSimplex
from solvers.piecewise import few_sources
from solvers.problem import Problem, Tableau
from solvers.search import Search, Start

_LEAST_CELLS = _LEAST_ARCS = 20_000
"""On a smaller matrix, choosing candidates takes longer than it saves."""


def begin(problem: Problem, start: Start | None) -> Search:
    if isinstance(problem, Tableau):
        m, n = problem.shape
        if problem.kind == "transportation" and _are_few(m, n):
            return few_sources.begin(problem, start)
        if _are_few(n, m):
            return FewDestinations(problem, start)
        if problem.routes is None and m * n >= _LEAST_CELLS:
            return CandidateRoutes(problem, start)
    if problem.cost.size >= _LEAST_ARCS:
        return CandidateArcs(problem, start)
    return NetworkSimplex(problem, start)


def _are_few(places: int, others: int) -> bool:
    return places <= 64 and others >= max(20 * places, 200)
