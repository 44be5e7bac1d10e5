"""Prices by clusters, so that a pivot need not visit every node of the subtree that it moves.

A cluster is a connected piece of the tree, and a node's price is its own part plus its cluster's
offset. The clusters form a tree too. A pivot splits the cluster that holds the leaving arc, moves
a subtree of clusters, and shifts their offsets. Once no spare cluster is left for a split, the
tree is divided afresh.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index, Indices, Ints, ShortIndices
from solvers.primitives.spanning_tree import (
    Tree,
    find_join,
    rehang,
    shift_stretch,
    star,
    thread_tree,
)

SIZE = 0.5
"""The nodes in a new cluster, as a multiple of the square root of all nodes."""
SPARE = 3
"""The spare clusters for each new one."""
_MOST_CLUSTERS = 65_000
"""Their numbers are held in 16 bits."""


class Clusters(NamedTuple):
    of: ShortIndices
    """Each node's cluster. It is empty if prices are not held by clusters."""
    tree: Tree
    """Only its shape counts. Its root holds the nodes' root, and the spare clusters hang there."""
    offset: Floats
    next_spare: Ints
    size: int


_NONE = np.empty(0, np.uint32)
_NO_TREE = Tree(_NONE, _NONE, np.empty(0, np.bool_), _NONE, _NONE, _NONE, _NONE)
NO_CLUSTERS = Clusters(np.empty(0, np.uint16), _NO_TREE, np.empty(0), np.zeros(1, np.int64), 0)


def divided(tree: Tree) -> Clusters:
    """New clusters, whose offsets are 0."""
    nodes = len(tree.parent)
    size = 1 + max(int(SIZE * nodes**0.5), (1 + SPARE) * nodes // _MOST_CLUSTERS)
    count = (1 + SPARE) * (nodes // size + 2)
    of, next_spare = np.empty(nodes, np.uint16), np.zeros(1, np.int64)
    clusters = Clusters(of, star(count), np.zeros(count), next_spare, size)
    _divide(tree, clusters, np.ones(nodes, np.uint32))
    thread_tree(clusters.tree)
    return clusters


@kernel(entry=True)
def _divide(tree: Tree, clusters: Clusters, gathered: Indices) -> None:
    """Going up, a node tops a cluster as soon as it has gathered enough nodes."""
    root, of, count = len(gathered) - 1, clusters.of, 0
    node = tree.previous[root]
    while node != root:
        gathered[tree.parent[node]] += gathered[node] if gathered[node] < clusters.size else 0
        node = tree.previous[node]
    of[root] = len(clusters.offset) - 1
    node = tree.thread[root]
    while node != root:
        of[node] = of[tree.parent[node]]
        if gathered[node] >= clusters.size:
            clusters.tree.parent[count], of[node] = of[node], count
            count += 1
        node = tree.thread[node]
    clusters.next_spare[0] = count


@kernel(entry=True, inline=True)
def are_used_up(clusters: Clusters) -> bool:
    return bool(clusters.next_spare[0] == len(clusters.offset) - 1) and len(clusters.of) > 0


@kernel(inline=True)
def _absorb(
    clusters: Clusters, tree: Tree, price: Floats, top: Index, into: Index, change: float
) -> None:
    """Put a whole subtree into a cluster. Any clusters that it held stay behind, empty."""
    node, change = top, change - clusters.offset[into]
    for _ in range(tree.size[top]):
        price[node] += clusters.offset[clusters.of[node]] + change
        clusters.of[node], node = into, tree.thread[node]


@kernel
def _split(clusters: Clusters, tree: Tree, top: Index) -> int:
    """Make the part of a cluster from `top` down a new one. Returns how many nodes it has."""
    of, old, new = clusters.of, clusters.of[top], int(np.uint32(clusters.next_spare[0]))
    clusters.next_spare[0] += 1
    clusters.offset[new] = clusters.offset[old]
    rehang(clusters.tree, new, new, old, new, True, clusters.tree.parent[new])
    node, end, count = top, tree.thread[tree.last[top]], 0
    while node != end:
        if of[node] == old:
            of[node], node = new, tree.thread[node]
            count += 1
        else:
            below = of[node]
            rehang(clusters.tree, below, below, new, below, True, old)
            node = tree.thread[tree.last[node]]
    return count


@kernel
def move_subtree(
    clusters: Clusters,
    tree: Tree,
    price: Floats,
    top: Index,
    inside: Index,
    outside: Index,
    change: float,
) -> int:
    """Shift the prices of a subtree that is about to hang from `outside`, at `inside`.

    Returns the work done.
    """
    of, above, work = clusters.of, clusters.of[outside], 0
    if tree.size[top] <= clusters.size:
        _absorb(clusters, tree, price, top, above, change)
        return int(np.int64(tree.size[top]))
    if of[top] == of[tree.parent[top]]:
        work = _split(clusters, tree, top)
    old_top, new_top, upper = of[top], of[inside], clusters.tree
    rehang(upper, old_top, new_top, above, new_top, True, find_join(upper, old_top, above))
    count = int(np.int64(upper.size[new_top]))
    shift_stretch(upper, new_top, upper.last[new_top], count, clusters.offset, change)
    return work + count
