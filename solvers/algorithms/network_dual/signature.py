"""Paparrizos's non-dual signature method for the assignment problem (1988).

The paper's columns are the sources here, the larger side, and its rows the destinations. Every
column hangs from the first row, and every other row from its cheapest column. The stages
(`stages.py`) then cut off the columns of degree 3 or more. A tree with none is a matching, and
a square problem gets there within (n − 1)(n − 2)/2 pivots.

Of a square problem, the first row is the one with the fewest closed pairs. Those become artificial
arcs of a prohibitive cost, as in the paper's section 6. Of any other problem, it is the root, which
takes the columns that are left over. The start is fixed by the costs, so there is no warm start.
"""

import numpy as np

from solvers.algorithms.network_dual.dual_stages import DualStages
from solvers.algorithms.network_dual.method import DualSearch, is_balanced_tableau
from solvers.algorithms.network_dual.residual import largest_cost
from solvers.algorithms.network_dual.start import FORWARD, grow_tree
from solvers.algorithms.network_simplex.flow_network import prohibitive_cost
from solvers.model.arrays import Flags, Floats
from solvers.model.problem import Problem
from solvers.primitives.budget import Steps
from solvers.primitives.search import Search, Start
from solvers.primitives.spanning_tree import NO_ARC, Tree


def begin(problem: Problem, start: Start | None) -> Search:
    return DualSearch(Signature(problem))


class Signature(DualStages):
    name = "signature"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, None)
        self.columns = problem.shape[0]
        self.rootless = is_balanced_tableau(self.form)
        self._prohibitive = np.inf

    def grow(self, tree: Tree) -> Steps[None]:
        if not self.rootless:
            return super().grow(tree)
        graph, columns = self.graph, self.columns
        row = columns + int(self._open_pairs().argmax())
        arc = graph.arc_at[graph.first[2 * row + 1] : graph.first[2 * row + 2]]
        self._prohibitive = prohibitive_cost(self.nodes, largest_cost(graph))
        self.prices.high[:] = self.prices.low[:] = 0.0
        self.prices.high[:columns], tree.parent[:columns] = self._prohibitive, row
        column = graph.tail[arc]
        self.prices.high[column], self.prices.low[column] = graph.cost[arc], graph.cost_low[arc]
        tree.arc[column] = arc
        fixed = np.arange(self.nodes) < columns
        fixed[[row, -1]] = True
        return grow_tree(tree, graph, self.prices, fixed, self.form.supply, FORWARD, self.budget)

    def _open_pairs(self) -> np.ndarray:
        """How many each row has."""
        return np.diff(self.graph.first[: 2 * self.nodes + 1])[1::2][self.columns : -1]

    def pivot_to_the_end(self) -> Steps[Flags | None]:
        stuck = np.ones(self.nodes, np.bool_)
        stuck[self.columns : -1] = self._open_pairs() > 0
        if not stuck.all():
            return stuck
        blocked = yield from super().pivot_to_the_end()
        if blocked is not None or not (self._artificial_flows() > 0).any():
            return blocked
        # Lemma 12. No arc leads from the subtrees below artificial arcs to the rest.
        return self.prices.high > self._prohibitive / 2

    def _artificial_flows(self) -> Floats:
        return self.basis.sent[: self.columns][self.basis.tree.arc[: self.columns] == NO_ARC]

    def node_prices(self) -> Floats | None:
        if self.has_basis and (self._artificial_flows() < 0).any():
            return None  # The prohibitive cost would swamp the bound.
        return super().node_prices()
