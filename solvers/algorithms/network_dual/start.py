"""A dual feasible tree in one pass: Hultz, Klingman and Russell's advanced start.

Nodes are fixed one at a time. Their w is how far a node's price falls below the one that it came
with, and their b is the negative of a supply. A free node has a forward label, the most that w may
be given the arcs from fixed nodes, and a reverse label, the least that it may be given the arcs to
them. The least forward label and the greatest reverse one are both safe to take. The advanced start
takes the one that adds more to the dual objective, counting with the node its free neighbours.

The prices that come in must leave no reduced cost negative, which stands for the paper's c ≥ 0.
A part of the network that no arc reaches is started afresh, and hangs by an artificial arc.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.network_dual.basis import END, NEXT, Cut, empty_cut
from solvers.algorithms.network_dual.labels import Labels, label_neighbours, no_labels, retire
from solvers.algorithms.network_dual.residual import IN, OUT, Prices, Residual, shift_price
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Index, Indices, Ints
from solvers.primitives.budget import WORK, Steps, in_blocks
from solvers.primitives.spanning_tree import NO_ARC, Tree, thread_tree

ADVANCED, FORWARD, NEAREST = range(3)
"""Which of the two labels to take: the paper's choice; always the forward one, which gives a tree
of shortest paths; or the one nearest to the last, which keeps the shape of earlier prices."""


class _Growth(NamedTuple):
    forward: Labels
    reverse: Labels
    cut: Cut
    """Each free node is a group of its own. `pending` lists the others as they are fixed."""
    demand: Floats
    stock: Floats
    """The effective net stock: a node's demand and that of its free neighbours."""
    restarts: Indices
    """All the nodes, as a stack: where to start again."""
    height: Ints
    last_label: Floats


def grow_tree(
    tree: Tree,
    graph: Residual,
    prices: Prices,
    fixed: Flags,
    supply: Floats,
    rule: int,
    budget: Ints,
) -> Steps[None]:
    """Hang all nodes from those that are `fixed`, which are in the tree and have their prices."""
    nodes, seeds = len(fixed), np.flatnonzero(fixed)
    cut = empty_cut(nodes)
    cut.group[~fixed] = np.flatnonzero(~fixed)
    cut.pending[: len(seeds)], cut.state[END] = seeds, len(seeds)
    demand, stock = -supply, -supply
    if rule == ADVANCED:
        for block in in_blocks(graph.turned, 8, budget):
            is_open = graph.capacity[block] > 0
            tail, head = graph.tail[block][is_open], graph.head[block][is_open]
            np.add.at(stock, tail, demand[head])
            np.add.at(stock, head, demand[tail])
            yield
    restarts = np.argsort(supply <= 0, kind="stable")[::-1].astype(np.uint32)
    labels = no_labels(nodes), no_labels(nodes)
    growth = _Growth(*labels, cut, demand, stock, restarts, np.array([nodes]), np.zeros(1))
    while not _grow(tree, graph, prices, growth, rule, budget):
        yield
    thread_tree(tree)


@kernel(inline=True)
def _goes_forward(growth: _Growth, rule: int) -> bool:
    f, r = growth.forward.winner[1], growth.reverse.winner[1]
    if growth.forward.arc[f] == NO_ARC or growth.reverse.arc[r] == NO_ARC:
        return bool(growth.reverse.arc[r] == NO_ARC)
    w_f, w_r = growth.forward.high[f], -growth.reverse.high[r]
    if rule == NEAREST:
        return bool(w_f - growth.last_label[0] <= growth.last_label[0] - w_r)
    return bool(rule == FORWARD or w_f * growth.stock[f] >= w_r * growth.stock[r])


@kernel(inline=True)
def _fix_next(tree: Tree, graph: Residual, prices: Prices, growth: _Growth, rule: int) -> int:
    forward = _goes_forward(growth, rule)
    labels, sign = (growth.forward, IN) if forward else (growth.reverse, OUT)
    node = labels.winner[1]
    arc = labels.arc[node]
    if arc == NO_ARC:
        group = growth.cut.group
        while group[growth.restarts[growth.height[0] - 1]] == len(group):
            growth.height[0] -= 1
        growth.last_label[0] = 0.0
        return growth.restarts[growth.height[0] - 1]
    tree.parent[node] = graph.tail[arc] if forward else graph.head[arc]
    tree.arc[node], tree.upward[node] = arc, not forward
    shift_price(prices, node, sign, labels.high[node], labels.low[node])
    growth.last_label[0] = -sign * labels.high[node]
    retire(growth.forward, node)
    retire(growth.reverse, node)
    return node


@kernel(inline=True)
def _leave_stocks(graph: Residual, growth: _Growth, node: Index) -> None:
    for at in range(graph.first[2 * node], graph.first[2 * node + 2]):
        growth.stock[graph.other_at[at]] -= growth.demand[node]


@kernel(entry=True)
def _grow(
    tree: Tree, graph: Residual, prices: Prices, growth: _Growth, rule: int, budget: Ints
) -> bool:
    """Returns whether all the nodes are fixed."""
    group, pending, state, _ = growth.cut
    while budget[WORK] > 0 and state[END] < len(group):
        if state[NEXT] == state[END]:
            node = _fix_next(tree, graph, prices, growth, rule)
            pending[state[END]], group[node] = node, len(group)
            state[END] += 1
        node = pending[state[NEXT]]
        state[NEXT] += 1
        work = label_neighbours(growth.forward, graph, prices, group, node, OUT)
        work += label_neighbours(growth.reverse, graph, prices, group, node, IN)
        if rule == ADVANCED:
            _leave_stocks(graph, growth, node)
        budget[WORK] -= 4 * work
    return bool(state[END] == len(group))
