"""The fastest route to an optimal forest."""

import pkgutil

from solvers.problem import Problem
from solvers.search import Search, Start
from solvers.stochastic import dual_forest


def begin(problem: Problem, start: Start | None) -> Search:
    if problem.gain is not None:
        search: Search = pkgutil.resolve_name("solvers.generalized.stochastic:begin")(
            problem, start
        )
        return search
    return dual_forest.begin(problem, start)
