"""Qi's method on the few routes that are likely to matter.

At the pool's optimum all routes are priced. Any that would be cheaper join the pool, and the method
goes on. Each of its iterations works on whole trees, so it is quick only from a good start.
"""

from dataclasses import replace

import numpy as np

from solvers.algorithms.stochastic.dual_forest import DualForest
from solvers.algorithms.stochastic.model import StochasticModel
from solvers.algorithms.stochastic.routes import NO_ROUTE, best_offers, routes_of
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Plan, Routes
from solvers.primitives.budget import ITERATIONS, WORK, Steps

LISTED = 8
"""The most routes that one scan lists for a place."""


class PooledForest:
    def __init__(self, model: StochasticModel, dual: Floats, flows: Plan, budget: Ints) -> None:
        self._model, self.dual, self.flows, self._budget = model, dual, flows, budget

    def steps(self, window: float, allowance: int) -> Steps[bool]:
        """From the routes within `window` of the cheapest. True if it ends within so much work."""
        model, budget = self._model, self._budget
        likely = model.cheapest_routes(self.dual, window, LISTED)
        while allowance > 0:
            pool = Pool(model, self.dual, likely, self.flows.route)
            before = int(budget[ITERATIONS])
            forest = DualForest(pool.model, self.dual, pool.inward(self.flows))
            budget[WORK] -= len(model.routes.cost) + 30 * len(pool.route)
            while allowance > forest.work and not forest.finished:
                yield
                spent, (work, _, limit) = forest.work, budget.tolist()
                forest.advance(min(work, allowance - spent), limit - before)
                budget[WORK] -= forest.work - spent
                budget[ITERATIONS] = before + forest.iterations
            if not forest.finished:
                break
            self.dual, self.flows = forest.duals(), pool.outward(forest.flows())
            cheaper = model.cheaper_routes(self.dual, pool.model.prices_at(self.dual), LISTED)
            if not len(cheaper):
                return True
            likely, allowance = np.concatenate((pool.route, cheaper)), allowance - forest.work
        return False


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
