"""Qi's dual forest iteration method (1984), on all of a problem's routes.

`model` has the signs, `start` the first dual forest, `iteration` the steps and the cases, `balance`
the monotone equation, and `interrupted` the plan of section 10. An iteration ends at each new dual
forest.
"""

import numpy as np

from solvers.algorithms.stochastic.forest import EVENTS, flows_of, scratch_for
from solvers.algorithms.stochastic.interrupted import Planner
from solvers.algorithms.stochastic.iteration import iterate
from solvers.algorithms.stochastic.model import StochasticModel, model_of
from solvers.algorithms.stochastic.start import duals_of, first_forest
from solvers.model.arrays import Floats
from solvers.model.problem import Plan, Problem, Tableau
from solvers.primitives.budget import ITERATIONS, LIMIT, WORK
from solvers.primitives.search import EMPTY_PLAN, Search, Start


def begin(problem: Problem, start: Start | None) -> "DualForest":
    assert isinstance(problem, Tableau)
    plan = EMPTY_PLAN if start is None or start.plan is None else start.plan
    search = DualForest(model_of(problem), duals_of(start, problem.shape[0]), plan)
    search.warm = start is not None and start.prices is not None
    return search


class DualForest(Search):
    method = "dual_forest"

    def __init__(self, model: StochasticModel, dual: Floats, plan: Plan) -> None:
        self._model, self._sources = model, len(dual)
        self.work = 0
        self.forest = first_forest(model, dual, plan)
        self._scratch, self._planner = scratch_for(self.forest), Planner(model)

    @property
    def events(self) -> dict[str, int]:
        """How often each case, each step and the rule against cycling have occurred."""
        return dict(zip(EVENTS, self.forest.counts.tolist(), strict=False))

    def advance(self, work: int, iteration_limit: int) -> None:
        recourse, routes = self._model.recourse, self._model.routes
        budget = self.forest.budget
        budget[WORK], budget[LIMIT] = work, iteration_limit
        self.finished = iterate(self.forest, recourse, routes, self._scratch)
        self.work += work - int(budget[WORK])
        self.iterations = int(budget[ITERATIONS])

    def duals(self) -> Floats:
        return np.maximum(self.forest.price[: self._sources], 0.0)

    def prices(self) -> Floats:
        return -self.duals()

    def flows(self) -> Plan:
        """Of either sign, until the search has finished."""
        return flows_of(self.forest)

    def plan(self, seconds: float) -> Plan:
        flows = self.flows()
        if self.finished:
            return self._model.within_supply(flows)
        wanted = self.forest.amount[self._sources :]
        return self._planner.plan(self.duals(), wanted, flows, seconds)
