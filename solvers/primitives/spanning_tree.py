"""A rooted spanning tree, threaded in depth-first order: the basis of every network method here.

The root is the last node, and its own parent. An arc's reduced cost is
cost − price[tail] + price[head], and is 0 on the tree. A subtree is one stretch of the thread:

    node = top
    for _ in range(tree.size[top]):
        ...
        node = tree.thread[node]
"""

from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Index, Indices

NO_ARC = 2**32 - 1
"""Stands above the root, and above a node that hangs from the root by no arc of the list."""


class Tree(NamedTuple):
    parent: Indices
    arc: Indices
    """The arc between each node and its parent."""
    upward: Flags
    """Whether that arc points from the node to its parent."""
    thread: Indices
    """The next node in depth-first order; after the last one comes the root."""
    previous: Indices
    size: Indices
    """The number of nodes in each node's subtree, itself included."""
    last: Indices
    """The node of each subtree that the thread visits last."""


def star(nodes: int) -> Tree:
    """So many nodes, the root among them, each hanging from the root by an upward `NO_ARC`."""
    parent = np.full(nodes, nodes - 1, np.uint32)
    return tree_from_parents(parent, np.full(nodes, NO_ARC, np.uint32), np.ones(nodes, np.bool_))


def tree_from_parents(parent: Indices, arc: Indices, upward: Flags) -> Tree:
    """The tree keeps these three arrays."""
    tree = Tree(parent, arc, upward, *(np.empty_like(parent) for _ in range(4)))
    thread_tree(tree)
    return tree


def tree_from_arcs(
    nodes: int, tail: Indices, head: Indices, chosen: Indices, tops: Indices | None = None
) -> Tree:
    """A tree of the chosen arcs, less each one that closes a cycle with those before it.

    A part that they do not join to the root hangs from it by an upward `NO_ARC`, at the node that
    comes first in `tops` (an order of all the nodes; by default, by number).
    """
    every = np.arange(nodes, dtype=np.uint32)
    arc, upward = np.full(nodes, NO_ARC, np.uint32), np.ones(nodes, np.bool_)
    parent, degree, incident = every.copy(), np.zeros_like(every), np.zeros_like(every)
    _span(tail, head, chosen, parent, degree, incident)
    _peel(tail, head, every if tops is None else tops, degree, incident, parent, arc, upward)
    return tree_from_parents(parent, arc, upward)


@kernel(inline=True)
def find_leader(leader: Indices, node: Index) -> int:
    """The find of union-find, with path halving."""
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@kernel(entry=True)
def _span(
    tail: Indices,
    head: Indices,
    chosen: Indices,
    leader: Indices,
    degree: Indices,
    incident: Indices,
) -> None:
    """Kruskal's forest, as each node's degree and the exclusive-or of the arcs at it."""
    for arc in chosen:
        one, other = find_leader(leader, tail[arc]), find_leader(leader, head[arc])
        if one != other:
            leader[min(one, other)] = max(one, other)
            for end in (tail[arc], head[arc]):
                degree[end] += 1
                incident[end] ^= arc
    for node in range(len(leader) - 1, -1, -1):
        leader[node] = leader[leader[node]]


@kernel(entry=True)
def _peel(
    tail: Indices,
    head: Indices,
    tops: Indices,
    degree: Indices,
    incident: Indices,
    parent: Indices,
    arc: Indices,
    upward: Flags,
) -> None:
    """Take leaves off the forest until only its tops are left. `parent` comes in as the parts."""
    root = len(parent) - 1
    # The leader's `arc` marks a part that has its top. A top's degree never falls to 1.
    arc[root], degree[root] = 0, degree[root] + 2
    for node in tops:
        if arc[parent[node]] == NO_ARC:
            arc[parent[node]], degree[node] = 0, degree[node] + 2
    for node in range(root + 1):
        parent[node], arc[node] = root, NO_ARC
    for node in tops:
        while degree[node] == 1:
            link = incident[node]
            above = head[link] if tail[link] == node else tail[link]
            parent[node], arc[node], upward[node] = above, link, tail[link] == node
            degree[node] = 0
            degree[above] -= 1
            incident[above] ^= link
            node = above


@kernel(inline=True)
def _link(tree: Tree, before: Index, after: Index) -> None:
    tree.thread[before] = after
    tree.previous[after] = before


@kernel(entry=True)
def thread_tree(tree: Tree) -> None:
    """Fill in the thread, the sizes and the last nodes from the parents."""
    parent, size, last = tree.parent, tree.size, tree.last
    root = np.uint32(len(parent) - 1)
    # Until a node joins its parent's stretch, `previous` counts the children that it waits for.
    waiting = tree.previous
    for each in range(len(parent)):
        size[each], last[each], waiting[each] = 1, each, 0
    for each in range(root):
        waiting[parent[each]] += 1
    for each in range(root):
        node = np.uint32(each)
        while node != root and node <= each and waiting[node] == 0:
            above = parent[node]
            tree.thread[last[above]] = node
            last[above] = last[node]
            size[above] += size[node]
            waiting[above] -= 1
            node = above
    tree.thread[last[root]] = root
    for each in range(len(parent)):
        tree.previous[tree.thread[each]] = each


