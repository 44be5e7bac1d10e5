"""The pivots of the dual network simplex method, with capacities.

The leaving arc is the steepest: its breach of a limit, squared, over the size of its subtree. The
ratio test scans the smaller side of the cut. It takes a long step: the cheapest arcs across are
filled for as long as they cannot carry the breach between them, and the next one enters.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.network_dual.basis import (
    BLOCKED,
    CANDIDATES,
    DIRECTION,
    END,
    HORIZON,
    NEXT,
    STALLED,
    Basis,
    Cut,
    draw_horizon_in,
    exchange,
    face_leaving_arc,
    first_by_bland,
    list_stretch,
    send_up,
    surplus,
)
from solvers.algorithms.network_dual.residual import (
    IN,
    OUT,
    Prices,
    Residual,
    ceiling,
    entries,
    near_term,
    reduced_cost,
    shift_price,
    turn,
)
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index, Indices, Ints
from solvers.primitives.budget import ITERATIONS, OPTIMAL, PAUSED, WORK, is_spent
from solvers.primitives.heap import ABSENT, Heap, offer, take
from solvers.primitives.spanning_tree import find_join

_LONGEST_STEP = 64
_TOP, _COUNT, _SEEN = range(3)
_BREACH, _BAR = range(2)


class Step(NamedTuple):
    """The cheapest arcs across the cut so far, in order: just enough to carry the breach."""

    arc: Indices
    high: Floats
    low: Floats
    """Their reduced costs."""
    state: Ints
    """The node below the leaving arc, the number of arcs, and how many nodes the heap has seen."""
    amounts: Floats
    """The breach, and the rough reduced cost above which an arc is of no use."""


def empty_step() -> Step:
    high, low = np.empty((2, _LONGEST_STEP + 1))
    return Step(np.empty(len(high), np.uint32), high, low, np.zeros(3, np.int64), np.zeros(2))


@kernel(inline=True)
def _steepness(basis: Basis, graph: Residual, node: Index) -> float:
    return abs(surplus(basis, graph, node)) / math.sqrt(basis.tree.size[node])


@kernel
def _notice(basis: Basis, graph: Residual, heap: Heap, node: Index, join: Index) -> None:
    """See that the heap does not underrate any arc on the way up from `node` to `join`."""
    while node != join:
        key = -_steepness(basis, graph, node)
        if key < 0 and (heap.place[node] == ABSENT or key < heap.key[heap.place[node]]):
            offer(heap, node, key)
        node = basis.tree.parent[node]


@kernel(inline=True)
def _steepest(basis: Basis, graph: Residual, heap: Heap) -> int:
    """The node below the leaving arc; the root if all are within their limits."""
    while heap.size[0] > 0:
        rated = heap.key[0]
        node = take(heap)
        key = -_steepness(basis, graph, node)
        if key <= rated:
            return node
        if key < 0:
            offer(heap, node, key)
    return len(basis.sent) - 1


@kernel(inline=True)
def _open_cut(basis: Basis, graph: Residual, cut: Cut, step: Step, top: Index) -> None:
    tree, nodes = basis.tree, len(cut.group)
    face_leaving_arc(basis, graph, top)
    first, count, direction = top, tree.size[top], OUT if basis.sent[top] > 0 else IN
    if 2 * count > nodes:
        first, count, direction = tree.thread[tree.last[top]], nodes - count, -direction
    list_stretch(tree, cut, first, count, top)
    cut.state[DIRECTION], cut.state[CANDIDATES] = direction, 1
    step.state[_TOP], step.state[_COUNT] = top, 0
    # Under Bland's rule the cheapest arc enters, whatever it can carry.
    breach = abs(basis.sent[top]) - basis.zero_tol if cut.state[STALLED] < basis.patience else 0.0
    step.amounts[_BREACH], step.amounts[_BAR] = breach, math.inf


@kernel
def _consider(step: Step, graph: Residual, prices: Prices, arc: Index) -> None:
    high, low = reduced_cost(graph, prices, arc)
    at = count = step.state[_COUNT]
    while at > 0 and (high, low, arc) < (step.high[at - 1], step.low[at - 1], step.arc[at - 1]):
        step.arc[at] = step.arc[at - 1]
        step.high[at], step.low[at] = step.high[at - 1], step.low[at - 1]
        at -= 1
    step.arc[at], step.high[at], step.low[at] = arc, high, low
    carried = 0.0
    for at in range(count + 1):
        carried += graph.capacity[step.arc[at]]
        step.state[_COUNT] = at + 1
        if carried >= step.amounts[_BREACH] or at + 1 == _LONGEST_STEP:
            step.amounts[_BAR] = ceiling(step.high[at])
            return


@kernel
def _ratio_test(graph: Residual, prices: Prices, cut: Cut, step: Step, work: int) -> int:
    """Scan pending nodes for about so much work. Returns what is left of it."""
    group, direction, bar = cut.group, cut.state[DIRECTION], step.amounts[_BAR]
    place = cut.state[NEXT]
    while place < cut.state[END] and work > 0:
        node = cut.pending[place]
        begin, end = entries(graph, node, direction)
        near = near_term(prices, node, direction)
        for at in range(begin, end):
            other = graph.other_at[at]
            rough = graph.floor_at[at] + direction * prices.high[other] + near
            if (rough <= bar) & (group[other] == len(group)):
                _consider(step, graph, prices, graph.arc_at[at])
                bar = step.amounts[_BAR]
        place += 1
        work -= 10 + end - begin
    cut.state[NEXT] = place
    return work


@kernel(inline=True)
def _fill(basis: Basis, graph: Residual, heap: Heap, arc: Index) -> None:
    """Send an arc's capacity round its cycle, and turn it."""
    tail, head = graph.tail[arc], graph.head[arc]
    join = find_join(basis.tree, tail, head)
    for end, amount in ((tail, -graph.capacity[arc]), (head, graph.capacity[arc])):
        send_up(basis, end, join, amount, 0.0)
        _notice(basis, graph, heap, end, join)
    turn(graph, arc)


