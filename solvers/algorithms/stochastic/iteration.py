"""Qi's iteration, from one dual forest to the next (sections 5 to 8 of the paper).

The singular arc, of negative flow, is cut. That leaves two halves: the destination's, with supply
to spare, and the source's, which is short. A half that holds the dummy stays as it is. In case I
the prices of the destination's half fall, in case II those of the source's half rise, and in case
III both happen, in that order. A half moves until

- an arc to some third tree becomes tight: *connecting*, after which both trees move on as one;
- an arc to the other half or to the dummy's tree becomes tight: *pivoting*;
- or its deliveries have come to match its supply: *splitting*.

The paper assumes that prices always move. Here, once `PATIENCE` iterations in a row (`STALL`) have
moved none, both the singular and the entering arc are those of least index, until a price moves.
An arc enters only after the half has used all the play that its deliveries have at their prices,
so Bland's argument holds, and no forest comes back.

`OTHER_HALF` is the source of the singular arc, or `NONE` between iterations. A node has been dealt
with in this iteration if its stamp is at least `FIRST_STAMP`.
"""

import math

from solvers.algorithms.stochastic.balance import Total, balance_by_secant, difference, plus
from solvers.algorithms.stochastic.entering import Rule, first_tight_arc
from solvers.algorithms.stochastic.forest import (
    CASE_II,
    CONNECTING,
    FIRST_STAMP,
    GATHERED,
    LEAST_INDEX,
    NONE,
    OTHER_HALF,
    PATIENCE,
    PENDING,
    PIVOTING,
    SPLITTING,
    STALL,
    STAMP,
    SUSPECTS,
    Forest,
    Scratch,
    gather,
    link,
    solve_tree,
    unlink,
)
from solvers.algorithms.stochastic.routes import RouteSet
from solvers.compiler.kernel import kernel
from solvers.model.recourse import Recourse
from solvers.model.tolerances import EPSILON, PRICE_ROUNDING
from solvers.primitives.budget import ITERATIONS, LIMIT, WORK


@kernel
def _singular_arc(forest: Forest) -> int:
    """The arc of the most negative flow, or the first one of a negative flow; or `NONE`."""
    counts, m = forest.counts, len(forest.anchored)
    chosen, least, kept = NONE, math.inf, 0
    for arc in forest.suspects[: counts[SUSPECTS]]:
        if forest.flow[arc] >= 0:
            forest.case[arc] = NONE
            continue
        forest.suspects[kept] = arc
        kept += 1
        index = arc - m if arc < m else forest.route[arc]
        rank = index if counts[STALL] >= counts[PATIENCE] else forest.flow[arc]
        if rank < least:
            chosen, least = arc, rank
    forest.budget[WORK] -= counts[SUSPECTS] + 20
    counts[SUSPECTS] = kept
    return chosen


@kernel
def _cut(forest: Forest, arc: int) -> None:
    """Begin an iteration: take the singular arc out, and queue its halves."""
    counts, pending, case = forest.counts, forest.pending, forest.case[arc]
    counts[case] += 1
    counts[LEAST_INDEX] += counts[STALL] >= counts[PATIENCE]
    counts[STALL] += 1
    counts[FIRST_STAMP] = counts[STAMP] + 1
    if arc < len(forest.anchored):
        source = destination = arc
        forest.anchored[arc], forest.flow[arc] = False, 0.0
    else:
        source, destination = forest.far_end[2 * arc + 1], forest.far_end[2 * arc]
        unlink(forest, arc)
    pending[0], pending[1] = (destination, source) if case == CASE_II else (source, destination)
    counts[PENDING], counts[OTHER_HALF] = 2, source


