"""The basis: a forest of one-trees.

Each node owns one basic arc, and its parent is that arc's other end. Following parents leads either
to the ground, through a loop, or round a cycle. The arc's reduced cost is 0, so

    price[node] = offset[node] + ratio[node] × price[parent].

Read the other way, a unit of excess at the node changes the arc's flow by `rate`, costs `offset`,
and reaches the parent as `ratio` units. Every cycle points the way in which its ratios multiply to
less than 1, so an excess dies away as it circles, and so does a rounding error.

A node lists its leaves apart from its other children. Most nodes of a long, thin tableau are
leaves, and a pivot need not reprice them: `price_of` finds a leaf's price from its parent's.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.generalized.arcs import IDLE, Arcs
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index, Indices
from solvers.model.tolerances import PRICE_ROUNDING


class Forest(NamedTuple):
    """Each array has a last entry for the ground, which also stands for "none" in the links."""

    parent: Indices
    arc: Indices
    first_child: Indices
    """Of those that have children themselves."""
    first_leaf: Indices
    next_sibling: Indices
    previous_sibling: Indices
    rate: Floats
    offset: Floats
    ratio: Floats
    price: Floats
    queue: Indices
    """Room for a list of nodes."""


def bare_forest(nodes: int) -> Forest:
    """Every node alone, on its first artificial loop."""
    parent, child, leaf, after, before = np.full((5, nodes + 1), nodes, np.uint32)
    arc, queue = 2 * np.arange(nodes + 1, dtype=np.uint32), np.zeros(nodes + 3, np.uint32)
    rate, offset, ratio, price = np.zeros((4, nodes + 1))
    return Forest(parent, arc, child, leaf, after, before, rate, offset, ratio, price, queue)


@kernel(inline=True)
def price_of(forest: Forest, node: Index) -> float:
    return forest.offset[node] + forest.ratio[node] * forest.price[forest.parent[node]]


@kernel(inline=True)
def reprice(forest: Forest, node: Index) -> None:
    """Terms that cancel give exactly 0: by a free arc, their rounding would pass for a price."""
    price = price_of(forest, node)
    forest.price[node] = 0.0 if abs(price) < PRICE_ROUNDING * abs(forest.offset[node]) else price


@kernel(inline=True)
def is_leaf(forest: Forest, node: Index) -> bool:
    ground = len(forest.parent) - 1
    return (forest.first_child[node] == ground) & (forest.first_leaf[node] == ground)


@kernel(inline=True)
def _unlist(forest: Forest, node: Index) -> None:
    """Take a node off its parent's list. The ground keeps no lists."""
    ground, parent = len(forest.parent) - 1, forest.parent[node]
    before, after = forest.previous_sibling[node], forest.next_sibling[node]
    if before != ground:
        forest.next_sibling[before] = after
    elif forest.first_leaf[parent] == node:
        forest.first_leaf[parent] = after
    else:
        forest.first_child[parent] = after
    forest.previous_sibling[after] = before


@kernel(inline=True)
def _list(forest: Forest, node: Index) -> None:
    ground, parent = len(forest.parent) - 1, forest.parent[node]
    first = forest.first_leaf if is_leaf(forest, node) else forest.first_child
    after = first[parent]
    forest.previous_sibling[node], forest.next_sibling[node] = ground, after
    if parent != ground:
        forest.previous_sibling[after] = node
        first[parent] = node


@kernel(inline=True)
def read_terms(forest: Forest, arcs: Arcs, node: int) -> None:
    arc = forest.arc[node]
    if arcs.tail[arc] == node:
        own, other = arcs.usage[arc], arcs.gain[arc]
    else:
        own, other = -arcs.gain[arc], -arcs.usage[arc]
    forest.rate[node] = 1 / own
    forest.offset[node] = arcs.cost[arc] / own
    forest.ratio[node] = other / own


@kernel
def hang(forest: Forest, arcs: Arcs, node: int, arc: int, last: int) -> None:
    """Hang `node` on `arc`, turning round the path from it up to `last`, whose arc drops out."""
    ground = len(forest.parent) - 1
    arcs.state[arc] = IDLE
    while True:
        old_parent, old_arc = forest.parent[node], int(forest.arc[node])
        parent = arcs.head[arc] if arcs.tail[arc] == node else arcs.tail[arc]
        was_leaf = is_leaf(forest, parent)
        _unlist(forest, node)
        forest.parent[node], forest.arc[node] = parent, arc
        _list(forest, node)
        if was_leaf and parent != ground:
            _unlist(forest, parent)
            _list(forest, parent)
        read_terms(forest, arcs, node)
        if node == last:
            break
        node, arc = int(old_parent), old_arc
    if old_parent != ground and is_leaf(forest, old_parent):
        _unlist(forest, old_parent)
        _list(forest, old_parent)


@kernel
def spread_prices(forest: Forest, top: int, with_leaves: bool, most: int) -> int:
    """Price all that hangs on `top`. Lists those nodes in `queue`, parents first, and counts them.

    Stops short, with a count of more than `most`, if there are more nodes than that.
    The queue grows without a branch, and lets the processor fetch several nodes at once.
    """
    ground, queue = np.uint32(len(forest.parent) - 1), forest.queue
    _unlist(forest, top)  # On a cycle it hangs on itself.
    forest.next_sibling[top], queue[0] = ground, top
    done, count = np.uint64(0), np.uint64(1)
    while done < count and done < np.uint64(most):
        node = queue[done]
        if done:
            reprice(forest, node)
        done += np.uint64(1)
        sibling, child = forest.next_sibling[node], forest.first_child[node]
        queue[count] = sibling
        count += np.uint64(sibling != ground)
        queue[count] = child
        count += np.uint64(child != ground)
        if with_leaves:
            queue[count] = forest.first_leaf[node]
            count += np.uint64(queue[count] != ground)
    _list(forest, top)
    return int(np.int64(count))


@kernel
def price_leaves(forest: Forest) -> None:
    for node in range(len(forest.parent) - 1):
        if is_leaf(forest, node):
            reprice(forest, node)
