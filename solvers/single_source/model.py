"""A single-sourcing problem as the search sees it, and the best plan that is known for it."""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import EXACT_BELOW, Floats, Ints, is_whole
from solvers.piecewise.users import Layout, Shipments
from solvers.problem import Plan, Routes, Tableau
from solvers.single_source.subproblem import Choices, Subproblem, offsets
from solvers.verify.base import InfeasiblePlan, Valuation
from solvers.verify.sums import TOLERANCE
from solvers.verify.tableau import TableauVerifier

_MOST_GRAINS = 1e12
"""In a sum of more grains than this, rounding could pass for a part of one."""
_SPECK = 0.01
"""The share of a grain that is put down to rounding."""


def common_grain(values: Floats) -> float:
    """The largest number of which all are multiples, if they are short decimals or thirds; or 0."""
    for scale in (1.0, 3e3, 3e6):
        for tried in (values[:64], values):
            scaled = np.abs(tried) * scale
            whole = np.rint(scaled)
            if (np.abs(scaled - whole) > 2e-15 * scaled).any():
                break
        else:
            if whole.max(initial=0.0) >= EXACT_BELOW:
                return 1 / scale
            divisor = np.gcd.reduce(whole[:1000].astype(np.int64))
            return float(1 if divisor == 1 else np.gcd.reduce(whole.astype(np.int64))) / scale
    return 0.0


class Model:
    """`whole` has every open route to a destination with a demand."""

    def __init__(self, problem: Tableau) -> None:
        assert problem.all_or_nothing is not None
        self.problem, self.verifier = problem, TableauVerifier(problem)
        self._layout = layout = Layout(problem)
        users, m = layout.users, problem.shape[0]
        self.destination = np.flatnonzero(problem.demand)
        counts = np.diff(users.first)
        arc = np.flatnonzero(np.repeat(problem.demand > 0, counts))
        kept = slice(None) if len(arc) == len(users.cost) else arc
        counts, source = counts[self.destination], users.source[kept]
        user = np.repeat(np.arange(len(counts), dtype=np.uint32), counts)
        weight = np.repeat(problem.demand[self.destination], counts)
        cost = users.cost[kept] * weight
        if problem.usage is not None:
            weight *= layout.along_arcs(problem.usage, 1.0)[kept]
        exact = (problem.supply % 1 == 0) & (problem.supply < EXACT_BELOW) & is_whole(weight)
        room = problem.supply * np.where(exact, 1.0, 1 + TOLERANCE / 2)
        order = np.argsort(source.astype(np.min_scalar_type(m)), kind="stable").astype(np.uint32)
        first, start = np.append(0, counts.cumsum()), offsets(source, m)
        self.whole = Subproblem(
            Choices(first, user, source, cost, weight, start, order, room, problem.all_or_nothing),
            arc,
            arc,
            self.destination,
        )
        self.is_mixed = bool(np.diff(start)[~problem.all_or_nothing].any())
        """Some source may split a demand."""
        self.grain = 0.0 if self.is_mixed else common_grain(cost)
        """Every plan costs a multiple of this."""

    def plan(self, arc: Ints) -> Plan:
        """The plan in which these arcs carry whole demands."""
        user = self._layout.users.first.searchsorted(arc, side="right") - 1
        return self._layout.plan(Shipments(user, arc, self.problem.demand[user]))

    def shares(self, plan: Plan, part: Subproblem) -> Floats:
        """The share of its user's demand that each arc of a subproblem carries in a plan."""
        user, arc, amount = self._layout.shipments(plan)
        share = np.zeros(part.arcs)
        if part.arcs:
            at = np.minimum(part.arc.searchsorted(arc), part.arcs - 1)
            found = part.arc[at] == arc
            share[at[found]] = amount[found] / self.problem.demand[user[found]]
        return share

    def restricted(self, arc: Ints) -> tuple[Tableau, Ints]:
        """The problem with these arcs alone, and each of its routes' numbers in the whole one."""
        problem, route = self.problem, np.sort(self.plan(arc).route)
        ends = Routes(*(each.astype(np.uint32) for each in problem.ends(route)))
        usage = None if problem.usage is None else problem.usage.reshape(-1)[route]
        cost = problem.cost.reshape(-1)[route]
        return replace(problem, routes=ends, cost=cost, usage=usage), route

    def rounded_up(self, bound: float) -> float:
        """The least that a plan can cost, if none costs less than `bound`."""
        if abs(bound) >= _MOST_GRAINS * self.grain:
            return bound
        return max(bound, math.ceil(bound / self.grain - _SPECK) * self.grain)

    def cutoff_for(self, bound: float) -> float:
        """The least bound that rounds up as far as this one."""
        if abs(bound) >= _MOST_GRAINS * self.grain:
            return bound
        return min(bound, self.rounded_up(bound) - (1 - 2 * _SPECK) * self.grain)


class Incumbent:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.valuation: Valuation | None = None
        choices = model.whole.choices
        dearest = np.maximum.reduceat(choices.cost, choices.first[:-1])
        self.cutoff = float(dearest.sum() + 0.01 * np.abs(dearest).sum()) + (model.grain or 1.0)
        """A subproblem whose bound reaches this has no better plan; at first, no plan at all."""

    @property
    def plan(self) -> Plan | None:
        return None if self.valuation is None else self.valuation.plan

    @property
    def cost(self) -> float:
        return math.inf if self.valuation is None else self.valuation.value

    def offer(self, plan: Plan | None) -> bool:
        """Keep a plan if it is the best so far. Returns whether it is feasible."""
        if plan is None:
            return False
        shipped, grain = plan.amount > 0, self._model.grain
        try:
            valuation = self._model.verifier.value(Plan(plan.route[shipped], plan.amount[shipped]))
        except InfeasiblePlan:
            return False
        if valuation.value < self.cost:
            self.valuation = valuation
            if valuation.size < _MOST_GRAINS * grain:
                self.cutoff = valuation.value - (1 - 2 * _SPECK) * grain
            else:
                self.cutoff = valuation.value - TOLERANCE / 2 * valuation.size
        return True
