"""The best that a search of a supply chain has found, as the verifier values it."""

import numpy as np

from solvers.algorithms.supply_chain.products import Guess
from solvers.model.arrays import Floats
from solvers.model.chains.expansion import plan_of
from solvers.model.tolerances import TOLERANCE
from solvers.verify.base import InfeasiblePlan
from solvers.verify.best import Best
from solvers.verify.chains.verifier import ChainVerifier


class Incumbent:
    def __init__(self, verifier: ChainVerifier) -> None:
        self.verifier = verifier
        self.best = Best(verifier)
        self.searched = float("-inf")
        """What branching has proved, which its tolerances may have lifted a little."""

    def offer(self, flow: Floats | None, prices: Floats | None = None) -> bool:
        """Returns whether the flow is a plan."""
        self.best = self.best.with_prices(prices)
        try:
            self.best = self.best.with_plan(None if flow is None else plan_of(flow))
        except InfeasiblePlan:
            return False
        return flow is not None

    @property
    def searched_bound(self) -> float:
        return min(self.searched, self.best.upper)

    @property
    def is_proved(self) -> bool:
        return self.best.with_searched(self.searched_bound).optimal

    @property
    def guess(self) -> Guess:
        valuation, bound = self.best.valuation, self.best.bound
        flow = self.verifier.problem.dense(valuation.plan) if valuation else None
        return Guess(flow, bound.prices if bound else None)

    def size(self, flow: Floats) -> float:
        """Of the terms in the cost of a flow, which need not be a plan."""
        random = self.verifier.random
        linear = np.abs(self.verifier.problem.cost) @ flow
        return float(linear + np.abs(random.costs(flow[random.arcs])).sum())

    def is_as_good(self, flow: Floats) -> bool:
        """As the best plan, but for rounding. The flow must be a plan."""
        valuation = self.verifier.value(plan_of(flow))
        return valuation.value <= self.best.upper + TOLERANCE * valuation.size
