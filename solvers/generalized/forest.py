"""The basis: a forest of one-trees.

Each node owns one basic arc, and its parent is that arc's other end. Following parents leads either
to the ground, through a loop, or round a cycle. The arc's reduced cost is 0, so

    price[node] = offset[node] + ratio[node] × price[parent].

Read the other way, a unit of excess at the node changes the arc's flow by `rate`, costs `offset`,
and reaches the parent as `ratio` units. Every cycle points the way in which its ratios multiply to
less than 1, so an excess dies away as it circles, and so does a rounding error.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices
from solvers.generalized.arcs import IDLE, Arcs
from solvers.kernel import kernel


class Forest(NamedTuple):
    """Each array has a last entry for the ground, which also stands for "none" in the links."""

    parent: Indices
    arc: Indices
    first_child: Indices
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
    parent, child, after, before = np.full((4, nodes + 1), nodes, np.uint32)
    arc, queue = 2 * np.arange(nodes + 1, dtype=np.uint32), np.zeros(nodes + 2, np.uint32)
    rate, offset, ratio, price = np.zeros((4, nodes + 1))
    return Forest(parent, arc, child, after, before, rate, offset, ratio, price, queue)


@kernel(inline=True)
def unlink(forest: Forest, node: int) -> None:
    """Take a node off its parent's list of children. The ground keeps no such list."""
    ground = len(forest.parent) - 1
    before, after = forest.previous_sibling[node], forest.next_sibling[node]
    if before == ground:
        forest.first_child[forest.parent[node]] = after
    else:
        forest.next_sibling[before] = after
    forest.previous_sibling[after] = before


@kernel(inline=True)
def link(forest: Forest, node: int) -> None:
    ground, parent = len(forest.parent) - 1, forest.parent[node]
    after = forest.first_child[parent]
    forest.previous_sibling[node], forest.next_sibling[node] = ground, after
    if parent != ground:
        forest.previous_sibling[after] = node
        forest.first_child[parent] = node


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
def hang(forest: Forest, arcs: Arcs, node: int, arc: int, last: int) -> int:
    """Hang `node` on `arc`, turning round the path from it up to `last`, whose arc drops out.

    Returns the length of that path.
    """
    arcs.state[arc] = IDLE
    length = 1
    while True:
        old_parent, old_arc = int(forest.parent[node]), int(forest.arc[node])
        unlink(forest, node)
        forest.parent[node] = arcs.head[arc] if arcs.tail[arc] == node else arcs.tail[arc]
        forest.arc[node] = arc
        link(forest, node)
        read_terms(forest, arcs, node)
        if node == last:
            return length
        node, arc = old_parent, old_arc
        length += 1


@kernel
def spread_prices(forest: Forest, top: int) -> int:
    """Price all that hangs on `top`. Lists those nodes in `queue`, parents first, and counts them.

    The queue grows without a branch, and lets the processor fetch several nodes at once.
    """
    ground, queue, price = np.uint32(len(forest.parent) - 1), forest.queue, forest.price
    unlink(forest, top)  # On a cycle it hangs on itself.
    queue[0], queue[1] = top, forest.first_child[top]
    done, count = np.uint64(1), np.uint64(1) + np.uint64(queue[1] != ground)
    while done < count:
        node = queue[done]
        done += np.uint64(1)
        price[node] = forest.offset[node] + forest.ratio[node] * price[forest.parent[node]]
        sibling, child = forest.next_sibling[node], forest.first_child[node]
        queue[count] = sibling
        count += np.uint64(sibling != ground)
        queue[count] = child
        count += np.uint64(child != ground)
    link(forest, top)
    return int(np.int64(count))