@kernel(inline=True)
def find_join(tree: Tree, one: Index, other: Index) -> int:
    """The lowest node above both."""
    while one != other:
        if tree.size[one] < tree.size[other]:
            one = tree.parent[one]
        else:
            other = tree.parent[other]
    return one


@kernel(inline=True)
def _move_ends(tree: Tree, node: Index, old: Index, new: Index) -> None:
    """The subtrees from `node` upwards that ended at `old` now end at `new`."""
    while tree.last[node] == old:
        tree.last[node] = new
        node = tree.parent[node]


@kernel(inline=True)
def _resize(tree: Tree, node: Index, join: Index, change: int) -> None:
    while node != join:
        tree.size[node] += change
        node = tree.parent[node]


@kernel(inline=True)
def _turn_over(tree: Tree, top: Index, inside: Index) -> int:
    """Make `inside` the top of the loose subtree of `top`. Returns the subtree's last node.

    Each node of the stem between the two follows its former child's stretch of the thread, with
    what came before that child and what came after it.
    """
    total, child, node = tree.size[top], inside, tree.parent[inside]
    arc, upward, size = tree.arc[child], tree.upward[child], tree.size[child]
    before, last = tree.previous[child], tree.last[child]
    after, end = tree.thread[last], last
    while child != top:
        next_before, next_last = tree.previous[node], tree.last[node]
        _link(tree, end, node)
        end = before
        if next_last != last:
            _link(tree, end, after)
            end, after = next_last, tree.thread[next_last]
        before, last = next_before, next_last
        arc, tree.arc[node] = tree.arc[node], arc
        upward, tree.upward[node] = tree.upward[node], not upward
        size, tree.size[node] = tree.size[node], total - size
        above = tree.parent[node]
        tree.parent[node] = child
        child, node = node, above
    while child != inside:
        tree.last[child] = end
        child = tree.parent[child]
    tree.last[inside], tree.size[inside] = end, total
    return end


@kernel(inline=True)
def rethread(
    tree: Tree, top: Index, inside: Index, outside: Index, arc: Index, upward: bool
) -> None:
    """`rehang`, but for the sizes above the subtree's old place and its new one."""
    before, last = tree.previous[top], tree.last[top]
    _link(tree, before, tree.thread[last])
    _move_ends(tree, tree.parent[top], last, before)

    last = _turn_over(tree, top, inside)
    tree.parent[inside], tree.arc[inside], tree.upward[inside] = outside, arc, upward
    _link(tree, last, tree.thread[outside])
    _link(tree, outside, inside)
    _move_ends(tree, outside, outside, last)


@kernel
def rehang(
    tree: Tree, top: Index, inside: Index, outside: Index, arc: Index, upward: bool, join: Index
) -> None:
    """Drop the arc above `top`, and hang its subtree from `outside` by `arc`, at `inside`.

    `upward` says that `arc` points from `inside` to `outside`, and `join` is the join of those two.
    """
    moved = int(np.int64(tree.size[top]))
    _resize(tree, tree.parent[top], join, -moved)
    rethread(tree, top, inside, outside, arc, upward)
    _resize(tree, outside, join, moved)


@kernel(inline=True)
def shift_stretch(
    tree: Tree, first: Index, last: Index, count: int, price: Floats, change: float
) -> None:
    """Add to the prices along the thread. From both ends, as each step waits for a load."""
    for _ in range(count >> 1):
        price[first] += change
        price[last] += change
        first, last = tree.thread[first], tree.previous[last]
    if count & 1:
        price[first] += change


@kernel(inline=True)
def add_exactly(high: float, low: float, term: float) -> tuple[float, float]:
    """Add to a number that is held as a float and what that float leaves out."""
    total = high + term
    taken = total - high
    low += (high - (total - taken)) + (term - taken)
    high = total + low
    return high, low - (high - total)


@kernel(entry=True)
def prices_from_tree(
    tree: Tree, cost: Floats, no_arc_cost: float, price: Floats, price_low: Floats
) -> None:
    """The prices that follow from the root's. `price_low` gets what rounding leaves out of each."""
    root = len(tree.parent) - 1
    node = tree.thread[root]
    while node != root:
        above, arc = tree.parent[node], tree.arc[node]
        step = no_arc_cost if arc == NO_ARC else cost[arc]
        price[node], price_low[node] = add_exactly(
            price[above], price_low[above], step if tree.upward[node] else -step
        )
        node = tree.thread[node]
