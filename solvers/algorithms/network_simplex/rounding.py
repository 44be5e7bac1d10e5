"""Taking the rounding errors out of a plan, or moving them to where they do not tell.

The arcs strictly between their limits form a forest, whose flows follow from the balances. They
are computed again from the leaves, so a small node's balance owes nothing to large flows
elsewhere, and what is left of a tree's total falls on its largest node.
"""

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices
from solvers.model.problem import Network, Plan, Problem
from solvers.model.tolerances import (
    NEGLIGIBLE,
    SOLVER_TOLERANCE,
    TERM_ROUNDING,
    TINY,
    TRANSIT_SHARE,
)
from solvers.primitives.spanning_tree import NO_ARC, Tree, add_exactly, tree_from_arcs
from solvers.verify.base import totals


def settled(problem: Problem, plan: Plan) -> Plan:
    """A plan that is feasible but for rounding, made as exact as floats allow."""
    route, amount = plan
    root = sum(problem.shape)
    tail: np.ndarray
    head: np.ndarray
    if isinstance(problem, Network):
        tail, head = problem.tail[route], problem.head[route]
        lower, upper = problem.lower[route], problem.capacity[route]
        supply, may_miss = problem.supply, problem.limited
    else:
        m, n = problem.shape
        source, destination = problem.ends(route)
        tail, head, lower = source, destination + m, np.zeros(len(route))
        upper = lower + (np.inf if problem.capacity is None else problem.capacity.flat[route])
        upper[(problem.supply[source] == 0) | (problem.demand[destination] == 0)] = 0.0
        supply = np.concatenate((problem.supply, -problem.demand))
        may_miss = np.repeat([True, problem.shortage_cost is not None], [m, n])
    given = amount = np.clip(amount, lower, upper)

    # A node that does not use all of its supply, or get all of its demand, hangs from the root.
    left = supply - totals(tail, amount, root) + totals(head, amount, root)
    terms = np.abs(supply) + totals(tail, np.abs(amount), root) + totals(head, np.abs(amount), root)
    loose = np.flatnonzero(may_miss & (left * np.sign(supply) > NEGLIGIBLE * terms))
    tail = np.concatenate((tail, loose)).astype(np.uint32)
    head = np.concatenate((head, np.full(len(loose), root))).astype(np.uint32)
    lower = np.concatenate((lower, np.where(supply[loose] > 0, 0.0, -np.inf)))
    upper = np.concatenate((upper, np.where(supply[loose] > 0, np.inf, 0.0)))
    amount = np.concatenate((amount, left[loose]))

    # A demand that may go unmet pays for what falls on it, so a source is preferred.
    weight = np.where(may_miss & (supply < 0), 0.01 * terms, terms)
    largest_first = np.append(np.argsort(-weight), root).astype(np.uint32)
    noticed = np.append(np.where(supply == 0, np.inf, NEGLIGIBLE * terms), np.inf)
    for _ in range(3):
        room = np.minimum(amount - lower, upper - amount)
        free = np.flatnonzero(room > 0)
        roomiest_first = free[np.argsort(-room[free])].astype(np.uint32)
        tree = tree_from_arcs(root + 1, tail, head, roomiest_first, largest_first)
        amount[tree.arc[tree.arc != NO_ARC]] = 0.0
        excess = excesses(np.append(supply, 0.0), tail, head, amount)
        if not _carry(tree, *excess, noticed, lower, upper, amount):
            break

    # What is left of a total can be too much for one node, where the plan had it spread out.
    missed = np.abs(excesses(np.append(supply, 0.0), tail, head, amount)[0][:-1])
    left[loose] = 0.0
    terms[supply == 0] += TRANSIT_SHARE * np.abs(given).max(initial=0.0)
    if _worst_share(missed, terms) > max(_worst_share(np.abs(left), terms), SOLVER_TOLERANCE):
        return Plan(route, given)
    return Plan(route, amount[: len(route)])


def _worst_share(missed: Floats, terms: Floats) -> float:
    return float((missed / (terms + TINY)).max())


def excesses(
    supply: Floats, tail: Indices, head: Indices, flow: Floats
) -> tuple[Floats, Floats, Floats]:
    """What the flows leave at each node, as a float and its remainder, and the terms' size."""
    excess, low, terms = supply.copy(), np.zeros(len(supply)), np.abs(supply)
    _take_flows(tail, head, flow, excess, low, terms)
    return excess, low, terms


@kernel(entry=True)
def _take_flows(
    tail: Indices, head: Indices, flow: Floats, excess: Floats, low: Floats, terms: Floats
) -> None:
    for arc in range(len(flow)):
        if flow[arc] != 0:
            for end, change in ((tail[arc], -flow[arc]), (head[arc], flow[arc])):
                excess[end], low[end] = add_exactly(excess[end], low[end], change)
                terms[end] += abs(change)


@kernel(entry=True)
def _carry(
    tree: Tree,
    excess: Floats,
    low: Floats,
    terms: Floats,
    noticed: Floats,
    lower: Floats,
    upper: Floats,
    amount: Floats,
) -> bool:
    """Carry each excess up the tree. Returns whether an arc came to rest at one of its limits."""
    root, rested = len(excess) - 1, False
    node = tree.previous[root]
    while node != root:
        arc, above = tree.arc[node], tree.parent[node]
        if arc != NO_ARC:
            sign = 1.0 if tree.upward[node] else -1.0
            flow = sign * excess[node]
            zero_tol = min(TERM_ROUNDING * terms[node], noticed[node], noticed[above])
            if flow <= lower[arc] + zero_tol or flow >= upper[arc] - zero_tol:
                flow = lower[arc] if flow - lower[arc] <= upper[arc] - flow else upper[arc]
                low[node], rested = 0.0, True
            elif abs(flow) <= zero_tol:
                flow, low[node] = 0.0, 0.0
            amount[arc] = flow
            remainder = low[above] + low[node]
            excess[above], low[above] = add_exactly(excess[above], remainder, sign * flow)
            terms[above] += terms[node]
        node = tree.previous[node]
    return rested
