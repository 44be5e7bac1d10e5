"""Each destination's cheapest way to be served alone, at given source prices u.

A unit delivered by a route costs (cost − usage × u) / gain. An empty `usage` or `gain` is all 1.
"""

import math

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints, Matrix
from solvers.model.box_pricing import least_costs
from solvers.model.problem import Routes, Tableau
from solvers.model.recourse import Recourse, delivery, slope
from solvers.model.tolerances import SUM_ROUNDING


def cheapest(problem: Tableau, prices: Floats) -> Floats:
    """Each destination's least unit cost, `inf` where it has no route."""
    if problem.distance_costs:
        return least_costs(problem.distance_costs, prices)
    least, all_ones = np.full(problem.shape[1], np.inf), np.empty((0,) * problem.cost.ndim)
    usage, gain = (all_ones if f is None else f for f in (problem.usage, problem.gain))
    if problem.routes is None:
        cheapest_dense(problem.cost, usage, gain, prices, least)
    else:
        cheapest_sparse(problem.routes, problem.cost, usage, gain, prices, least)
    return least


@kernel(inline=True)
def _less(one: float, other: float) -> float:
    return one if one < other else other


@kernel(inline=True)
def _cheapest_of_four(cost: Matrix, prices: Floats, first: int, least: Floats) -> None:
    """Memory delivers four rows side by side faster than one after another."""
    a, b, c, d = cost[first], cost[first + 1], cost[first + 2], cost[first + 3]
    of_a, of_b, of_c, of_d = prices[first], prices[first + 1], prices[first + 2], prices[first + 3]
    for at in range(len(least)):
        unit = _less(_less(a[at] - of_a, b[at] - of_b), _less(c[at] - of_c, d[at] - of_d))
        least[at] = _less(unit, least[at])


@kernel(entry=True)
def cheapest_dense(
    cost: Matrix, usage: Matrix, gain: Matrix, prices: Floats, least: Floats
) -> None:
    in_fours = 0 if usage.size or gain.size else len(prices) // 4 * 4
    for first in range(0, in_fours, 4):
        _cheapest_of_four(cost, prices, first, least)
    for source in range(in_fours, len(prices)):
        row, price = cost[source], prices[source]
        for destination in range(len(row)):
            unit = row[destination] - price * (usage[source, destination] if usage.size else 1.0)
            if gain.size:
                unit /= gain[source, destination]
            best = least[destination]
            least[destination] = unit if unit < best else best


@kernel(entry=True)
def cheapest_sparse(
    routes: Routes, cost: Floats, usage: Floats, gain: Floats, prices: Floats, least: Floats
) -> None:
    for route, destination in enumerate(routes.destination):
        unit = cost[route] - prices[routes.source[route]] * (usage[route] if usage.size else 1.0)
        if gain.size:
            unit /= gain[route]
        least[destination] = min(least[destination], unit)


@kernel
def _sift_down(unit: Floats, room: Floats, at: int, count: int) -> None:
    """The verifier's own heap: a fault in the solvers' one must not be able to hide itself."""
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and unit[child + 1] < unit[child]:
            child += 1
        if unit[at] <= unit[child]:
            return
        unit[at], unit[child] = unit[child], unit[at]
        room[at], room[child] = room[child], room[at]
        at = child


@kernel
def fill_demand(unit: Floats, room: Floats, demand: float, shortage: float) -> tuple[float, float]:
    """Fill one demand from its routes, cheapest first, by way of a heap.

    Returns the price of the last unit, and what the routes filled before it save on that price.
    """
    count = len(unit)
    for at in range(count // 2 - 1, -1, -1):
        _sift_down(unit, room, at, count)
    price, saving, filled = 0.0, 0.0, 0.0
    while count > 0 and unit[0] < shortage:
        saving += (unit[0] - price) * filled
        price = unit[0]
        filled += room[0]
        if demand - filled <= min(SUM_ROUNDING * demand, 0.5):
            return price, saving
        count -= 1
        unit[0], room[0] = unit[count], room[count]
        _sift_down(unit, room, 0, count)
    if shortage < math.inf:
        return shortage, saving + (shortage - price) * filled
    return price, saving


@kernel(entry=True)
def cheapest_capacitated(
    first: Ints,
    unit: Floats,
    room: Floats,
    demand: Floats,
    shortage: Floats,
    price: Floats,
    saving: Floats,
) -> None:
    """`unit` and `room` are grouped by destination, from `first`, and are overwritten."""
    for destination in range(len(demand)):
        begin, end = first[destination], first[destination + 1]
        price[destination], saving[destination] = fill_demand(
            unit[begin:end], room[begin:end], demand[destination], shortage[destination]
        )


@kernel
def _fill_random_demand(
    unit: Floats, room: Floats, recourse: Recourse, destination: int
) -> tuple[float, float]:
    """`fill_demand` for a destination that wants less as the price rises."""
    count, ceiling = len(unit), recourse.ceiling[destination]
    for at in range(count // 2 - 1, -1, -1):
        _sift_down(unit, room, at, count)
    price, saving, filled = 0.0, 0.0, 0.0
    while True:
        offer = min(unit[0], ceiling) if count > 0 else ceiling
        wanted = delivery(recourse, destination, offer, False)
        if wanted < filled:  # The price lies between that of the last full route and the next.
            offer = min(max(-slope(recourse, destination, filled), price), offer)
        price, saving = offer, saving + (offer - price) * filled
        if wanted <= filled or wanted <= filled + room[0]:
            return price, saving
        filled, count = filled + room[0], count - 1
        unit[0], room[0] = unit[count], room[count]
        _sift_down(unit, room, 0, count)


@kernel(entry=True)
def cheapest_with_recourse(
    first: Ints,
    unit: Floats,
    room: Floats,
    recourse: Recourse,
    offset: int,
    price: Floats,
    saving: Floats,
) -> None:
    """`cheapest_capacitated` for random demands, from destination `offset` on."""
    for at in range(len(price)):
        routes = slice(first[at], first[at + 1])
        price[at], saving[at] = _fill_random_demand(
            unit[routes], room[routes], recourse, offset + at
        )
