"""Bounds for the network kinds.

With node prices p, an arc's reduced cost is cost − p[tail] + gain × p[head]. The lower bound is
Σ supply × p plus each arc's reduced cost times whichever of its limits is cheaper. A supply that is
a limit counts only where p is negative.

A plan can send any amount round a cycle, and all prices can be shifted at once. So neither flows
nor prices count towards a tolerance beyond the sizes that the data call for.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import EXACT_BELOW, Flags, Floats, Indices, Ints
from solvers.model.problem import Network, Plan
from solvers.model.tolerances import (
    COARSE_TOLERANCE,
    COST_RESOLUTION,
    EPSILON,
    LEAST_AMOUNT,
    PART_OF_A_UNIT,
    PATH_ROUNDING,
    PRICE_ROUNDING,
    SUM_ROUNDING,
    TOLERANCE,
    TRANSIT_SHARE,
)
from solvers.verify.base import Bound, InfeasiblePlan, Valuation, Verifier, label
from solvers.verify.implied_limits import implied_limits
from solvers.verify.sums import add_flows, dot

_ALL_ONES = np.empty(0)
_MOST_AMPLIFICATION = 1e4
"""How much more than the demands may flow where arcs gain and lose, times the gains' range."""


class _Rounding(NamedTuple):
    """What decides how large a reduced cost may be, and still be rounding."""

    least_cost: float
    largest_price: float
    most: float
    """Beyond the last digits of its own terms; negative if the data leave no room for rounding."""


@kernel(entry=True)
def _reduce_costs(
    tail: Indices,
    head: Indices,
    cost: Floats,
    gain: Floats,
    prices: Floats,
    sizes: _Rounding,
    lower: Floats,
    found: Ints,
    reduced: Floats,
) -> int:
    """List the arcs that count in the bound, and their reduced costs. Returns how many there are.

    One within rounding of 0 is 0. Rounding grows with the prices, but never excuses what tells
    beside a real cost.
    """
    count = 0
    for arc in range(len(cost)):
        leaving, arriving = prices[tail[arc]], prices[head[arc]] * (gain[arc] if gain.size else 1.0)
        value = cost[arc] - (leaving - arriving)
        if value >= 0 and lower[arc] == 0:
            continue
        size = abs(cost[arc])
        # With no costs at all, as in a proof of infeasibility, only the arc's own prices count.
        price = sizes.largest_price if sizes.least_cost < np.inf else abs(leaving)
        rounding = min(
            SUM_ROUNDING * (size + price),
            COST_RESOLUTION * max(size, sizes.least_cost),
            PRICE_ROUNDING * (size + abs(leaving)) + sizes.most,
            0.25 if sizes.most >= 0 else 0.0,
        )
        if abs(value) > rounding:
            found[count], reduced[count] = arc, value
            count += 1
    return count


