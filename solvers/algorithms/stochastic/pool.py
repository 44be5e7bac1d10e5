"""A problem cut down to the few routes that are likely to matter."""

from dataclasses import replace

import numpy as np

from solvers.algorithms.stochastic.model import StochasticModel
from solvers.algorithms.stochastic.routes import NO_ROUTE, best_offers, routes_of
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Plan, Routes


class Pool:
    """`model` has only the pool's routes, numbered anew. `route` has their numbers in the whole."""

    def __init__(self, whole: StochasticModel, dual: Floats, *lists: Ints) -> None:
        """The listed routes, and for a source that has none of them, its best at these prices."""
        route = np.concatenate(lists)
        unlisted = np.flatnonzero(
            np.bincount(whole.problem.ends(route)[0], minlength=len(dual)) == 0
        )
        if len(unlisted):
            _, best = best_offers(whole.routes, whole.prices_at(dual), unlisted)
            route = np.concatenate((route, best[best != NO_ROUTE]))
        route.sort()
        self.route: Ints = route[np.diff(route, prepend=-1) > 0]
        ends = Routes(*(end.astype(np.uint32) for end in whole.problem.ends(self.route)))
        problem = replace(whole.problem, cost=whole.routes.cost[self.route], routes=ends)
        self.model = replace(whole, problem=problem, routes=routes_of(problem))

    def inward(self, plan: Plan) -> Plan:
        """A plan of the whole problem that keeps to the pool, in the pool's numbers."""
        return Plan(np.searchsorted(self.route, plan.route), plan.amount)

    def outward(self, plan: Plan) -> Plan:
        return Plan(self.route[plan.route], plan.amount)
