"""The arcs, each pointing the way that it has room, and the lists of those at each node.

A full arc is turned round, with its cost negated. So an arc off the tree carries nothing in its own
direction, and prices are dual feasible just when no reduced cost is negative.

A price or a cost is held as a float and what that float leaves out, so a huge cost never swallows a
small one. A scan first works out, in plain floats, a number that is surely no more than the reduced
cost. Only the few arcs that pass this test are priced exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.network_simplex.flow_network import Arcs, joined
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Index, Indices, Ints
from solvers.model.tolerances import TERM_ROUNDING
from solvers.primitives.budget import WORK, Steps, in_blocks
from solvers.primitives.spanning_tree import add_exactly

OUT, IN = 1, -1
"""The two directions of an arc, as seen from a node or from a set of nodes."""


class Prices(NamedTuple):
    high: Floats
    low: Floats


class Residual(NamedTuple):
    tail: Indices
    head: Indices
    cost: Floats
    capacity: Floats
    cost_low: Floats
    """What rounding leaves out of each cost."""
    turned: Flags
    first: Indices
    """Node v's list begins at `first[2v]` with the arcs out of it; those in at `first[2v + 1]`."""
    arc_at: Indices
    other_at: Indices
    """The far end of each listed arc. With `floor_at`, it lets a scan read memory in order."""
    floor_at: Floats
    """The listed arc's cost, less any rounding that it may cause."""


def largest_cost(graph: Residual) -> float:
    return float(max(graph.cost.max(initial=0.0), -graph.cost.min(initial=0.0)))


def unlisted(arcs: Arcs, cost_low: Floats, turned: Flags) -> Residual:
    none = np.empty(0, np.uint32)
    return Residual(*arcs, cost_low, turned, none, none, none, np.empty(0))


def with_more_arcs(graph: Residual, more: Arcs) -> Residual:
    """Not yet listed."""
    added = (0, len(more.cost))
    arcs = joined(Arcs(graph.tail, graph.head, graph.cost, graph.capacity), more)
    return unlisted(arcs, np.pad(graph.cost_low, added), np.pad(graph.turned, added))


def listed(graph: Residual, prices: Prices, reach: float, budget: Ints) -> Steps[Residual]:
    """The same arcs, with lists of those that have any capacity and a reduced cost within reach."""
    graph = graph._replace(first=np.zeros(2 * len(prices.high) + 2, np.uint32))
    chosen = []
    for block in in_blocks(graph.turned, 0, budget):
        within = np.empty(len(graph.turned[block]), np.uint32)
        chosen.append(within[: _choose(graph, prices, reach, block.start, within)].copy())
        yield
    count = np.cumsum(graph.first, out=graph.first)[-1]
    arc_at, other_at = np.empty((2, count), np.uint32)
    graph = graph._replace(arc_at=arc_at, other_at=other_at, floor_at=np.empty(count))
    # The first arcs to be entered would touch every page of the lists, and hold up a stop.
    for block in in_blocks(arc_at, 0, budget):
        arc_at[block] = other_at[block] = graph.floor_at[block] = 0
        yield
    for arcs in chosen:
        _enter(graph, arcs)
        budget[WORK] -= 12 * len(arcs)
        yield
    return graph


@kernel(inline=True)
def _floor(value: float) -> float:
    return value - TERM_ROUNDING * abs(value)


@kernel(inline=True)
def ceiling(value: float) -> float:
    return value + TERM_ROUNDING * abs(value)


@kernel(entry=True)
def _choose(graph: Residual, prices: Prices, reach: float, begin: int, within: Indices) -> int:
    """Of so many arcs as `within` can hold, note and count those to be listed."""
    count = 0
    for arc in range(np.uint64(begin), np.uint64(begin + len(within))):
        tail, head = graph.tail[arc], graph.head[arc]
        rough = _floor(graph.cost[arc]) + prices.high[head] + near_term(prices, tail, OUT)
        if rough <= reach and graph.capacity[arc] > 0:
            within[count] = arc
            count += 1
            graph.first[2 * tail + 2] += 1
            graph.first[2 * head + 3] += 1
    return count


@kernel(entry=True)
def _enter(graph: Residual, arcs: Indices) -> None:
    for arc in arcs:
        tail, head = graph.tail[arc], graph.head[arc]
        for part, other in ((2 * tail, head), (2 * head + 1, tail)):
            at = graph.first[part + 1]
            graph.first[part + 1] += 1
            graph.arc_at[at], graph.other_at[at] = arc, other
            graph.floor_at[at] = _floor(graph.cost[arc])


@kernel(inline=True)
def entries(graph: Residual, node: Index, direction: int) -> tuple[int, int]:
    """Where a node's arcs of one direction begin and end in the lists."""
    part = 2 * node + (direction == IN)
    return graph.first[part], graph.first[part + 1]


@kernel(inline=True)
def near_term(prices: Prices, node: Index, direction: int) -> float:
    """Add `floor_at` and direction × the far end's price: that is at most the reduced cost."""
    return _floor(-direction * prices.high[node])


@kernel(inline=True)
def reduced_cost(graph: Residual, prices: Prices, arc: Index) -> tuple[float, float]:
    tail, head = graph.tail[arc], graph.head[arc]
    low = prices.low[head] - prices.low[tail] + graph.cost_low[arc]
    high, low = add_exactly(prices.high[head], low, -prices.high[tail])
    return add_exactly(high, low, graph.cost[arc])


@kernel(inline=True)
def shift_price(prices: Prices, node: Index, sign: int, high: float, low: float) -> None:
    total = add_exactly(prices.high[node], prices.low[node] + sign * low, sign * high)
    prices.high[node], prices.low[node] = total


@kernel(inline=True)
def _reverse(graph: Residual, arc: Index) -> None:
    graph.tail[arc], graph.head[arc] = graph.head[arc], graph.tail[arc]
    graph.cost[arc], graph.cost_low[arc] = -graph.cost[arc], -graph.cost_low[arc]
    graph.turned[arc] = not graph.turned[arc]


@kernel
def turn(graph: Residual, arc: Index) -> None:
    """Turn an arc round, and move it across the border within the list of each of its ends."""
    for node, direction in ((graph.tail[arc], OUT), (graph.head[arc], IN)):
        at, _ = entries(graph, node, direction)
        while graph.arc_at[at] != arc:
            at += 1
        border = graph.first[2 * node + 1] - (direction == OUT)
        graph.first[2 * node + 1] -= direction
        graph.arc_at[at], graph.arc_at[border] = graph.arc_at[border], arc
        graph.other_at[at], graph.other_at[border] = graph.other_at[border], graph.other_at[at]
        graph.floor_at[at] = graph.floor_at[border]
        graph.floor_at[border] = _floor(-graph.cost[arc])
    _reverse(graph, arc)


@kernel(entry=True)
def fill_paying_arcs(graph: Residual, prices: Prices, begin: int, end: int) -> int:
    """Turn the arcs of negative reduced cost that have a capacity. Returns how many they are.

    They must then be listed again.
    """
    count = 0
    for arc in range(begin, end):
        if 0 < graph.capacity[arc] < math.inf and reduced_cost(graph, prices, arc)[0] < 0:
            _reverse(graph, arc)
            count += 1
    return count
