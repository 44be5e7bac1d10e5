"""The pivots of the bounded dual simplex method.

Every arc outside the basis has a reduced cost of the right sign for its limit, and a basic arc that
breaks a limit leaves. The prices of all that hangs on it then move along a row of weights, until
the first arc's reduced cost reaches 0. That arc enters.

Ties at a reduced cost of 0 are settled by a second reduced cost for each arc, which starts random
and is kept positive. A run of such pivots so solves a problem without ties, and cannot cycle.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.algorithms.generalized.arcs import IDLE, Arcs
from solvers.algorithms.generalized.exchange import Column, exchange, trace_column
from solvers.algorithms.generalized.forest import Forest, spread_prices
from solvers.algorithms.generalized.pace import CURSOR, ENTERING
from solvers.algorithms.generalized.primal import NONE, add_flow
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints
from solvers.model.groups import Groups
from solvers.model.tolerances import COARSE_TOLERANCE, PRICE_ROUNDING, SUM_ROUNDING, ZERO_TOLERANCE
from solvers.primitives.budget import ITERATIONS, OPTIMAL, PAUSED, UNBOUNDED, WORK, is_spent

_CANDIDATES = 64
_LEAST_TIE, _MOST_TIE = 1e-9, 1e9

Singles = Annotated[NDArray[np.float32], 1]


class Row(NamedTuple):
    out: Groups
    into: Groups
    weights: Forest
    """The basis with every offset 0. Its prices are the weights, and 0 between pivots."""
    tie: Singles
    size: Floats
    """Of each node's balance, when the basis was last recomputed."""


@kernel
def _find_leaving(forest: Forest, arcs: Arcs, size: Floats, counters: Ints) -> tuple[int, int]:
    """Of the next few nodes whose arcs break a limit, the best; and the nodes looked at.

    A pivot reads every arc at the nodes of its row, so the best has most breach for each of those.
    """
    nodes = len(forest.parent) - 1
    leaving, best, node = NONE, 0.0, counters[CURSOR]
    looked = counted = candidates = 0
    while looked < nodes and candidates < _CANDIDATES:
        node = node + 1 if node + 1 < nodes else 0
        arc, looked = forest.arc[node], looked + 1
        flow = arcs.flow[arc]
        breach = max(arcs.lower[arc] - flow, flow - arcs.upper[arc]) / abs(forest.rate[node])
        if breach > ZERO_TOLERANCE * size[node]:
            candidates += 1
            most = nodes if leaving == NONE else int(min(breach / best, nodes))
            count = spread_prices(forest, node, True, most)
            counted += count
            if count <= most:
                leaving, best = node, breach / count
    counters[CURSOR] = node
    return leaving, looked + counted


@kernel(inline=True)
def _pivot_element(arcs: Arcs, weight: Floats, arc: int) -> float:
    """How fast an arc's reduced cost falls along the row."""
    taken = arcs.usage[arc] * weight[arcs.tail[arc]]
    brought = arcs.gain[arc] * weight[arcs.head[arc]]
    return 0.0 if abs(taken - brought) <= SUM_ROUNDING * abs(taken) else taken - brought


@kernel
def _scan_row(
    forest: Forest, arcs: Arcs, row: Row, count: int, tie_step: float
) -> tuple[int, float, int]:
    """The ratio test, over the arcs at the row's nodes. Takes `tie_step` on the tied ones.

    Returns the entering arc, the step for the ties (0 unless that arc is one), and the arcs read.
    """
    weight, price = row.weights.price, forest.price
    entering, least, least_tie, read = NONE, math.inf, math.inf, 0
    for at in range(2 * count):
        node, groups = row.weights.queue[at >> 1], row.into if at & 1 else row.out
        for place in range(groups.first[node], groups.first[node + 1]):
            arc, read = groups.member[place], read + 1
            if at & 1 and weight[arcs.tail[arc]] != 0:
                continue  # It is read from its tail.
            alpha = arcs.state[arc] * _pivot_element(arcs, weight, arc)
            if alpha == 0 or (alpha < 0 and tie_step == 0):
                continue
            taken = arcs.usage[arc] * price[arcs.tail[arc]]
            brought = arcs.gain[arc] * price[arcs.head[arc]]
            slope = arcs.state[arc] * (arcs.cost[arc] - taken + brought)
            if slope > 4 * PRICE_ROUNDING * (abs(taken) + abs(brought)):
                if slope < least * alpha:
                    entering, least = int(arc), slope / alpha
            elif tie_step:
                least_left = max(COARSE_TOLERANCE * row.tie[arc], _LEAST_TIE)
                row.tie[arc] = min(max(row.tie[arc] - tie_step * alpha, least_left), _MOST_TIE)
            elif row.tie[arc] < least_tie * alpha:
                entering, least, least_tie = int(arc), 0.0, row.tie[arc] / alpha
    return entering, least_tie if least == 0 else 0.0, read


@kernel
def _change_flows(forest: Forest, arcs: Arcs, column: Column, count: int, step: float) -> None:
    for at in range(count):
        node = column.node[at]
        arc, change = forest.arc[node], step * column.excess[at] * forest.rate[node]
        add_flow(arcs, arc, change)
        for limit in (arcs.lower[arc], arcs.upper[arc]):
            if abs(arcs.flow[arc] - limit) <= ZERO_TOLERANCE * abs(change):
                arcs.flow[arc] = limit


@kernel(entry=True)
def dual_pivots(
    forest: Forest, arcs: Arcs, column: Column, row: Row, counters: Ints, budget: Ints, until: int
) -> int:
    """Pivot while the budget lasts, up to the pivot numbered `until`. Returns the outcome.

    If no arc can enter, the row's weights are left standing, and the counters name the leaving arc.
    """
    weight = row.weights.price
    while budget[ITERATIONS] < until and not is_spent(budget):
        node, looked = _find_leaving(forest, arcs, row.size, counters)
        budget[WORK] -= 2 * looked
        if node == NONE:
            return OPTIMAL
        leaving = forest.arc[node]
        limit = min(max(arcs.flow[leaving], arcs.lower[leaving]), arcs.upper[leaving])
        breach = arcs.flow[leaving] - limit
        weight[node] = math.copysign(1.0, breach * forest.rate[node])
        count = spread_prices(row.weights, node, True, len(weight))
        entering, tie_step, read = _scan_row(forest, arcs, row, count, 0.0)
        budget[WORK] -= 3 * read
        if entering == NONE:
            counters[ENTERING] = leaving
            return UNBOUNDED
        if tie_step:
            _scan_row(forest, arcs, row, count, tie_step)
            tie = tie_step * abs(_pivot_element(arcs, weight, leaving))
            row.tie[leaving] = min(max(tie, _LEAST_TIE), _MOST_TIE)
        for at in range(count):
            weight[row.weights.queue[at]] = 0.0

        way = float(arcs.state[entering])
        paths = trace_column(forest, arcs, column, entering, way)
        place = column.place[node]
        listed = place < paths.end and column.node[place] == node
        change = column.excess[place] * forest.rate[node] if listed else 0.0
        if not change * breach < 0:  # Only rounding made the arc seem to help.
            arcs.state[entering] = IDLE
            continue
        _change_flows(forest, arcs, column, paths.end, -breach / change)
        add_flow(arcs, entering, -way * breach / change)
        arcs.flow[leaving] = limit
        moved = exchange(forest, arcs, column, paths, entering, place, True)
        budget[WORK] -= 4 * paths.end + 2 * moved
        budget[ITERATIONS] += 1
    return PAUSED
