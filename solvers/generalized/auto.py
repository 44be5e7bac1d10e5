"""The primal simplex method on one-trees, from the best start for the problem's shape."""

from solvers.generalized.sliced import primal_search
from solvers.generalized.starts import cheapest_paths, cheapest_routes
from solvers.problem import Network, Problem
from solvers.search import Search, Start


def begin(problem: Problem, start: Start | None) -> Search:
    cold_start = cheapest_paths if isinstance(problem, Network) else cheapest_routes
    return primal_search(problem, start, cold_start)
