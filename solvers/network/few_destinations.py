"""Transportation with many sources and few destinations, as its mirror image with few sources.

In the mirror, each source is a user that must get rid of all its supply. The destinations supply
it, and so does a spare one that is free. Where demand may go unmet, each destination has a user of
its own, at the shortage cost.

The mirror has no supply to spare, so the rounding of large amounts can fall on small ones. If that
spoils the proof, the simplex method goes on from the mirror's answer.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.best import Best
from solvers.network.network_simplex import NetworkSimplex
from solvers.piecewise.few_sources import FewSources
from solvers.problem import Plan, Tableau
from solvers.search import Infeasible, Start
from solvers.staged import Stage
from solvers.verify.base import Bound, InfeasiblePlan, totals
from solvers.verify.proofs import farkas_bound
from solvers.verify.sums import dot
from solvers.verify.tableau import TableauVerifier


class FewDestinations(NetworkSimplex):
    method = "few_destinations"

    def __init__(self, problem: Tableau, start: Start | None) -> None:
        super().__init__(problem, start)
        self._problem, self._mirror = problem, _mirrored(problem)
        self._search = FewSources(self._mirror, start and self._mirrored_start(start))
        self._search.budget, self.warm = self.budget, self._search.warm
        # The mirror would leave too small a total at some destination, and not complain.
        most = self.form.supply + self.form.leeway
        if problem.shortage_cost is None and _total(most[:-1]) < 0:
            self.finished, self.verdict = True, Infeasible(-np.ones(problem.shape[0]))

    def stages(self) -> Stage[None]:
        form, search = self.form, self._search
        yield from search.stages()
        search.finished = True
        ray = search.verdict.ray if isinstance(search.verdict, Infeasible) else None
        if ray is not None and (proof := farkas_bound(self._mirror, ray)):
            self.verdict = Infeasible(self._source_prices(proof))
        elif not (form.exact or self._is_proved()):
            self.start = Start(self.prices(), self.plan(0.0))
            yield from super().stages()

    def _is_proved(self) -> bool:
        best = Best(TableauVerifier(self._problem)).with_prices(self.prices())
        try:
            return best.with_plan(self.plan(0.0)).optimal
        except InfeasiblePlan:
            return False

    def prices(self) -> Floats | None:
        if self.simplex is not None:
            return super().prices()
        return self._source_prices(TableauVerifier(self._mirror).bound(self._search.prices()))

    def plan(self, seconds: float) -> Plan | None:
        mirrored = None if self.simplex else self._search.plan(seconds)
        if mirrored is None:
            return super().plan(seconds)
        destination, source = self._mirror.ends(mirrored.route)
        m, n = self._problem.shape
        real = (source < m) & (destination < n)
        route = self._problem.find_routes(source[real], destination[real])
        return self.form.plan_on(route, mirrored.amount[real])

    def _source_prices(self, bound: Bound) -> Floats:
        """What each user pays in the mirror, less what it would pay the spare destination."""
        assert bound.destination_prices is not None
        return np.minimum(bound.destination_prices[: self._problem.shape[0]] + bound.prices[-1], 0)

    def _mirrored_start(self, start: Start) -> Start | None:
        problem, (m, n) = self._problem, self._problem.shape
        if start.plan is None or start.prices is None:
            return None
        # Most of a destination's routes in use still say what a unit is worth there.
        route, amount = start.plan
        source, destination = problem.ends(route)
        paid = problem.cost.reshape(-1)[route] - start.prices[source]
        worth = np.append(-self.form.node_prices(start.prices)[m:-1], 0.0)
        for each in np.unique(destination):
            worth[each] = np.quantile(paid[destination == each], 0.5, method="lower")
        spare = problem.supply - totals(source, amount, m)
        keeping = np.flatnonzero((spare > 0) & (start.prices == 0))
        ends = np.append(destination, np.full(len(keeping), n)), np.append(source, keeping)
        plan = Plan(self._mirror.find_routes(*ends), np.append(amount, spare[keeping]))
        return Start(worth - worth.max(), plan)


def _total(amounts: Floats) -> float:
    return dot((amounts, np.ones(len(amounts)))).value


def _mirrored(problem: Tableau) -> Tableau:
    (m, n), shortage = problem.shape, problem.shortage_cost
    demand = problem.supply if shortage is None else np.append(problem.supply, problem.demand)
    supply = np.append(problem.demand, max(_total(np.append(demand, -problem.demand)), 0.0))

    def turned(field: np.ndarray, of_spare: float, of_shortage: Floats | float) -> np.ndarray:
        matrix = np.full((n + 1, len(demand)), np.inf)
        matrix[n] = of_spare
        if problem.routes is None:
            matrix[:n, :m] = field.T
        else:
            matrix[problem.routes.destination, problem.routes.source] = field
        if shortage is not None:
            matrix[np.arange(n), m + np.arange(n)] = of_shortage
        return matrix

    cost = turned(problem.cost, 0.0, 0.0 if shortage is None else shortage)
    capacity = None if problem.capacity is None else turned(problem.capacity, np.inf, np.inf)
    return Tableau("transportation", supply, demand, cost, capacity=capacity)
