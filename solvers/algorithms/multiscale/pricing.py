"""Which routes are worth a place among the candidates, at given source prices."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.box_pricing import Offers, best_offers
from solvers.model.locations import DistanceCosts
from solvers.model.problem import Plan, Tableau
from solvers.model.tolerances import COARSE_TOLERANCE, NEGLIGIBLE, SUM_ROUNDING
from solvers.verify.base import totals

CROWD = 8
"""With this many places for each one of the other side, a side is crowded."""
OFFERS, OFFERS_IN_A_CROWD = 6, 3
"""How many routes are listed for a place."""
BORDER = 1.5
"""Times the root of the number of destinations behind a border: how many of them may cross it."""
WINDOW = 1.5
"""Times the mean saving of the cheaper routes: a route that is dearer by less is nearly cheaper."""


def offers_to_try(costs: DistanceCosts, prices: Floats, count: int) -> Offers:
    """Where routes are free, and so all alike, the nearest sources make the offers."""
    if costs.rate.any() or costs.longest == 0:
        return best_offers(costs, prices, count)
    fixed = costs.base - prices
    slight = np.full(len(prices), COARSE_TOLERANCE * (np.abs(fixed).max() or 1.0) / costs.longest)
    by_distance = replace(costs, rate=slight, weight=np.ones(len(costs.weight)))
    (source, unit), exact = best_offers(by_distance, prices, count), best_offers(costs, prices)
    unit = np.where(unit < np.inf, fixed[source], np.inf)
    missed = exact.unit[:, 0] < unit[:, 0]
    source[missed, :1], unit[missed, :1] = exact.source[missed], exact.unit[missed]
    return Offers(source, unit)


def routes_of(offers: Offers, chosen: Flags) -> Ints:
    destination, rank = np.nonzero(chosen & (offers.unit < np.inf))
    return np.asarray(offers.source[destination, rank] * np.int64(len(chosen)) + destination)


def near_borders(problem: Tableau, offers: Offers) -> Flags:
    """The offers to the destinations that are nearest to changing their source.

    Each pair of sources has its own share of them, since a margin that is wide at one border may
    be narrow at another.
    """
    first, near = offers.source[:, 0].astype(np.int64), np.zeros(offers.unit.shape, bool)
    for rank in range(1, offers.unit.shape[-1]):
        torn = np.flatnonzero(offers.unit[:, rank] < np.inf)
        margin = offers.unit[torn, rank] - offers.unit[torn, 0]
        pair = first[torn] * problem.shape[0] + offers.source[torn, rank]
        near[torn[_least_of_each(pair, margin, BORDER / rank)], rank] = True
    near[:, 0] = near.any(axis=1)
    if problem.shortage_cost is not None and problem.distributions is None:
        margin = np.abs(problem.shortage_cost - offers.unit[:, 0])
        near[_least_of_each(first, margin, BORDER), 0] = True
    return near


def _least_of_each(group: NDArray[np.integer], value: Floats, factor: float) -> Ints:
    """The positions of each group's least values: `factor` times the root of its size."""
    order = np.argsort(value)
    order = order[np.argsort(group[order], kind="stable")]
    first = np.flatnonzero(np.diff(group[order], prepend=-1))
    size = np.diff(first, append=len(order))
    return order[np.arange(len(order)) < np.repeat(first + factor * np.sqrt(size), size)]


def best_of_sources(problem: Tableau, prices: Floats, bids: Floats) -> Ints:
    """Each source's best routes, given what the destinations pay; −inf for one that takes none."""
    costs, (m, n) = problem.distance_costs, problem.shape
    assert costs is not None
    is_crowded = m >= CROWD * n
    offers = offers_to_try(costs.transposed(), bids, OFFERS_IN_A_CROWD if is_crowded else OFFERS)
    chosen = (offers.unit < np.inf) & (problem.supply > 0)[:, None]
    if is_crowded:
        reduced = offers.unit + (costs.base - prices)[:, None]
        savings = -reduced[chosen & (reduced < 0)]
        chosen &= reduced < (WINDOW * savings.mean() if len(savings) else 0.0)
    source, rank = np.nonzero(chosen)
    return np.asarray(source * n + offers.source[source, rank])


def at_cheapest(problem: Tableau, prices: Floats, shipments: Plan) -> Plan:
    """Each demand from its cheapest source, whatever that holds. The shipments settle ties."""
    assert problem.distance_costs is not None
    offers, n = best_offers(problem.distance_costs, prices), problem.shape[1]
    least = offers.unit[:, 0]
    worth = np.full(n, np.inf) if problem.shortage_cost is None else problem.shortage_cost
    source, destination = problem.ends(shipments.route)
    unit = problem.route_costs(shipments.route) - prices[source]
    tolerance = NEGLIGIBLE * (np.abs(least) + np.abs(prices).max())
    tied = unit <= (np.minimum(least, worth) + tolerance)[destination]
    left = problem.demand - totals(destination[tied], shipments.amount[tied], n)
    rest = np.flatnonzero((left > SUM_ROUNDING * problem.demand) & (least + tolerance < worth))
    route = np.append(shipments.route[tied], offers.source[rest, 0] * np.int64(n) + rest)
    return Plan(route, np.append(shipments.amount[tied], left[rest]))
