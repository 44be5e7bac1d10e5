"""Building a basis from a list of arcs, and recomputing its flows and prices from the data.

Flows are corrected, not solved afresh: a node's imbalance is passed on only if it is more than the
rounding of that node's own terms. So a cycle of gain nearly 1 has no rounding to magnify.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.generalized.arcs import IDLE, Arcs, rest
from solvers.algorithms.generalized.cycle_pass import cycle_pass, is_singular
from solvers.algorithms.generalized.forest import Forest, hang, read_terms, spread_prices
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Indices, Ints
from solvers.model.tolerances import PRICE_ROUNDING, SUM_ROUNDING
from solvers.primitives.spanning_tree import find_leader


class Balances(NamedTuple):
    supply: Floats
    excess: Floats
    size: Floats
    """The sum of the absolute terms in each node's balance."""
    mark: Ints
    roots: Indices


def new_balances(supply: Floats) -> Balances:
    count = len(supply) + 1
    excess, size = np.zeros((2, count))
    mark, roots = np.zeros(count, np.int64), np.zeros(count, np.uint32)
    return Balances(np.append(supply, 0.0), excess, size, mark, roots)


@kernel(entry=True)
def build_forest(
    forest: Forest, arcs: Arcs, wanted: Ints, may_close: Flags, leader: Indices, members: Ints
) -> None:
    """Take into a bare forest each wanted arc that can replace an artificial loop.

    `leader` and `members` start as each node's own number and 1. A tree that still stands on an
    artificial loop is led by its root, and all the others by the ground.
    """
    ground = len(forest.parent) - 1
    for at in range(len(wanted)):
        arc = wanted[at]
        end, other_end = int(arcs.head[arc]), int(arcs.tail[arc])
        root, other = find_leader(leader, end), find_leader(leader, other_end)
        if root == ground or (other != ground and members[root] > members[other]):
            end, other_end, root, other = other_end, end, other, root
        if root == ground or arcs.usage[arc] == 0 or (root == other and not may_close[at]):
            continue
        hang(forest, arcs, end, arc, root)
        if root == other:
            cycle = cycle_pass(forest, arcs, arc, end)
            if is_singular(cycle):
                hang(forest, arcs, root, 2 * root, end)
                continue
            hang(forest, arcs, cycle.root, arc, end)
            other = ground
        leader[root] = other
        members[other] += members[root]


@kernel
def _measure(arcs: Arcs, balances: Balances) -> None:
    excess, size = balances.excess, balances.size
    for node in range(len(excess)):
        excess[node], size[node] = balances.supply[node], abs(balances.supply[node])
    for arc in range(len(arcs.flow)):
        flow = arcs.flow[arc]
        if flow != 0:
            excess[arcs.tail[arc]] -= arcs.usage[arc] * flow
            size[arcs.tail[arc]] += abs(arcs.usage[arc] * flow)
            excess[arcs.head[arc]] += arcs.gain[arc] * flow
            size[arcs.head[arc]] += abs(arcs.gain[arc] * flow)


@kernel
def _list_roots(forest: Forest, balances: Balances) -> int:
    """List a node of each one-tree's loop or cycle. Leaves the mark −1 on the nodes of cycles."""
    ground, mark, count = len(forest.parent) - 1, balances.mark, 0
    for node in range(ground):
        mark[node] = 0
    for start in range(ground):
        node = start
        while mark[node] == 0 and forest.parent[node] != ground:
            mark[node] = start + 1
            node = int(forest.parent[node])
        if mark[node] == 0 or mark[node] == start + 1:
            balances.roots[count] = node
            count += 1
            if mark[node] == 0:
                mark[node] = start + 1
                continue
            while mark[node] != -1:
                mark[node] = -1
                node = int(forest.parent[node])
    return count


@kernel(inline=True)
def _own_excess(balances: Balances, node: int) -> float:
    excess = balances.excess[node]
    return excess if abs(excess) > PRICE_ROUNDING * balances.size[node] else 0.0


@kernel
def _pass_on(
    forest: Forest, arcs: Arcs, balances: Balances, node: int, excess: float, keep_limits: bool
) -> bool:
    """Change the node's arc so as to pass on an excess.

    Returns whether that would break a limit. The arc has then left the basis at the limit, and an
    artificial loop has taken its place and the rest of the excess.
    """
    arc, rate, parent = int(forest.arc[node]), forest.rate[node], forest.parent[node]
    before, lower, upper = arcs.flow[arc], arcs.lower[arc], arcs.upper[arc]
    flow = wanted = before + excess * rate
    # 0 may lie between the limits, and be the answer.
    if abs(wanted) <= SUM_ROUNDING * abs(before):
        flow = wanted = 0.0
    limit = lower if wanted - lower <= upper - wanted else upper
    miss = (wanted - limit) / rate
    outside = not lower <= wanted <= upper
    tolerated = abs(miss) <= SUM_ROUNDING * balances.size[node]
    reaches_parent = abs(miss * forest.ratio[node]) > PRICE_ROUNDING * balances.size[parent]
    is_rounding = abs(miss) <= PRICE_ROUNDING * balances.size[node] and not reaches_parent
    if is_rounding or (outside and (tolerated or keep_limits)):
        flow = limit
    arcs.flow[arc] = flow
    balances.excess[parent] += (flow - before) / rate * forest.ratio[node]
    if not (outside and keep_limits) or tolerated:
        return False
    artificial = 2 * node + (miss < 0)
    arcs.flow[artificial], arcs.upper[artificial] = abs(miss), np.inf
    hang(forest, arcs, node, artificial, node)
    return True


@kernel
def _balance_cycle(
    forest: Forest, arcs: Arcs, balances: Balances, root: int, keep_limits: bool
) -> bool:
    """Send round a cycle what is needed to balance its nodes. Returns whether it broke."""
    node, arriving, gain = root, 0.0, 1.0
    while True:
        balances.excess[node] = _own_excess(balances, node)
        arriving = (arriving + balances.excess[node]) * forest.ratio[node]
        gain *= forest.ratio[node]
        node = int(forest.parent[node])
        if node == root:
            break
    balances.excess[root] += arriving / (1 - gain)
    while True:
        if _pass_on(forest, arcs, balances, node, balances.excess[node], keep_limits):
            return True
        node = int(forest.parent[node])
        if node == root:
            return False


@kernel(entry=True)
def recompute(forest: Forest, arcs: Arcs, balances: Balances, keep_limits: bool) -> bool:
    """Recompute the states, prices and flows. Returns whether the basis is the one it was given."""
    ground, intact = len(forest.parent) - 1, True
    for arc in range(len(arcs.state)):
        rest(arcs, arc)
    for node in range(ground):
        arcs.state[forest.arc[node]] = IDLE
        read_terms(forest, arcs, node)
    _measure(arcs, balances)
    for tree in range(_list_roots(forest, balances)):
        root = int(balances.roots[tree])
        has_cycle = forest.parent[root] != ground
        forest.price[root] = forest.offset[root]
        if has_cycle:
            cycle = cycle_pass(forest, arcs, int(forest.arc[root]), root)
            forest.price[root] = cycle.root_price
        for at in range(spread_prices(forest, root, True, ground) - 1, -1, -1):
            node = int(forest.queue[at])
            if balances.mark[node] != -1:
                excess = _own_excess(balances, node)
                intact &= not _pass_on(forest, arcs, balances, node, excess, keep_limits)
        if has_cycle:
            intact &= not _balance_cycle(forest, arcs, balances, root, keep_limits)
    return intact
