"""The pivots of the primal network simplex method.

Each arc off the tree is stored in the direction in which it has room: a full one is turned round,
with its cost negated. So an arc may enter just when its reduced cost is negative. The tree stays
strongly feasible (Cunningham): every node can send something up to the root. That rules out
cycling.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Flags, Floats, Index, Indices, Ints
from solvers.kernel import kernel
from solvers.network.tree import Tree, add_exactly, rehang, shift_stretch

PAUSED, OPTIMAL, ENDLESS = range(3)
CURSOR, PIVOTS, WORK, ENTERING, CAREFUL = range(5)
"""The places in `Basis.counters`."""


class Basis(NamedTuple):
    tree: Tree
    tail: Indices
    head: Indices
    cost: Floats
    capacity: Floats
    turned: Flags
    """The first arcs, one for each node, are artificial: they may leave the tree, never enter."""
    rise: Floats
    """How much more each node can send to its parent."""
    fall: Floats
    """How much more it can get from its parent."""
    price: Floats
    price_low: Floats
    """What rounding leaves out of each price."""
    counters: Ints


class Rules(NamedTuple):
    block: int
    """How many arcs are priced together."""
    noise: float
    """The rounding in a reduced cost that leaves out `price_low`; 0 if sums of costs are exact."""
    least_cost: float
    """The size of the smallest cost that is not 0."""
    price_scale: float


@kernel(inline=True)
def turn(basis: Basis, arc: Index) -> None:
    basis.tail[arc], basis.head[arc] = basis.head[arc], basis.tail[arc]
    basis.cost[arc] = -basis.cost[arc]
    basis.turned[arc] = not basis.turned[arc]


@kernel(inline=True)
def exact_reduced_cost(
    cost: float, price: Floats, price_low: Floats, tail: int, head: int
) -> tuple[float, float]:
    high, low = add_exactly(price[head], price_low[head] - price_low[tail], -price[tail])
    return add_exactly(high, low, cost)


@kernel(inline=True)
def negligible(cost: float, rules: Rules) -> float:
    """A reduced cost of this size is the rounding of the data, and not worth a pivot."""
    return min(1e-13 * max(abs(cost), rules.least_cost) + 1e-14 * rules.noise, 0.25)


@kernel
def _worthwhile(basis: Basis, rules: Rules, arc: int) -> float:
    """An arc's exact reduced cost if it may enter, or else 0."""
    cost, tail, head = basis.cost[arc], basis.tail[arc], basis.head[arc]
    reduced, _ = exact_reduced_cost(cost, basis.price, basis.price_low, tail, head)
    return reduced if reduced < -negligible(cost, rules) else 0.0


@kernel
def _find_entering(basis: Basis, rules: Rules) -> int:
    """The best arc of the next block that has any, or -1."""
    tail, head, cost, price = basis.tail, basis.head, basis.cost, basis.price
    first, end, cursor = len(price), len(cost), basis.counters[CURSOR]
    careful = basis.counters[CAREFUL]
    left, entering, least = end - first, -1, 0.0 if careful else -rules.noise
    while left > 0 and entering < 0:
        stop = min(cursor + rules.block, end)
        for arc in range(np.uint64(cursor), np.uint64(stop)):
            reduced = cost[arc] - price[tail[arc]] + price[head[arc]]
            if careful:
                reduced = _worthwhile(basis, rules, np.int64(arc))
            if reduced < least:
                entering, least = np.int64(arc), reduced
        left -= stop - cursor
        cursor = first if stop == end else stop
    basis.counters[CURSOR] = cursor
    basis.counters[WORK] += end - first - left
    return entering


@kernel(inline=True)
def _find_leaving(basis: Basis, entering: Index) -> tuple[int, int, bool, float]:
    """Walk up to the join, and find the last arc that blocks the cycle, going round from there.

    Returns the join, the node below that arc (the join itself for the entering arc), whether it is
    on the way down to the entering arc's tail, and how much the cycle can carry.
    """
    parent, size = basis.tree.parent, basis.tree.size
    down, up = basis.tail[entering], basis.head[entering]
    down_room, up_room, down_top, up_top = math.inf, math.inf, down, up
    while down != up:
        if size[down] < size[up]:
            if basis.fall[down] < down_room:
                down_room, down_top = basis.fall[down], down
            down = parent[down]
        else:
            if basis.rise[up] <= up_room:
                up_room, up_top = basis.rise[up], up
            up = parent[up]
    own_room = basis.capacity[entering]
    if up_room <= min(own_room, down_room):
        return up, up_top, False, up_room
    if own_room <= down_room:
        return up, up, False, own_room
    return up, down_top, True, down_room


