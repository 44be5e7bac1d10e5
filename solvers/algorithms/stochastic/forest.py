"""A forest on the tableau, with its prices and its flows.

Nodes are the m sources and then the n destinations. A source's `price` is its dual, −u, and a
destination's is v, so all the prices of a tree move together.

The dummy destination is no node. A source that has its arc to the dummy in the forest is an anchor,
and its dual price is 0. The paper's tree with the dummy is all the anchored trees together.
Arc i < m is source i's arc to the dummy. Any other arc a has the two links 2a, from its source, and
2a + 1, from its destination.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.stochastic.model import StochasticModel
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Codes, Flags, Floats, Indices, Ints
from solvers.model.problem import Plan
from solvers.model.recourse import Recourse
from solvers.model.tolerances import EPSILON, PRICE_ROUNDING
from solvers.primitives.budget import WORK, new_budget

NONE = -1


EVENTS = ("case I", "case II", "case III", "pivoting", "connecting", "splitting", "least index")
CASE_I, CASE_II, CASE_III, PIVOTING, CONNECTING, SPLITTING, LEAST_INDEX = range(7)
"""The entries of `Forest.counts` that count those events."""
FREE, STAMP, GATHERED, PENDING, SUSPECTS = range(7, 12)
FIRST_STAMP, OTHER_HALF, STALL, PATIENCE = range(12, 16)
"""Those that hold the state of the search. The last four are explained in `iteration`."""


class Forest(NamedTuple):
    price: Floats
    amount: Floats
    """A source's supply a, a destination's delivery w."""
    anchored: Flags
    first_link: Ints
    next_link: Ints
    """The next link from the same node. The unused arcs are chained by it too, from `FREE`."""
    far_end: Ints
    route: Ints
    cost: Floats
    flow: Floats
    case: Codes
    """For an arc in `suspects`, its case if it were the singular arc; else `NONE`."""
    suspects: Ints
    """Arcs that had a negative flow when it was last computed."""
    pending: Ints
    """A stack of nodes whose trees are not yet balanced."""
    gathered: Ints
    """The nodes of the tree at work, each after the one that it was reached from."""
    via: Ints
    """The link by which each of those was reached."""
    stamp: Ints
    """Equal to `counts[STAMP]` at the gathered nodes."""
    counts: Ints
    budget: Ints
    absolute_tol: float


class Scratch(NamedTuple):
    members: Ints
    """Destinations of the gathered tree."""
    columns: Indices
    less: Floats
    more: Floats
    trial: Floats


def forest_of(
    model: StochasticModel, price: Floats, delivered: Floats, anchored: Flags, route: Ints
) -> Forest:
    """The forest of these routes and anchors. Every tree is still to be balanced."""
    m, nodes = len(anchored), len(price)
    slots = m + nodes
    counts = np.zeros(PATIENCE + 1, np.int64)
    counts[[FREE, PENDING, FIRST_STAMP, OTHER_HALF, PATIENCE]] = m, m, 1, NONE, 4 * nodes
    forest = Forest(
        price,
        amount=np.concatenate((model.problem.supply, delivered)),
        anchored=anchored,
        first_link=np.full(nodes, NONE),
        next_link=np.arange(2 * slots) // 2 + 1,
        far_end=np.zeros(2 * slots, np.int64),
        route=np.full(slots, NONE),
        cost=np.zeros(slots),
        flow=np.zeros(slots),
        case=np.full(slots, NONE, np.int8),
        suspects=np.zeros(slots, np.int64),
        pending=np.arange(m + 2),
        gathered=np.zeros(nodes, np.int64),
        via=np.zeros(nodes, np.int64),
        stamp=np.zeros(nodes, np.int64),
        counts=counts,
        budget=new_budget(),
        absolute_tol=model.absolute_tol,
    )
    source, destination = model.problem.ends(route)
    _link_all(forest, route, source, destination + m, model.routes.cost[route])
    return forest


def scratch_for(forest: Forest) -> Scratch:
    nodes = len(forest.price)
    return Scratch(np.empty(nodes, np.int64), np.empty(nodes, np.uint32), *np.empty((3, nodes)))


def flows_of(forest: Forest) -> Plan:
    """The routes in the forest, and their flows of either sign."""
    arc = np.flatnonzero(forest.route != NONE)
    return Plan(forest.route[arc], forest.flow[arc])


@kernel
def link(forest: Forest, route: int, source: int, destination: int, cost: float) -> None:
    arc = forest.counts[FREE]
    forest.counts[FREE] = forest.next_link[2 * arc]
    forest.route[arc], forest.cost[arc], forest.flow[arc] = route, cost, 0.0
    forest.far_end[2 * arc], forest.far_end[2 * arc + 1] = destination, source
    forest.next_link[2 * arc], forest.first_link[source] = forest.first_link[source], 2 * arc
    forest.next_link[2 * arc + 1] = forest.first_link[destination]
    forest.first_link[destination] = 2 * arc + 1


@kernel
def unlink(forest: Forest, arc: int) -> None:
    next_link = forest.next_link
    for gone in range(2 * arc, 2 * arc + 2):
        node = forest.far_end[gone ^ 1]
        before = forest.first_link[node]
        if before == gone:
            forest.first_link[node] = next_link[gone]
        else:
            while next_link[before] != gone:
                before = next_link[before]
            next_link[before] = next_link[gone]
    forest.route[arc], forest.flow[arc] = NONE, 0.0
    next_link[2 * arc], forest.counts[FREE] = forest.counts[FREE], arc


@kernel(entry=True)
def _link_all(forest: Forest, route: Ints, source: Ints, destination: Ints, cost: Floats) -> None:
    for at in range(len(route)):
        link(forest, route[at], source[at], destination[at], cost[at])


@kernel
def gather(forest: Forest, seed: int, afresh: bool) -> int:
    """Add the nodes of this tree to those gathered, or to none. Returns its anchor, or `NONE`."""
    counts, gathered, via = forest.counts, forest.gathered, forest.via
    if afresh:
        counts[STAMP] += 1
        counts[GATHERED] = 0
    at, stamp, anchor = counts[GATHERED], counts[STAMP], NONE
    gathered[at], via[at], count = seed, NONE, at + 1
    while at < count:
        node, back = gathered[at], via[at] ^ 1
        forest.stamp[node] = stamp
        if node < len(forest.anchored) and forest.anchored[node]:
            anchor = node
        onward = forest.first_link[node]
        while onward != NONE:
            if onward != back:
                gathered[count], via[count] = forest.far_end[onward], onward
                count += 1
            onward = forest.next_link[onward]
        at += 1
    forest.budget[WORK] -= 6 * (count - counts[GATHERED])
    counts[GATHERED] = count
    return anchor


@kernel(inline=True)
def _set_flow(forest: Forest, arc: int, flow: float, size: float, case: int) -> None:
    forest.flow[arc] = flow if abs(flow) > 2 * EPSILON * size else 0.0
    if forest.flow[arc] < 0:
        if forest.case[arc] == NONE:
            forest.suspects[forest.counts[SUSPECTS]] = arc
            forest.counts[SUSPECTS] += 1
        forest.case[arc] = case


@kernel
def solve_tree(forest: Forest, recourse: Recourse, scratch: Scratch, root: int) -> None:
    """Derive the prices and the flows of a balanced tree, and leave no tree at work.

    The root is the anchor if there is one. It keeps its price, and takes what rounding leaves over.
    A leaf that is priced out of any delivery drops off, to stand alone at its shortage cost.
    """
    gather(forest, root, True)
    m, count = len(forest.anchored), forest.counts[GATHERED]
    price, gathered, via, far_end = forest.price, forest.gathered, forest.via, forest.far_end
    spare, size = scratch.less, scratch.more
    anchored = root < m and forest.anchored[root]
    price[root] = 0.0 if anchored else price[root]
    largest = 0.0
    for at in range(count):
        node, step = gathered[at], via[at]
        if at > 0:
            cost = forest.cost[step >> 1]
            price[node] = price[far_end[step ^ 1]] + (-cost if node < m else cost)
        size[node] = forest.amount[node]
        spare[node] = size[node] if node < m else -size[node]
        largest = max(largest, abs(price[node]))

    price_tol = PRICE_ROUNDING * largest + forest.absolute_tol
    for at in range(count - 1, 0, -1):
        node, arc, parent = gathered[at], via[at] >> 1, far_end[via[at] ^ 1]
        spare[parent] += spare[node]
        size[parent] += size[node]
        if node < m:
            _set_flow(forest, arc, spare[node], size[node], CASE_II if anchored else CASE_III)
            continue
        _set_flow(forest, arc, -spare[node], size[node], CASE_I if anchored else CASE_III)
        is_idle_leaf = size[node] == 0 and forest.next_link[forest.first_link[node]] == NONE
        if is_idle_leaf and price[node] > recourse.ceiling[node - m] + 4 * price_tol:
            unlink(forest, arc)
            price[node] = recourse.ceiling[node - m]
    if anchored:
        _set_flow(forest, root, spare[root], size[root], CASE_II)
    forest.counts[GATHERED] = 0
