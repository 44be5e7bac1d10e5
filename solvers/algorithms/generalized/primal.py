"""The pivots of the bounded primal simplex method.

A basis is optimal when no arc at its lower limit has a negative reduced cost, and none at its upper
limit a positive one. Ties for the leaving arc are broken as if every node had a tiny extra demand.
That keeps a basis strongly convergent (every node could be sent more from its root), and such bases
do not cycle.
"""

import math

import numpy as np

from solvers.algorithms.generalized.arcs import AT_LOWER, IDLE, Arcs, rest
from solvers.algorithms.generalized.exchange import Column, Paths, exchange, trace_column
from solvers.algorithms.generalized.forest import Forest, price_leaves, price_of
from solvers.algorithms.generalized.pace import CURSOR, ENTERING, LENGTH, SHUFFLE, next_random
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Ints
from solvers.model.tolerances import PATH_ROUNDING, PRICE_ROUNDING, ZERO_TOLERANCE
from solvers.primitives.budget import ITERATIONS, OPTIMAL, PAUSED, UNBOUNDED, WORK, is_spent

NONE = -1


@kernel
def _find_entering(
    forest: Forest, arcs: Arcs, counters: Ints, first: int, block: int, lazy: bool
) -> tuple[int, int]:
    """The best arc of the next block that has an attractive one, and the arcs looked at."""
    total = len(arcs.cost)
    entering, best, looked, begin = NONE, 0.0, 0, max(counters[CURSOR], first)
    while entering == NONE and looked < total - first:
        begin = first if begin >= total else begin
        end = min(begin + block, total)
        for arc in range(np.uint64(begin), np.uint64(end)):
            tail, head = arcs.tail[arc], arcs.head[arc]
            taken = arcs.usage[arc] * (price_of(forest, tail) if lazy else forest.price[tail])
            brought = arcs.gain[arc] * (price_of(forest, head) if lazy else forest.price[head])
            slope = arcs.state[arc] * (arcs.cost[arc] - taken + brought)
            if slope < best and slope < -PRICE_ROUNDING * (abs(taken) + abs(brought)):
                entering, best = int(np.int64(arc)), slope
        looked += end - begin
        begin = end
    counters[CURSOR] = begin
    return entering, looked


@kernel
def _ratio_test(
    forest: Forest, arcs: Arcs, column: Column, count: int, entering: int, way: float
) -> tuple[float, bool]:
    """How far the entering arc can move, and whether its column confirms that this pays."""
    step = arcs.upper[entering] - arcs.lower[entering]
    slope, size = way * arcs.cost[entering], abs(arcs.cost[entering])
    for at in range(count):
        node, excess = column.node[at], column.excess[at]
        arc, change = forest.arc[node], excess * forest.rate[node]
        above, below = arcs.upper[arc] - arcs.flow[arc], arcs.flow[arc] - arcs.lower[arc]
        room = above if change > 0 else below
        if room < step * abs(change):
            step = room / abs(change)
        slope += excess * forest.offset[node]
        size += abs(excess * forest.offset[node])
    return step, slope < -1.5 * PATH_ROUNDING * size


@kernel(inline=True)
def _leaving_rank(column: Column, paths: Paths, at: int) -> int:
    """Highest for the last arc that brings flow down, then the first that takes it up.

    The entering arc itself ranks 0, between the two.
    """
    if column.excess[at] > 0:
        return -1 - at
    laps = 0 if at >= paths.second else 1 if at >= paths.junction else 2
    return 1 + at + laps * paths.end


@kernel(inline=True)
def add_flow(arcs: Arcs, arc: int, change: float) -> None:
    """A flow may pass through 0 between its limits. If it ends there, no rounding is left over."""
    flow = arcs.flow[arc] + change
    arcs.flow[arc] = 0.0 if abs(flow) <= ZERO_TOLERANCE * abs(change) else flow


@kernel
def _change_flows(
    forest: Forest,
    arcs: Arcs,
    column: Column,
    paths: Paths,
    counters: Ints,
    entering: int,
    step: float,
) -> int:
    """Take the step. Returns the leaving arc's place in the column, NONE for the entering arc."""
    leaving, best = NONE, -paths.end - 1
    rises = arcs.state[entering] == AT_LOWER
    if arcs.upper[entering] - arcs.lower[entering] <= step * (1 + ZERO_TOLERANCE):
        arcs.flow[entering] = arcs.upper[entering] if rises else arcs.lower[entering]
        best = 0
    else:
        add_flow(arcs, entering, step if rises else -step)
    for at in range(paths.end):
        node = column.node[at]
        arc, change = forest.arc[node], column.excess[at] * forest.rate[node]
        limit = arcs.upper[arc] if change > 0 else arcs.lower[arc]
        if abs(limit - arcs.flow[arc]) > abs(change) * step * (1 + ZERO_TOLERANCE):
            add_flow(arcs, arc, change * step)
        elif abs(change) > 0:
            arcs.flow[arc] = limit
            rank = next_random(counters) if counters[SHUFFLE] else _leaving_rank(column, paths, at)
            if rank > best:
                leaving, best = at, rank
    return leaving


@kernel(entry=True)
def primal_pivots(
    forest: Forest,
    arcs: Arcs,
    column: Column,
    counters: Ints,
    block: int,
    lazy: bool,
    budget: Ints,
    until: int,
) -> int:
    """Pivot while the budget lasts, up to the pivot numbered `until`. Returns the outcome.

    An artificial loop never enters. An arc whose attraction proves to be rounding is left idle
    until the basis is next recomputed. If `lazy`, leaves are priced only when they are looked at.
    """
    first, outcome = 2 * (len(forest.parent) - 1), PAUSED
    while budget[ITERATIONS] < until and not is_spent(budget):
        entering, looked = _find_entering(forest, arcs, counters, first, block, lazy)
        budget[WORK] -= looked
        if entering == NONE:
            outcome = OPTIMAL
            break
        way = float(arcs.state[entering])
        paths = trace_column(forest, arcs, column, entering, way)
        budget[WORK] -= 4 * paths.end
        step, pays = _ratio_test(forest, arcs, column, paths.end, entering, way)
        if not pays:
            arcs.state[entering] = IDLE
            continue
        if step == math.inf:
            counters[ENTERING], counters[LENGTH] = entering, paths.end
            outcome = UNBOUNDED
            break
        leaving = _change_flows(forest, arcs, column, paths, counters, entering, step)
        if leaving == NONE:
            rest(arcs, entering)
        else:
            budget[WORK] -= 2 * exchange(forest, arcs, column, paths, entering, leaving, not lazy)
        budget[ITERATIONS] += 1
    if lazy:
        price_leaves(forest)
    return outcome
