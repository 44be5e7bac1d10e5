"""The cheapest way to bring a unit to each node of a network, capacities aside.

This is Dijkstra's method with gains: a unit at an arc's head costs (that at its tail + the arc's
cost) / gain. With gains above 1 or negative costs the paths are merely good, which will do for a
start.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.generalized.arcs import NO_ROUTE
from solvers.algorithms.generalized.model import GeneralizedNetwork, Table
from solvers.algorithms.generalized.pace import CHUNK, Meter
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.groups import Groups, grouped
from solvers.primitives.budget import Steps
from solvers.primitives.heap import Heap, empty_heap, offer, take


class Labels(NamedTuple):
    unit_cost: Floats
    route: Ints
    settled: Flags


@kernel(entry=True)
def _settle(table: Table, out: Groups, heap: Heap, labels: Labels) -> int:
    """Go on for a while. Returns the work done."""
    work = 0
    while heap.size[0] > 0 and work < CHUNK:
        tail = take(heap)
        labels.settled[tail] = True
        work += 30
        for at in range(out.first[tail], out.first[tail + 1]):
            route = out.member[at]
            head = table.head[route]
            unit_cost = (labels.unit_cost[tail] + table.cost[route]) / table.gain[route]
            shorter = 0 <= unit_cost < labels.unit_cost[head]
            if shorter and table.capacity[route] > 0 and not labels.settled[head]:
                labels.unit_cost[head], labels.route[head] = unit_cost, route
                offer(heap, head, unit_cost)
            work += 2
    return work


def shortest_paths(model: GeneralizedNetwork, meter: Meter) -> Steps[tuple[Floats, Ints]]:
    """Prices, and the routes of the paths from the nodes with a supply. Other prices are 0."""
    nodes, is_source = model.nodes, model.supply > 0
    out = grouped(model.table.tail, nodes)
    yield from meter.spend(2 * model.routes)

    heap, source = empty_heap(nodes), np.flatnonzero(is_source)
    count = heap.size[0] = len(source)
    heap.node[:count], heap.key[:count], heap.place[source] = source, 0.0, np.arange(count)
    unit_cost = np.where(is_source, 0.0, model.dearest_guess)
    labels = Labels(unit_cost, np.full(nodes, NO_ROUTE), np.zeros(nodes, bool))
    while heap.size[0]:
        yield from meter.spend(_settle(model.table, out, heap, labels))
    reached = labels.route != NO_ROUTE
    return np.where(reached, -unit_cost, 0.0), labels.route[reached]
