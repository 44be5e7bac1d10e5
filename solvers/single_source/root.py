"""The arcs that a better plan could still use, and what is known about each."""

import numpy as np

from solvers.arrays import Flags, Floats
from solvers.piecewise.stages import WORK, Stage
from solvers.single_source.lagrangian import Lagrangian
from solvers.single_source.subproblem import Subproblem
from solvers.single_source.tree import Context

_EPSILON = float(np.finfo(float).eps)


class Root:
    """`least` bounds the plans that use an arc. `regret` and `share` only guide the heuristics."""

    def __init__(self, context: Context, bound: float, share: Floats) -> None:
        """Start from the linear relaxation's bound and shares."""
        self._context, self.bound, self.share = context, bound, share
        self.part = part = context.model.whole
        choices = part.choices
        charge = context.price[choices.source] * choices.weight
        priced = choices.cost + charge
        cheapest = part.least_of_each_user(priced)
        self.regret = priced - cheapest[choices.user]
        error = 16 * _EPSILON * (np.abs(priced) + charge + np.abs(cheapest).sum() + abs(bound))
        self.least = bound + self.regret * choices.all_or_nothing[choices.source] - error
        self.multiplier = cheapest
        self.usual_regret = _usual(self.regret[:: 1 + part.arcs // 10_000], cheapest)
        self._narrowed_for = np.inf

    @property
    def gap(self) -> float:
        """How far above the bound the best plan may be: a guess, while no plan is known."""
        gap = self._context.incumbent.cutoff - self.bound
        return min(gap, self.usual_regret * len(self._context.price))

    def held(self) -> Flags:
        """The arcs of the best plan, or else those with the largest shares."""
        plan = self._context.incumbent.plan
        if plan is not None:
            self._context.budget[WORK] -= 20_000 + 30 * len(plan.route)
            return self._context.model.shares(plan, self.part) > 0
        held = self.share > 0.2
        held[self.part.best_arcs(self.share)] = True
        return held

    def narrow(self) -> bool:
        """Drop the arcs that neither the best plan nor a better one uses. False if none is left."""
        incumbent = self._context.incumbent
        if incumbent.cutoff == self._narrowed_for:
            return True
        self._narrowed_for = incumbent.cutoff
        useful = self.least < incumbent.cutoff
        self._context.budget[WORK] -= 30_000 + 10 * self.part.arcs
        part = self.part.narrowed(useful if incumbent.plan is None else useful | self.held())
        if part is None:
            return False
        self.part, self.multiplier = part, self.multiplier[part.member]
        self.least, self.regret = self.least[part.place], self.regret[part.place]
        self.share = self.share[part.place]
        return True

    def centre_multipliers(self) -> None:
        """Any multiplier between a user's two best priced costs keeps the relaxation's bound."""
        others = self.regret.copy()
        others[self.part.best_arcs(-others)] = np.inf
        self.multiplier += np.minimum(self.part.least_of_each_user(others), self.gap) / 2

    def ascend(self, rounds: int, pace: float) -> Stage[float]:
        """Raise the knapsack bound, and with it those of the arcs. Returns the pace at the end."""
        context, part = self._context, self.part
        incumbent, budget = context.incumbent, context.budget
        dual = Lagrangian(part, self.multiplier, pace)
        yield from dual.ascend(rounds, 10, incumbent.cutoff, self.gap, budget)
        if not context.model.is_mixed and (solution := dual.solution()) is not None:
            context.offer(part.with_settled(solution))
        self.bound = max(self.bound, min(dual.bound, incumbent.cutoff))
        if self.bound < incumbent.cutoff:
            least, self.regret = dual.arc_bounds(incumbent.cutoff, budget)
            self.least = np.maximum(self.least, least)
            self.multiplier, self.share = dual.multiplier, dual.mean
            self._narrowed_for = np.inf
        return dual.pace

    def core(self, is_open: Flags) -> tuple[Subproblem, Floats] | None:
        """The subproblem of some arcs, with its multipliers."""
        self._context.budget[WORK] -= 30_000 + 10 * self.part.arcs
        part = self.part.narrowed(is_open)
        return None if part is None else (part, self.multiplier[part.member])


def _usual(regret: Floats, cheapest: Floats) -> float:
    size = float(np.abs(cheapest).mean())
    real = regret[regret > 1e-12 * size]
    return float(np.quantile(real, 0.25)) if len(real) else size or 1.0
