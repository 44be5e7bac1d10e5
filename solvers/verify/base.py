"""What the verifiers of all kinds share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from solvers.model.arrays import EXACT_BELOW, Floats, is_whole
from solvers.model.box_pricing import best_offers
from solvers.model.problem import Network, Plan, Tableau
from solvers.model.tolerances import (
    COARSE_TOLERANCE,
    EPSILON,
    NEGLIGIBLE,
    TOLERANCE,
    ZERO_TOLERANCE,
)
from solvers.verify.sums import Sum

ProblemKind = TypeVar("ProblemKind", Tableau, Network)


@dataclass(frozen=True)
class Bound:
    """What some prices prove. The value is -inf where they prove nothing."""

    value: float
    size: float
    prices: Floats
    destination_prices: Floats | None = None


@dataclass(frozen=True)
class Valuation:
    """What a feasible plan costs."""

    value: float
    size: float
    plan: Plan


class InfeasiblePlan(ValueError):
    pass


class Verifier(ABC, Generic[ProblemKind]):
    prices_follow_plan = False
    """A result has the prices that go with its plan, even if earlier ones proved more."""

    def __init__(self, problem: ProblemKind) -> None:
        self.problem: ProblemKind = problem

    @abstractmethod
    def value(self, plan: Plan) -> Valuation:
        """The plan's cost. Raises `InfeasiblePlan`, with the place, if it breaks a rule."""

    @abstractmethod
    def bound(self, prices: Floats) -> Bound:
        """The lower bound of these prices, once those of upper limits are cut off at 0."""

    def destination_prices(self, bound: Bound, valuation: Valuation | None) -> Floats | None:
        """Those that a result gives."""
        return bound.destination_prices

    def meet(self, lower: float, bound: Bound | None, valuation: Valuation) -> bool:
        """Whether the plan is optimal, given a lower bound and the prices behind it."""
        gap = valuation.value - lower
        if gap > TOLERANCE * valuation.size:
            # Rounding in the prices' terms excuses a gap only while that is small beside every
            # real cost. Otherwise one huge price could hide a wrong choice among cheap routes.
            if bound is None or gap > ZERO_TOLERANCE * bound.size:
                return False
            largest = np.abs(valuation.plan.amount).max(initial=0.0) or 1.0
            if gap > COARSE_TOLERANCE * self.least_cost * largest:
                return False
        return gap < 0.5 or valuation.size >= EXACT_BELOW or not self.whole

    @property
    def whole(self) -> bool:
        return self.problem.whole_amounts and self.problem.whole_costs

    @cached_property
    def least_cost(self) -> float:
        """The size of the smallest cost that is not 0."""
        cost = self.problem.cost
        if isinstance(self.problem, Tableau) and (costs := self.problem.distance_costs):
            cost = best_offers(costs, np.zeros(len(costs.rate)), 2).unit  # Of the cheapest routes.
        if (least := float(cost.min(initial=np.inf))) > 0:
            return least
        positive = cost.min(where=cost > 0, initial=np.inf)
        return float(min(positive, -cost.max(where=cost < 0, initial=-np.inf)))

    def _safe(self, total: Sum, prices: Floats) -> float:
        """A bound's value, less its possible rounding error where that is large enough to tell."""
        error = 2 * EPSILON * total.size
        if error <= min(NEGLIGIBLE * abs(total.value), 0.01):
            return total.value
        small = np.abs(prices).max(initial=0.0) < EXACT_BELOW
        exact = small and abs(total.value) <= EXACT_BELOW and is_whole(prices) and self.whole
        return total.value if exact else total.value - error

    def _slack(self, plan: Plan) -> float:
        """The share of its terms by which a balance may be missed."""
        exact = self.problem.whole_amounts and is_whole(plan.amount)
        return 0.0 if exact and self._largest_total(plan) < EXACT_BELOW else TOLERANCE

    @abstractmethod
    def _largest_total(self, plan: Plan) -> float:
        """The most that the plan sends out of, or into, one place."""

    def _check_listing(self, plan: Plan) -> None:
        if not np.isfinite(plan.amount).all():
            raise InfeasiblePlan("an amount is not a finite number")
        ordered = np.sort(plan.route)
        if ordered.size and not 0 <= ordered[0] <= ordered[-1] < self.problem.route_count:
            raise InfeasiblePlan("it uses a route that does not exist")
        if (ordered[1:] == ordered[:-1]).any():
            raise InfeasiblePlan("it lists a route twice")


def totals(place: np.ndarray, amount: Floats, count: int) -> Floats:
    """The sum of the amounts at each place."""
    return np.bincount(place, amount, count).astype(np.float64, copy=False)


def label(names: list[str] | None, position: int) -> str:
    return repr(names[position]) if names else str(position)
