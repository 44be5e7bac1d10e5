"""Transportation with many sources and few destinations, as its mirror image with few sources.

In the mirror, each source is a user that must get rid of all its supply. The destinations supply
it, and so does a spare one that is free. Where demand may go unmet, each destination has a user of
its own, at the shortage cost.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.network.plain import PlainForm
from solvers.network.repair import repair
from solvers.piecewise import few_sources
from solvers.problem import Plan, Tableau
from solvers.search import Infeasible, Search, Start
from solvers.verify.base import Bound
from solvers.verify.proofs import farkas_bound
from solvers.verify.sums import dot
from solvers.verify.tableau import TableauVerifier


class FewDestinations(Search):
    method = "few_destinations"

    def __init__(self, problem: Tableau, start: Start | None) -> None:
        self._form, self._problem, self._mirror = PlainForm(problem), problem, _mirrored(problem)
        self._search = few_sources.begin(self._mirror, start and self._mirrored_start(start))
        self.warm = self._search.warm
        # The mirror would leave too small a total at some destination, and not complain.
        spare = _total(self._form.supply[:-1] + self._form.leeway[:-1])
        if problem.shortage_cost is None and spare < 0:
            self.finished, self.verdict = True, Infeasible(-np.ones(problem.shape[0]))

    def advance(self, work: int, iteration_limit: int) -> None:
        search = self._search
        search.advance(work, iteration_limit)
        self.iterations, self.finished = search.iterations, search.finished
        if isinstance(search.verdict, Infeasible) and search.verdict.ray is not None:
            proof = farkas_bound(self._mirror, search.verdict.ray)
            self.verdict = proof and Infeasible(self._source_prices(proof))

    def prices(self) -> Floats | None:
        prices = self._search.prices()
        if prices is None:
            return None
        return self._source_prices(TableauVerifier(self._mirror).bound(prices))

    def plan(self, seconds: float) -> Plan | None:
        mirrored = self._search.plan(seconds)
        if mirrored is None:
            return repair(self._problem, self.prices(), None, seconds)
        destination, source = self._mirror.ends(mirrored.route)
        m, n = self._problem.shape
        real = (source < m) & (destination < n)
        route = self._problem.find_routes(source[real], destination[real])
        return self._form.plan_on(route, mirrored.amount[real])

    def _source_prices(self, bound: Bound) -> Floats:
        """What each user pays in the mirror, less what it would pay the spare destination."""
        assert bound.destination_prices is not None
        return np.minimum(bound.destination_prices[: self._problem.shape[0]] + bound.prices[-1], 0)

    def _mirrored_start(self, start: Start) -> Start:
        problem, m = self._problem, self._problem.shape[0]
        worth = np.append(-self._form.node_prices(start.prices)[m:-1], 0.0)
        if start.plan is None:
            return Start(worth - worth.max(), None)
        source, destination = problem.ends(start.plan.route)
        route = self._mirror.find_routes(destination, source)
        return Start(worth - worth.max(), Plan(route, start.plan.amount))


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
