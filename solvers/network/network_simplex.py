"""The primal network simplex method on all of a problem's arcs. An iteration is a pivot."""

import numpy as np

from solvers.arrays import Floats
from solvers.network.plain import PlainForm
from solvers.network.repair import repair
from solvers.network.simplex import Simplex
from solvers.network.smallest_prices import smallest_prices
from solvers.problem import Plan, Problem
from solvers.search import Search, Start

_FIRST_PENALTY = 0.05
"""In a warm start, as a share of the mean cost of the routes in use."""


def begin(problem: Problem, start: Start | None) -> Search:
    return NetworkSimplex(problem, start)


class NetworkSimplex(Search):
    method = "network_simplex"

    def __init__(self, problem: Problem, start: Start | None) -> None:
        self._form = form = PlainForm(problem)
        self._simplex = Simplex(form.supply, form.arcs, form.leeway)
        self._optimum: Plan | None = None
        if start is not None and start.plan is not None:
            self.warm = True
            flow = form.flow(start.plan)
            used = np.flatnonzero(flow)
            paid = np.abs(form.arcs.cost[used]).sum() / max(len(used), 1)
            prices = form.node_prices(start.prices)
            self._simplex.start_from(used, flow[used], prices, _FIRST_PENALTY * paid)

    def advance(self, work: int, iteration_limit: int) -> None:
        form, simplex = self._form, self._simplex
        simplex.run(work, iteration_limit)
        self.iterations, self.finished = simplex.pivots, simplex.finished
        if not self.finished:
            return
        if not simplex.feasible:
            self.verdict = form.infeasible(simplex.stuck())
        elif simplex.endless_cycle is not None:
            self.verdict = form.unbounded(simplex.endless_cycle)
        else:
            self._optimum = form.plan(simplex.flows())

    def prices(self) -> Floats:
        prices = self._form.prices(self._simplex.prices())
        if self._optimum is None:
            return prices
        return smallest_prices(self._form.problem, self._optimum, prices)

    def plan(self, seconds: float) -> Plan | None:
        form, simplex = self._form, self._simplex
        if self._optimum is not None:
            return self._optimum
        if simplex.feasible:
            return form.plan(simplex.flows())
        return repair(form.problem, self.prices(), form.shipments(simplex.flows()), seconds)
