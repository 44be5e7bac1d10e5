"""The arc that becomes tight first as the gathered tree's prices move: the paper's A, B and C."""

import math

from solvers.arrays import Ints
from solvers.kernel import kernel
from solvers.stochastic.forest import GATHERED, NONE, STAMP, WORK, Forest
from solvers.stochastic.routes import RouteSet, destination_of

Entering = tuple[float, int, int, int]
"""The reduced cost, the route, and the nodes at its ends. An arc to the dummy has only a source."""

_SCATTER = 1_000_003
"""Each search begins somewhere else, or ties would all go to the same few nodes."""


@kernel
def first_arc_out(forest: Forest, routes: RouteSet, blur: float, bland: bool) -> Entering:
    """As prices fall: an arc from one of the tree's sources to the dummy or to another tree."""
    m, count, stamp = len(forest.anchored), forest.counts[GATHERED], forest.counts[STAMP]
    price = forest.price
    least, chosen, tail, head = math.inf, NONE, NONE, NONE
    for node in forest.gathered[:count]:
        rent = price[node] if price[node] > blur else 0.0
        if node < m and (rent < least or (rent == least and node < tail)):
            least, tail = rent, node
    if least == 0:
        return least, chosen, tail, head

    bar, offset = least - blur, stamp * _SCATTER % count
    for at in range(offset - count, offset):
        source = forest.gathered[at if at >= 0 else at + count]
        if source >= m:
            continue
        begin, end, rent = routes.first_out[source], routes.first_out[source + 1], price[source]
        forest.counts[WORK] += end - begin
        for route in range(begin, end):
            node = m + destination_of(routes, source, route)
            reduced = routes.cost[route] + rent - price[node]
            if reduced <= bar and forest.stamp[node] != stamp:
                if reduced > blur:
                    least, bar, chosen, tail, head = reduced, reduced, route, source, node
                elif not bland:
                    return 0.0, route, source, node
                elif least > 0 or route < chosen:
                    least, bar, chosen, tail, head = 0.0, blur, route, source, node
    return least, chosen, tail, head


@kernel
def first_arc_in(
    forest: Forest, routes: RouteSet, members: Ints, blur: float, bland: bool
) -> Entering:
    """As prices rise: an arc from another tree to one of this tree's destinations, its `members`.

    A matrix is read source by source, as it lies in memory, and a list destination by destination.
    """
    m, stamp, price = len(forest.anchored), forest.counts[STAMP], forest.price
    n, lines = len(price) - m, m if routes.dense else len(members)
    least, bar, chosen, tail, head = math.inf, 1e300, NONE, NONE, NONE
    offset = stamp * _SCATTER % lines
    for at in range(offset - lines, offset):
        line = at if at >= 0 else at + lines
        if routes.dense:
            begin, end = 0, 0 if forest.stamp[line] == stamp else len(members)
        else:
            begin, end = routes.into.first[members[line]], routes.into.first[members[line] + 1]
        forest.counts[WORK] += end - begin + 1
        for step in range(begin, end):
            if routes.dense:
                route, source, node = line * n + members[step], line, m + members[step]
            else:
                route = routes.into.member[step]
                source, node = routes.source[route], m + members[line]
            reduced = routes.cost[route] + price[source] - price[node]
            if reduced <= bar and forest.stamp[source] != stamp:
                if reduced > blur:
                    least, bar, chosen, tail, head = reduced, reduced, route, source, node
                elif not bland:
                    return 0.0, route, source, node
                elif least > 0 or route < chosen:
                    least, bar, chosen, tail, head = 0.0, blur, route, source, node
    return least, chosen, tail, head
