"""Numbering the nodes along the thread, so that a subtree lies together in memory.

In a large network, a pivot spends most of its time waiting for scattered nodes to load.
"""

import numpy as np

from solvers.algorithms.network_simplex.pivots import Basis
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Indices
from solvers.primitives.spanning_tree import Tree


def renumber(basis: Basis) -> tuple[Indices, Indices]:
    """Returns the old number for each new one, and the new for each old. The root stays last."""
    tree, nodes = basis.tree, len(basis.price)
    old, new = np.empty((2, nodes), np.uint32)
    _follow_thread(tree, old, new)
    residuals = basis.residual_up, basis.residual_down
    for field in (*tree, *residuals, basis.price, basis.price_low, basis.cost[:nodes]):
        field[:] = field.take(old)
    for field in (tree.parent, tree.thread, tree.previous, tree.last):
        _translate(field, new)
    for ends in (basis.tail, basis.head):
        _translate(ends[nodes:], new)
    tops = np.flatnonzero(tree.arc < nodes)
    tree.arc[tops] = tops
    return old, new


@kernel(entry=True)
def _follow_thread(tree: Tree, old: Indices, new: Indices) -> None:
    root = len(old) - 1
    old[root] = new[root] = root
    ahead, behind = tree.thread[root], tree.previous[root]
    for place in range((root + 1) // 2):
        old[place], new[ahead] = ahead, place
        old[root - 1 - place], new[behind] = behind, root - 1 - place
        ahead, behind = tree.thread[ahead], tree.previous[behind]


@kernel(entry=True)
def _translate(nodes: Indices, new: Indices) -> None:
    for at in range(len(nodes)):
        nodes[at] = new[nodes[at]]
