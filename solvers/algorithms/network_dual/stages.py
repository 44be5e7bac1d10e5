"""Paparrizos's stages: many subtrees are cut off at once, and join the rest in order of cost.

A stage marks as candidates the highest tree arcs that are wrong in one direction. Their subtrees
make up T₋, and the rest is T₊. Each pivot takes the cheapest arc between the two, in the direction
that T₋ needs, in place of the candidate on its cycle. That subtree's prices move by the arc's
reduced cost δ, and it passes to T₊. Within a stage δ never falls, and the tree is dual feasible
again when T₋ is empty.

Each subtree keeps its cheapest arc (the paper's remark 2 keeps one for each row), so a stage looks
at each arc at most twice.
"""

from solvers.algorithms.network_dual.basis import (
    BLOCKED,
    CANDIDATES,
    DIRECTION,
    END,
    HORIZON,
    LAG,
    NEXT,
    STAGES,
    STALLED,
    Basis,
    Cut,
    draw_horizon_in,
    exchange,
    face_leaving_arc,
    first_by_bland,
    list_stretch,
    surplus,
)
from solvers.algorithms.network_dual.labels import Labels, label_neighbours, label_own_group, retire
from solvers.algorithms.network_dual.residual import IN, OUT, Prices, Residual, entries, shift_price
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Index, Ints
from solvers.primitives.budget import ITERATIONS, OPTIMAL, PAUSED, WORK, is_spent
from solvers.primitives.spanning_tree import Tree

BY_FLOW = 0
"""As `columns`: the candidates are the arcs out of their limits, not those of the signature."""


@kernel(inline=True)
def _has_two_children(tree: Tree, node: Index) -> bool:
    return bool(tree.size[node] > 1 and tree.size[node] > 1 + tree.size[tree.thread[node]])


@kernel
def _take_candidate(basis: Basis, graph: Residual, cut: Cut, top: Index) -> None:
    face_leaving_arc(basis, graph, top)
    list_stretch(basis.tree, cut, top, basis.tree.size[top], top)
    cut.state[CANDIDATES] += 1


@kernel
def _trace_down(basis: Basis, graph: Residual, cut: Cut, columns: int) -> None:
    """Take the first candidate on each path from the root."""
    tree, root = basis.tree, len(cut.group) - 1
    node = tree.thread[root]
    while node != root:
        if columns == BY_FLOW:
            is_candidate = cut.state[DIRECTION] * surplus(basis, graph, node) > 0
        else:
            is_candidate = node < columns and _has_two_children(tree, node)
        if is_candidate:
            _take_candidate(basis, graph, cut, node)
            node = tree.last[node]
        node = tree.thread[node]


@kernel
def _list_lighter_side(graph: Residual, cut: Cut) -> None:
    """Either T₋ or T₊ can be scanned for the arcs between them: take the one with fewer."""
    nodes, direction, balance = len(cut.group), cut.state[DIRECTION], 0
    for node in range(nodes):
        sign = 1 if cut.group[node] != nodes else -1
        begin, end = entries(graph, node, sign * direction)
        balance += sign * (4 + end - begin)
    count = 0
    for node in range(nodes):
        cut.pending[count] = node
        count += (cut.group[node] != nodes) == (balance < 0)
    cut.state[NEXT], cut.state[END] = 0, count


@kernel(inline=True)
def _open_stage(basis: Basis, graph: Residual, cut: Cut, columns: int) -> bool:
    """Odd and even stages take turns. Returns False if neither has a candidate."""
    state = cut.state
    if columns != BY_FLOW:
        state[DIRECTION] = IN
        _trace_down(basis, graph, cut, columns)
    elif state[STALLED] >= basis.patience:
        # A stage of one candidate is a pivot of the dual simplex method, where Bland's rule holds.
        top = first_by_bland(basis, graph)
        if top != len(cut.group) - 1:
            state[DIRECTION] = OUT if surplus(basis, graph, top) > 0 else IN
            _take_candidate(basis, graph, cut, top)
    else:
        for _ in range(2):
            if state[CANDIDATES] == 0:
                state[DIRECTION] = OUT if state[DIRECTION] == IN else IN
                _trace_down(basis, graph, cut, columns)
    draw_horizon_in(cut, cut.amounts[LAG])
    cut.amounts[LAG] = 0.0
    if state[CANDIDATES] == 0:
        return False
    state[STAGES] += 1
    _list_lighter_side(graph, cut)
    return True


@kernel(inline=True)
def _pivot(basis: Basis, graph: Residual, prices: Prices, cut: Cut, labels: Labels) -> None:
    state, top = cut.state, labels.winner[1]
    high, low = labels.high[top], labels.low[top]
    list_stretch(basis.tree, cut, top, basis.tree.size[top], len(cut.group))
    for at in range(state[END]):
        shift_price(prices, cut.pending[at], state[DIRECTION], high, low)
    exchange(basis, graph, top, labels.arc[top], state[DIRECTION] == OUT)
    retire(labels, top)
    cut.amounts[LAG] = state[DIRECTION] * high
    state[STALLED] = 0 if high > 0 else state[STALLED] + 1
    state[CANDIDATES] -= 1


@kernel(entry=True)
def run_stages(
    basis: Basis,
    graph: Residual,
    prices: Prices,
    cut: Cut,
    labels: Labels,
    columns: int,
    budget: Ints,
) -> int:
    """Pivot until the budget is spent, no candidate is left, or T₋ has no arc to take.

    For the signature method the first `columns` nodes are the paper's columns, and the candidates
    are the arcs above those of degree 3 or more.
    """
    group, state = cut.group, cut.state
    while not is_spent(budget):
        if state[CANDIDATES] == 0:
            budget[WORK] -= 4 * len(group)
            if not _open_stage(basis, graph, cut, columns):
                return OPTIMAL
        elif state[NEXT] < state[END]:
            node, direction = cut.pending[state[NEXT]], state[DIRECTION]
            state[NEXT] += 1
            if group[node] == len(group):
                budget[WORK] -= label_neighbours(labels, graph, prices, group, node, -direction)
            else:
                budget[WORK] -= label_own_group(labels, graph, prices, group, node, direction)
        elif labels.high[labels.winner[1]] >= cut.amounts[HORIZON]:
            _list_lighter_side(graph, cut)  # for a next run, with more arcs
            return BLOCKED
        else:
            _pivot(basis, graph, prices, cut, labels)
            budget[WORK] -= 100 + 2 * state[END]
            budget[ITERATIONS] += 1
    return PAUSED
