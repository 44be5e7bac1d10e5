"""From any prices and any shipments to a feasible plan, within a time budget.

A tableau's shipments are cut down to what fits, and the demand that is left goes to the sources
that are cheapest at the prices. That is enough where all routes are open and have no capacity.
What it leaves, and any network, goes to the push-relabel method.
"""

import math

import numpy as np

from solvers.algorithms.network_simplex.flow_network import FlowNetwork
from solvers.algorithms.network_simplex.push_relabel import balanced
from solvers.compiler.kernel import kernel, solving_clock
from solvers.model.arrays import Floats, Indices, Ints, Matrix
from solvers.model.problem import Plan, Problem, Tableau
from solvers.model.tolerances import COARSE_TOLERANCE, ZERO_TOLERANCE
from solvers.primitives.search import EMPTY_PLAN
from solvers.verify.base import InfeasiblePlan, totals
from solvers.verify.best import Best
from solvers.verify.kinds import verifier_for

_SECONDS_FOR_AN_ARC = 2e-7
"""About the least that the push-relabel method takes."""
_SECONDS_FOR_A_NODE = 1e-6
_SMALL = 1e-3
"""Work of so few seconds is done whatever the budget."""
_SMALL_PATIENCE = 0.05
"""Once begun, it is not given up sooner than this."""
_NETWORK_PATIENCE = 0.8
"""A list of arcs has no quicker way to a plan, so it gets this long whatever the budget."""


def repair(
    problem: Problem, prices: Floats | None, plan: Plan | None, seconds: float
) -> Plan | None:
    """A feasible plan near `plan`, which may be partial or break any limit. None if none is found.

    `prices` are the problem's: those of the sources, or of the nodes.
    """
    deadline = solving_clock() + max(seconds, _SMALL)
    form, plan = FlowNetwork(problem), EMPTY_PLAN if plan is None else plan
    if prices is None or not np.isfinite(prices).all():
        prices = np.zeros(problem.shape[0])
    if problem.whole_amounts:
        plan = Plan(plan.route, np.floor(plan.amount + COARSE_TOLERANCE))
    if isinstance(problem, Tableau):
        filling = _Filling(form, problem, plan)
        filling.serve_cheapest_first(prices, deadline)
        filling.serve_in_order()
        plan = filling.plan()
        if filling.is_complete():
            return form.plan_on(*plan)
    least = _NETWORK_PATIENCE if problem.cost.ndim == 1 else _SMALL
    return _by_pushes(form, plan, prices, max(deadline - solving_clock(), least))


