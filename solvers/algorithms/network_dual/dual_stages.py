"""Paparrizos's dual method for transportation and transshipment, in odd and even stages (1988).

`stages.py` has the stages. The paper's rows are the destinations here, and its first row is the
root, which takes the spare supply. So the first tree hangs each source from the root and each
destination from its cheapest source, and a sparse problem needs no artificial arcs. An odd stage
mends deficits, and an even one surpluses.

In a network the sources hang from the root by artificial arcs, and the other nodes from them by
shortest paths. Those arcs have no cost to outweigh: they are simply out of their limits until they
carry nothing.
"""

import numpy as np

from solvers.algorithms.network_dual.labels import no_labels
from solvers.algorithms.network_dual.method import DualMethod, DualSearch
from solvers.algorithms.network_dual.stages import BY_FLOW, run_stages
from solvers.algorithms.network_dual.start import FORWARD, NEAREST, grow_tree
from solvers.model.problem import Problem
from solvers.primitives.budget import Steps
from solvers.primitives.search import Search, Start
from solvers.primitives.spanning_tree import Tree


def begin(problem: Problem, start: Start | None) -> Search:
    return DualSearch(DualStages(problem, start))


class DualStages(DualMethod):
    name = "dual_stages"
    columns = BY_FLOW

    def __init__(self, problem: Problem, start: Start | None) -> None:
        super().__init__(problem, start)
        self._labels = no_labels(self.nodes)

    def grow(self, tree: Tree) -> Steps[None]:
        form, fixed = self.form, np.arange(self.nodes) == self.form.root
        if self.start is None:
            fixed |= form.supply > 0
            self.hang_spare_supply(tree, fixed)
        rule = FORWARD if self.start is None else NEAREST
        return grow_tree(tree, self.graph, self.prices, fixed, form.supply, rule, self.budget)

    def hang_spare_supply(self, tree: Tree, fixed: np.ndarray) -> None:
        """Fix each limited source that has the root's price, below its arc to the root."""
        tail, head = self.form.root_arcs[:2]
        high, low = self.prices
        spare = np.flatnonzero(
            (head == self.form.root) & (high[tail] == high[-1]) & (low[tail] == low[-1])
        )
        fixed[tail[spare]], tree.arc[tail[spare]] = True, self.form.route_count + spare

    def pivot(self) -> int:
        state = self.basis, self.graph, self.prices, self.cut
        return run_stages(*state, self._labels, self.columns, self.budget)
