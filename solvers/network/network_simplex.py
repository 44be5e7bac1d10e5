"""The primal network simplex method on all of a problem's arcs. An iteration is a pivot."""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.network.plain import Arcs, PlainForm
from solvers.network.repair import repair
from solvers.network.simplex import Simplex
from solvers.network.smallest_prices import smallest_prices
from solvers.piecewise.stages import ITERATIONS, LIMIT, WORK, Stage, StagedSearch
from solvers.problem import Plan, Problem
from solvers.search import Search, Start

_WARM_PENALTY = 0.05
"""The first penalty of a warm start, as a share of the median cost of the arcs in use."""


def begin(problem: Problem, start: Start | None) -> Search:
    return NetworkSimplex(problem, start)


class NetworkSimplex(StagedSearch):
    method = "network_simplex"

    def __init__(self, problem: Problem, start: Start | None) -> None:
        super().__init__()
        self.form = PlainForm(problem)
        self.simplex: Simplex | None = None
        self.start = start if start and start.plan else None
        self.warm = self.start is not None
        self._optimum: Plan | None = None

    def stages(self) -> Stage[None]:
        form = self.form
        self.simplex = simplex = Simplex(form.supply, form.arcs, form.leeway)
        if self.start and self.start.plan:
            yield from self.spend(10 * simplex.arc_count)
            flow = form.flow(self.start.plan)
            used = np.flatnonzero(flow)
            start_warm(simplex, form.arcs, used, flow[used], form.node_prices(self.start.prices))
        yield from self.pivot(simplex)
        while simplex.press_on():
            yield from self.pivot(simplex)
        self.conclude(simplex)

    def spend(self, work: int) -> Stage[None]:
        self.budget[WORK] -= work
        yield

    def pivot(self, simplex: Simplex) -> Stage[None]:
        """To the optimum for the arcs and the penalty as they stand."""
        budget = self.budget
        while True:
            work, pivots = simplex.work, simplex.pivots
            limit = pivots + int(budget[LIMIT] - budget[ITERATIONS])
            optimal = simplex.run_at_penalty(int(budget[WORK]), limit)
            budget[WORK] -= simplex.work - work
            budget[ITERATIONS] += simplex.pivots - pivots
            if optimal:
                return
            yield

    def conclude(self, simplex: Simplex) -> None:
        if not simplex.feasible:
            self.verdict = self.form.infeasible(simplex.stuck())
        elif simplex.endless_cycle is not None:
            self.verdict = self.form.unbounded(self.routes_of(simplex.endless_cycle))
        else:
            self._optimum = self.form.plan_on(*self._flows(simplex))

    def routes_of(self, arcs: Ints) -> Ints:
        """The routes that some of the simplex method's arcs stand for; -1 for the root's arcs."""
        return self.form.routes_of(arcs)

    def _flows(self, simplex: Simplex) -> Plan:
        arc, flow = simplex.used_arcs()
        route = self.routes_of(arc)
        return Plan(route[route >= 0], flow[route >= 0])

    def prices(self) -> Floats | None:
        if self.simplex is None:
            return self.start and self.start.prices
        prices = self.form.prices(self.simplex.prices())
        if self._optimum is None:
            return prices
        return smallest_prices(self.form.problem, self._optimum, prices)

    def plan(self, seconds: float) -> Plan | None:
        form, simplex = self.form, self.simplex
        if self._optimum is not None:
            return self._optimum
        if simplex is None:
            return repair(form.problem, self.prices(), self.start and self.start.plan, seconds)
        if simplex.feasible:
            return form.plan_on(*self._flows(simplex))
        shipments = form.with_lower_limits(*self._flows(simplex))
        return repair(form.problem, self.prices(), shipments, seconds)


def start_warm(simplex: Simplex, arcs: Arcs, used: Ints, flow: Floats, prices: Floats) -> None:
    """Start from the flows on the `used` arcs, and from node prices that went with them."""
    tail, head, cost, _ = arcs.part(used)
    typical = float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 0.0
    # What changed amounts leave over is not yet spare, or short: that would upset the prices.
    left_over = np.maximum(tail, head) == simplex.root
    kept = ~left_over | (cost - prices[tail] + prices[head] <= 1e-9 * typical)
    simplex.start_from(used[kept], flow[kept], prices, _WARM_PENALTY * typical)
