"""The primal simplex method on one-trees, from a basis of loops."""

from solvers.generalized.sliced import primal_search
from solvers.generalized.starts import loops_only
from solvers.problem import Problem
from solvers.search import Search, Start


def begin(problem: Problem, start: Start | None) -> Search:
    return primal_search(problem, start, loops_only)
