"""The arc that becomes tight first as the gathered tree's prices move: the paper's A, B and C.

As they fall it is an arc out of the tree, to the dummy or to another tree's destination. As they
rise it is an arc into the tree, from another tree's source. Of several arcs that are tight already,
any will do, unless the one of least index is asked for.
"""

import math
from typing import NamedTuple

from solvers.algorithms.stochastic.forest import GATHERED, NONE, STAMP, Forest, Scratch
from solvers.algorithms.stochastic.routes import RouteSet
from solvers.compiler.kernel import kernel
from solvers.primitives.budget import WORK

_SCATTER = 1_000_003
"""Each search begins somewhere else, or ties would all go to the same few nodes."""


class Rule(NamedTuple):
    falling: bool
    price_tol: float
    least_index: bool


class Entering(NamedTuple):
    room: float
    """The reduced cost: how far the prices can move."""
    route: int
    source: int
    destination: int
    """A node. An arc to the dummy has neither a route nor a destination."""


@kernel(inline=True)
def _earlier(
    first: Entering, reduced: float, route: int, source: int, destination: int, price_tol: float
) -> Entering:
    if reduced > price_tol:
        is_nearer = reduced < first.room - price_tol
        return Entering(reduced, route, source, destination) if is_nearer else first
    is_earlier = first.room > 0 or route < first.route
    return Entering(0.0, route, source, destination) if is_earlier else first


@kernel
def _first_in_matrix(
    forest: Forest, routes: RouteSet, scratch: Scratch, first: Entering, rule: Rule
) -> Entering:
    """Read only the block between the sources on one side and the destinations on the other."""
    m, stamp, price = len(forest.anchored), forest.counts[STAMP], forest.price
    n, count = len(price) - m, 0
    for destination in range(n):
        scratch.columns[count], scratch.trial[count] = destination, price[m + destination]
        count += (forest.stamp[m + destination] == stamp) != rule.falling
    columns, paid, offset = scratch.columns[:count], scratch.trial[:count], stamp * _SCATTER % m
    forest.budget[WORK] -= m + n
    for turn in range(offset, offset + m):
        source = turn % m
        if (forest.stamp[source] == stamp) != rule.falling:
            continue
        row, dual = routes.cost[source * n : (source + 1) * n], price[source]
        for at in range(count):
            reduced = row[columns[at]] + dual - paid[at]
            if reduced <= first.room + rule.price_tol:
                route = source * n + columns[at]
                first = _earlier(first, reduced, route, source, m + columns[at], rule.price_tol)
        forest.budget[WORK] -= count
        if first.room == 0 and not rule.least_index:
            break
    return first


@kernel
def _first_in_lists(forest: Forest, routes: RouteSet, first: Entering, rule: Rule) -> Entering:
    """Read the routes of the tree's sources, or those of its destinations."""
    m, stamp, price = len(forest.anchored), forest.counts[STAMP], forest.price
    count = forest.counts[GATHERED]
    offset = stamp * _SCATTER % count
    for turn in range(offset, offset + count):
        node = forest.gathered[turn - count if turn >= count else turn]
        if (node < m) != rule.falling:
            continue
        if rule.falling:
            begin, end = routes.first_out[node], routes.first_out[node + 1]
        else:
            begin, end = routes.into.first[node - m], routes.into.first[node - m + 1]
        for step in range(begin, end):
            route = step if rule.falling else routes.into.member[step]
            source, destination = routes.source[route], m + routes.destination[route]
            if forest.stamp[destination if rule.falling else source] != stamp:
                reduced = routes.cost[route] + price[source] - price[destination]
                first = _earlier(first, reduced, route, source, destination, rule.price_tol)
        forest.budget[WORK] -= 2 * (end - begin) + 1
        if first.room == 0 and not rule.least_index:
            break
    return first


@kernel
def first_tight_arc(forest: Forest, routes: RouteSet, scratch: Scratch, rule: Rule) -> Entering:
    """Its room is infinite if there is none. The arcs to the dummy have the least indices."""
    first = Entering(math.inf, NONE, NONE, NONE)
    for node in forest.gathered[: forest.counts[GATHERED] if rule.falling else 0]:
        if node < len(forest.anchored):
            dual = forest.price[node] if forest.price[node] > rule.price_tol else 0.0
            if dual < first.room or (dual == first.room and node < first.source):
                first = Entering(dual, NONE, node, NONE)
    if first.room == 0:
        return first
    if routes.dense:
        return _first_in_matrix(forest, routes, scratch, first, rule)
    return _first_in_lists(forest, routes, first, rule)
