"""Bounds for the stochastic transportation problem.

A destination served alone at unit cost v pays the least of v × w + φ(w), where φ is its expected
shortage and surplus cost. w runs from what its service level asks for to all the supply that can
reach it, in whole packs if there are packs.
"""

from functools import cached_property

import numpy as np

from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.demands import means
from solvers.model.problem import Plan
from solvers.model.recourse import Recourse, expected_misses, least_deliveries, recourse_for
from solvers.model.tolerances import COARSE_TOLERANCE, TOLERANCE
from solvers.verify.base import Bound, InfeasiblePlan, Valuation, label
from solvers.verify.cheapest import cheapest, cheapest_with_recourse
from solvers.verify.sums import dot
from solvers.verify.tableau import TableauVerifier

_FLOODED = 0.99
"""The share of a delivery that is left over, beyond which its terms are added in another order."""


class StochasticVerifier(TableauVerifier):
    def value(self, plan: Plan) -> Valuation:
        shipping_cost, delivered = self._ship(plan)
        self._check_restrictions(plan, delivered)
        recourse, misses = self.demand_costs, self._misses(delivered)
        if (flooded := misses[1][1] > _FLOODED * (recourse.committed + delivered)).any():
            return self._flooded_value(plan, shipping_cost, delivered, flooded)
        total = dot((shipping_cost, plan.amount), *misses)
        # A delivery is itself a rounded sum, and the recourse costs magnify its last digit.
        steepness = np.abs(recourse.shortage_cost) + np.abs(recourse.surplus_cost)
        size = total.size + COARSE_TOLERANCE * dot((steepness, delivered)).value
        return Valuation(total.value, size, plan)

    def _flooded_value(
        self, plan: Plan, shipping_cost: Floats, delivered: Floats, flooded: Flags
    ) -> Valuation:
        """The same where some destinations get far more than they can sell.

        There the surplus is delivery − mean + shortage. Its salvage is set against each route's
        cost before the amounts come in, so that two huge sums need not cancel.
        """
        problem, recourse = self.problem, self.demand_costs
        (shortage_cost, shortage), (surplus_cost, surplus) = self._misses(delivered)
        above_zero, below_zero = expected_misses(recourse.demands, np.zeros(len(delivered)))
        rest = recourse.committed - (above_zero - below_zero) + shortage
        salvage = (surplus_cost * flooded)[problem.ends(plan.route)[1]]
        if problem.gain is not None:
            salvage *= problem.gain.reshape(-1)[plan.route]
        total = dot(
            (shipping_cost + salvage, plan.amount),
            (shortage_cost, shortage),
            (surplus_cost, np.where(flooded, rest, surplus)),
        )
        steepness = np.abs(shortage_cost) + np.abs(surplus_cost)
        counted = dot((steepness, np.where(flooded, above_zero, delivered))).value
        return Valuation(total.value, total.size + COARSE_TOLERANCE * counted, plan)

    @cached_property
    def amount_scale(self) -> float:
        return float(means(self.demand_costs.demands).max(initial=0.0))

    def _check_restrictions(self, plan: Plan, delivered: Floats) -> None:
        problem, recourse = self.problem, self.demand_costs
        if (short := delivered < recourse.least * (1 - 2 * TOLERANCE)).any():
            at = int(short.argmax())
            gets, needs = recourse.committed[at] + (delivered[at], recourse.least[at])
            raise InfeasiblePlan(
                f"destination {label(problem.destinations, at)} gets {gets:.15g}, "
                f"and its service level needs {needs:.15g}"
            )
        if recourse.pack:
            packs = plan.amount / recourse.pack
            split = np.abs(packs - np.rint(packs)) > np.minimum(TOLERANCE * packs, 0.01)
            self._refuse(plan, split, "which is not whole packs")

    def _misses(self, delivered: Floats) -> list[tuple[Floats, Floats]]:
        """The terms of φ: each expected miss with its price."""
        recourse = self.demand_costs
        shortage, surplus = expected_misses(recourse.demands, recourse.committed + delivered)
        return [(recourse.shortage_cost, shortage), (recourse.surplus_cost, surplus)]

    def bound(self, prices: Floats) -> Bound:
        prices, recourse = np.minimum(prices, 0.0) + 0.0, self.demand_costs
        if self.problem.capacity is None:
            unit, saving = np.minimum(cheapest(self.problem, prices), recourse.ceiling), np.empty(0)
        else:
            unit, saving = self._cheapest_within_capacities(prices)
        delivered = np.maximum(least_deliveries(recourse, unit), recourse.least)
        total = dot(
            (self.problem.supply, prices),
            (unit, delivered),
            *self._misses(delivered),
            (saving, np.full(len(saving), -1.0)),
        )
        return Bound(self._safe(total, prices), total.size, prices, unit + 0.0)

    def _fill_cheapest_first(
        self, first: Ints, unit: Floats, room: Floats, at: slice, marginal: Floats, saving: Floats
    ) -> None:
        cheapest_with_recourse(first, unit, room, self.demand_costs, at.start, marginal, saving)

    @cached_property
    def demand_costs(self) -> Recourse:
        """Its limits are all the supply that can reach each destination."""
        supply, gain = self.problem.at_sources(self.problem.supply), self.problem.gain
        reach = self.into_destinations(supply if gain is None else supply * gain)
        return recourse_for(self.problem, reach)
