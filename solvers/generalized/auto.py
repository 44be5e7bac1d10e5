"""The primal simplex method on one-trees, from the best start for the problem's shape."""

import numpy as np

from solvers.generalized import starts
from solvers.generalized.basis import Basis
from solvers.generalized.pace import Steps
from solvers.generalized.sliced import primal_search
from solvers.generalized.starts import Guess, cheapest_routes, loops_only
from solvers.problem import Network, Problem
from solvers.search import Search, Start


def begin(problem: Problem, start: Start | None) -> Search:
    return primal_search(problem, start, loops_only if isinstance(problem, Network) else _tableau)


def _tableau(basis: Basis) -> Steps[Guess]:
    return (
        yield from cheapest_routes(basis, np.zeros(basis.model.table.tails), starts.COLD_MARGIN)
    )
