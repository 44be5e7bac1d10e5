"""Stochastic transportation with gains: the primal simplex method on pieces of the expected costs.

    minimise Σ cost × x + Σ φ(w), where w = Σ gain × x at each destination.

Each round solves the generalized network in which straight pieces stand for φ. Its plan gives an
upper bound and its prices a lower one. Then each destination's pieces are split in two places:

- at the best delivery for the round's prices. This is column generation, and closes the gap;
- at the delivery with which its tree balances. With the right basis, that is the exact optimum.
"""

import contextlib
import math

import numpy as np

from solvers.algorithms.generalized import starts
from solvers.algorithms.generalized.basis import Basis
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.pace import Meter
from solvers.algorithms.generalized.phases import Primal
from solvers.algorithms.generalized.pieces import Pieces
from solvers.algorithms.generalized.sliced import SlicedSearch
from solvers.algorithms.generalized.tree_prices import balanced_trees
from solvers.compiler.kernel import solving_clock
from solvers.model.arrays import Floats
from solvers.model.problem import Plan, Problem, Tableau
from solvers.model.recourse import expected_costs, least_deliveries
from solvers.model.tolerances import PATH_ROUNDING, TOLERANCE
from solvers.primitives.budget import Steps
from solvers.primitives.search import Search, Start
from solvers.verify.base import InfeasiblePlan, Valuation
from solvers.verify.best import Best
from solvers.verify.stochastic import StochasticVerifier
from solvers.verify.sums import dot

_POLISHING_ROUNDS = 4
"""Rounds after the bounds have met, for the sake of the prices, which close more slowly."""
_MOST_ROUNDS = 200
_FIRST_SPREAD = (-0.4, -0.2, -0.1, -0.05, 0.05, 0.1, 0.2, 0.4)
"""The first pieces end at quantiles that lie this far from the guessed one."""


def begin(problem: Problem, start: Start | None) -> Search:
    assert isinstance(problem, Tableau)
    return StochasticSearch(problem, start)


class _Unrestricted(StochasticVerifier):
    """Values a missed service level or a split pack as the pieces do, and does not refuse it."""

    def value(self, plan: Plan) -> Valuation:
        if not self.demand_costs.restricted:
            return super().value(plan)
        shipping_cost, delivered = self._ship(plan)
        costs = expected_costs(self.demand_costs, delivered)
        return Valuation(*dot((shipping_cost, plan.amount), (costs, np.ones(len(costs)))), plan)


class StochasticSearch(SlicedSearch):
    def __init__(self, problem: Tableau, start: Start | None) -> None:
        model = GeneralizedNetwork(problem)
        verifier = model.verifier = _Unrestricted(problem)
        basis = Basis(model, Meter(), 16 * model.nodes)
        self._best = Best(verifier)
        self._recourse = verifier.demand_costs
        self._pieces: Pieces | None = None
        super().__init__("generalized_pieces", basis, self._rounds(start), warm=start is not None)

    def prices(self) -> Floats:
        best = self._best.with_prices(super().prices())
        assert best.bound is not None
        return best.bound.prices

    def plan(self, seconds: float) -> Plan | None:
        best, deadline = self._best, solving_clock() + seconds
        if not self.finished or best.valuation is None:
            prices = self._bounding(self.basis.prices)
            rough = self.basis.model.plan(self.basis.pool)
            if self._pieces and self.iterations:
                wanted = self._pieces.delivered()
            else:
                wanted = self._best_deliveries(self.basis.model.node_prices(prices))
            best = best.with_plan(self._early.completed(wanted, rough, prices, deadline))
        return best.valuation.plan if best.valuation else None

    def _rounds(self, start: Start | None) -> Steps[None]:
        basis = self.basis
        if start:
            guess, margin = yield from starts.earlier_answer(basis, start)
        else:
            guess, margin = yield from starts.cheapest_routes(basis)
        margin = min(margin, starts.GUIDED_MARGIN)
        pieces = yield from self._first_pieces(guess)
        polishing = 0
        for _ in range(_MOST_ROUNDS):
            if (yield from Primal(basis).solve(guess, margin)):
                return  # Shipping nothing is a plan, so a verdict is the work of rounding.
            prices, delivered = yield from balanced_trees(basis, self._recourse, pieces.arc)
            yield from self._record(prices)
            polishing += self._best.optimal
            if self._is_closed() or polishing > _POLISHING_ROUNDS:
                return
            if not (yield from self._refine(pieces, delivered)):
                return
            pieces.fill(delivered)
            # The gap is about the square of the prices' error.
            margin = TOLERANCE + starts.WARM_MARGIN * math.sqrt(self._best.gap or 0.0)
            guess = prices

    def _first_pieces(self, guess: Floats) -> Steps[Pieces]:
        """Pieces that are finest about the deliveries that the guessed prices ask for."""
        recourse, sources = self._recourse, self.basis.model.table.tails
        pieces = Pieces(recourse, self.basis.pool, sources)
        span = recourse.shortage_cost + recourse.surplus_cost
        for share in _FIRST_SPREAD:
            point = least_deliveries(recourse, share * span - guess[sources:])
            yield from self._split(pieces, point)
        delivered = self._best_deliveries(guess)
        yield from self._split(pieces, delivered)
        pieces.fill(delivered)
        self._pieces = pieces
        return pieces

    def _refine(self, pieces: Pieces, balanced: Floats) -> Steps[int]:
        """Returns the number of new pieces."""
        best = self._best_deliveries(self.basis.prices)
        splits = yield from self._split(pieces, balanced)
        if not splits:
            # The deliveries stand, and only the prices lag. Narrow pieces beside them pin those.
            splits += yield from self._split(pieces, balanced + (best - balanced) / 100)
        return splits + (yield from self._split(pieces, best))

    def _split(self, pieces: Pieces, point: Floats) -> Steps[int]:
        splits = pieces.split(point)
        yield from self.basis.meter.spend(3 * len(pieces.arc) + 200 * splits)
        return splits

    def _best_deliveries(self, node_prices: Floats) -> Floats:
        return least_deliveries(self._recourse, -node_prices[self.basis.model.table.tails :])

    def _record(self, balanced: Floats) -> Steps[None]:
        """Keep the round's plan and prices, where they are the best so far."""
        basis, model = self.basis, self.basis.model
        with contextlib.suppress(InfeasiblePlan):  # A later round may be free of that rounding.
            self._best = self._best.with_plan(model.plan(basis.pool))
        for prices in (balanced, basis.prices):
            self._best = self._best.with_prices(model.prices(prices))
            yield from basis.meter.spend(model.routes + 100 * model.nodes)

    def _is_closed(self) -> bool:
        valuation, priced = self._best.valuation, self._best.priced
        return bool(valuation and valuation.value - priced <= PATH_ROUNDING * valuation.size)
