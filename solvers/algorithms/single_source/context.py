"""What all the parts of one search share: the model, the best plan and the budget."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.algorithms.single_source.model import AssignmentModel
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Plan
from solvers.primitives.budget import ITERATIONS, WORK, Steps
from solvers.primitives.relaxation import Relaxation
from solvers.primitives.search import Begin
from solvers.verify.base import InfeasiblePlan, Valuation
from solvers.verify.proofs import farkas_bound, out_of_reach
from solvers.verify.tableau import TableauVerifier


class Relaxed(NamedTuple):
    """A linear relaxation's answer. The verifier has checked the bound."""

    bound: float
    price: Floats
    plan: Plan | None


class Incumbent:
    def __init__(self, model: AssignmentModel) -> None:
        self._model = model
        self.plan: Plan | None = None
        self.cost = math.inf
        choices = model.whole.choices
        dearest = np.maximum.reduceat(choices.cost, choices.first[:-1])
        self.cutoff = float(dearest.sum() + 0.01 * np.abs(dearest).sum()) + (model.grain or 1.0)
        """A subproblem whose bound reaches this has no better plan; at first, no plan at all."""

    def offer(self, plan: Plan | None) -> Valuation | None:
        """Keep a plan if it is the best so far. Returns its value, if it is feasible."""
        if plan is None:
            return None
        plan = Plan(plan.route[plan.amount > 0], plan.amount[plan.amount > 0])
        try:
            valuation = self._model.verifier.value(plan)
        except InfeasiblePlan:
            return None
        if valuation.value < self.cost:
            self.plan, self.cost = plan, valuation.value
            self.cutoff = min(self.cutoff, self._model.cutoff_below(self.cost, valuation.size))
        return valuation


@dataclass(frozen=True)
class Context:
    model: AssignmentModel
    incumbent: Incumbent
    price: Floats
    """The worth of a unit of each source's supply in the linear relaxation: ≥ 0."""
    budget: Ints
    begin_linear: Begin

    def offer(self, arc: Ints | None) -> None:
        """Offer the plan in which these arcs carry whole demands."""
        if arc is not None:
            self.budget[WORK] -= 60_000 + 40 * len(arc)
            self.incumbent.offer(self.model.plan(arc))

    def count_iteration(self) -> Steps[None]:
        self.budget[ITERATIONS] += 1
        yield

    def relax(self, arc: Ints) -> Steps[Relaxed]:
        """Solve the linear relaxation on these arcs, and offer its plan."""
        problem, route = self.model.restricted(arc)
        relaxation = Relaxation(problem, None, self.begin_linear)
        self.budget[WORK] -= 100 * len(arc)
        verdict = yield from relaxation.solve(self.budget)
        linear = relaxation.problem
        if verdict:
            proved = verdict.ray is not None and farkas_bound(linear, verdict.ray) is not None
            if proved or out_of_reach(linear).any():
                return Relaxed(math.inf, self.price, None)
        verifier = TableauVerifier(linear)
        bound = verifier.bound(relaxation.prices())
        if relaxation.plan is None:
            return Relaxed(bound.value, -bound.prices, None)
        plan = Plan(route[relaxation.plan.route], relaxation.plan.amount)
        valuation = self.incumbent.offer(plan)
        is_solved = valuation is not None and verifier.meet(bound.value, bound, valuation)
        value = max(bound.value, self.incumbent.cutoff) if is_solved else bound.value
        return Relaxed(value, -bound.prices, plan)
