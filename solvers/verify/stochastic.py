"""Bounds for the stochastic transportation problem.

A destination served alone at unit cost v pays the least of v × w + φ(w), where φ is its expected
shortage and surplus cost, and w runs from 0 to all the supply that can reach it.
"""

from functools import cached_property

import numpy as np

from solvers.model import recourse
from solvers.model.arrays import Floats
from solvers.model.problem import Plan, Tableau
from solvers.model.recourse import Recourse, recourse_of
from solvers.model.tolerances import COARSE_TOLERANCE
from solvers.verify.base import Bound, Valuation
from solvers.verify.cheapest import cheapest
from solvers.verify.sums import dot
from solvers.verify.tableau import TableauVerifier, destination_table


class StochasticVerifier(TableauVerifier):
    def __init__(self, problem: Tableau) -> None:
        super().__init__(problem)
        assert problem.distributions is not None
        assert problem.shortage_cost is not None
        assert problem.surplus_cost is not None
        self._demands = problem.distributions
        self._shortage_cost, self._surplus_cost = problem.shortage_cost, problem.surplus_cost

    def value(self, plan: Plan) -> Valuation:
        shipping_cost, delivered = self._ship(plan)
        shortage, surplus = recourse.expected_misses(self._demands, delivered)
        terms = {
            "shipping": (shipping_cost, plan.amount),
            "shortage": (self._shortage_cost, shortage),
            "surplus": (self._surplus_cost, surplus),
        }
        total = dot(*terms.values())
        # A delivery is itself a rounded sum, and the recourse costs magnify its last digit.
        steepness = np.abs(self._shortage_cost) + np.abs(self._surplus_cost)
        size = total.size + COARSE_TOLERANCE * dot((steepness, delivered)).value
        service_level = recourse.service_level(self._demands, delivered)
        return Valuation(
            total.value,
            size,
            plan,
            {name: dot(pair).value for name, pair in terms.items()},
            destination_table(delivered, shortage, surplus, service_level),
        )

    def bound(self, prices: Floats) -> Bound:
        prices = np.minimum(prices, 0.0) + 0.0
        # At a unit cost of the shortage cost or more, nothing is worth delivering.
        unit = np.minimum(cheapest(self.problem, prices), self._shortage_cost)
        delivered = recourse.least_deliveries(self.demand_costs, unit)
        shortage, surplus = recourse.expected_misses(self._demands, delivered)
        total = dot(
            (self.problem.supply, prices),
            (unit, delivered),
            (self._shortage_cost, shortage),
            (self._surplus_cost, surplus),
        )
        return Bound(self._safe(total, prices), total.size, prices, unit + 0.0)

    @cached_property
    def demand_costs(self) -> Recourse:
        """Its limits are all the supply that can reach each destination."""
        supply, gain = self.at_sources(self.problem.supply), self.problem.gain
        reach = self.into_destinations(supply if gain is None else supply * gain)
        return recourse_of(self._demands, self._shortage_cost, self._surplus_cost, reach)
