"""The primal simplex method on one-trees, from a basis of loops."""

from solvers.algorithms.generalized.sliced import primal_search
from solvers.algorithms.generalized.starts import loops_only
from solvers.model.problem import Problem
from solvers.primitives.search import Search, Start


def begin(problem: Problem, start: Start | None) -> Search:
    return primal_search(problem, start, loops_only)
