"""Bounds for the network kinds.

With node prices p, an arc's reduced cost is cost − p[tail] + gain × p[head]. The lower bound is
Σ supply × p plus each arc's reduced cost times whichever of its limits is cheaper.
"""

from functools import cached_property

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints
from solvers.model.problem import Network, Plan
from solvers.model.tolerances import COST_RESOLUTION, PATH_ROUNDING, SUM_ROUNDING, TRANSIT_SHARE
from solvers.verify.base import Bound, InfeasiblePlan, Valuation, Verifier, label, totals
from solvers.verify.implied_limits import implied_limits
from solvers.verify.sums import dot

_ALL_ONES = np.empty(0)


@kernel(entry=True)
def _reduce_costs(
    tail: Indices,
    head: Indices,
    cost: Floats,
    gain: Floats,
    prices: Floats,
    least_cost: float,
    largest_price: float,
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
        arriving = prices[head[arc]] * (gain[arc] if gain.size else 1.0)
        value = cost[arc] - (prices[tail[arc]] - arriving)
        size = abs(cost[arc])
        rounding = SUM_ROUNDING * (size + largest_price)
        rounding = min(rounding, COST_RESOLUTION * max(size, least_cost), 0.25)
        if value < -rounding or (lower[arc] != 0 and value > rounding):
            found[count], reduced[count] = arc, value
            count += 1
    return count


class NetworkVerifier(Verifier[Network]):
    def value(self, plan: Plan) -> Valuation:
        problem = self.problem
        self._check_listing(plan)
        slack = self._slack(plan)
        self._check_limits(plan, slack)
        sent, size = self.balances(plan)
        excess = sent - problem.supply
        excess[problem.limited] = np.maximum(excess[problem.limited], 0.0)
        transit = TRANSIT_SHARE * np.abs(plan.amount).max(initial=0.0) * (problem.supply == 0)
        if (wrong := np.abs(excess) > slack * (size + np.abs(problem.supply) + transit)).any():
            node = int(wrong.argmax())
            raise InfeasiblePlan(
                f"node {label(problem.nodes, node)} sends {sent[node]:.15g} more than it gets, "
                f"and its supply is {problem.supply[node]:.15g}"
            )
        return Valuation(*dot((problem.cost[plan.route], plan.amount)), plan)

    def _check_limits(self, plan: Plan, slack: float) -> None:
        problem = self.problem
        # An arc that the plan leaves out carries 0, which only a lower limit can forbid.
        idle = np.setdiff1d(self._arcs_with_lower, plan.route, assume_unique=True)
        arc, flow = np.append(plan.route, idle), np.append(plan.amount, np.zeros(len(idle)))
        lower, capacity, margin = problem.lower[arc], problem.capacity[arc], 2 * slack * abs(flow)
        if (wrong := (flow + margin < lower) | (flow - margin > capacity)).any():
            at = int(wrong.argmax())
            raise InfeasiblePlan(
                f"arc {arc[at]} carries {flow[at]:.15g}, outside its limits "
                f"{lower[at]:.15g} and {capacity[at]:.15g}"
            )

    def balances(self, plan: Plan) -> tuple[Floats, Floats]:
        """At each node, flow out − gain × flow in, and the size of those terms."""
        problem, (arc, amount) = self.problem, plan
        nodes = np.concatenate((problem.tail[arc], problem.head[arc]))
        arriving = amount if problem.gain is None else amount * problem.gain[arc]
        terms = np.concatenate((amount, -arriving))
        count = len(problem.supply)
        return totals(nodes, terms, count), totals(nodes, np.abs(terms), count)

    def _largest_total(self, plan: Plan) -> float:
        if (total := float(np.abs(plan.amount).sum())) < 2**52:
            return total
        sent, size = self.balances(plan)
        return float((size + np.abs(sent)).max()) / 2

    def bound(self, prices: Floats) -> Bound:
        problem = self.problem
        prices = np.where(problem.limited, np.minimum(prices, 0.0), prices) + 0.0
        found, reduced = np.empty(len(problem.cost), np.int64), np.empty(len(problem.cost))
        gain = _ALL_ONES if problem.gain is None else problem.gain
        top = float(np.abs(prices).max(initial=0.0))
        arcs = problem.tail, problem.head, problem.cost, gain
        count = _reduce_costs(*arcs, prices, self.least_cost, top, problem.lower, found, reduced)
        arc, reduced = found[:count], reduced[:count]

        limit = np.where(reduced < 0, problem.capacity[arc], problem.lower[arc])
        if (unlimited := np.isinf(limit)).any():
            limit[unlimited] = self._limits_for(arc[unlimited], reduced[unlimited], prices)
            if np.isinf(limit).any():
                return Bound(-np.inf, 0.0, prices)
        total = dot((problem.supply, prices), (reduced, limit))
        return Bound(self._safe(total, prices), total.size, prices)

    def _limits_for(self, arcs: np.ndarray, reduced: Floats, prices: Floats) -> Floats:
        """Limits for arcs of negative reduced cost and no capacity; 0 where that is rounding."""
        problem = self.problem
        terms = np.abs(problem.cost[arcs]) + np.abs(prices[problem.tail[arcs]])
        rounding = -reduced <= np.minimum(PATH_ROUNDING * terms, 0.25)
        limit = self._implied_limits[arcs]
        return np.where(rounding & np.isinf(limit), 0.0, limit)

    @cached_property
    def _arcs_with_lower(self) -> np.ndarray:
        return np.flatnonzero(self.problem.lower != 0)

    @cached_property
    def _implied_limits(self) -> Floats:
        return implied_limits(self.problem)
