"""The arcs that a better plan could still use, and what is known about each."""

import numpy as np

from solvers.arrays import Flags, Floats
from solvers.piecewise.stages import WORK, Stage
from solvers.single_source.context import Context
from solvers.single_source.lagrangian import FIRST_PACE, Effort, Lagrangian
from solvers.single_source.subproblem import Subproblem, usual_size

_EPSILON = float(np.finfo(float).eps)


class Root:
    """`least` bounds the plans that use an arc. `regret` and `share` only guide the heuristics."""

    def __init__(self, context: Context, bound: float, share: Floats) -> None:
        """Start from the linear relaxation's bound and shares, and from its reduced costs."""
        self._context, self.bound, self.share = context, bound, share
        self.part = part = context.model.whole
        choices = part.choices
        charge = context.price[choices.source] * choices.weight
        priced = choices.cost + charge
        self._multiplier = part.least_of_each_user(priced)
        self.regret = priced - self._multiplier[choices.user]
        size = float(np.abs(self._multiplier).sum())
        error = 16 * _EPSILON * (np.abs(priced) + charge + (size + abs(bound)))
        self.least = bound + self.regret * choices.all_or_nothing[choices.source] - error
        self._usual_gap = usual_size(self.regret, size / part.users, 0.25) * len(context.price)
        self._narrowed_for, self._pace, self._is_centred = np.inf, FIRST_PACE, False

    @property
    def gap(self) -> float:
        """A guess at how far above the bound the optimum is."""
        return min(self._context.incumbent.cutoff - self.bound, self._usual_gap)

    def held(self) -> Flags:
        """The arcs of the best plan, or else those with large shares."""
        plan = self._context.incumbent.plan
        self._context.budget[WORK] -= 20_000 + 30 * self._context.model.whole.users
        if plan is not None:
            return self._context.model.shares(plan, self.part) > 0
        held = self.share > 0.01
        held[self.part.best_arcs(self.share)] = True
        return held

    def core(self, is_open: Flags) -> tuple[Subproblem, Floats] | None:
        """The subproblem of some arcs, with its multipliers, unless it plainly has no plan."""
        self._context.budget[WORK] -= 30_000 + 10 * self.part.arcs
        part = self.part.narrowed(is_open)
        return None if part is None else (part, self._multiplier[part.member])

    def narrow(self) -> None:
        """Drop the arcs that neither the best plan nor a better one uses.

        If that leaves no choice, the bound rises to the cutoff.
        """
        incumbent = self._context.incumbent
        if incumbent.cutoff == self._narrowed_for:
            return
        self._narrowed_for = incumbent.cutoff
        useful = self.least < incumbent.cutoff
        core = self.core(useful if incumbent.plan is None else useful | self.held())
        if core is None or not core[0].users:
            self._context.offer(core and core[0].with_settled(slice(0)))
            self.bound = incumbent.cutoff
            return
        self.part, self._multiplier = core
        place = self.part.place
        self.least, self.regret, self.share = (
            self.least[place],
            self.regret[place],
            self.share[place],
        )

    def ascend(self) -> Stage[None]:
        """Raise the knapsack bound, and with it those of the arcs."""
        context, part = self._context, self.part
        incumbent, budget = context.incumbent, context.budget
        if not self._is_centred:
            self._centre_multipliers()
        dual = Lagrangian(part, self._multiplier, self._pace)
        effort = Effort(min(10 + 10_000_000 // part.arcs, 200), 10, 0.03)
        yield from dual.ascend(effort, incumbent.cutoff, self.gap, budget)
        context.offer(dual.solution())
        self.bound, self._pace = max(self.bound, min(dual.bound, incumbent.cutoff)), dual.pace
        if self.bound < incumbent.cutoff:
            least, self.regret = dual.arc_bounds(incumbent.cutoff, budget)
            self.least, self._narrowed_for = np.maximum(self.least, least), np.inf
            self._multiplier, self.share = dual.multiplier, dual.mean

    def _centre_multipliers(self) -> None:
        """Any multiplier between a user's two best priced costs keeps the relaxation's bound."""
        others = self.regret.copy()
        others[self.part.best_arcs(-others)] = np.inf
        self._multiplier += np.minimum(self.part.least_of_each_user(others), self.gap) / 2
        self._is_centred = True
