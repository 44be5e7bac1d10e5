"""A stochastic transportation problem without gains, as the searches of this package hold it.

    minimise  Σ cost × x + Σ φ(w),  where x ≥ 0 keeps within each supply a, and delivers w.

Each source has a rent, which is −u in the paper, and each destination a price v. A route's reduced
cost is its cost + rent − v. A plan is optimal if no reduced cost is negative, it uses only routes
of reduced cost 0, a source with supply to spare has no rent, and −v is a slope of φ at each w.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.problem import Plan, Routes, Tableau
from solvers.stochastic.recourse import Recourse, recourse_of
from solvers.stochastic.routes import RouteSet, cheapest, routes_of
from solvers.verify.base import totals

BLUR = 2.0**-48
"""Prices are equal within this share of the largest price that went into them."""


@dataclass(frozen=True)
class Model:
    problem: Tableau
    routes: RouteSet
    recourse: Recourse
    grain: float
    """A difference in price that is too small to matter, even where all prices are 0."""

    def prices_at(self, rent: Floats) -> Floats:
        """Each destination's v. It stops at the shortage cost, where nothing is worth sending."""
        return cheapest(self.routes, rent, self.recourse.shortage_cost)

    def blur(self, size: Floats) -> Floats:
        return BLUR * np.abs(size) + self.grain

    def restricted_to(self, route: Ints) -> "Model":
        """With only these routes, which are ascending, and are numbered anew by their position."""
        ends = Routes(*(end.astype(np.uint32) for end in self.problem.ends(route)))
        problem = replace(self.problem, cost=self.routes.cost[route], routes=ends)
        return replace(self, problem=problem, routes=routes_of(problem))

    def within_supply(self, plan: Plan) -> Plan:
        """The positive shipments, scaled down at each source that sends more than it has."""
        route, amount = (field[plan.amount > 0] for field in plan)
        supply, source = self.problem.supply, self.problem.ends(route)[0]
        sent = totals(source, amount, len(supply))
        over = sent > supply * (1 + 1e-13)
        return Plan(route, amount * np.divide(supply, sent, np.ones(len(sent)), where=over)[source])


def model_of(problem: Tableau) -> Model:
    shortage, surplus = problem.shortage_cost, problem.surplus_cost
    assert problem.distributions is not None and shortage is not None and surplus is not None
    # Beyond all the supply, so that it keeps w finite and yet never holds at an optimum.
    limit = np.full(len(shortage), 2 * problem.supply.sum() or 1.0)
    sizes = np.abs(np.concatenate((shortage, surplus)))
    grain = 2.0**-58 * float(sizes.min(where=sizes > 0, initial=1.0))
    recourse = recourse_of(problem.distributions, shortage, surplus, limit)
    return Model(problem, routes_of(problem), recourse, grain)