@kernel(inline=True)
def _send_up(basis: Basis, node: Index, join: Index, amount: float) -> None:
    while node != join:
        basis.rise[node] -= amount
        basis.fall[node] += amount
        node = basis.tree.parent[node]


@kernel(inline=True)
def _turn_stem(basis: Basis, node: Index, top: Index, rise: float, fall: float) -> None:
    """Give `node` these rooms, and pass each arc's rooms up the stem that is about to turn over."""
    while True:
        fall, basis.rise[node], rise, basis.fall[node] = (
            basis.rise[node],
            rise,
            basis.fall[node],
            fall,
        )
        if node == top:
            return
        node = basis.tree.parent[node]


@kernel(inline=True)
def _update_prices(basis: Basis, rules: Rules, top: Index, change: float, low: float) -> int:
    """Shift the prices of a subtree, or those of all other nodes if they are fewer."""
    tree, price, price_low = basis.tree, basis.price, basis.price_low
    node, last, count = top, tree.last[top], np.int64(tree.size[top])
    if 2 * count > len(price) and abs(price[-1] - change) <= rules.price_scale:
        node, last, count = tree.thread[last], tree.previous[top], len(price) - count
        change, low = -change, -low
    if rules.noise == 0:
        shift_stretch(tree, node, last, count, price, change)
        return count
    for _ in range(count):
        price[node], price_low[node] = add_exactly(price[node], price_low[node] + low, change)
        node = tree.thread[node]
    return count


@kernel(inline=True)
def _pivot(basis: Basis, rules: Rules, entering: Index) -> bool:
    """Send flow round the entering arc's cycle. False if nothing blocks it."""
    tree, tail, head = basis.tree, basis.tail[entering], basis.head[entering]
    join, top, on_tail_side, amount = _find_leaving(basis, entering)
    if amount == math.inf:
        return False
    if amount > 0:
        _send_up(basis, tail, join, -amount)
        _send_up(basis, head, join, amount)
    if top == join:
        turn(basis, entering)
        return True

    if tree.upward[top] != on_tail_side:
        turn(basis, tree.arc[top])
    cost, room = basis.cost[entering], basis.capacity[entering] - amount
    change, low = exact_reduced_cost(cost, basis.price, basis.price_low, tail, head)
    inside, outside, rise, fall = tail, head, room, amount
    if not on_tail_side:
        inside, outside, rise, fall, change, low = head, tail, amount, room, -change, -low
    _turn_stem(basis, inside, top, rise, fall)
    rehang(tree, top, inside, outside, entering, on_tail_side, join)
    shifted = _update_prices(basis, rules, inside, change, low)
    basis.counters[WORK] += shifted
    return True


@kernel(entry=True)
def pivot_on(basis: Basis, rules: Rules, work_limit: int, pivot_limit: int) -> int:
    """Pivot until a counter reaches its limit, no arc can enter, or a cycle has no limit."""
    counters = basis.counters
    while counters[WORK] < work_limit and counters[PIVOTS] < pivot_limit:
        entering = _find_entering(basis, rules)
        doubtful = rules.noise > 0 and not counters[CAREFUL]
        if doubtful and (entering < 0 or _worthwhile(basis, rules, entering) == 0):
            counters[CAREFUL] = 1
            continue
        if entering < 0:
            return OPTIMAL
        if not _pivot(basis, rules, np.uint32(entering)):
            counters[ENTERING] = entering
            return ENDLESS
        counters[PIVOTS] += 1
        counters[WORK] += 100
    return PAUSED


def is_strongly_feasible(basis: Basis) -> bool:
    """The invariant: every node can send something to its parent, and no flow is out of limits."""
    return bool((basis.rise[:-1] > 0).all() and (basis.fall[:-1] >= 0).all())