class NetworkVerifier(Verifier[Network]):
    def value(self, plan: Plan) -> Valuation:
        problem, supply = self.problem, self.problem.supply
        self._check_listing(plan)
        cost, flow = problem.cost[plan.route], np.abs(plan.amount)
        sent, size = self.balances(plan)
        due = np.where(problem.limited, np.minimum(np.maximum(sent, 0.0), supply), supply)
        most = self._most_flow(due, float(flow[cost * plan.amount < 0].sum()))
        largest = min(float((size + np.abs(sent)).max(initial=0.0)) / 2, most)
        exact = problem.whole_amounts and largest < EXACT_BELOW
        self._check_limits(plan, exact)
        self._check_balances(sent, due, size, largest, exact)
        total = dot((cost, plan.amount))
        if flow.max(initial=0.0) <= self.amount_scale:
            return Valuation(*total, plan)
        # Beyond what the supplies call for, a flow adds only its rounding to the tolerance.
        counted = np.minimum(flow, self.amount_scale) + COARSE_TOLERANCE * np.minimum(flow, most)
        return Valuation(total.value, max(dot((cost, counted)).size, abs(total.value)), plan)

    @cached_property
    def exact_amounts(self) -> bool:
        return self.problem.whole_amounts and self.amount_scale < 2 * EXACT_BELOW

    @cached_property
    def amount_scale(self) -> float:
        """All that must flow: the demands, the supplies that are no limits, the lower limits."""
        problem = self.problem
        lower = problem.lower[self._arcs_with_lower]
        return float(np.abs(problem.supply[~problem.limited]).sum() + np.abs(lower).sum())

    def _most_flow(self, due: Floats, earning: float) -> float:
        """The most that a good plan sends through a node.

        It takes what is `due` of each supply, and sends `earning` along arcs of negative cost.
        """
        problem = self.problem
        supplied = self.amount_scale + float(due[problem.limited].sum())
        if earning:
            capacities = problem.capacity.sum(where=np.isfinite(problem.capacity))
            earning = min(earning, capacities + supplied)
        return (supplied + earning) * self._amplification

    @cached_property
    def _amplification(self) -> float:
        gain = self.problem.gain
        if gain is None or (gain == 1).all():
            return 1.0
        return float(_MOST_AMPLIFICATION * gain.max(initial=1.0) / gain.min(initial=1.0))

    def _check_balances(
        self, sent: Floats, due: Floats, size: Floats, largest: float, exact: bool
    ) -> None:
        """`largest` is the most that passes through a node, as far as the data call for it."""
        problem, supply = self.problem, self.problem.supply
        lost_digits = EPSILON**2 * np.maximum(size - 2 * EXACT_BELOW, 0.0)
        missed, own = np.abs(sent - due) + lost_digits, np.abs(due)
        passing = np.minimum(size, 2 * largest)
        if exact:
            allowed = np.minimum(PATH_ROUNDING * passing, PART_OF_A_UNIT)
        else:
            allowed = TOLERANCE * (own + np.minimum(passing, self.amount_scale)) + LEAST_AMOUNT
            is_transit = own <= PATH_ROUNDING * largest
            allowed += SUM_ROUNDING * passing + TOLERANCE * TRANSIT_SHARE * largest * is_transit
        if (wrong := ~(missed <= allowed)).any():
            node = int(wrong.argmax())
            raise InfeasiblePlan(
                f"node {label(problem.nodes, node)} sends {sent[node]:.15g} more than it gets, "
                f"and its supply is {supply[node]:.15g}"
            )

    def _check_limits(self, plan: Plan, exact: bool) -> None:
        problem, (arc, flow) = self.problem, plan
        if len(self._arcs_with_lower):
            # An arc that the plan leaves out carries 0, which only a lower limit can forbid.
            idle = np.setdiff1d(self._arcs_with_lower, arc, assume_unique=True)
            arc, flow = np.append(arc, idle), np.append(flow, np.zeros(len(idle)))
        lower, capacity = problem.lower[arc], problem.capacity[arc]
        kept = flow.clip(lower, capacity)
        allowed = 0.0 if exact else 2 * TOLERANCE * np.abs(kept) + LEAST_AMOUNT
        if (wrong := np.abs(flow - kept) > allowed).any():
            at = int(wrong.argmax())
            raise InfeasiblePlan(
                f"arc {arc[at]} carries {flow[at]:.15g}, outside its limits "
                f"{lower[at]:.15g} and {capacity[at]:.15g}"
            )

    def balances(self, plan: Plan) -> tuple[Floats, Floats]:
        """At each node, flow out − gain × flow in, and the size of those terms."""
        problem, (arc, amount) = self.problem, plan
        gain = np.ones(len(arc)) if problem.gain is None else problem.gain[arc]
        nodes = np.zeros((len(problem.supply), 3))
        add_flows(problem.tail[arc], problem.head[arc], gain, np.array(amount, float), nodes)
        return nodes[:, 0] + nodes[:, 1], nodes[:, 2]

    def bound(self, prices: Floats) -> Bound:
        problem = self.problem
        prices = np.where(self._only_sends, np.minimum(prices, 0.0), prices) + 0.0
        found, reduced = np.empty(len(problem.cost), np.int64), np.empty(len(problem.cost))
        gain = _ALL_ONES if problem.gain is None else problem.gain
        arcs = problem.tail, problem.head, problem.cost, gain
        count = _reduce_costs(*arcs, prices, self._rounding(prices), problem.lower, found, reduced)
        arc, reduced = found[:count], reduced[:count]

        limit = np.where(reduced < 0, problem.capacity[arc], problem.lower[arc])
        if (unlimited := np.isinf(limit)).any():
            limit[unlimited] = self._limits_for(arc[unlimited], reduced[unlimited], prices)
            if np.isinf(limit).any():
                return Bound(-np.inf, 0.0, prices)
        sent = np.where(problem.limited & (prices > 0), 0.0, problem.supply)
        total = dot((sent, prices), (reduced, limit))
        return Bound(self._safe(total, prices, reduced, limit), total.size, prices)

    def _rounding(self, prices: Floats) -> _Rounding:
        if self.whole:
            return _Rounding(0.0, 0.0, -1.0)
        most = 4 * TOLERANCE if self.problem.gain is None else np.inf
        return _Rounding(self.least_cost, float(np.abs(prices).max(initial=0.0)), most)

    def _limits_for(self, arcs: np.ndarray, reduced: Floats, prices: Floats) -> Floats:
        """Limits for arcs of negative reduced cost and no capacity; 0 where that is rounding."""
        problem, limit = self.problem, self._implied_limits[arcs]
        if self.whole or np.isfinite(limit).all():
            return limit
        dearest_path = np.abs(problem.cost).sum() * (1.0 if problem.gain is None else 1e3)
        price = np.minimum(np.abs(prices[problem.tail[arcs]]), dearest_path)
        rounding = np.minimum(PATH_ROUNDING * (np.abs(problem.cost[arcs]) + price), 0.25)
        return np.where((-reduced <= rounding) & np.isinf(limit), 0.0, limit)

    @cached_property
    def _only_sends(self) -> Flags:
        """The limited supplies that nothing can flow into. A positive price adds nothing there."""
        return self.problem.limited & ~self.problem.fed_sources

    @cached_property
    def _arcs_with_lower(self) -> np.ndarray:
        return np.flatnonzero(self.problem.lower != 0)

    @cached_property
    def _implied_limits(self) -> Floats:
        return implied_limits(self.problem)
