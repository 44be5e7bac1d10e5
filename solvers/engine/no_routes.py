"""A problem without a single route or arc, which leaves an algorithm nothing to work on."""

import numpy as np

from solvers.engine.outcome import NO_PLAN
from solvers.model.arrays import Floats
from solvers.model.problem import Network, Plan, Problem
from solvers.model.recourse import minimum_deliveries
from solvers.model.verdicts import Infeasible
from solvers.primitives.search import Search, Start


class NoRoutes(Search):
    method = "no_routes"
    finished = warm = True

    def __init__(self, problem: Problem, start: Start | None) -> None:
        self._prices = np.zeros(problem.shape[0])
        if isinstance(problem, Network):
            unmet = problem.supply < 0
            stuck = (problem.supply > 0) & ~problem.limited
            if unmet.any() or stuck.any():
                self.verdict = Infeasible(
                    -unmet.astype(float) if unmet.any() else stuck.astype(float)
                )
        elif (problem.shortage_cost is None and problem.demand.any()) or minimum_deliveries(
            problem
        ).any():
            self.verdict = Infeasible(self._prices)

    def advance(self, work: int, iteration_limit: int) -> None:
        """There is nothing to do."""

    def prices(self) -> Floats:
        return self._prices

    def plan(self, seconds: float) -> Plan | None:
        return None if self.verdict else NO_PLAN
