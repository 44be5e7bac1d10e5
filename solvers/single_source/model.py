"""A single-sourcing problem as the search sees it: whole costs and weights on arcs."""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import EXACT_BELOW, Flags, Floats, Ints, is_whole
from solvers.kernel import kernel
from solvers.piecewise.users import Layout, Shipments
from solvers.problem import Plan, Routes, Tableau
from solvers.single_source.subproblem import Choices, Subproblem, offsets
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
                return 1.0 if scale == 1 else 0.0
            divisor = np.gcd.reduce(whole[:1000].astype(np.int64))
            return float(1 if divisor == 1 else np.gcd.reduce(whole.astype(np.int64))) / scale
    return 0.0


def _usable_supply(supply: Floats, all_or_nothing: Flags, weight: Floats) -> Floats:
    """Whole demands fill whole grains. Fractions may pass a supply by less than the verifier allows."""
    leeway, grain = 1 + TOLERANCE / 2, common_grain(weight)
    exact = (supply < EXACT_BELOW) & is_whole(weight)
    room = supply * np.where(exact & (supply % 1 == 0), 1.0, leeway)
    if grain:
        filled = np.floor(room / grain) * grain * np.where(exact, 1.0, leeway)
        room = np.where(all_or_nothing, np.minimum(room, filled), room)
    return room


class Model:
    """`whole` has every open route to a destination with a demand."""

    def __init__(self, problem: Tableau) -> None:
        assert problem.all_or_nothing is not None
        self.problem, self.verifier = problem, TableauVerifier(problem)
        self._layout = layout = Layout(problem)
        users, m = layout.users, problem.shape[0]
        self._destination = np.flatnonzero(problem.demand)
        counts = np.diff(users.first)
        arc = np.flatnonzero(np.repeat(problem.demand > 0, counts))
        kept = slice(None) if len(arc) == len(users.cost) else arc
        counts, source = counts[self._destination], users.source[kept]
        user = np.repeat(np.arange(len(counts), dtype=np.uint32), counts)
        weight = np.repeat(problem.demand[self._destination], counts)
        cost = users.cost[kept] * weight
        if problem.usage is not None:
            weight *= layout.along_arcs(problem.usage, 1.0)[kept]
        room = _usable_supply(problem.supply, problem.all_or_nothing, weight)
        order = np.argsort(source.astype(np.min_scalar_type(m)), kind="stable").astype(np.uint32)
        first, start = np.append(0, counts.cumsum()), offsets(source, m)
        self.whole = Subproblem(
            Choices(first, user, source, cost, weight, start, order, room, problem.all_or_nothing),
            arc,
            arc,
            self._destination,
        )
        self.is_mixed = bool(np.diff(start)[~problem.all_or_nothing].any())
        """Some source may split a demand."""
        self.grain = 0.0 if self.is_mixed else common_grain(cost)
        """Every plan costs a multiple of this."""

    def plan(self, arc: Ints) -> Plan:
        """The plan in which these arcs carry whole demands."""
        user = self._layout.users.first.searchsorted(arc, side="right") - 1
        return self._layout.plan(Shipments(user, arc, self.problem.demand[user]))

    def oversized(self) -> Ints:
        """The destinations that no one source can serve, and that no source may split."""
        choices = self.whole.choices
        fits = (
            choices.weight <= np.where(choices.all_or_nothing, choices.room, np.inf)[choices.source]
        )
        return self._destination[np.bincount(choices.user[fits], minlength=self.whole.users) == 0]

    def greedy_plan(self, price: Floats) -> Plan | None:
        """Serve the largest demand first, each from the cheapest source that it fits into."""
        choices, arc = self.whole.choices, np.empty(self.whole.users, np.int64)
        order = np.argsort(-self.problem.demand[self._destination])
        fits = _place_greedily(choices, order, price, choices.room.copy(), arc)
        return self.plan(self.whole.arc[arc]) if fits else None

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

    def cutoff_below(self, cost: float, size: float) -> float:
        """The bound that shows a plan to be optimal, from its cost and the size of its terms."""
        if size < _MOST_GRAINS * self.grain:
            return cost - (1 - 2 * _SPECK) * self.grain
        return cost - TOLERANCE / 2 * size

    def cutoff_for(self, bound: float) -> float:
        """The least bound that rounds up as far as this one."""
        if abs(bound) >= _MOST_GRAINS * self.grain:
            return bound
        return min(bound, self.rounded_up(bound) - (1 - 2 * _SPECK) * self.grain)


@kernel(entry=True)
def _place_greedily(choices: Choices, users: Ints, price: Floats, room: Floats, arc: Ints) -> bool:
    for user in users:
        cheapest = math.inf
        for each in range(choices.first[user], choices.first[user + 1]):
            source, weight = choices.source[each], choices.weight[each]
            cost = choices.cost[each] + price[source] * weight
            if cost < cheapest and weight <= room[source]:
                arc[user], cheapest = each, cost
        if cheapest == math.inf:
            return False
        room[choices.source[arc[user]]] -= choices.weight[arc[user]]
    return True
