"""Bounds where sites are chosen.

A plan pays for the sources that it has open. A result's prices are those of these sources held
fixed, and what they prove for that choice says nothing about any other. So the bound that is taken
from them is another: that of shipping from every source that may open, plus the least opening cost
that the choices and counts allow. It holds for any prices, and is exact if no choice is left.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.model.arrays import Flags, Floats
from solvers.model.problem import CLOSED, Plan, Routes, Tableau
from solvers.model.sites import choices, held_open, open_sources, opening_costs, without_choices
from solvers.verify.base import Bound, InfeasiblePlan, Valuation, Verifier, label, totals
from solvers.verify.sums import Sum, dot


class SiteVerifier(Verifier[Tableau]):
    prices_follow_plan = True

    def __init__(self, problem: Tableau, verifier_for: Callable[[Tableau], Verifier[Any]]) -> None:
        """`verifier_for` gives the verifier of a problem in which no sites are chosen."""
        super().__init__(problem)
        self._verifier_for, self._shipping = verifier_for, verifier_for(without_choices(problem))

    def value(self, plan: Plan) -> Valuation:
        problem = self.problem
        self._check_listing(plan)
        is_open = self.open_in(plan)
        if (wrong := is_open & (choices(problem) == CLOSED)).any():
            source = label(problem.sources, int(wrong.argmax()))
            raise InfeasiblePlan(f"source {source} ships, and 'open' or 'max_open' keeps it closed")
        if problem.max_open is not None and is_open.sum() > problem.max_open:
            raise InfeasiblePlan(
                f"it has {is_open.sum():,} sources open, and max_open is {problem.max_open:,}"
            )
        shipping, opening = self._shipping.value(plan), self._opening(is_open)
        return replace(
            shipping, value=shipping.value + opening.value, size=shipping.size + opening.size
        )

    def open_in(self, plan: Plan) -> Flags:
        source = self.problem.ends(plan.route)[0]
        return open_sources(self.problem, totals(source, plan.amount, self.problem.shape[0]))

    def _opening(self, is_open: Flags) -> Sum:
        return dot((opening_costs(self.problem), is_open.astype(np.float64)))

    def bound(self, prices: Floats) -> Bound:
        allowed, verifier = self._allowed
        shipping = verifier.bound(prices[allowed] if allowed.any() else prices)
        opening = self._opening(open_sources(self.problem, np.zeros(len(prices))))
        value, size = shipping.value + opening.value, shipping.size + opening.size
        return replace(shipping, value=value, size=size, prices=np.minimum(prices, 0.0) + 0.0)

    def destination_prices(self, bound: Bound, valuation: Valuation | None) -> Floats | None:
        """As if only the plan's open sources could ship."""
        if valuation is None:
            return bound.destination_prices
        is_open, prices = self.open_in(valuation.plan), bound.prices
        own = prices[is_open] if is_open.any() else prices
        return self._from_only(is_open).bound(own).destination_prices

    @cached_property
    def _allowed(self) -> tuple[Flags, Verifier[Any]]:
        allowed = choices(self.problem) != CLOSED
        return allowed, self._shipping if allowed.all() else self._from_only(allowed)

    def _from_only(self, is_open: Flags) -> Verifier[Any]:
        """If none is open, all the sources stay, with no routes."""
        if is_open.any():
            return self._verifier_for(held_open(self.problem, is_open).problem)
        none, plain = np.empty(0, np.uint32), without_choices(self.problem)
        unrouted = replace(plain, cost=np.empty(0), capacity=None, usage=None, gain=None)
        return self._verifier_for(replace(unrouted, routes=Routes(none, none)))

    @property
    def exact_amounts(self) -> bool:
        return self._shipping.exact_amounts

    @property
    def amount_scale(self) -> float:
        return self._shipping.amount_scale
