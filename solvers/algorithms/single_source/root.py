"""The arcs that a better plan could still use, and what is known about each."""

import numpy as np

from solvers.algorithms.single_source.context import Context
from solvers.algorithms.single_source.lagrangian import FIRST_PACE, Effort, Lagrangian
from solvers.algorithms.single_source.subproblem import Choices, Subproblem, usual_size
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Flags, Floats
from solvers.model.problem import Plan
from solvers.model.tolerances import PRICE_ROUNDING
from solvers.primitives.budget import WORK, Steps

_ROUNDS, _ASCENT_WORK = (30, 250), 40_000_000
"""The fewest and the most rounds of one ascent, and the work that it aims at."""


class Root:
    """`least` bounds the plans that use an arc. `regret` and `share` only guide the heuristics."""

    def __init__(self, context: Context, bound: float, relaxed: Plan | None) -> None:
        """Start from the linear relaxation's bound and plan, and from its reduced costs."""
        self._context, self.bound, self._relaxed = context, bound, relaxed
        self.part = part = context.model.whole
        self.share = context.model.shares(relaxed, part)
        self.regret, self.least = np.empty(part.arcs), np.empty(part.arcs)
        self._multiplier = np.empty(part.users)
        size = _reduce_costs(
            part.choices, context.price, bound, self._multiplier, self.regret, self.least
        )
        self._usual_gap = usual_size(self.regret, size / part.users, 0.25) * len(context.price)
        self._narrowed_for, self._pace, self._is_centred = np.inf, FIRST_PACE, False
        self._work_a_round = 0.0

    @property
    def gap(self) -> float:
        """A guess at how far above the bound the optimum is."""
        return min(self._context.incumbent.cutoff - self.bound, self._usual_gap)

    def reference(self) -> Floats:
        """The shares of the best plan, or else those of the linear relaxation."""
        model, plan = self._context.model, self._context.incumbent.plan
        self._context.budget[WORK] -= 20_000 + 30 * model.whole.users
        return model.shares(self._relaxed if plan is None else plan, self.part)

    def held(self) -> Flags:
        """The arcs in use, among which every user has one."""
        held = self.reference() > 0
        if self._context.incumbent.plan is None:
            held |= self.share > 0.01
        is_served = np.logical_or.reduceat(held, self.part.choices.first[:-1])
        return held if is_served.all() else held | ~is_served[self.part.choices.user]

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
        kept = self.part.place
        self.least, self.regret, self.share = self.least[kept], self.regret[kept], self.share[kept]

    def ascend(self) -> Steps[None]:
        """Raise the knapsack bound, and with it those of the arcs."""
        context, part = self._context, self.part
        incumbent, budget = context.incumbent, context.budget
        if not self._is_centred:
            self._centre_multipliers()
        dual = Lagrangian(part, self._multiplier, self._pace)
        rounds = np.clip(_ASCENT_WORK / (self._work_a_round or 40 * part.arcs), *_ROUNDS)
        yield from dual.ascend(Effort(int(rounds), 10, 0.03), incumbent.cutoff, self.gap, budget)
        self._work_a_round = dual.work_a_round
        context.offer(dual.solution())
        self.bound, self._pace = max(self.bound, min(dual.bound, incumbent.cutoff)), dual.pace
        if self.bound < incumbent.cutoff:
            least, self.regret = dual.arc_bounds(incumbent.cutoff, self.gap, budget)
            self.least, self._narrowed_for = np.maximum(self.least, least), np.inf
            self._multiplier, self.share = dual.multiplier, dual.mean

    def _centre_multipliers(self) -> None:
        """Any multiplier between a user's two best priced costs keeps the relaxation's bound."""
        others = self.regret.copy()
        others[self.part.best_arcs(-others)] = np.inf
        self._multiplier += np.minimum(self.part.least_of_each_user(others), self.gap) / 2
        self._is_centred = True


@kernel(entry=True)
def _reduce_costs(
    choices: Choices, price: Floats, bound: float, cheapest: Floats, regret: Floats, least: Floats
) -> float:
    """Set each user's least cost + price, and each arc's excess over it. Returns Σ |cheapest|."""
    size = 0.0
    for user in range(len(cheapest)):
        cheapest[user] = np.inf
        for arc in range(choices.first[user], choices.first[user + 1]):
            regret[arc] = choices.cost[arc] + price[choices.source[arc]] * choices.weight[arc]
            cheapest[user] = min(cheapest[user], regret[arc])
        size += abs(cheapest[user])
    for arc in range(len(regret)):
        error = PRICE_ROUNDING * (abs(regret[arc]) + abs(choices.cost[arc]) + size + abs(bound))
        regret[arc] -= cheapest[choices.user[arc]]
        least[arc] = bound + regret[arc] * choices.all_or_nothing[choices.source[arc]] - error
    return size
