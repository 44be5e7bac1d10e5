"""What the primal and the dual method share of a pivot: the entering column, and the exchange."""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.generalized.arcs import Arcs, rest
from solvers.algorithms.generalized.cycle_pass import cycle_pass
from solvers.algorithms.generalized.forest import Forest, hang, is_leaf, reprice, spread_prices
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Index, Indices
from solvers.model.tolerances import TERM_ROUNDING


class Column(NamedTuple):
    """The nodes whose arcs change with the entering arc, and the excess that each must pass on."""

    node: Indices
    excess: Floats
    place: Indices
    """Where a node stands in the list, if it does. Stale entries are harmless."""


class Paths(NamedTuple):
    """A column holds the path from the end that gains flow, and then that from the other end."""

    gaining_end: Index
    losing_end: Index
    second: int
    """Where the second path begins."""
    end: int
    junction: int
    """Where in the first path the second one runs into it; `second` if it does not."""
    shared: int
    """From here to `second`, a node is on the way up from both ends."""


def empty_column(nodes: int) -> Column:
    node, place = np.zeros((2, nodes + 1), np.uint32)
    return Column(node, np.zeros(nodes + 1), place)


@kernel(inline=True)
def _follow(
    forest: Forest, column: Column, start: int, excess: float, count: int
) -> tuple[int, int, float]:
    """Carry an excess up to the ground or to a listed node.

    Returns the new count, that node's place (the count for the ground), and what reaches it.
    """
    node, ground = np.uint32(start), np.uint32(len(forest.parent) - 1)
    while node != ground:
        place = column.place[node]
        if (place < count) & (column.node[place] == node):
            return count, int(place), excess
        at = np.uint32(count)
        column.node[at], column.excess[at], column.place[node] = node, excess, at
        excess *= forest.ratio[node]
        node = forest.parent[node]
        count += 1
    return count, count, 0.0


@kernel(inline=True)
def _scale(column: Column, begin: int, end: int, factor: float) -> None:
    for at in range(begin, end):
        column.excess[np.uint32(at)] *= factor


@kernel(inline=True)
def _net(share: float, length: int) -> float:
    """1 + share, or exactly 0 where two excesses cancel: they have gone round a gain of 1."""
    return 0.0 if abs(1 + share) <= TERM_ROUNDING * (length + 8) else 1 + share


@kernel
def trace_column(forest: Forest, arcs: Arcs, column: Column, arc: int, way: float) -> Paths:
    """Express a change of `way` (±1) in the arc's flow by the basic arcs."""
    gaining, losing = int(arcs.head[arc]), int(arcs.tail[arc])
    gained, lost = way * arcs.gain[arc], -way * arcs.usage[arc]
    if gained < lost:
        gaining, losing, gained, lost = losing, gaining, lost, gained
    ground = len(forest.parent) - 1
    second, cycle, returned = _follow(forest, column, gaining if gained else ground, gained, 0)
    count, met, arrived = _follow(forest, column, losing if lost else ground, lost, second)
    cycle_gain = returned / column.excess[cycle] if cycle < second else 0.0

    junction = shared = second
    if met < second:
        junction, shared = met, min(met, cycle)
        share, length = arrived / column.excess[met], met + count - second
        _scale(column, met, second, _net(share, length))
        _scale(column, cycle, met, _net(share * cycle_gain, count))
    elif met < count:
        _scale(column, met, count, 1 / (1 - arrived / column.excess[met]))
    _scale(column, cycle, second, 1 / (1 - cycle_gain))
    return Paths(gaining, losing, second, count, junction, shared)


@kernel
def exchange(
    forest: Forest,
    arcs: Arcs,
    column: Column,
    paths: Paths,
    arc: int,
    place: int,
    with_leaves: bool,
) -> int:
    """Bring in `arc` for that of the node at `place` in its column. Returns the nodes repriced.

    Without its arc, that node is the top of a loose tree. If the entering arc has one end in that
    tree, the tree is hung on it; if both, it closes a new cycle.
    """
    leaving = int(column.node[place])
    rest(arcs, int(forest.arc[leaving]))
    if paths.shared <= place < paths.second:
        # Paths that reach an old cycle at two nodes meet at the one that the leaving arc follows.
        junction = column.node[paths.junction if place >= paths.junction else paths.shared]
        cycle = cycle_pass(forest, arcs, arc, int(junction))
        top = cycle.root
        hang(forest, arcs, top, arc, leaving)
        forest.price[top] = cycle.root_price
    else:
        top, parent = paths.gaining_end, paths.losing_end
        if place >= paths.second:
            top, parent = parent, top
        if is_leaf(forest, parent):
            reprice(forest, parent)
        hang(forest, arcs, top, arc, leaving)
        reprice(forest, top)
    return spread_prices(forest, top, with_leaves, len(forest.parent))
