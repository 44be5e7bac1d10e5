"""The primal simplex method on one-trees, from a basis of loops."""

from solvers.generalized.sliced import PrimalSearch
from solvers.generalized.starts import loops_only
from solvers.problem import Problem
from solvers.search import Search, Start


def begin(problem: Problem, start: Start | None) -> Search:
    return PrimalSearch(problem, start, loops_only)
