"""A strongly feasible tree to start from, out of any flows and any prices.

The tree takes the arcs that are strictly between their limits, and otherwise leads every node to
the root by the shortest path that has room, at the given prices. Where it cannot carry the
supplies, a subtree is cut off and hangs from the root by its top's artificial arc.

This Dijkstra's method is its own, since it must take each free arc before any shorter one.
"""

import math

import numpy as np

from solvers.algorithms.network_simplex.pivots import Basis, turn
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices
from solvers.model.groups import Groups, grouped
from solvers.model.tolerances import TERM_ROUNDING, TINY
from solvers.primitives.heap import Heap, empty_heap, offer, take
from solvers.primitives.spanning_tree import NO_ARC, add_exactly, thread_tree


def grow_tree(basis: Basis, free: Indices, seeds: Indices) -> None:
    """Set the tree's shape and prices. Paths may also end at the `seeds`, which keep their prices.

    Arcs that are not `free` must point the way that they have room.
    """
    nodes = len(basis.price)
    both_ends = np.concatenate((basis.tail[free], basis.head[free]))
    free_at = grouped(both_ends, nodes)
    free_at = Groups(free_at.first, np.tile(free, 2)[free_at.member])
    basis.tree.arc[:] = np.arange(nodes)
    basis.tree.parent[:] = nodes - 1
    tops = np.argsort(basis.price, kind="stable").astype(np.uint32)
    distance = np.full(nodes, math.inf)
    into, heap = grouped(basis.head, nodes), empty_heap(nodes)
    _shortest_paths(basis, into, free_at, seeds, tops, heap, distance)
    thread_tree(basis.tree)


@kernel(entry=True)
def _shortest_paths(
    basis: Basis,
    into: Groups,
    free_at: Groups,
    seeds: Indices,
    tops: Indices,
    heap: Heap,
    distance: Floats,
) -> None:
    """Dijkstra's method, backwards from the seeds. A free arc is taken as soon as it is met."""
    tree, price, nodes = basis.tree, basis.price, len(distance)
    for seed in seeds:
        distance[seed] = 0.0
        offer(heap, seed, -1.0)
    next_top, reached = 0, 0.0
    for _ in range(nodes):
        if heap.size[0] == 0:
            while distance[tops[next_top]] < 0:
                next_top += 1
            offer(heap, tops[next_top], reached)
        reached = max(reached, heap.key[0])
        node = take(heap)
        distance[node] = -1.0
        for at in range(free_at.first[node], free_at.first[node + 1]):
            arc = free_at.member[at]
            upward = basis.head[arc] == node
            other = basis.tail[arc] if upward else basis.head[arc]
            if distance[other] >= 0:
                tree.parent[other], tree.arc[other], tree.upward[other] = node, arc, upward
                distance[other] = -0.5
                offer(heap, other, -2.0)
        for at in range(into.first[node], into.first[node + 1]):
            arc = into.member[at]
            other = basis.tail[arc]
            further = reached + max(basis.cost[arc] - price[other] + price[node], 0.0)
            if further < distance[other] and arc >= nodes:
                tree.parent[other], tree.arc[other], tree.upward[other] = node, arc, True
                distance[other] = further
                offer(heap, other, further)


@kernel(entry=True)
def load_tree(basis: Basis, excess: Floats, low: Floats, terms: Floats, tolerance: Floats) -> int:
    """Carry each node's excess up the tree, and cut where an arc cannot take it.

    Returns the number of cuts, after which the tree must be threaded again.
    """
    tree = basis.tree
    root, cuts = len(excess) - 1, 0
    node = tree.previous[root]
    while node != root:
        arc, above = tree.arc[node], tree.parent[node]
        zero_tol = min(TERM_ROUNDING * terms[node], tolerance[node])
        if arc != node:
            # `least` and `most` are the limits on what goes up.
            capacity, along = basis.capacity[arc], tree.upward[node] != basis.turned[arc]
            least, most = (0.0, capacity) if along else (-capacity, 0.0)
            zero_tol = min(zero_tol, tolerance[above])
            sent = min(max(excess[node], least), most)
            fits = least - zero_tol <= excess[node] < most + zero_tol
            remainder = low[node] if fits and sent == excess[node] else 0.0
            excess[above], low[above] = add_exactly(excess[above], low[above] + remainder, sent)
            terms[above] += terms[node]
            if fits:
                basis.residual_up[node] = max(most - sent, TINY)
                basis.residual_down[node] = sent - least
            else:
                if tree.upward[node] == (sent == most):
                    turn(basis, arc)
                excess[node], low[node] = add_exactly(excess[node], low[node], -sent)
                tree.parent[node], tree.arc[node] = root, node
                cuts += 1
        if tree.arc[node] == node:
            left = 0.0 if abs(excess[node]) <= zero_tol else excess[node]
            tree.upward[node] = left >= 0
            basis.residual_up[node] = math.inf if left >= 0 else -left
            basis.residual_down[node] = left if left >= 0 else math.inf
        node = tree.previous[node]
    tree.arc[root] = NO_ARC
    return cuts