class _Filling:
    """Shipments that keep within the supplies, the demands and the capacities."""

    def __init__(self, form: FlowNetwork, problem: Tableau, plan: Plan) -> None:
        self._problem, m = problem, problem.shape[0]
        is_open = np.isfinite(problem.cost.reshape(-1)[plan.route])
        route, amount = form.above_lower_limits(Plan(plan.route[is_open], plan.amount[is_open]))
        order = np.argsort(problem.cost.reshape(-1)[route], kind="stable")
        self._supply, self._need = problem.supply.copy(), problem.demand.copy()
        is_tight = self._need.sum() > (1 - ZERO_TOLERANCE) * self._supply.sum()
        if is_tight and problem.shortage_cost is None:
            self._supply += form.tolerance[:m]
        self._tolerance = form.tolerance[m:-1]
        self._shipped = [EMPTY_PLAN]
        self._ship(route[order], amount[order])

    def _ship(self, route: Ints, most: Floats) -> None:
        """Send as much as fits along each route in turn."""
        cut_to_fit(*self._problem.ends(route), self._supply, self._need, most)
        self._need[self._need <= 1e-2 * self._tolerance] = 0.0
        self._shipped.append(Plan(route[most > 0], most[most > 0]))

    def serve_cheapest_first(self, prices: Floats, deadline: float) -> None:
        """In rounds: each destination that needs more asks its cheapest source that has more."""
        problem, n = self._problem, self._problem.shape[1]
        cost, room = problem.cost.reshape(-1), np.empty(0)
        if problem.capacity is not None:
            room = problem.capacity.flatten()
            room[self._shipped[-1].route] -= self._shipped[-1].amount
        shortage = np.full(n, math.inf) if problem.shortage_cost is None else problem.shortage_cost
        while self._need.any():
            began = solving_clock()
            least, route = np.full(n, math.inf), np.full(n, -1)
            offers = np.where(self._supply > 0, prices, -math.inf)
            if problem.routes is None:
                needy = np.flatnonzero(self._need).astype(np.uint32)
                _cheapest_cells(problem.cost, room, offers, needy, least, route)
            else:
                _cheapest_routes(*problem.routes, cost, room, offers, least, route)
            asking = np.flatnonzero((self._need > 0) & (route >= 0))
            asking = asking[cost[route[asking]] < shortage[asking]]
            if not len(asking):
                return
            route = route[asking[np.argsort(least[asking], kind="stable")]]
            amount = room[route] if room.size else np.full(len(route), math.inf)
            self._ship(route, amount)
            if room.size:
                room[route] -= amount
            if 2 * solving_clock() - began > deadline:
                return

    def serve_in_order(self) -> None:
        """The north-west corner rule, on what is left."""
        problem = self._problem
        if problem.capacity is None and problem.shortage_cost is None and self._need.any():
            # Each shipment empties a source or fills a destination.
            source, destination = np.zeros((2, sum(problem.shape)), np.int64)
            count = corner_cells(self._supply.copy(), self._need.copy(), source, destination)
            route = problem.find_routes(source[:count], destination[:count])
            self._ship(route[route >= 0], np.full(np.count_nonzero(route >= 0), math.inf))

    def is_complete(self) -> bool:
        may_lack = self._problem.shortage_cost is not None
        return may_lack or bool((self._need <= self._tolerance).all())

    def plan(self) -> Plan:
        route, amount = (np.concatenate(field) for field in zip(*self._shipped, strict=True))
        route, place = np.unique(route, return_inverse=True)
        return Plan(route, totals(place, amount, len(route)))


@kernel(entry=True)
def cut_to_fit(source: Ints, destination: Ints, supply: Floats, need: Floats, most: Floats) -> None:
    for at in range(len(most)):
        most[at] = min(most[at], supply[source[at]], need[destination[at]])
        supply[source[at]] -= most[at]
        need[destination[at]] -= most[at]


@kernel(entry=True)
def _cheapest_cells(
    cost: Matrix, room: Floats, prices: Floats, needy: Indices, least: Floats, route: Ints
) -> None:
    for source in range(len(prices)):
        if prices[source] > -math.inf:
            first = source * len(least)
            for destination in needy:
                unit = cost[source, destination] - prices[source]
                if unit < least[destination] and (room.size == 0 or room[first + destination] > 0):
                    least[destination], route[destination] = unit, first + destination


@kernel(entry=True)
def _cheapest_routes(
    source: Indices,
    destination: Indices,
    cost: Floats,
    room: Floats,
    prices: Floats,
    least: Floats,
    route: Ints,
) -> None:
    for at in range(len(cost)):
        unit = cost[at] - prices[source[at]]
        if unit < least[destination[at]] and (room.size == 0 or room[at] > 0):
            least[destination[at]], route[destination[at]] = unit, at


@kernel(entry=True)
def corner_cells(supply: Floats, need: Floats, source: Ints, destination: Ints) -> int:
    row, column, count = 0, 0, 0
    while row < len(supply) and column < len(need):
        amount = min(supply[row], need[column])
        if amount > 0:
            source[count], destination[count] = row, column
            count += 1
        supply[row] -= amount
        need[column] -= amount
        if supply[row] <= 0:
            row += 1
        else:
            column += 1
    return count


def _by_pushes(form: FlowNetwork, plan: Plan, prices: Floats, seconds: float) -> Plan | None:
    needed = form.problem.cost.size * _SECONDS_FOR_AN_ARC + form.root * _SECONDS_FOR_A_NODE
    if needed > seconds:
        return None
    node_prices, seconds = form.node_prices(prices), max(seconds, _SMALL_PATIENCE)
    flow = balanced(form.supply, form.arcs, form.flow(plan), node_prices, form.exact, seconds)
    if flow is None:
        return None
    plan = form.plan(flow)
    try:
        Best(verifier_for(form.problem)).with_plan(plan)
    except InfeasiblePlan:  # the problem has no plan, or has one only within its tolerances
        return None
    return plan
