"""The capacitated dual network simplex method, from Hultz, Klingman and Russell's start (1974).

`start.py` has the start and `pivots.py` the method. The start begins at the root where that makes
up a total, and otherwise at the first source. From an earlier answer it keeps the old prices as far
as the new costs allow.
"""

import numpy as np

from solvers.algorithms.network_dual.method import DualMethod, DualSearch, is_balanced_tableau
from solvers.algorithms.network_dual.pivots import empty_step, run_pivots
from solvers.algorithms.network_dual.start import ADVANCED, NEAREST, grow_tree
from solvers.model.problem import Problem
from solvers.primitives.budget import Steps
from solvers.primitives.heap import empty_heap
from solvers.primitives.search import Search, Start
from solvers.primitives.spanning_tree import Tree


def begin(problem: Problem, start: Start | None) -> Search:
    return DualSearch(DualSimplex(problem, start))


class DualSimplex(DualMethod):
    name = "dual_simplex"

    def __init__(self, problem: Problem, start: Start | None, cold_rule: int = ADVANCED) -> None:
        super().__init__(problem, start)
        self.rootless, self._cold_rule = is_balanced_tableau(self.form), cold_rule
        self._step, self._heap = empty_step(), empty_heap(self.nodes)

    def grow(self, tree: Tree) -> Steps[None]:
        fixed = np.arange(self.nodes) == self.form.root
        rule = self._cold_rule if self.start is None else NEAREST
        supply, _, _ = self.excesses()
        return grow_tree(tree, self.graph, self.prices, fixed, supply, rule, self.budget)

    def pivot(self) -> int:
        state = self.basis, self.graph, self.prices, self.cut
        return run_pivots(*state, self._step, self._heap, self.budget)
