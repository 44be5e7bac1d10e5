"""The search of a supply chain that is no tableau.

It first solves a network for each product. If that plan keeps the shared limits and nothing is to
be chosen, it is the optimum. Otherwise the networks give a first plan and a first bound, and HiGHS
goes on from them.
"""

import contextlib

import numpy as np

from solvers.algorithms.supply_chain.highs import Highs
from solvers.algorithms.supply_chain.incumbent import Incumbent
from solvers.algorithms.supply_chain.products import Guess, Products
from solvers.algorithms.supply_chain.tangents import MOST_ROUNDS, Pieces, Tangents
from solvers.algorithms.supply_chain.with_highs import WithHighs
from solvers.model.arrays import Floats
from solvers.model.chains.expansion import Expansion, plan_of
from solvers.model.chains.obstacles import NO_PLAN, contradiction
from solvers.model.problem import Plan
from solvers.primitives.budget import ResumableSearch, Steps
from solvers.primitives.search import Begin, Start
from solvers.verify.chains.verifier import ChainVerifier


class ChainSearch(ResumableSearch):
    def __init__(self, expansion: Expansion, start: Start | None, begin_network: Begin) -> None:
        super().__init__()
        self._expansion, self._begin = expansion, begin_network
        self._verifier = ChainVerifier(expansion)
        self._incumbent, self._tangents = Incumbent(self._verifier), Tangents(self._verifier)
        flow = expansion.dense(start.plan) if start and start.plan else None
        self._start = Guess(flow, start.prices if start else None)
        self.warm, self.method = start is not None, "network_simplex"
        self._products: Products | None = self._networks(self._tangents.pieces(), self._start)
        """Those that are being solved."""
        self._exact: Guess | None = None
        self._held_prices: Floats | None = None

    def _networks(self, pieces: Pieces, guess: Guess, in_turn: bool = False) -> Products:
        return Products(self._verifier, pieces, self._begin, guess, in_turn)

    def advance(self, work: int, iteration_limit: int) -> None:
        super().advance(work, iteration_limit)
        self.searched_bound = self._incumbent.searched_bound

    def close(self) -> None:
        if self._running:
            self._running.close()

    def steps(self) -> Steps[None]:
        expansion, incumbent = self._expansion, self._incumbent
        relaxed = None if contradiction(expansion) else (yield from self._products_apart())
        if relaxed is None or relaxed.flow is None:
            self.verdict = NO_PLAN
            return
        if self._is_network:
            return
        incumbent.offer(*self._start)
        if incumbent.is_proved:
            return
        self.method = "highs"
        with contextlib.closing(Highs.take()) as highs:
            if incumbent.best.valuation is None:
                yield from self._products_in_turn(relaxed.flow)
            solver = WithHighs(highs, incumbent, self._tangents, self.budget)
            if not (yield from solver.solve()) and incumbent.best.valuation is None:
                self.verdict = NO_PLAN
        if not incumbent.best.optimal and incumbent.is_proved:
            self._held_prices = solver.held_prices

    @property
    def _is_network(self) -> bool:
        """Whether the tables alone show that the products' networks are the whole problem."""
        chain = self._expansion.chain
        limits = (chain.lane_capacity, chain.site_capacity, chain.site_storage)
        shares = chain.shape[1] > 1 and any(each is not None for each in limits)
        return not (shares or chain.lane_lower is not None or self._expansion.has_choices)

    def _products_apart(self) -> Steps[Guess | None]:
        """With more tangents in each round, while there is random demand."""
        is_linear = not len(self._verifier.random)
        for _ in range(MOST_ROUNDS):
            products = self._products
            assert products is not None
            is_feasible = yield from products.solve(self.budget)
            self._products, self.method = None, products.method
            if not is_feasible:
                return None
            flow, prices = products.flow(0.0), products.prices()
            assert flow is not None
            if is_linear and self._is_network:
                self._exact = Guess(flow, prices)
                break
            is_plan = self._incumbent.offer(flow, prices)
            goes_on = is_plan and not self._expansion.has_choices
            if not (goes_on and self._tangents.refine(flow, prices, self._incumbent.size(flow))):
                break
            self._products = self._networks(self._tangents.pieces(), Guess(flow, prices))
        self._products = None
        return Guess(flow, prices)

    def _products_in_turn(self, relaxed: Floats) -> Steps[None]:
        """A first plan, from the busiest sites that may be open together."""
        expansion, pieces = self._expansion, self._tangents.pieces()
        shipped = expansion.site_limit.totals(relaxed).reshape(expansion.sites, -1).sum(axis=1)
        sites = np.flatnonzero(expansion.undecided)
        shut = sites[np.argsort(-shipped[sites], kind="stable")[expansion.counts[1] :]]
        is_shut = np.zeros(len(relaxed), bool)
        is_shut[expansion.lanes.arcs] = np.isin(expansion.chain.lane_source, shut)[
            expansion.lanes.row
        ]
        pieces = pieces._replace(upper=np.where(is_shut[pieces.arc], 0.0, pieces.upper))
        products = self._networks(pieces, Guess(relaxed, self._incumbent.guess.prices), True)
        if (yield from products.solve(self.budget)):
            self._incumbent.offer(products.flow(0.0))

    def prices(self) -> Floats | None:
        if self._exact:
            return self._exact.prices
        if self._held_prices is not None:
            return self._held_prices
        if bound := self._incumbent.best.bound:
            return bound.prices
        return self._products.prices() if self._products else None

    def plan(self, seconds: float) -> Plan | None:
        flow = self._exact.flow if self._exact else None
        if self._products and not self._incumbent.best.valuation:
            flow = self._products.flow(seconds)
            if flow is not None and not (self._is_network or Incumbent(self._verifier).offer(flow)):
                return None
        if flow is not None:
            return plan_of(flow)
        valuation = self._incumbent.best.valuation
        return valuation.plan if valuation else None
