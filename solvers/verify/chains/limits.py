"""Limits that a supply chain's data put on its arcs: some optimal plan keeps within them all.

A plan is a sum of cycles through the outside and round loops of lanes. One that meets no demand
and no lower limit, and earns nothing, can be taken away without breaking any limit or opening
anything. That limits all the flow of a product. An arc also carries no more than can reach its
tail, or than its head can get rid of.
"""

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints
from solvers.model.chains.expansion import Expansion
from solvers.model.chains.random_demands import RandomDemands
from solvers.model.tolerances import SUM_ROUNDING

_SWEEPS = 8


def implied_limits(expansion: Expansion, random: RandomDemands) -> Floats:
    upper, product = expansion.upper, expansion.product

    def by_product(arcs: Ints | slice, amounts: Floats) -> Floats:
        return np.bincount(product[arcs], amounts, expansion.products).astype(np.float64)

    unit_cost = _least_costs(expansion)[random.node] if len(random) else np.empty(0)
    wanted = np.where(unit_cost + random.surplus_cost < 0, np.inf, random.worthwhile(unit_cost))
    earning, supplies = np.flatnonzero(expansion.cost < 0), expansion.supplies.arcs
    pushed = by_product(earning, upper[earning]) + by_product(supplies, expansion.lower[supplies])
    pushed += expansion.lane_limit.lower.sum()
    needed = expansion.need[:-1].reshape(expansion.products, -1).sum(axis=1)
    total = needed + pushed + by_product(random.arcs, wanted)
    if np.isinf(total).any():
        # No cycle earns without end, so each that earns passes an arc that has a limit.
        limited = np.flatnonzero(np.isfinite(upper))
        ample = by_product(random.arcs, random.worthwhile(np.full(len(random), -np.inf)))
        ample += needed + by_product(limited, upper[limited]) + expansion.lane_limit.lower.sum()
        total = np.minimum(total, ample + by_product(supplies, expansion.lower[supplies]))

    limits = np.minimum(upper, total[product])
    limits[random.arcs] = np.minimum(limits[random.arcs], wanted + pushed[product[random.arcs]])
    most_in, most_out = np.empty((2, expansion.outside + 1))
    for _ in range(_SWEEPS):
        if not _tighten(expansion.tail, expansion.head, expansion.need, limits, most_in, most_out):
            break
    return limits


def _least_costs(expansion: Expansion) -> Floats:
    """No unit reaches a node for less, with negative costs taken as 0."""
    arcs = np.flatnonzero(expansion.upper[: expansion.supplies.arcs.stop] > 0)
    tail, head, cost = expansion.tail[arcs], expansion.head[arcs], expansion.cost[arcs].clip(0)
    least = np.zeros(expansion.outside + 1)
    for _ in range(_SWEEPS):
        through, least = least[tail] + cost, np.append(np.full(expansion.outside, np.inf), 0.0)
        np.minimum.at(least, head, through)
    return least


@kernel(entry=True)
def _tighten(
    tail: Ints, head: Ints, need: Floats, limit: Floats, most_in: Floats, most_out: Floats
) -> bool:
    """One sweep. Returns whether any limit fell."""
    outside, fell = len(need) - 1, False
    for node in range(len(need)):
        most_in[node], most_out[node] = 0.0, need[node]
    for arc in range(len(limit)):
        most_in[head[arc]] += limit[arc]
        most_out[tail[arc]] += limit[arc]
    most_in[outside] = most_out[outside] = np.inf
    for arc in range(len(limit)):
        implied = min(most_in[tail[arc]], most_out[head[arc]])
        if implied < limit[arc] * (1 - SUM_ROUNDING):
            limit[arc], fell = implied, True
    return fell
