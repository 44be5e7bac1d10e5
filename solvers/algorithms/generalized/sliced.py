"""What the generalized searches share: running in slices, and the answer at any moment."""

from collections.abc import Callable

import numpy as np

from solvers.algorithms.generalized.basis import Basis
from solvers.algorithms.generalized.early_plans import EarlyPlans
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.pace import Meter
from solvers.algorithms.generalized.phases import Primal, Verdict
from solvers.algorithms.generalized.starts import Guess, earlier_answer
from solvers.model.arrays import Floats
from solvers.model.problem import Network, Plan, Problem
from solvers.model.tolerances import COST_RESOLUTION, PRICE_ROUNDING
from solvers.primitives.budget import ResumableSearch, Steps
from solvers.primitives.search import Search, Start


class SlicedSearch(ResumableSearch):
    """A method's `steps` at work on a basis."""

    def __init__(self, method: str, basis: Basis, steps: Steps[Verdict], warm: bool) -> None:
        super().__init__()
        self.method, self.basis, self.warm = method, basis, warm
        self.budget = basis.meter.budget
        self._steps = steps
        self._early = EarlyPlans(basis.model)

    def steps(self) -> Steps[None]:
        self.verdict = yield from self._steps

    def advance(self, work: int, iteration_limit: int) -> None:
        with np.errstate(all="ignore"):  # Extreme chains of gains overflow, and end unproved.
            super().advance(work, iteration_limit)

    def prices(self) -> Floats:
        model, prices = self.basis.model, self._bounding(self.basis.prices)
        choices = [prices]
        if isinstance(model.problem, Network) and (share := _safe_share(model.problem, prices)) < 1:
            choices.append(share * prices)
        if not self.finished:
            choices.append(self._bounding(self.basis.settled_prices))
            if isinstance(model.problem, Network) and choices[-1].any():
                choices.append(np.zeros_like(prices))  # The others may prove no bound at all.
        if len(choices) == 1:
            return prices
        return max(choices, key=lambda each: model.verifier.bound(each).value)

    def _bounding(self, node_prices: Floats) -> Floats:
        return np.nan_to_num(self.basis.model.prices(node_prices), posinf=0.0, neginf=0.0)

    def plan(self, seconds: float) -> Plan | None:
        plan = self.basis.model.plan(self.basis.pool)
        if self.basis.model.is_feasible(plan):
            return plan
        with np.errstate(all="ignore"):
            return self._early.plan(plan, self._bounding(self.basis.prices), seconds)


def primal_search(
    problem: Problem, start: Start | None, cold_start: Callable[[Basis], Steps[Guess]]
) -> Search:
    model = GeneralizedNetwork(problem)
    basis = Basis(model, Meter(), min(model.routes, 4 * model.nodes))
    steps = primal_steps(basis, earlier_answer(basis, start) if start else cold_start(basis))
    return SlicedSearch("generalized_simplex", basis, steps, warm=start is not None)


def primal_steps(basis: Basis, start: Steps[Guess]) -> Steps[Verdict]:
    guess, margin = yield from start
    return (yield from Primal(basis).solve(guess, margin))


def _safe_share(network: Network, prices: Floats) -> float:
    """The largest share of the prices at which no arc without a capacity would pay to use.

    Such an arc would ruin the bound. If one of them has a negative cost, no share is safe.
    """
    assert network.gain is not None
    free = np.flatnonzero(np.isinf(network.capacity))
    cost = network.cost[free]
    if (cost < 0).any():
        return 1.0
    taken, brought = prices[network.tail[free]], network.gain[free] * prices[network.head[free]]
    earned = taken - brought + PRICE_ROUNDING * np.abs(taken)
    pays = earned > cost * (1 + COST_RESOLUTION)
    return float((cost[pays] / earned[pays]).min(initial=1.0))
