"""A dual basis: a spanning tree whose arcs may carry too much, or less than nothing.

A subtree whose arc cannot take what it must send up has a surplus, and needs an arc out. One whose
arc cannot bring what it must get has a deficit, and needs an arc in. A node that hangs by `NO_ARC`
hangs by an artificial arc, which may carry nothing and never comes back once it has left.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.network_dual.residual import Residual, turn
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index, Indices, Ints
from solvers.model.tolerances import TERM_ROUNDING
from solvers.primitives.budget import UNBOUNDED
from solvers.primitives.spanning_tree import NO_ARC, Tree, add_exactly, find_join, rehang

BLOCKED = UNBOUNDED
"""The dual step may be unbounded: the cut has no arc to take below the horizon."""

NEXT, END, DIRECTION, CANDIDATES, STAGES, STALLED = range(6)
"""The places in `Cut.state`. `STALLED` counts the pivots since the prices last moved."""

LAG, HORIZON = range(2)
"""The places in `Cut.amounts`: how far the set's prices must move to be dual feasible with the
others, and a reduced cost that no unlisted arc is below."""


class Cut(NamedTuple):
    """A set of nodes that looks for an arc in its `DIRECTION`, and how far the search has come."""

    group: Indices
    """For a node outside the set, the number of nodes."""
    pending: Indices
    """The nodes from `NEXT` to `END` have yet to be scanned."""
    state: Ints
    amounts: Floats


def empty_cut(nodes: int) -> Cut:
    group = np.full(nodes, nodes, np.uint32)
    return Cut(group, np.empty_like(group), np.zeros(6, np.int64), np.array([0.0, np.inf]))


@kernel(inline=True)
def draw_horizon_in(cut: Cut, moved: float) -> None:
    cut.amounts[HORIZON] = cut.amounts[HORIZON] * (1 - TERM_ROUNDING) - abs(moved)


class Basis(NamedTuple):
    tree: Tree
    sent: Floats
    """What each node's arc carries up to its parent."""
    sent_low: Floats
    """What rounding leaves out of that."""
    zero_tol: float
    """A flow that breaks a limit by no more than this counts as within it."""
    patience: int
    """After so many pivots that leave the prices as they are, Bland's rule takes over."""


@kernel(inline=True)
def _add_sent(basis: Basis, node: Index, high: float, low: float) -> None:
    total = add_exactly(basis.sent[node], basis.sent_low[node] + low, high)
    basis.sent[node], basis.sent_low[node] = total


@kernel(entry=True)
def carry_up(basis: Basis) -> None:
    """From each node's own excess, in `sent`, to that of its subtree."""
    tree, root = basis.tree, len(basis.sent) - 1
    node = tree.previous[root]
    while node != root:
        _add_sent(basis, tree.parent[node], basis.sent[node], basis.sent_low[node])
        node = tree.previous[node]


@kernel(inline=True)
def surplus(basis: Basis, graph: Residual, node: Index) -> float:
    """What a node must send up beyond the limits of its arc: negative for a deficit."""
    arc, sent = basis.tree.arc[node], basis.sent[node]
    if arc != NO_ARC and (sent > 0) == basis.tree.upward[node]:
        sign = 1.0 if sent > 0 else -1.0
        over = (abs(sent) - graph.capacity[arc]) + sign * basis.sent_low[node]
        return sign * over if over > basis.zero_tol else 0.0
    return sent if abs(sent) > basis.zero_tol else 0.0


@kernel
def face_leaving_arc(basis: Basis, graph: Residual, top: Index) -> None:
    """Turn the arc above `top` if it is over its capacity, so that it will leave at a flow of 0."""
    arc, upward = basis.tree.arc[top], basis.tree.upward[top]
    if arc != NO_ARC and (basis.sent[top] > 0) == upward:
        _add_sent(basis, top, -graph.capacity[arc] if upward else graph.capacity[arc], 0.0)
        basis.tree.upward[top] = not upward
        turn(graph, arc)


@kernel
def send_up(basis: Basis, node: Index, join: Index, high: float, low: float) -> None:
    while node != join:
        _add_sent(basis, node, high, low)
        node = basis.tree.parent[node]


@kernel
def exchange(basis: Basis, graph: Residual, top: Index, entering: Index, upward: bool) -> int:
    """Let `entering` carry all that the arc above `top` does, and take its place in the tree.

    `upward` says that it points out of the subtree. Returns the join of its two ends.
    """
    tree, tail, head = basis.tree, graph.tail[entering], graph.head[entering]
    inside, outside = (tail, head) if upward else (head, tail)
    join = find_join(tree, top, outside)
    high, low = basis.sent[top], basis.sent_low[top]
    send_up(basis, tree.parent[top], join, -high, -low)
    send_up(basis, outside, join, high, low)

    # The stem turns over: each of its nodes will send the whole less what its former child did.
    node, child_high, child_low = inside, 0.0, 0.0
    while True:
        total = add_exactly(high, low - child_low, -child_high)
        child_high, child_low = basis.sent[node], basis.sent_low[node]
        basis.sent[node], basis.sent_low[node] = total
        if node == top:
            break
        node = tree.parent[node]
    rehang(tree, top, inside, outside, entering, upward, join)
    return join


@kernel(inline=True)
def list_stretch(tree: Tree, cut: Cut, node: Index, count: int, group: int) -> None:
    """Put so many nodes of the thread in a group, and make them the pending ones."""
    for at in range(count):
        cut.pending[at], cut.group[node] = node, group
        node = tree.thread[node]
    cut.state[NEXT], cut.state[END] = 0, count


@kernel
def first_by_bland(basis: Basis, graph: Residual) -> int:
    """The node below the lowest-numbered arc that is out of its limits; the root if none is."""
    arc, root = basis.tree.arc, len(basis.sent) - 1
    first = root
    for node in range(root):
        if arc[node] <= arc[first] and surplus(basis, graph, node) != 0:
            first = node
    return first


def used_arcs(basis: Basis, graph: Residual) -> tuple[Ints, Floats]:
    """The arcs that carry something in their true direction, and their flows, cut to capacity."""
    node = np.flatnonzero(basis.tree.arc != NO_ARC)
    in_tree = basis.tree.arc[node]
    arc = np.union1d(np.flatnonzero(graph.turned), in_tree)
    flow = np.where(graph.turned[arc], graph.capacity[arc], 0.0)
    sign = np.where(basis.tree.upward[node] != graph.turned[in_tree], 1.0, -1.0)
    for part in (basis.sent, basis.sent_low):
        flow[np.searchsorted(arc, in_tree)] += sign * part[node]
    return arc[flow > 0], np.minimum(flow, graph.capacity[arc])[flow > 0]
