"""What all the parts of one search share: the model, the best plan and the budget."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.piecewise.relaxation import Relaxation
from solvers.piecewise.stages import ITERATIONS, WORK, Stage
from solvers.problem import Plan
from solvers.single_source.model import Model
from solvers.verify.base import InfeasiblePlan
from solvers.verify.proofs import farkas_bound, out_of_reach
from solvers.verify.tableau import TableauVerifier


class Incumbent:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.plan: Plan | None = None
        self.cost = math.inf
        choices = model.whole.choices
        dearest = np.maximum.reduceat(choices.cost, choices.first[:-1])
        self.cutoff = float(dearest.sum() + 0.01 * np.abs(dearest).sum()) + (model.grain or 1.0)
        """A subproblem whose bound reaches this has no better plan; at first, no plan at all."""

    def offer(self, plan: Plan | None) -> bool:
        """Keep a plan if it is the best so far. Returns whether it is feasible."""
        if plan is None:
            return False
        plan = Plan(plan.route[plan.amount > 0], plan.amount[plan.amount > 0])
        try:
            valuation = self._model.verifier.value(plan)
        except InfeasiblePlan:
            return False
        if valuation.value < self.cost:
            self.plan, self.cost = plan, valuation.value
            self.cutoff = min(self.cutoff, self._model.cutoff_below(self.cost, valuation.size))
        return True


@dataclass(frozen=True)
class Context:
    model: Model
    incumbent: Incumbent
    price: Floats
    """The worth of a unit of each source's supply in the linear relaxation: ≥ 0."""
    budget: Ints

    def offer(self, arc: Ints | None) -> None:
        """Offer the plan in which these arcs carry whole demands."""
        if arc is not None:
            self.budget[WORK] -= 60_000 + 40 * len(arc)
            self.incumbent.offer(self.model.plan(arc))

    def count_iteration(self) -> Stage[None]:
        self.budget[ITERATIONS] += 1
        yield

    def relax(self, arc: Ints) -> Stage[tuple[float, Plan | None]]:
        """Solve the linear relaxation on these arcs, and offer its plan.

        Returns that plan, and a bound that the verifier has checked.
        """
        problem, route = self.model.restricted(arc)
        relaxation = Relaxation(problem, None)
        self.budget[WORK] -= 100 * len(arc)
        verdict = yield from relaxation.solve(self.budget)
        linear = relaxation.problem
        if verdict:
            proved = verdict.ray is not None and farkas_bound(linear, verdict.ray) is not None
            return math.inf if proved or out_of_reach(linear).any() else -math.inf, None
        verifier = TableauVerifier(linear)
        bound = verifier.bound(relaxation.prices())
        if relaxation.plan is None:
            return bound.value, None
        plan = Plan(route[relaxation.plan.route], relaxation.plan.amount)
        if self.incumbent.offer(plan):
            valuation = self.model.verifier.value(self.incumbent.plan or plan)
            if verifier.meet(bound.value, bound, valuation):
                return max(bound.value, self.incumbent.cutoff), plan
        return bound.value, plan
