"""The routes that a search has in play, and the sparse problem that they make.

Where certain demands far outnumber the sources, most lie well inside one source's territory. Such
a destination is *settled*: it keeps that source, or stays unserved, and is left out of the sparse
problem until pricing finds it a route that is cheaper or nearly so.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.box_pricing import Offers, best_offers
from solvers.model.locations import DistanceCosts
from solvers.model.problem import Plan, Routes, Tableau
from solvers.model.recourse import minimum_deliveries, recourse_for
from solvers.model.tolerances import COARSE_TOLERANCE, NEGLIGIBLE, SUM_ROUNDING, ZERO_TOLERANCE
from solvers.verify.base import totals

CROWD = 8
"""With this many places for each one of the other side, a side is crowded."""
OFFERS, OFFERS_IN_A_CROWD = 6, 3
"""How many routes are listed for a place."""
BORDER = 1.5
WINDOW = 1.5
"""A route is nearly cheaper within this many times the mean saving of its source's cheaper ones."""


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
    with np.errstate(invalid="ignore"):
        rest = np.flatnonzero((left > SUM_ROUNDING * problem.demand) & (least + tolerance < worth))
    route = np.append(shipments.route[tied], offers.source[rest, 0] * np.int64(n) + rest)
    return Plan(route, np.append(shipments.amount[tied], left[rest]))


