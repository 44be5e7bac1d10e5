"""A plan from a dual point, as in section 10 of the paper: fix the deliveries w, and ship them.

That is a transportation problem, and it has no solution while w is more than the supply or the
routes allow. Only then may a destination go short, at what the missing units are worth to it. A
greedy plan comes first, and stands unless the simplex method finds a better one in time.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.algorithms.network_simplex.repair import repair
from solvers.algorithms.stochastic.model import StochasticModel
from solvers.algorithms.stochastic.shipping import Shipping
from solvers.compiler.kernel import solving_clock
from solvers.model.arrays import Floats, scattered
from solvers.model.problem import Plan
from solvers.model.recourse import expected_costs
from solvers.model.tolerances import SUM_ROUNDING

_SHARES = np.array([0.0, 0.5, 0.75, 0.9, 1.0])
"""Of w: the ends of the linear pieces that stand for φ where w cannot be delivered."""
_SECONDS_FOR_A_NODE, _SECONDS_FOR_A_ROUTE = 3e-6, 4e-9
"""About what it takes to set up the simplex method."""
_SLICE = 300_000


class Planner:
    """An attempt that runs out of time goes on at the next call, for the w that it began with."""

    def __init__(self, model: StochasticModel) -> None:
        self._model = model
        self._attempt: _Attempt | None = None

    def plan(self, dual: Floats, wanted: Floats, flows: Plan, seconds: float) -> Plan:
        """`flows` are any shipments to begin with."""
        model, margin = self._model, 0.15 * seconds
        deadline = solving_clock() + seconds - margin
        plans = [greedy_plan(model, dual, wanted, flows, 0.5 * seconds)]
        if self._attempt and self._attempt.run(deadline):
            plans.append(self._attempt.plan(margin))
            self._attempt = None
        set_up = _SECONDS_FOR_A_NODE * sum(model.problem.shape)
        set_up += _SECONDS_FOR_A_ROUTE * len(model.routes.cost)
        if self._attempt is None and solving_clock() + set_up < deadline:
            self._attempt = attempt = _Attempt(model, dual, wanted, plans[0])
            if attempt.run(deadline):
                self._attempt = None
                if not attempt.goes_short:
                    return attempt.plan(margin)
                plans.append(attempt.plan(margin))
        if self._attempt:
            plans.append(self._attempt.plan(margin))
        return min(plans, key=model.value) if plans[1:] else plans[0]


class _Attempt:
    """The transportation problem for one w."""

    def __init__(self, model: StochasticModel, dual: Floats, wanted: Floats, first: Plan) -> None:
        self._model, self._wanted, self._shipping = model, wanted, Shipping(model, wanted)
        self.goes_short = False
        if wanted.sum() > model.problem.supply.sum() * (1 + SUM_ROUNDING):
            self._allow_shortage()
        self._shipping.start_from(dual, first, math.inf)

    def run(self, deadline: float) -> bool:
        """Whether it has finished by the deadline."""
        shipping = self._shipping
        while not shipping.finished and solving_clock() < deadline:
            shipping.run(_SLICE)
            if shipping.finished and not (self.goes_short or shipping.simplex.feasible):
                self._allow_shortage()
        return shipping.finished

    def plan(self, seconds: float) -> Plan:
        model, shipping = self._model, self._shipping
        if shipping.finished:
            return model.within_supply(shipping.flows())
        return greedy_plan(model, shipping.duals(), self._wanted, shipping.flows(), seconds)

    def _allow_shortage(self) -> None:
        least = np.minimum(self._model.recourse.least, self._wanted)
        ends = self._wanted - np.multiply.outer(1 - _SHARES, self._wanted - least)
        self._shipping.allow(np.vstack((0 * least, ends)))
        self.goes_short = True


def greedy_plan(
    model: StochasticModel, dual: Floats, wanted: Floats, flows: Plan, seconds: float
) -> Plan:
    """Cut w down to the total supply, and serve it from the cheapest sources that have any left.

    All routes are taken to have the typical gain.
    """
    problem, recourse = model.problem, model.recourse
    gains = model.routes.gain
    gain = float(np.median(gains[scattered(1000, len(gains))])) if len(gains) else 1.0
    if (total := (wanted / gain).sum()) > problem.supply.sum():
        wanted = wanted * (problem.supply.sum() / total)
    saving = expected_costs(recourse, np.zeros_like(wanted)) - expected_costs(recourse, wanted)
    certain = replace(
        problem,
        kind="generalized_transportation",  # Its amounts need not be whole.
        demand=wanted / gain,
        gain=None,
        shortage_cost=gain * saving / np.where(wanted > 0, wanted, 1.0),
        distributions=None,
    )
    plan = repair(certain, -dual, flows, seconds)
    assert plan is not None, "Where demand may go unmet, there is always a plan."
    return model.within_supply(plan)
