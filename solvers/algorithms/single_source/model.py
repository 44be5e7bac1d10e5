"""A single-sourcing problem as the search sees it: whole costs and weights on arcs."""

import math
from dataclasses import replace

import numpy as np

from solvers.algorithms.single_source.lagrangian import bound_rounding
from solvers.algorithms.single_source.shortlist import demand_by
from solvers.algorithms.single_source.subproblem import Choices, Subproblem, offsets
from solvers.model.arrays import EXACT_BELOW, Flags, Floats, Ints, is_whole
from solvers.model.problem import Plan, Routes, Tableau
from solvers.model.tolerances import SOLVER_TOLERANCE, TERM_ROUNDING
from solvers.verify.tableau import TableauVerifier

_BLOCK = 16_384
_MOST_GRAINS = 1e12
"""In a sum of more grains than this, rounding could pass for a part of one."""
_ROUNDING_SHARE = 0.01
"""The share of a grain that is put down to rounding."""
_ROUNDINGS_OF_A_BOUND = 32
"""With no grain, a plan is better only by more than this many times the rounding of a bound."""


def common_grain(values: Floats) -> float:
    """The largest number of which all are multiples, if they are short decimals or thirds; or 0."""
    for scale in (1.0, 3e3, 3e6):
        divisor = 0
        for begin in range(0, len(values), _BLOCK):
            scaled = np.abs(values[begin : begin + _BLOCK]) * scale
            whole = np.rint(scaled)
            if (np.abs(scaled - whole) > np.minimum(2 * TERM_ROUNDING * scaled, 0.01)).any():
                break
            if whole.max() >= EXACT_BELOW:
                divisor = 1
            elif divisor != 1:
                divisor = int(np.gcd.reduce(whole.astype(np.int64), initial=divisor))
        else:
            return divisor / scale
    return 0.0


def amount_grain(problem: Tableau) -> float:
    """Some best plan ships multiples of this on every route; 0 if nothing of the sort is known."""
    assert problem.all_or_nothing is not None
    if problem.all_or_nothing.all():
        return common_grain(problem.demand)
    return 1.0 if TableauVerifier(problem).exact_amounts else 0.0


def _usable_supply(supply: Floats, all_or_nothing: Flags, weight: Floats) -> Floats:
    """Whole demands fill whole grains. Fractions get a part of the verifier's tolerance."""
    stretch, grain = 1 + SOLVER_TOLERANCE, common_grain(weight)
    exact = (supply < EXACT_BELOW) & is_whole(weight)
    room = supply * np.where(exact & (supply % 1 == 0), 1.0, stretch)
    if grain:
        filled = np.floor(room / grain) * grain * np.where(exact, 1.0, stretch)
        room = np.where(all_or_nothing, np.minimum(room, filled), room)
    return room


class AssignmentModel:
    """`whole` has an arc for each of some routes, but for those that cannot fit.

    The routes are open, lead to destinations with a demand, and are ordered as in a `Shortlist`.
    """

    def __init__(self, problem: Tableau, route: Ints) -> None:
        assert problem.all_or_nothing is not None
        self.problem, self.verifier, m = problem, TableauVerifier(problem), problem.shape[0]
        tail, destination = problem.ends(route)
        cost, weight = demand_by(problem, route, problem.demand[destination])
        room = _usable_supply(problem.supply, problem.all_or_nothing, weight)
        fits = weight <= np.where(problem.all_or_nothing, room, np.inf)[tail]
        self._destination = np.flatnonzero(problem.demand)
        self._route, self._cell = route[fits], (destination * m + tail)[fits]
        user = (np.cumsum(problem.demand > 0, dtype=np.uint32) - 1)[destination[fits]]
        source, cost, weight = tail[fits].astype(np.uint32), cost[fits], weight[fits]
        arc = np.arange(len(user))
        first, start = offsets(user, len(self._destination)), offsets(source, m)
        order = np.argsort(source.astype(np.min_scalar_type(m)), kind="stable").astype(np.uint32)
        choices = Choices(
            first, user, source, cost, weight, start, order, room, problem.all_or_nothing
        )
        self.whole = Subproblem(choices, arc, arc, self._destination)
        self.oversized = self._destination[np.diff(first) == 0]
        """The destinations that fit no source."""
        self.is_mixed = bool(np.diff(start)[~problem.all_or_nothing].any())
        """Some source may split a demand."""
        self.grain = common_grain(cost)
        """The best plan, and each that splits no demand, costs a multiple of this."""
        if self.is_mixed:
            self.grain = amount_grain(problem) * common_grain(problem.cost.reshape(-1)[route])
        is_whole_grain = self.grain % 1 == 0 and self.grain > 0 and self.verifier.whole
        self._most_exact = EXACT_BELOW if is_whole_grain else _MOST_GRAINS * self.grain
        """Below this size, a cost can be told from the next multiple."""

    def plan(self, arc: Ints) -> Plan:
        """The plan in which these arcs carry whole demands."""
        destination = self._destination[self.whole.choices.user[arc]]
        return Plan(self._route[arc], self.problem.demand[destination])

    def fits(self, plan: Plan | None) -> bool:
        """Whether a plan of the relaxation keeps to the arcs of `whole`."""
        return plan is not None and np.count_nonzero(self.shares(plan, self.whole)) == len(
            plan.route
        )

    def shares(self, plan: Plan | None, part: Subproblem) -> Floats:
        """The share of its user's demand that each arc of a subproblem carries in a plan."""
        share = np.zeros(part.arcs)
        if plan is not None and part.arcs:
            source, destination = self.problem.ends(plan.route)
            listed, cell = self._cell[part.arc], destination * self.problem.shape[0] + source
            at = np.minimum(listed.searchsorted(cell), part.arcs - 1)
            found = listed[at] == cell
            share[at[found]] = plan.amount[found] / self.problem.demand[destination[found]]
        return share

    def restricted(self, arc: Ints) -> tuple[Tableau, Ints]:
        """The problem with these arcs alone, and each of its routes' numbers in the whole one."""
        problem, route = self.problem, np.sort(self._route[arc])
        ends = Routes(*(each.astype(np.uint32) for each in problem.ends(route)))
        usage = None if problem.usage is None else problem.usage.reshape(-1)[route]
        cost = problem.cost.reshape(-1)[route]
        return replace(problem, routes=ends, cost=cost, usage=usage), route

    def rounded_up(self, bound: float) -> float:
        """The least that a plan can cost, if none costs less than `bound`."""
        if abs(bound) >= self._most_exact:
            return bound
        return max(bound, self._grains(bound) * self.grain)

    def _grains(self, value: float) -> int:
        whole, rest = divmod(value, self.grain)
        return int(whole) + (rest > _ROUNDING_SHARE * self.grain)

    def _just_above(self, grains: int) -> float:
        """A bound that rounds up to one more grain."""
        value = grains * self.grain
        return max(value + 2 * _ROUNDING_SHARE * self.grain, math.nextafter(value, math.inf))

    def cutoff_below(self, cost: float, size: float) -> float:
        """The bound that shows a plan to be optimal, from its cost and the size of its terms."""
        if size < self._most_exact:
            return self._just_above(self._grains(cost) - 1)
        rounding = _ROUNDINGS_OF_A_BOUND * bound_rounding(self.whole)
        return cost - min(rounding, SOLVER_TOLERANCE) * size

    def cutoff_for(self, bound: float) -> float:
        """The least bound that rounds up as far as this one."""
        if abs(bound) >= self._most_exact:
            return bound
        return min(bound, self._just_above(self._grains(bound) - 1))