class Candidates:
    def __init__(self, problem: Tableau, plan: Plan) -> None:
        """The plan need not meet every demand."""
        assert problem.distance_costs is not None
        self._problem, self._costs, (m, n) = problem, problem.distance_costs, problem.shape
        self._is_crowded = n >= CROWD * m
        self._ceiling = (
            np.full(n, np.inf) if problem.shortage_cost is None else problem.shortage_cost
        )
        if problem.distributions is None:
            self._takes, self._requires = problem.demand > 0, problem.demand > 0
            self._in_play = self._takes.copy()
        else:
            self._ceiling = recourse_for(problem, np.full(n, np.inf)).ceiling
            self._takes, self._in_play = np.ones((2, n), bool)
            self._requires = minimum_deliveries(problem) > 0
        self._home, self._home_cost = np.full(n, -1), np.full(n, np.inf)
        """A settled destination's source, or −1, and the cost of that route."""
        source, destination = problem.ends(plan.route)
        cost = problem.route_costs(plan.route)
        if self._is_crowded and problem.distributions is None:
            self._settle(source, destination, plan.amount, cost)
        listed = self._in_play[destination]
        self._route, self._cost = plan.route[listed], cost[listed]
        """In the order of their numbers."""

    def _settle(self, source: Ints, destination: Ints, amount: Floats, cost: Floats) -> None:
        demand = self._problem.demand
        shipments = np.bincount(destination, minlength=len(demand))
        whole = np.abs(amount - demand[destination]) <= np.minimum(SUM_ROUNDING * amount, 0.5)
        whole &= (shipments[destination] == 1) & (cost <= self._ceiling[destination])
        served = destination[whole]
        self._home[served], self._home_cost[served] = source[whole], cost[whole]
        self._in_play &= (self._home < 0) & ((shipments > 0) | np.isinf(self._ceiling))

    def paid(self, prices: Floats) -> Floats:
        """Each destination's price, by the candidates."""
        return np.minimum(self._cheapest(self._cost, self._home_cost, prices), self._ceiling)

    def _cheapest(self, cost: Floats, home_cost: Floats, prices: Floats) -> Floats:
        source, destination = self._problem.ends(self._route)
        least = home_cost - prices[self._home]
        np.minimum.at(least, destination, cost - prices[source])
        return least

    def add_cheaper(self, prices: Floats, is_first: bool) -> bool:
        """Add routes that undercut the candidates, and some that nearly do. False if none does."""
        paid, count = self.paid(prices), OFFERS_IN_A_CROWD if self._is_crowded else OFFERS
        offers = self._offers(self._costs, prices, paid, count)
        tolerance = ZERO_TOLERANCE * (np.abs(offers.unit[:, 0]) - prices[offers.source[:, 0]])
        saving = np.where(self._takes & (offers.unit[:, 0] < np.inf), paid, np.nan)
        saving -= offers.unit[:, 0]
        cheaper = saving > tolerance
        # Where a shortage is cheaper than a settled route, that is a saving too.
        dear = (self._home >= 0) & (
            self._home_cost - prices[self._home] > self._ceiling + tolerance
        )
        if not (is_first or cheaper.any() or dear.any()):
            return False
        chosen = self._takes[:, None] & (offers.unit < np.inf)
        if self._is_crowded:
            chosen &= self._near_borders(offers, paid) if is_first else cheaper[:, None]
            chosen[:, 0] |= cheaper
        routes = [_routes_of(offers, chosen, self._problem.shape[1])]
        if not self._is_crowded and (
            is_first or len(prices) > 2 * len(paid) or cheaper.mean() > 0.1
        ):
            routes.append(self._best_of_sources(prices, paid, is_first))
        return self._add(np.concatenate(routes), dear) or is_first

    def _offers(self, costs: DistanceCosts, prices: Floats, paid: Floats, count: int) -> Offers:
        """Where routes are free, and so all alike, those of the nearest sources."""
        if not costs.rate.any() and costs.longest > 0:
            slight = COARSE_TOLERANCE * (np.abs(costs.base - prices).max() or 1.0) / costs.longest
            by_distance = replace(
                costs, rate=np.full(len(prices), slight), weight=np.ones(len(paid))
            )
            offers, exact = best_offers(by_distance, prices, count), best_offers(costs, prices)
            unit = np.where(offers.unit < np.inf, (costs.base - prices)[offers.source], np.inf)
            missed = exact.unit[:, 0] < unit[:, 0]
            offers.source[missed, 0], unit[missed, 0] = (
                exact.source[missed, 0],
                exact.unit[missed, 0],
            )
            return Offers(offers.source, unit)
        return best_offers(costs, prices, count)

    def _near_borders(self, offers: Offers, paid: Floats) -> Flags:
        """Of the destinations between each pair of sources, those nearest to changing sides.

        The number that lie along a border grows as the root of the number within it.
        """
        m, near = self._problem.shape[0], np.zeros(offers.unit.shape, bool)
        for rank in range(1, near.shape[1]):
            rival = np.flatnonzero(self._takes & (offers.unit[:, rank] < np.inf))
            margin = offers.unit[rival, rank] - offers.unit[rival, 0]
            pair = offers.source[rival, 0] * np.int64(m) + offers.source[rival, rank]
            near[rival[_least_of_each(pair, margin, BORDER / rank)], rank] = True
        near[:, 0] = near.any(axis=1)
        if self._problem.shortage_cost is not None and self._problem.distributions is None:
            rival = np.flatnonzero(self._takes & (offers.unit[:, 0] < np.inf))
            margin = np.abs(self._ceiling[rival] - offers.unit[rival, 0])
            near[rival[_least_of_each(offers.source[rival, 0], margin, BORDER)], 0] = True
        return near

    def _best_of_sources(self, prices: Floats, paid: Floats, is_first: bool) -> Ints:
        bids = np.where(self._takes & (paid < np.inf), paid, -np.inf)
        m, n = self._problem.shape
        count = OFFERS_IN_A_CROWD if m >= CROWD * n else OFFERS
        offers = best_offers(self._costs.transposed(), bids, count)
        reduced = offers.unit + (self._costs.base - prices)[:, None]
        chosen = (offers.unit < np.inf) & (self._problem.supply > 0)[:, None]
        if m >= CROWD * n:
            savings = -reduced[chosen & (reduced < 0)]
            chosen &= reduced < (WINDOW * savings.mean() if len(savings) else 0.0)
        elif not is_first:
            chosen &= reduced[:, :1] < ZERO_TOLERANCE * prices[:, None]
        source, rank = np.nonzero(chosen)
        return np.asarray(source * n + offers.source[source, rank])

    def add_across(self, ray: Floats) -> bool:
        """Add routes that break a proof that the candidates allow no plan. False if none does."""
        no_cost = np.zeros(len(self._route)), np.where(self._home < 0, np.inf, 0.0)
        paid = self._cheapest(*no_cost, ray)
        offers = self._offers(self._costs.free(), ray, paid, OFFERS_IN_A_CROWD)
        chosen = (offers.unit < paid[:, None]) & self._requires[:, None]
        return self._add(_routes_of(offers, chosen, len(paid)), np.zeros(len(paid), bool))

    def unsettle_all(self) -> bool:
        return self._add(np.empty(0, np.int64), self._takes)

    def _add(self, routes: Ints, unsettled: Flags) -> bool:
        n = self._problem.shape[1]
        unsettled = unsettled.copy()
        unsettled[routes % n] = True
        joining = np.flatnonzero(unsettled & ~self._in_play)
        served = joining[self._home[joining] >= 0]
        known = len(self._route)
        routes = np.concatenate((self._route, routes, self._home[served] * n + served))
        routes.sort()
        self._route = routes[np.diff(routes, prepend=-1) > 0]
        self._cost = self._problem.route_costs(self._route)
        self._in_play[joining], self._home[joining], self._home_cost[joining] = True, -1, np.inf
        return len(self._route) > known or len(joining) > 0

    def sparse_problem(self) -> "SparseProblem":
        served = np.flatnonzero(self._home >= 0)
        settled = Plan(self._home[served] * len(self._home) + served, self._problem.demand[served])
        return SparseProblem(self._problem, self._route, self._cost, self._in_play, settled)


