"""The fastest route to an optimal forest: a guess, and then Qi's method on a pool of routes.

At the pool's optimum all routes are priced. Any that would be cheaper join the pool, and the method
goes on. Each of its iterations works on whole trees, so it is quick only from a good guess, and it
is given an allowance. The guesses come in this order:

1. a warm start;
2. Newton's method on the smoothed dual;
3. the network simplex method, on ever finer linear pieces of φ. This sorts out ties.

An iteration is one of Qi's, a Newton step, or a solve on linear pieces.
"""

import math

import numpy as np

from solvers.algorithms.stochastic.balance import SLOW_EFFORT, SLOW_FAMILIES
from solvers.algorithms.stochastic.dual_forest import DualForest
from solvers.algorithms.stochastic.guess import LISTED, Guess
from solvers.algorithms.stochastic.interrupted import Planner
from solvers.algorithms.stochastic.model import StochasticModel
from solvers.algorithms.stochastic.pool import Pool
from solvers.algorithms.stochastic.shipping import Shipping
from solvers.algorithms.stochastic.start import duals_of, tightened
from solvers.model.arrays import Floats
from solvers.model.problem import Plan
from solvers.model.recourse import least_deliveries
from solvers.primitives.budget import ITERATIONS, UNLIMITED, WORK, ResumableSearch, Steps, is_spent
from solvers.primitives.search import EMPTY_PLAN, Start

ALLOWANCE = 5000
"""The work for each place that Qi's method may spend on one guess."""
MOST_REFINEMENTS = 12
PIECES, MOST_PIECES, FURTHEST = 4, 128, 64.0
"""Linear pieces end at the best deliveries for some prices, from 1 to `FURTHEST` spacings on each
side of the present one. Where the sources outnumber the destinations, more pieces cost little."""


class GuidedForest(ResumableSearch):
    method = "guided_dual_forest"

    def __init__(self, model: StochasticModel, start: Start | None) -> None:
        super().__init__()
        self._model, self._dual = model, duals_of(start, model.problem.shape[0])
        self.warm = start is not None and start.prices is not None
        self._flows = EMPTY_PLAN if start is None or start.plan is None else start.plan
        self._planner = Planner(model)

    def prices(self) -> Floats:
        return -self._dual

    def plan(self, seconds: float) -> Plan:
        model = self._model
        if self.finished:
            return model.within_supply(self._flows)
        wanted = least_deliveries(model.recourse, model.prices_at(self._dual))
        return self._planner.plan(self._dual, wanted, self._flows, seconds)

    def steps(self) -> Steps[None]:
        slow = np.isin(self._model.recourse.demands.family, SLOW_FAMILIES).sum()
        allowance = ALLOWANCE * (sum(self._model.problem.shape) + int(slow) * SLOW_EFFORT // 50)
        if self.warm and (yield from self._finish(np.inf, allowance // 4)):
            return
        spacing = yield from self._guess()
        for _ in range(MOST_REFINEMENTS):
            if (yield from self._finish(4 * spacing, allowance)):
                return
            spacing = yield from self._solve_on_pieces(spacing)
        yield from self._finish(np.inf, UNLIMITED)

    def _guess(self) -> Steps[float]:
        """Returns about how far the dual prices may still be from the optimal ones."""
        guess = Guess(self._model, self._dual, self.budget)
        for _ in guess.steps():
            self.budget[ITERATIONS] += 1
            self._dual = guess.dual
            if is_spent(self.budget):
                self._flows = guess.flows()
            yield
        self._flows = guess.flows()
        self._dual = tightened(self._model, guess.dual, self._flows)
        return guess.window

    def _solve_on_pieces(self, spacing: float) -> Steps[float]:
        """Returns the spacing for the next time."""
        model, price = self._model, self._model.prices_at(self._dual)
        wanted, floor = model.delivered(self._flows), model.prices_at(0 * self._dual)
        count = min(PIECES * math.ceil(len(self._dual) / len(price)), MOST_PIECES)
        away = spacing * np.geomspace(1, FURTHEST, count)
        prices = [*np.maximum(price + np.append(away, -away)[:, None], floor), floor]
        ends = [least_deliveries(model.recourse, each) for each in prices]
        shipping = Shipping(model, wanted)
        shipping.allow(np.sort([0 * wanted, model.recourse.least, wanted, *ends], axis=0))
        shipping.start_from(self._dual, self._flows, 4 * spacing)
        self.budget[WORK] -= 1000 * len(price)
        while not shipping.finished:
            yield
            self.budget[WORK] -= shipping.run(int(self.budget[WORK]))
        self._dual, self._flows = shipping.duals(), shipping.flows()
        self.budget[ITERATIONS] += 1
        yield
        moved = np.abs(model.prices_at(self._dual) - price).mean()
        return float(max(moved, spacing)) / (2 * count)

    def _finish(self, window: float, allowance: int) -> Steps[bool]:
        """Qi's method, from the routes within `window` of the cheapest. True if it finishes."""
        model, given = self._model, (self._dual, self._flows)
        likely = model.cheapest_routes(self._dual, window, LISTED)
        while allowance > 0:
            pool = Pool(model, self._dual, likely, self._flows.route)
            before = int(self.budget[ITERATIONS])
            forest = DualForest(pool.model, self._dual, pool.inward(self._flows))
            self.budget[WORK] -= len(model.routes.cost) + 30 * len(pool.route)
            while allowance > forest.work and not forest.finished:
                yield
                spent, (work, _, limit) = forest.work, self.budget.tolist()
                forest.advance(min(work, allowance - spent), limit - before)
                self.budget[WORK] -= forest.work - spent
                self.budget[ITERATIONS] = before + forest.iterations
                self._dual, self._flows = forest.duals(), pool.outward(forest.flows())
            cheaper = model.cheaper_routes(self._dual, pool.model.prices_at(self._dual), LISTED)
            if forest.finished and not len(cheaper):
                return True
            likely, allowance = np.concatenate((pool.route, cheaper)), allowance - forest.work
        self._dual, self._flows = given
        return False
