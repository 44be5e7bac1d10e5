"""The transportation problem for given deliveries, by the network simplex method.

The deliveries are fixed, until `allow` lets them vary at the cost of linear pieces of φ. The method
is given only some of the routes, and then those that its prices show to be of use.
"""

import numpy as np

from solvers.algorithms.network_simplex.flow_network import Arcs, arcs_between
from solvers.algorithms.network_simplex.simplex import Simplex
from solvers.algorithms.stochastic.model import StochasticModel
from solvers.algorithms.stochastic.routes import NO_ROUTE
from solvers.model.arrays import Floats, Ints, Matrix
from solvers.model.problem import Plan
from solvers.model.recourse import expected_costs
from solvers.model.tolerances import SOLVER_TOLERANCE, TOLERANCE
from solvers.primitives.budget import WORK, new_budget

_FEW_ROUTES = 5000
"""So many are all given at once."""


class Shipping:
    def __init__(self, model: StochasticModel, wanted: Floats) -> None:
        self._model, self._wanted = model, wanted
        m, n = model.problem.shape
        self._sources, self._root = m, m + n
        self.finished = False
        self._route = np.full(m, NO_ROUTE)
        """The route that each arc stands for."""
        balance = np.concatenate((model.problem.supply, -wanted, [0.0]))
        spare_arcs = arcs_between(np.arange(m), self._root, 0.0)
        self.simplex = Simplex(balance, spare_arcs, 1e-3 * SOLVER_TOLERANCE * np.abs(balance))

    def allow(self, ends: Matrix) -> None:
        """Each column has the ends of a destination's pieces: ascending, `wanted` among them."""
        recourse = self._model.recourse
        width = np.diff(ends, axis=0)
        rise = np.diff([expected_costs(recourse, w) for w in ends], axis=0)
        piece, place = np.nonzero(width > TOLERANCE * ends[1:])
        slope = rise[piece, place] / width[piece, place]
        slope = np.clip(slope, -recourse.ceiling[place], recourse.surplus_cost[place])
        more, node = ends[piece, place] >= self._wanted[place], place + self._sources
        tail, head = np.where(more, node, self._root), np.where(more, self._root, node)
        arcs = arcs_between(tail, head, np.where(more, slope, -slope), width[piece, place])
        self._add(arcs, np.full(len(tail), NO_ROUTE))

    def start_from(self, dual: Floats, flows: Plan, distance: float) -> None:
        """Needed before the first run. The prices may have to move by about this `distance`."""
        model, supply, arcs_before = self._model, self._model.problem.supply, len(self._route)
        if len(model.routes.cost) <= _FEW_ROUTES:
            route = np.flatnonzero(np.isfinite(model.routes.cost))
        else:
            route = np.union1d(flows.route, model.cheapest_routes(dual, np.inf, 3))
        self._add_routes(route)
        spare = supply - model.sent(flows)
        spare[(spare <= SOLVER_TOLERANCE * supply) | (dual > 0)] = 0.0
        arc = np.append(np.arange(len(supply)), np.searchsorted(route, flows.route) + arcs_before)
        prices = np.concatenate((-dual, -model.prices_at(dual), [0.0]))
        self.simplex.start_from(arc, np.append(spare, flows.amount), prices, distance)

    def run(self, work: int) -> int:
        """Go on for about `work` steps at most. Returns how many were taken."""
        if not self.simplex.finished:
            budget = new_budget(work)
            self.simplex.run(budget)
            return work - int(budget[WORK]) + 1
        fresh = self._useful_routes()
        self.finished = not len(fresh)
        if len(fresh):
            self._add_routes(fresh)
        return len(self._model.routes.cost) + 30 * len(self._route)

    def duals(self) -> Floats:
        return np.maximum(-self.simplex.prices()[: self._sources], 0.0)

    def flows(self) -> Plan:
        arc, flow = self.simplex.used_arcs()
        route = self._route[arc]
        return Plan(route[route != NO_ROUTE], flow[route != NO_ROUTE])

    def _useful_routes(self) -> Ints:
        if len(self._model.routes.cost) <= _FEW_ROUTES:
            return self._route[:0]
        dual, price = np.split(-self.simplex.prices()[:-1], [self._sources])
        cheaper = self._model.cheaper_routes(dual, price, 3)
        return cheaper[~np.isin(cheaper, self._route)]

    def _add_routes(self, route: Ints) -> None:
        source, destination = self._model.problem.ends(route)
        cost = self._model.routes.cost[route]
        self._add(arcs_between(source, destination + self._sources, cost), route)

    def _add(self, arcs: Arcs, route: Ints) -> None:
        self.simplex.add_arcs(arcs)
        self._route, self.finished = np.concatenate((self._route, route)), False
