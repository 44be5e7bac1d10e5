"""Successive shortest paths on the graph of the sources.

Each source has a price p ≥ 0 (the result shows u = −p), and every user is served at the least
cost + price. So an edge's reduced length f + p_taker − p_giver is never negative. The flows are
optimal once no source is overloaded, and none that has room has a price.

The graph is small and complete, and its lengths are found as they are needed. So Dijkstra's method
scans an array here, and uses no heap.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.piecewise.differences import (
    Differences,
    cheapest_move,
    is_dry,
    push_along,
    refill,
    refresh,
)
from solvers.algorithms.piecewise.subnetworks import Subnetworks
from solvers.algorithms.piecewise.users import Users
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats, Ints
from solvers.primitives.budget import ITERATIONS, OPTIMAL, PAUSED, UNBOUNDED, WORK, is_spent

_NONE = -1


class Labels(NamedTuple):
    price: Floats
    peak: Floats
    """The highest that each price has been."""
    distance: Floats
    hops: Ints
    before: Ints
    reached: Flags
    steps: Ints


def new_labels(sources: int) -> Labels:
    price, peak, distance = np.zeros((3, sources))
    hops, before = np.zeros((2, sources), np.int64)
    reached, steps = np.zeros(sources, bool), np.zeros(3 * sources, np.int64)
    return Labels(price, peak, distance, hops, before, reached, steps)


@kernel(inline=True)
def _most_overloaded(room: Floats, tolerance: Floats) -> int:
    worst, least = _NONE, 0.0
    for source in range(len(room)):
        if room[source] < least and room[source] < -tolerance[source]:
            worst, least = source, room[source]
    return worst


@kernel(inline=True)
def _start_labels(labels: Labels, origin: int) -> int:
    """Returns the source to scan first: the origin, or else the one of the least price."""
    price, first = labels.price, 0
    for source in range(len(price)):
        labels.distance[source] = price[source] if origin == _NONE else math.inf
        labels.hops[source], labels.before[source], labels.reached[source] = 0, _NONE, False
    if origin != _NONE:
        labels.distance[origin] = 0.0
        return origin
    for source in range(len(price)):
        first = source if price[source] < price[first] else first
    return first


@kernel(inline=True)
def _relax_edges(labels: Labels, giver: int, row: Floats) -> float:
    """Returns the least distance of an unreached source. The loop has no branch, for speed."""
    price, distance, hops, before = labels.price, labels.distance, labels.hops, labels.before
    base, further, own, least = distance[giver], hops[giver] + 1, price[giver], math.inf
    for taker in range(len(price)):
        length, known = row[taker] + (price[taker] - own), distance[taker]
        through = base + (length if length > 0 else 0.0)
        is_shorter = through < known
        distance[taker] = through if is_shorter else known
        hops[taker] = further if is_shorter else hops[taker]
        before[taker] = giver if is_shorter else before[taker]
        waiting = math.inf if labels.reached[taker] else distance[taker]
        least = waiting if waiting < least else least
    return least


@kernel(inline=True)
def _fewest_hops_at(labels: Labels, least: float) -> int:
    """Edmonds and Karp's rule for ties, so that small amounts are not sent back and forth."""
    count, distance, hops = len(labels.price), labels.distance, labels.hops
    nearest, fewest = _NONE, count if least < math.inf else 0
    for source in range(count):
        rank = count if labels.reached[source] | (distance[source] != least) else hops[source]
        nearest, fewest = (source if rank < fewest else nearest), min(rank, fewest)
    return nearest


@kernel(inline=True)
def _dijkstra(
    users: Users, parts: Subnetworks, heaps: Differences, labels: Labels, origin: int, budget: Ints
) -> int:
    """The source with room that is nearest to an overloaded one.

    With no origin it starts from every source, at the distance of its price, and looks for one
    that has both room and a price.
    """
    price, giver = labels.price, _start_labels(labels, origin)
    while giver != _NONE:
        if parts.room[giver] > parts.tolerance[giver] and (origin != _NONE or price[giver] > 0):
            break
        labels.reached[giver] = True
        if heaps.changed[giver]:
            refresh(users, parts, heaps, giver)
        budget[WORK] -= 2 * len(price)
        giver = _fewest_hops_at(labels, _relax_edges(labels, giver, heaps.least[giver]))
    return giver


@kernel(inline=True)
def _rested_on_floors(
    users: Users, parts: Subnetworks, heaps: Differences, labels: Labels, end: int, budget: Ints
) -> bool:
    """Whether the search must be repeated, because heaps that it relied on have been refilled."""
    repeat = False
    for taker in range(len(labels.price)):
        giver = labels.before[taker]
        chosen = giver != _NONE and (labels.reached[taker] or taker == end)
        if chosen and is_dry(heaps, giver, taker):
            refill(users, parts, heaps, giver, taker, budget)
            repeat = True
    return repeat


@kernel(inline=True)
def _raise_prices(labels: Labels, reach: float) -> None:
    for source in range(len(labels.price)):
        if labels.reached[source]:
            labels.price[source] += reach - labels.distance[source]
            labels.peak[source] = max(labels.peak[source], labels.price[source])


@kernel(inline=True)
def _lower_prices(labels: Labels, reach: float) -> None:
    for source in range(len(labels.price)):
        labels.price[source] -= min(labels.distance[source], reach)


@kernel(entry=True)
def balance(
    users: Users, parts: Subnetworks, heaps: Differences, labels: Labels, lower: bool, budget: Ints
) -> int:
    """Shed every overload; then, with `lower`, bring each price as low as it can be.

    `UNBOUNDED`: an overload has no way out of the sources that are `reached`.
    """
    while not is_spent(budget):
        origin = _most_overloaded(parts.room, parts.tolerance)
        if origin == _NONE:
            highest = 0.0
            for price in labels.price:
                highest = max(highest, price)
            if not lower or highest == 0:
                return OPTIMAL
        end = _dijkstra(users, parts, heaps, labels, origin, budget)
        if _rested_on_floors(users, parts, heaps, labels, end, budget):
            continue
        if origin == _NONE:
            _lower_prices(labels, math.inf if end == _NONE else labels.distance[end])
        if end == _NONE:
            return OPTIMAL if origin == _NONE else UNBOUNDED
        amount = parts.room[end]
        if origin != _NONE:
            _raise_prices(labels, labels.distance[end])
            amount = min(amount, -parts.room[origin])
        count, steps = 0, labels.steps
        while labels.before[end] != _NONE:
            step = cheapest_move(users.first, heaps, labels.before[end], end)
            steps[3 * count], steps[3 * count + 1], steps[3 * count + 2] = step
            count, end = count + 1, labels.before[end]
        push_along(users, parts, heaps, steps, count, amount)
        budget[WORK] -= (3 + count) * (10 + len(labels.price))
        budget[ITERATIONS] += count > 0
    return PAUSED
