"""The phases that take the primal simplex method from any basis to an answer.

1. Artificial loops make up what the start lacks, at a guessed price and a margin. The margin grows
   until they are empty. It stays near the size of real prices, so it swallows no digits.
2. If some stay in use, their total alone is minimised. What then remains is either within the
   rounding of the totals, or proves that no plan exists.
3. The artificial loops are closed, and the real cost is minimised.
4. Prices that are far larger than the plan's costs are taken down, where the optimum allows it.
"""

import math

import numpy as np

from solvers.algorithms.generalized.basis import Basis
from solvers.algorithms.generalized.candidates import pick_routes
from solvers.algorithms.generalized.pace import CURSOR, ENTERING, LENGTH, Watchdog
from solvers.algorithms.generalized.primal import primal_pivots
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Plan
from solvers.model.verdicts import Infeasible, Unbounded
from solvers.primitives.budget import OPTIMAL, PAUSED, UNBOUNDED, Steps

Verdict = Infeasible | Unbounded | None

LARGEST_MARGIN = 3000.0
"""A margin is a multiple of the node's guessed price plus a typical cost."""

OVERSIZE = 1e5
"""A price is too large if the largest flow at that price would cost this many plans."""

_MOST_ROUNDS = 8


class Primal:
    """The pool need hold only some of the routes: it takes in others as they become attractive."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.meter = basis, basis.meter

    def solve(self, guess: Floats, margin: float) -> Steps[Verdict]:
        basis, deflated = self.basis, False
        for _ in range(_MOST_ROUNDS):
            if verdict := (yield from self.empty_artificials(guess, margin)):
                return verdict
            basis.price_artificials(guess, 0.0, 0.0)
            ray = yield from self._descend(until_infeasible=True)
            if basis.needs_artificials:  # Recomputing has shown that a flow was out by rounding.
                guess, margin = basis.prices.copy(), 1.0
            elif ray:
                return Unbounded(ray)
            elif not deflated and self._drop_oversized_prices():
                guess, margin, deflated = np.zeros_like(guess), 0.0, True
            else:
                break
        return None

    def empty_artificials(self, guess: Floats, margin: float) -> Steps[Infeasible | None]:
        basis = self.basis
        scale = np.abs(guess) + basis.model.typical_cost
        basis.price_artificials(guess, margin * scale, np.inf)
        yield from basis.recompute()
        while basis.needs_artificials and 0 < margin <= LARGEST_MARGIN:
            basis.price_artificials(guess, margin * scale, np.inf)
            yield from basis.recompute()
            before = self.meter.pivots
            outcome = yield from self._pivot(before + basis.period)
            if outcome == UNBOUNDED or (outcome == PAUSED and (yield from self._descend())):
                break
            basis.settled_prices = basis.prices.copy()
            # Prices that rise in small steps overshoot less, which saves more than the steps cost.
            margin *= 2 if self.meter.pivots - before > basis.model.nodes / 20 else 8
        if not basis.needs_artificials:
            return None
        basis.seeks_any_plan = True
        yield from self._descend()
        if basis.needs_artificials:
            yield from self._use_tolerance()
        if basis.needs_artificials:
            return Infeasible(basis.model.prices(basis.prices))
        basis.seeks_any_plan = False
        return None

    def _use_tolerance(self) -> Steps[None]:
        """Let the nodes miss their balances by a rounding, and fix what they take of that."""
        basis, tolerance = self.basis, self.basis.tolerance
        node = np.flatnonzero(tolerance)
        node = node[np.argsort(-tolerance[node], kind="stable")]
        usage = np.tile([1.0, -1.0], len(node))
        loops = basis.pool.add_loops(node.repeat(2), usage, 0.0, tolerance[node].repeat(2))
        self.meter.counters[CURSOR] = loops[0] if len(loops) else 0
        yield from self._descend()
        arcs = basis.pool.arcs
        arcs.lower[loops] = arcs.upper[loops] = arcs.flow[loops]

    def _descend(self, until_infeasible: bool = False) -> Steps[Plan | None]:
        """Pivot to the optimum of the present costs, or to a ray along which they fall for ever."""
        basis, meter = self.basis, self.meter
        watchdog = Watchdog(meter)
        while True:
            yield from basis.recompute()
            if until_infeasible and basis.needs_artificials:
                return None
            if watchdog.gives_up(basis.objective):
                return None
            before = meter.pivots
            outcome = yield from self._pivot(before + basis.period)
            if outcome != PAUSED and meter.pivots == before:
                return self._ray() if outcome == UNBOUNDED else None

    def _pivot(self, until: int) -> Steps[int]:
        """Settle the pool and add to it, by turns."""
        while True:
            outcome = yield from self._settle_pool(until)
            if outcome != OPTIMAL or not (yield from self._sift()):
                return outcome

    def _settle_pool(self, until: int) -> Steps[int]:
        basis, meter, outcome = self.basis, self.meter, PAUSED
        block = math.isqrt(basis.pool.count - basis.pool.artificials) // 2 + 10
        state, lazy = (basis.forest, basis.arcs, basis.column), basis.is_mostly_leaves
        while outcome == PAUSED and meter.pivots < until:
            outcome = primal_pivots(*state, meter.counters, block, lazy, meter.budget, until)
            yield
        return outcome

    def _sift(self) -> Steps[bool]:
        """Add attractive routes to the pool. Returns whether there were any."""
        basis, weight = self.basis, 0.0 if self.basis.seeks_any_plan else 1.0
        picks = yield from pick_routes(
            basis.model, self.meter, basis.prices, basis.pooled, cost_weight=weight
        )
        routes = picks.routes()
        self.meter.counters[CURSOR] = basis.pool.count
        basis.add_routes(scattered(routes))
        yield from self.meter.spend(20 * len(routes))
        return len(routes) > 0

    def _ray(self) -> Plan:
        basis, counters = self.basis, self.meter.counters
        node = basis.column.node[: counters[LENGTH]]
        change = basis.column.excess[: len(node)] * basis.forest.rate[node]
        route = basis.pool.route[np.append(basis.forest.arc[node], counters[ENTERING])]
        amount = np.append(change, 1.0)
        real = (route >= 0) & (amount != 0)
        return Plan(route[real].astype(np.int64), amount[real])

    def _drop_oversized_prices(self) -> bool:
        """Take out of the basis the arcs that set huge prices and carry nothing of their own."""
        basis, arcs, basic = self.basis, self.basis.pool.arcs, self.basis.basic
        paid = np.einsum("i,i", np.abs(arcs.cost), np.abs(arcs.flow))
        largest = np.abs(arcs.flow).max()
        plausible = max(paid / largest if largest else 0.0, 0.0)
        at_limit = (arcs.flow[basic] == arcs.lower[basic]) | (arcs.flow[basic] == arcs.upper[basic])
        dropped = at_limit & ~(np.abs(basis.prices) <= OVERSIZE * plausible)
        if not dropped.any():
            return False
        basis.install(basic[~dropped & (basic >= basis.pool.artificials)])
        return True


def scattered(routes: Ints) -> Ints:
    """The routes in an order that puts those of many nodes into each block."""
    stride = math.isqrt(len(routes)) + 1
    order = np.arange(stride * stride).reshape(stride, stride).T.reshape(-1)
    return routes[order[order < len(routes)]]
