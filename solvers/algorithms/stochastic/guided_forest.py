"""The fastest route to an optimal forest: a guess, and then Qi's method on a pool of routes.

At the pool's optimum all routes are priced. Any that would be cheaper join the pool, and the method
goes on. Each of its iterations works on whole trees, so it is quick only from a good guess, and it
is given a budget. The guesses come in this order:

1. a warm start;
2. Newton's method on the smoothed dual;
3. the network simplex method, on ever finer linear pieces of φ. This sorts out ties.

An iteration is one of Qi's, a Newton step, or a solve on linear pieces.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from solvers.algorithms.stochastic.balance import SLOW_EFFORT, SLOW_FAMILIES
from solvers.algorithms.stochastic.dual_forest import DualForest
from solvers.algorithms.stochastic.guess import LISTED, Guess
from solvers.algorithms.stochastic.interrupted import Planner
from solvers.algorithms.stochastic.model import Model
from solvers.algorithms.stochastic.pool import Pool
from solvers.algorithms.stochastic.shipping import Shipping
from solvers.algorithms.stochastic.start import NOTHING, rents_of, tightened
from solvers.model.arrays import Floats
from solvers.model.problem import Plan
from solvers.model.recourse import least_deliveries
from solvers.primitives.search import Search, Start

BUDGET = 5000
"""The work for each place that Qi's method may spend on one guess."""
MOST_REFINEMENTS = 12
PIECES, MOST_PIECES, FURTHEST = 4, 128, 64.0
"""Linear pieces end at the best deliveries for some prices, from 1 to `FURTHEST` spacings on each
side of the present one. Where the sources outnumber the destinations, more pieces cost little."""


class GuidedForest(Search):
    """The stages are generators. Each pauses when it has done some of the work that is left."""

    method = "guided_dual_forest"

    def __init__(self, model: Model, start: Start | None) -> None:
        self._model, self._rent = model, rents_of(start, model.problem.shape[0])
        self.warm = start is not None and start.prices is not None
        self._flows = NOTHING if start is None or start.plan is None else start.plan
        self._work_left = self._limit = 0
        self._planner = Planner(model)
        self._course = self._whole_course()

    def advance(self, work: int, iteration_limit: int) -> None:
        self._work_left, self._limit = work, iteration_limit
        while self._work_left > 0 and self.iterations < iteration_limit and not self.finished:
            next(self._course, None)

    def prices(self) -> Floats:
        return -self._rent

    def plan(self, seconds: float) -> Plan:
        model = self._model
        if self.finished:
            return model.within_supply(self._flows)
        wanted = least_deliveries(model.recourse, model.prices_at(self._rent))
        return self._planner.plan(self._rent, wanted, self._flows, seconds)

    def _whole_course(self) -> Iterator[None]:
        slow = np.isin(self._model.recourse.demands.family, SLOW_FAMILIES).sum()
        budget = BUDGET * (sum(self._model.problem.shape) + int(slow) * SLOW_EFFORT // 50)
        if self.warm and (yield from self._finish(np.inf, budget // 4)):
            return
        spacing = yield from self._guess()
        for _ in range(MOST_REFINEMENTS):
            if (yield from self._finish(4 * spacing, budget)):
                return
            spacing = yield from self._solve_on_pieces(spacing)
        yield from self._finish(np.inf, 2**62)

    def _guess(self) -> Generator[None, None, float]:
        """Returns about how far the rents may still be from the optimal ones."""
        guess, charged = Guess(self._model, self._rent), 0
        for _ in guess.steps():
            self.iterations += 1
            self._work_left -= guess.work - charged
            charged, self._rent = guess.work, guess.rent
            if self._work_left <= 0 or self.iterations >= self._limit:
                self._flows = guess.flows()
            yield
        self._flows = guess.flows()
        self._rent = tightened(self._model, guess.rent, self._flows)
        return guess.window

    def _solve_on_pieces(self, spacing: float) -> Generator[None, None, float]:
        """Returns the spacing for the next time."""
        model, price = self._model, self._model.prices_at(self._rent)
        wanted, floor = model.delivered(self._flows), model.prices_at(0 * self._rent)
        count = min(PIECES * math.ceil(len(self._rent) / len(price)), MOST_PIECES)
        away = spacing * np.geomspace(1, FURTHEST, count)
        prices = [*np.maximum(price + np.append(away, -away)[:, None], floor), floor]
        ends = [least_deliveries(model.recourse, each) for each in prices]
        shipping = Shipping(model, wanted)
        shipping.allow(np.sort([0 * wanted, wanted, *ends], axis=0))
        shipping.start_from(self._rent, self._flows, 4 * spacing)
        self._work_left -= 1000 * len(price)
        while not shipping.finished:
            yield
            self._work_left -= shipping.run(self._work_left)
        self._rent, self._flows = shipping.rents(), shipping.flows()
        self.iterations += 1
        yield
        moved = np.abs(model.prices_at(self._rent) - price).mean()
        return float(max(moved, spacing)) / (2 * count)

    def _finish(self, window: float, budget: int) -> Generator[None, None, bool]:
        """Qi's method, from the routes within `window` of the cheapest. True if it finishes."""
        model, given = self._model, (self._rent, self._flows)
        likely = model.cheapest_routes(self._rent, window, LISTED)
        while budget > 0:
            pool, before = Pool(model, self._rent, likely, self._flows.route), self.iterations
            forest = DualForest(pool.model, self._rent, pool.inward(self._flows))
            self._work_left -= len(model.routes.cost) + 30 * len(pool.route)
            while budget > forest.work and not forest.finished:
                yield
                spent = forest.work
                forest.advance(min(self._work_left, budget - spent), self._limit - before)
                self._work_left -= forest.work - spent
                self.iterations = before + forest.iterations
                self._rent, self._flows = forest.rents(), pool.outward(forest.flows())
            cheaper = model.cheaper_routes(self._rent, pool.model.prices_at(self._rent), LISTED)
            if forest.finished and not len(cheaper):
                self.finished = True
                return True
            likely, budget = np.concatenate((pool.route, cheaper)), budget - forest.work
        self._rent, self._flows = given
        return False
