"""A plan from a dual point, as in section 10 of the paper: fix the deliveries w, and ship them.

That is a transportation problem, and it has no solution while w is more than the supply or the
routes allow. Only then may a destination go short, at what the missing units are worth to it. A
greedy plan comes first, and stands unless the simplex method finds a better one in time.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel import solving_clock
from solvers.network.plain import LEEWAY, Arcs, arcs_between
from solvers.network.repair import repair
from solvers.network.simplex import Simplex
from solvers.problem import Plan
from solvers.stochastic.model import Model
from solvers.stochastic.recourse import expected_costs
from solvers.stochastic.routes import shortlist
from solvers.verify.base import totals

_SHARES = np.array([0.0, 0.5, 0.75, 0.9, 1.0])
"""Of w: the ends of the linear pieces that stand for φ where w cannot be delivered."""
_FEW_ROUTES = 5000
"""So many go to the simplex method all at once. Of more, it is given those that it can use."""
_SECONDS_FOR_A_NODE = 5e-6
"""With less time than this, the simplex method does not get far enough to be worth setting up."""


def plan_for(model: Model, rent: Floats, wanted: Floats, flows: Plan, seconds: float) -> Plan:
    """`flows` are any shipments to begin with."""
    deadline = solving_clock() + seconds
    greedy = greedy_plan(model, rent, wanted, flows, 0.4 * seconds)
    if deadline - solving_clock() < _SECONDS_FOR_A_NODE * sum(model.problem.shape):
        return greedy
    shipping = _Shipping(model, rent, wanted, greedy)
    margin = 0.2 * (deadline - solving_clock())
    if shipping.solve(deadline - margin):
        plans = [shipping.plan()]
        if not shipping.goes_short:
            return plans[0]
    else:
        plans = [greedy_plan(model, shipping.rents(), wanted, shipping.plan(), 0.5 * margin)]
    return min([*plans, greedy], key=lambda plan: _value(model, plan))


def greedy_plan(model: Model, rent: Floats, wanted: Floats, flows: Plan, seconds: float) -> Plan:
    """Cut w down to the total supply, and serve it from the cheapest sources that have any left."""
    problem, recourse = model.problem, model.recourse
    if wanted.sum() > problem.supply.sum():
        wanted = wanted * (problem.supply.sum() / wanted.sum())
    saving = expected_costs(recourse, np.zeros_like(wanted)) - expected_costs(recourse, wanted)
    certain = replace(
        problem,
        kind="generalized_transportation",  # Its amounts need not be whole.
        demand=wanted,
        shortage_cost=saving / np.where(wanted > 0, wanted, 1.0),
        distributions=None,
    )
    plan = repair(certain, -rent, flows, seconds)
    assert plan is not None, "Where demand may go unmet, there is always a plan."
    return model.within_supply(plan)


def _value(model: Model, plan: Plan) -> float:
    delivered = totals(model.problem.ends(plan.route)[1], plan.amount, model.problem.shape[1])
    shipping = (model.routes.cost[plan.route] * plan.amount).sum()
    return float(shipping + expected_costs(model.recourse, delivered).sum())


class _Shipping:
    """The transportation problem for fixed w, on a growing list of routes."""

    def __init__(self, model: Model, rent: Floats, wanted: Floats, first: Plan) -> None:
        self._model, self._wanted = model, wanted
        supply, (m, n) = model.problem.supply, model.problem.shape
        self.goes_short = False
        self._root = m + n
        self._route = np.full(m, -1)
        """The route that each arc stands for, or -1."""
        balance = np.concatenate((supply, -wanted, [0.0]))
        spare_arcs = arcs_between(np.arange(m), self._root, 0.0)
        self._simplex = Simplex(balance, spare_arcs, 1e-3 * LEEWAY * np.abs(balance))

        price = model.prices_at(rent)
        if len(model.routes.cost) <= _FEW_ROUTES:
            self._add_routes(np.flatnonzero(np.isfinite(model.routes.cost)))
        else:
            self._add_routes(np.union1d(first.route, self._cheapest_routes(rent, None, 3)))
        used = np.searchsorted(self._route[m:], first.route) + m
        spare = supply - totals(model.problem.ends(first.route)[0], first.amount, m)
        if wanted.sum() > supply.sum() * (1 + 1e-12):
            self._allow_shortage()
        self._simplex.start_from(
            np.concatenate((np.arange(m), used)),
            np.concatenate((np.where(spare > LEEWAY * supply, spare, 0.0), first.amount)),
            np.concatenate((-rent, -price, [0.0])),
            math.inf,
        )

    def solve(self, deadline: float) -> bool:
        """Whether the optimum was reached by the deadline."""
        simplex = self._simplex
        while solving_clock() < deadline:
            if not simplex.finished:
                simplex.run(300_000)
            elif len(fresh := self._useful_routes()):
                self._add_routes(fresh)
            elif simplex.feasible or self.goes_short:
                return True
            else:
                self._allow_shortage()
        return False

    def rents(self) -> Floats:
        return np.maximum(-self._simplex.prices()[: self._model.problem.shape[0]], 0.0)

    def plan(self) -> Plan:
        arc, flow = self._simplex.used_arcs()
        route = self._route[arc]
        return self._model.within_supply(Plan(route[route >= 0], flow[route >= 0]))

    def _cheapest_routes(self, rent: Floats, bar: Floats | None, most: int) -> Ints:
        bar = self._model.recourse.shortage_cost if bar is None else bar
        return shortlist(self._model.routes, rent, bar, most, self._model.grain).route

    def _useful_routes(self) -> Ints:
        """Routes of a negative reduced cost that the simplex method does not have."""
        if len(self._model.routes.cost) <= _FEW_ROUTES:
            return self._route[:0]
        m, price = self._model.problem.shape[0], -self._simplex.prices()[:-1]
        bar = price[m:] - self._model.blur(price[m:])
        return np.setdiff1d(self._cheapest_routes(price[:m], bar, 2), self._route)

    def _add_routes(self, route: Ints) -> None:
        source, destination = self._model.problem.ends(route)
        head = destination + self._model.problem.shape[0]
        self._add(arcs_between(source, head, self._model.routes.cost[route]), route)

    def _allow_shortage(self) -> None:
        served = np.flatnonzero(self._wanted > 0)
        ends = np.multiply.outer(_SHARES, self._wanted)
        costs = np.array([expected_costs(self._model.recourse, w) for w in ends])
        width, saving = np.diff(ends, axis=0)[:, served], -np.diff(costs, axis=0)[:, served]
        head = np.tile(served + self._model.problem.shape[0], len(width))
        arcs = arcs_between(self._root, head, (saving / width).ravel(), width.ravel())
        self._add(arcs, np.full(len(head), -1))
        self.goes_short = True

    def _add(self, arcs: Arcs, route: Ints) -> None:
        self._simplex.add_arcs(arcs)
        self._route = np.concatenate((self._route, route))