@kernel
def _take_stock(forest: Forest, scratch: Scratch) -> tuple[int, Total, float, float]:
    """List the tree's destinations. Returns their number, the supply, its spare and `price_tol`."""
    m, count, largest = len(forest.anchored), 0, 0.0
    held, wanted = Total(0.0, 0.0), Total(0.0, 0.0)
    for node in forest.gathered[: forest.counts[GATHERED]]:
        largest = max(largest, abs(forest.price[node]))
        if node < m:
            held = plus(held, forest.amount[node])
        else:
            wanted = plus(wanted, forest.amount[node])
            scratch.members[count] = node - m
            count += 1
    forest.budget[WORK] -= 3 * forest.counts[GATHERED] + 20
    return count, held, difference(held, wanted), PRICE_ROUNDING * largest + forest.absolute_tol


@kernel(inline=True)
def _record(forest: Forest, event: int) -> None:
    """Balancing the trees of a start belongs to no iteration, and is not counted."""
    forest.counts[event] += forest.counts[OTHER_HALF] != NONE


@kernel
def _enter(forest: Forest, routes: RouteSet, route: int, source: int, destination: int) -> int:
    """Pivoting or connecting. Returns the anchor of the tree that results, or `NONE`."""
    counts, stamp = forest.counts, forest.stamp
    if route == NONE:
        forest.anchored[source] = True
        _record(forest, PIVOTING)
        return source
    was_apart = stamp[counts[OTHER_HALF]] != counts[STAMP]
    anchor = gather(forest, destination if stamp[source] == counts[STAMP] else source, False)
    link(forest, route, source, destination, routes.cost[route])
    rejoined = was_apart and stamp[counts[OTHER_HALF]] == counts[STAMP]
    _record(forest, PIVOTING if rejoined or anchor != NONE else CONNECTING)
    return anchor


@kernel
def _move(forest: Forest, recourse: Recourse, routes: RouteSet, scratch: Scratch) -> int:
    """Shift the gathered tree's prices up to the next event. Returns a root once it is balanced."""
    counts, price, m = forest.counts, forest.price, len(forest.anchored)
    count, held, spare, price_tol = _take_stock(forest, scratch)
    if abs(spare) <= 2 * EPSILON * held.high:
        _record(forest, SPLITTING)
        return forest.gathered[0]

    rule = Rule(spare > 0, price_tol, counts[STALL] > counts[PATIENCE])
    room, route, source, destination = first_tight_arc(forest, routes, scratch, rule)
    if spare < 0:
        ceiling = 0.0  # At its shortage cost a destination takes nothing.
        for member in scratch.members[:count]:
            ceiling = max(ceiling, recourse.ceiling[member] - price[m + member])
        room = min(room, ceiling)
    shift, root, root_price = math.copysign(room, -spare), NONE, 0.0
    if count > 0:
        shift, root, root_price = balance_by_secant(
            forest, recourse, scratch, count, held, spare, shift, price_tol
        )
    if abs(shift) > price_tol:
        counts[STALL] = 0
    if root != NONE:
        _record(forest, SPLITTING)
        price[root] = root_price
        return root
    for node in forest.gathered[: counts[GATHERED]]:
        price[node] += shift
    return _enter(forest, routes, route, source, destination)


@kernel(entry=True)
def iterate(forest: Forest, recourse: Recourse, routes: RouteSet, scratch: Scratch) -> bool:
    """Go on until the forest's budget is spent. True at an optimal forest."""
    counts, budget = forest.counts, forest.budget
    while budget[WORK] > 0:
        root = NONE
        if counts[GATHERED] > 0:
            root = _move(forest, recourse, routes, scratch)
        elif counts[PENDING] > 0:
            counts[PENDING] -= 1
            node = forest.pending[counts[PENDING]]
            if forest.stamp[node] < counts[FIRST_STAMP]:
                root = gather(forest, node, True)
        else:
            budget[ITERATIONS] += counts[OTHER_HALF] != NONE
            counts[OTHER_HALF] = NONE
            arc = _singular_arc(forest)
            if arc == NONE or budget[ITERATIONS] >= budget[LIMIT]:
                return arc == NONE
            _cut(forest, arc)
        if root != NONE:
            solve_tree(forest, recourse, scratch, root)
    return False