@kernel(inline=True)
def _pivot(basis: Basis, graph: Residual, prices: Prices, cut: Cut, step: Step, heap: Heap) -> None:
    state, top, last = cut.state, step.state[_TOP], step.state[_COUNT] - 1
    for at in range(state[END]):
        shift_price(prices, cut.pending[at], state[DIRECTION], step.high[last], step.low[last])
        cut.group[cut.pending[at]] = len(cut.group)
    old_parent = basis.tree.parent[top]
    join = exchange(basis, graph, top, step.arc[last], basis.sent[top] > 0)
    for at in range(last):
        _fill(basis, graph, heap, step.arc[at])
    _notice(basis, graph, heap, top, join)
    _notice(basis, graph, heap, old_parent, join)
    state[STALLED] = 0 if step.high[last] > 0 else state[STALLED] + 1
    state[CANDIDATES] = 0
    draw_horizon_in(cut, step.high[last])


@kernel(entry=True)
def run_pivots(
    basis: Basis, graph: Residual, prices: Prices, cut: Cut, step: Step, heap: Heap, budget: Ints
) -> int:
    """Pivot until the budget is spent, the flows are feasible, or no arc crosses the cut."""
    state, root = cut.state, len(cut.group) - 1
    while not is_spent(budget):
        if step.state[_SEEN] < root:
            node = step.state[_SEEN]
            _notice(basis, graph, heap, node, basis.tree.parent[node])
            step.state[_SEEN] += 1
            budget[WORK] -= 10
        elif state[CANDIDATES] == 0:
            if state[STALLED] < basis.patience:
                top = _steepest(basis, graph, heap)
            else:
                top = first_by_bland(basis, graph)
                budget[WORK] -= root
            if top == root:
                return OPTIMAL
            _open_cut(basis, graph, cut, step, top)
        elif state[NEXT] < state[END]:
            budget[WORK] = _ratio_test(graph, prices, cut, step, budget[WORK])
        elif step.state[_COUNT] == 0 or step.amounts[_BAR] > cut.amounts[HORIZON]:
            # A next run, with more arcs, begins the ratio test again.
            state[NEXT], step.state[_COUNT], step.amounts[_BAR] = 0, 0, math.inf
            return BLOCKED
        else:
            _pivot(basis, graph, prices, cut, step, heap)
            budget[WORK] -= 300 * step.state[_COUNT]
            budget[ITERATIONS] += 1
    return PAUSED
