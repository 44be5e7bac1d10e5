"""From any prices and any shipments to a plan, without a list of routes.

The shipments are cut down to what fits. What is still needed comes from the cheapest sources that
have some supply left, for a few rounds, and then by the north-west corner rule in the boxes' order.
With every route open, that always makes a plan.
"""

import numpy as np

from solvers.algorithms.network_simplex.repair import corner_cells, cut_to_fit
from solvers.model.arrays import Floats, Ints
from solvers.model.box_pricing import best_offers, least_costs
from solvers.model.boxes import boxes_of
from solvers.model.problem import Plan, Tableau
from solvers.model.recourse import least_deliveries, minimum_deliveries, recourse_for
from solvers.model.tolerances import SOLVER_TOLERANCE, SUM_ROUNDING
from solvers.verify.base import totals

ROUNDS = 8
MOST_OFFERS = 400_000
"""Over all the rounds, so that a stop need not wait long."""


def wanted_at(problem: Tableau, prices: Floats) -> Floats:
    """What each destination would take at these prices."""
    if problem.distributions is None:
        return problem.demand
    assert problem.distance_costs is not None
    recourse = recourse_for(problem, np.full(problem.shape[1], problem.supply.sum()))
    unit = np.minimum(least_costs(problem.distance_costs, prices), recourse.ceiling)
    return np.maximum(least_deliveries(recourse, unit), recourse.least)


def filled(problem: Tableau, prices: Floats, shipments: Plan, wanted: Floats) -> Plan | None:
    """A plan that comes near to what is `wanted`, or None if something required stays unmet."""
    filling = _Filling(problem, prices, shipments)
    if problem.distributions is not None or problem.shortage_cost is None:
        required = problem.demand if problem.distributions is None else minimum_deliveries(problem)
        if not filling.serve_all(required):
            return None
        wanted = wanted - required
    if wanted.any():
        filling.serve_where_it_pays(wanted)
    return filling.plan()


def merged(*plans: Plan) -> Plan:
    route, place = np.unique(np.concatenate([each.route for each in plans]), return_inverse=True)
    return Plan(route, totals(place, np.concatenate([each.amount for each in plans]), len(route)))


class _Filling:
    """With a `pack_size`, it counts in packs."""

    def __init__(self, problem: Tableau, prices: Floats, shipments: Plan) -> None:
        assert problem.distance_costs is not None
        self._problem, self._costs, self._prices = problem, problem.distance_costs, prices
        kept = (shipments.amount > 0) & (problem.route_costs(shipments.route) < np.inf)
        self._hints = Plan(shipments.route[kept], self._counted(shipments.amount[kept]))
        self._supply = self._counted(problem.supply)
        self._shipped = [Plan(np.empty(0, np.int64), np.empty(0))]

    def _counted(self, amounts: Floats) -> Floats:
        pack = self._problem.pack_size
        if pack is None and not self._problem.whole_amounts:
            return amounts.copy()
        return np.rint(amounts / (pack or 1.0))

    def serve_all(self, required: Floats) -> bool:
        need = self._counted(required)
        is_exact = self._problem.whole_amounts or self._problem.pack_size
        slack = need * (0.0 if is_exact else SUM_ROUNDING)
        if not is_exact and need.sum() > (1 - SUM_ROUNDING) * self._supply.sum():
            self._supply *= 1 + min(SOLVER_TOLERANCE, 100 * SUM_ROUNDING)
        self._follow_hints(need)
        least_rounds = ROUNDS if self._costs.reach < np.inf else 0
        self._serve_cheapest_first(need, slack, np.full(len(need), np.inf), least_rounds)
        if (need > slack).any():
            self._serve_in_order(need, slack)
        return bool((need <= slack).all())

    def serve_where_it_pays(self, wanted: Floats) -> None:
        assert self._problem.shortage_cost is not None
        need = self._counted(wanted)
        slack = SUM_ROUNDING * need
        self._follow_hints(need)
        self._serve_cheapest_first(need, slack, self._problem.shortage_cost, 1)

    def _follow_hints(self, need: Floats) -> None:
        route, amount = self._hints
        amount -= self._ship(*self._problem.ends(route), amount, need)

    def _serve_cheapest_first(
        self, need: Floats, slack: Floats, worth: Floats, least_rounds: int
    ) -> None:
        """Where many are in need there are fewer rounds, down to `least_rounds`."""
        needy = np.flatnonzero(need > slack)
        dust = SUM_ROUNDING * np.minimum(self._counted(self._problem.supply), 1e11)
        costs = self._costs.to(needy)
        rounds = min(max(MOST_OFFERS // len(needy), least_rounds), ROUNDS) if len(needy) else 0
        for _ in range(rounds):
            offers = best_offers(costs, np.where(self._supply > dust, self._prices, -np.inf))
            source = offers.source[:, 0].astype(np.int64)
            pays = offers.unit[:, 0] + self._prices[source] < worth[needy]
            if not (pays := pays & (need[needy] > slack[needy])).any():
                return
            self._ship(source[pays], needy[pays], need[needy[pays]], need)

    def _serve_in_order(self, need: Floats, slack: Floats) -> None:
        rows, columns = (
            boxes_of(side).order for side in (self._costs.sources, self._costs.destinations)
        )
        source, destination = np.empty((2, len(rows) + len(columns)), np.int64)
        left = self._supply[rows], np.where(need > slack, need, 0.0)[columns]
        count = corner_cells(*left, source, destination)
        source = rows[source[:count]].astype(np.int64)
        destination = columns[destination[:count]].astype(np.int64)
        is_open = self._costs.along(source, destination) < np.inf
        ends = source[is_open], destination[is_open]
        self._ship(*ends, need[ends[1]], need)

    def _ship(self, source: Ints, destination: Ints, most: Floats, need: Floats) -> Floats:
        amount = most.copy()
        cut_to_fit(source, destination, self._supply, need, amount)
        used = amount > 0
        self._shipped.append(Plan(source[used] * len(need) + destination[used], amount[used]))
        return amount

    def plan(self) -> Plan:
        route, amount = merged(*self._shipped)
        return Plan(route, amount * (self._problem.pack_size or 1.0))
