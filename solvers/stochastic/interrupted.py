"""A plan from a dual point, as in section 10 of the paper: fix the deliveries w, and ship them.

That is a transportation problem, and it has no solution while w is more than the supply or the
routes allow. Only then may a destination go short, at what the missing units are worth to it. A
greedy plan comes first, and stands unless the simplex method finds a better one in time.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.kernel import solving_clock
from solvers.network.repair import repair
from solvers.problem import Plan
from solvers.stochastic.model import Model
from solvers.stochastic.recourse import expected_costs
from solvers.stochastic.shipping import Shipping

_SHARES = np.array([0.0, 0.5, 0.75, 0.9, 1.0])
"""Of w: the ends of the linear pieces that stand for φ where w cannot be delivered."""
_SECONDS_FOR_A_NODE = 5e-6
"""With less time than this, the simplex method does not get far enough to be worth setting up."""


def plan_for(model: Model, rent: Floats, wanted: Floats, flows: Plan, seconds: float) -> Plan:
    """`flows` are any shipments to begin with."""
    deadline = solving_clock() + seconds
    greedy = _greedy_plan(model, rent, wanted, flows, 0.4 * seconds)
    if deadline - solving_clock() < _SECONDS_FOR_A_NODE * sum(model.problem.shape):
        return greedy
    margin = 0.2 * (deadline - solving_clock())
    shipping, pieces = Shipping(model, wanted), np.multiply.outer(_SHARES, wanted)
    goes_short = wanted.sum() > model.problem.supply.sum() * (1 + 1e-12)
    if goes_short:
        shipping.allow(pieces)
    shipping.start_from(rent, greedy, math.inf)
    while not shipping.finished and solving_clock() < deadline - margin:
        shipping.run(300_000)
        if shipping.finished and not (goes_short or shipping.simplex.feasible):
            goes_short = True
            shipping.allow(pieces)
    if shipping.finished:
        plan = model.within_supply(shipping.flows())
    else:
        plan = _greedy_plan(model, shipping.rents(), wanted, shipping.flows(), 0.5 * margin)
    if shipping.finished and not goes_short:
        return plan
    return min(plan, greedy, key=lambda each: _value(model, each))


def _greedy_plan(model: Model, rent: Floats, wanted: Floats, flows: Plan, seconds: float) -> Plan:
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
    shipping = (model.routes.cost[plan.route] * plan.amount).sum()
    return float(shipping + expected_costs(model.recourse, model.delivered(plan)).sum())
