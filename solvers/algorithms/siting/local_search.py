"""Which sets of sites are worth a try: those that add one site, drop one, or swap two.

Moves are ranked at fixed prices of supply, where each destination simply goes to its cheapest open
site. All moves are then valued in one pass over the arcs, as Resende and Werneck (2007) do for the
p-median problem.
"""

import math
from collections.abc import Iterator

import numpy as np

from solvers.algorithms.siting.model import Arcs, Destinations, SitingModel
from solvers.algorithms.siting.profits import priced_cost
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Codes, Flags, Floats, Ints, Matrix
from solvers.model.problem import UNDECIDED
from solvers.primitives.budget import WORK

_MOST_SWAPS = 4_000_000
"""Beyond this, only the likeliest sites are tried for adding."""


def neighbours(
    model: SitingModel, is_open: Flags, state: Codes, price: Floats, count: int, budget: Ints
) -> Iterator[Flags]:
    """Up to `count` sets that seem cheaper than this one, the best first. `price` is ≥ 0."""
    (arcs, sites, destinations, ceiling, *_), m = model, len(is_open)
    opened = np.flatnonzero(is_open)
    net = sites.opening - price * sites.room
    entering = np.flatnonzero(~is_open & (state == UNDECIDED))
    entering = entering[np.argsort(net[entering])[: _MOST_SWAPS // (len(opened) + 1)]]
    # The last row adds no site, and the last column drops none.
    change = np.zeros((len(entering) + 1, len(opened) + 1))
    best, second = np.minimum(np.tile(destinations.unserved, (2, 1)), ceiling)
    owner = np.full(len(best), len(opened))
    _price_moves(arcs, destinations, price, opened, entering, best, second, owner, change)
    budget[WORK] -= 100_000 + 2 * len(arcs.cost) + 10 * change.size

    def net_of(values: np.ndarray) -> np.ndarray:
        return np.subtract.outer(np.append(values[entering], 0), np.append(values[opened], 0))

    change += net_of(net)
    total = len(opened) + net_of(np.ones(m))
    allowed = (sites.fewest <= total) & (total <= sites.most) & (change < 0)
    allowed &= sites.cover[opened].sum() + net_of(sites.cover) >= sites.need
    allowed &= np.append(state[opened] == UNDECIDED, True)
    moves = np.flatnonzero(allowed)
    for move in moves[np.argsort(change.flat[moves], kind="stable")[:count]]:
        row, column = divmod(int(move), len(opened) + 1)
        moved = is_open.copy()
        moved[entering[row : row + 1]], moved[opened[column : column + 1]] = True, False
        yield moved


@kernel(entry=True)
def _price_moves(
    arcs: Arcs,
    destinations: Destinations,
    price: Floats,
    opened: Ints,
    entering: Ints,
    best: Floats,
    second: Floats,
    owner: Ints,
    change: Matrix,
) -> None:
    """Fill in how each move changes what the destinations pay."""
    for column, site in enumerate(opened):
        for arc in range(arcs.first[site], arcs.first[site + 1]):
            at = arcs.destination[arc]
            if arcs.cost[arc] < second[at]:
                cost = priced_cost(arcs, destinations.serving, arc, price[site])
                second[at] = min(second[at], max(cost, best[at]))
                if cost < best[at]:
                    best[at], owner[at] = cost, column
    loss = change[len(entering)]
    for at in range(len(best)):
        loss[owner[at]] += second[at] - best[at]
    for row, site in enumerate(entering):
        gain = 0.0
        for arc in range(arcs.first[site], arcs.first[site + 1]):
            at, cost = arcs.destination[arc], math.inf
            if arcs.cost[arc] < second[at]:
                cost = priced_cost(arcs, destinations.serving, arc, price[site])
            if cost < second[at]:
                gain += max(best[at] - cost, 0.0)
                change[row, owner[at]] -= second[at] - max(cost, best[at])
        for column in range(len(loss)):
            change[row, column] += loss[column] - gain