def _least_of_each(group: NDArray[np.integer], value: Floats, factor: float) -> Ints:
    """The positions of each group's least values: `factor` times the root of its size."""
    order = np.argsort(value)
    order = order[np.argsort(group[order], kind="stable")]
    first = np.flatnonzero(np.diff(group[order], prepend=-1))
    size = np.diff(first, append=len(order))
    return order[np.arange(len(order)) < np.repeat(first + factor * np.sqrt(size), size)]


def _routes_of(offers: Offers, chosen: Flags, destinations: int) -> Ints:
    destination, rank = np.nonzero(chosen)
    return np.asarray(offers.source[destination, rank] * np.int64(destinations) + destination)


class SparseProblem:
    """Some routes to the destinations in play, and the supply that the settled ones leave."""

    def __init__(
        self, whole: Tableau, route: Ints, cost: Floats, in_play: Flags, settled: Plan
    ) -> None:
        self._route, self._settled = route, settled
        source, destination = whole.ends(route)
        routes = Routes(source.astype("u4"), (np.cumsum(in_play) - 1)[destination].astype("u4"))
        if whole.distributions is not None:
            self.problem = replace(whole, cost=cost, routes=routes, distance_costs=None)
            return
        taken = totals(whole.ends(settled.route)[0], settled.amount, whole.shape[0])
        self.problem = Tableau(
            "transportation",
            np.maximum(whole.supply - taken, 0.0),
            whole.demand[in_play],
            cost,
            routes,
            shortage_cost=None if whole.shortage_cost is None else whole.shortage_cost[in_play],
        )

    def inward(self, plan: Plan) -> Plan:
        place = np.searchsorted(self._route, plan.route)
        listed = np.append(self._route, -1)[place] == plan.route
        return Plan(place[listed], plan.amount[listed])

    def outward(self, plan: Plan) -> Plan:
        used = plan.amount > 0
        route = np.concatenate((self._settled.route, self._route[plan.route[used]]))
        return Plan(route, np.concatenate((self._settled.amount, plan.amount[used])))
