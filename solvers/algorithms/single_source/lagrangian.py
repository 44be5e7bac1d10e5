"""The Lagrangian knapsack bound.

Pay each user's multiplier λ for serving it, and drop the rule that it is served exactly once. Each
source then fills a knapsack with profits λ − cost, and Σ λ − Σ profits is a lower bound for any λ.
Barahona and Anbil's volume algorithm raises it. Its running mean of the knapsacks' contents tends
to a fractional plan, which guides the branching.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.algorithms.single_source.knapsack import (
    NO_ITEM,
    Knapsack,
    expand_core,
    fill,
    new_knapsack,
)
from solvers.algorithms.single_source.subproblem import Choices, Subproblem
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints
from solvers.model.tolerances import EPSILON, SUM_ROUNDING
from solvers.primitives.budget import WORK, Steps

_BOUND, _PACE, _ROUNDS, _FAILURES, _SOLVED = range(5)
_SLICE = 1_000_000
FIRST_PACE = 0.1
_SLACK = 0.02
"""The share of the way to the cutoff that may be lost by leaving knapsacks unfinished."""
_MOST_TRIALS = 48
"""For each source, the most items whose penalty is found by solving its knapsack again."""


class Effort(NamedTuple):
    rounds: int
    patience: int
    """The steps get shorter after this many rounds without a better bound."""
    forgetting: float
    """The weight of the newest knapsacks in the mean."""


class Ascent(NamedTuple):
    multiplier: Floats
    """Those of the best bound."""
    trial: Floats
    direction: Floats
    """For each user, 1 less its mean shares."""
    missing: Floats
    """For each user, 1 less its shares in the last knapsacks."""
    profit: Floats
    share: Floats
    mean: Floats
    state: Floats
    rounding: float
    """See `bound_rounding`."""


class Penalties(NamedTuple):
    """How much the bound rises, at least, if an arc carries all of a demand, or none of it."""

    taking: Floats
    leaving: Floats


def bound_rounding(part: Subproblem) -> float:
    """The most that rounding can add to a bound, as a share of the size of its terms."""
    return (part.users + len(part.choices.room) + 128) * EPSILON


class Lagrangian:
    def __init__(self, part: Subproblem, multiplier: Floats, pace: float = FIRST_PACE) -> None:
        """`pace` is the share of the way to the cutoff that a step aims for."""
        self._part, self.multiplier = part, multiplier.copy()
        trial, direction, missing = np.zeros((3, part.users))
        profit, share, self.mean = np.zeros((3, part.arcs))
        state = np.array([-math.inf, pace, 0.0, 0.0, 0.0])
        rounding = bound_rounding(part)
        self._ascent = Ascent(
            self.multiplier, trial, direction, missing, profit, share, self.mean, state, rounding
        )
        self._work = 0
        self._sack = new_knapsack(part.users)
        self._paid = part.paid - 256 * EPSILON * part.paid_size

    @property
    def bound(self) -> float:
        return self._paid + float(self._ascent.state[_BOUND])

    @property
    def pace(self) -> float:
        return float(self._ascent.state[_PACE])

    @property
    def work_a_round(self) -> float:
        return self._work / max(float(self._ascent.state[_ROUNDS]), 1.0)

    def solution(self) -> Ints | None:
        """A plan's arcs, if the last knapsacks serve each user once and from one source."""
        chosen = self._ascent.share.nonzero()[0]
        is_plan = self._ascent.state[_SOLVED] and len(chosen) == self._part.users
        return self._part.with_settled(chosen) if is_plan else None

    def ascend(self, effort: Effort, cutoff: float, reach: float, budget: Ints) -> Steps[None]:
        """Raise the bound towards the cutoff, with steps as if that were at most `reach` away."""
        state, goal = self._ascent.state, cutoff - self._paid
        while state[_ROUNDS] < effort.rounds and state[_BOUND] < goal and not state[_SOLVED]:
            work = _ascend(self._part.choices, self._sack, self._ascent, effort, goal, reach)
            self._work += work
            budget[WORK] -= work
            yield

    def arc_bounds(self, cutoff: float, reach: float, budget: Ints) -> tuple[Floats, Floats]:
        """For each arc, a bound on the plans that use it, and what using it in full would add."""
        choices, penalties = self._part.choices, Penalties(*np.zeros((2, self._part.arcs)))
        profit = self.multiplier[choices.user] - choices.cost
        gap = cutoff - self.bound
        most, size, work = _find_penalties(
            choices, self._sack, profit, gap, min(gap, reach), penalties
        )
        budget[WORK] -= work + 20 * self._part.arcs
        size += np.abs(self.multiplier).sum()
        bound = self._paid + self.multiplier.sum() - most - 2 * self._ascent.rounding * size
        taking, leaving = penalties
        regret = taking - leaving + np.add.reduceat(leaving, choices.first[:-1])[choices.user]
        rise, whole = regret, choices.all_or_nothing[choices.source]
        if not whole.all():
            # A part of a demand costs next to nothing, but it bars the all-or-nothing sources.
            barred = np.add.reduceat(leaving * whole, choices.first[:-1])[choices.user]
            rise = np.where(whole, regret, barred)
        return bound + rise * (1 - SUM_ROUNDING), regret


def is_overfull(part: Subproblem, budget: Ints) -> Steps[bool]:
    """Whether the knapsacks plainly cannot hold all users: the bound is positive at no cost."""
    choices = part.choices._replace(cost=np.zeros(part.arcs), order=part.choices.order.copy())
    weight = part.least_of_each_user(choices.weight)
    dual = Lagrangian(replace(part, choices=choices, paid=0.0, paid_size=0.0), weight)
    margin = SUM_ROUNDING * float(weight.sum())
    yield from dual.ascend(Effort(8, 2, 0.2), margin, float(weight.mean()), budget)
    return dual.bound >= margin


@kernel(inline=True)
def _pack(
    choices: Choices, sack: Knapsack, ascent: Ascent, source: int, slack: float
) -> tuple[float, float, int]:
    """Set one source's shares. Returns a bound on its profit, the size of that, and the work."""
    item = choices.order[choices.start[source] : choices.start[source + 1]]
    filling = fill(sack, item, ascent.profit, choices.weight, choices.room[source])
    share, before, size, work = ascent.share, 0.0, 0.0, 30 + 4 * len(item) + 6 * filling.count
    for at in range(filling.count):
        before += share[item[at]] * sack.profit[at]
        size += sack.profit[at]
    gain, changes = filling.spare * filling.rate, 0
    splits = not choices.all_or_nothing[source]
    if not splits:
        # The last contents still fit, and are often still the best.
        known, excess = before - filling.profit, -filling.spare
        gain, changes, steps = expand_core(sack, filling, NO_ITEM, excess, 0.0, known, slack)
        work += steps
    for at in range(filling.count if changes < 0 else 0, len(item)):
        share[item[at]] = at < filling.taken
    if splits and filling.taken < filling.count:
        share[item[filling.taken]] = filling.spare / sack.weight[filling.taken]
    bit = 0
    while changes > 0:
        if changes & 1:
            share[item[sack.changed[bit]]] = sack.changed[bit] >= filling.taken
        changes, bit = changes >> 1, bit + 1
    return filling.profit + gain, size, work


@kernel(inline=True)
def _evaluate(choices: Choices, sack: Knapsack, ascent: Ascent, slack: float) -> tuple[float, int]:
    """The bound of the trial multipliers, and the work."""
    for arc in range(len(choices.cost)):
        ascent.profit[arc] = ascent.trial[choices.user[arc]] - choices.cost[arc]
    bound, size, work = 0.0, 0.0, 0
    for user in range(len(ascent.trial)):
        bound += ascent.trial[user]
        size += abs(ascent.trial[user])
        ascent.missing[user] = 1.0
    for source in range(len(choices.room)):
        profit, terms, steps = _pack(choices, sack, ascent, source, slack)
        bound, size, work = bound - profit, size + terms, work + steps
    for arc in range(len(choices.cost)):
        ascent.missing[choices.user[arc]] -= ascent.share[arc]
    return bound - ascent.rounding * size, work


@kernel(entry=True)
def _ascend(
    choices: Choices,
    sack: Knapsack,
    ascent: Ascent,
    effort: Effort,
    goal: float,
    reach: float,
) -> int:
    """Steps of the volume algorithm, for about one slice. Returns the work."""
    state, direction, work = ascent.state, ascent.direction, 3000
    while work < _SLICE and state[_ROUNDS] < effort.rounds:
        length = 0.0
        for user in range(len(direction)):
            length += direction[user] ** 2
        distance = min(goal - state[_BOUND], reach)
        step = state[_PACE] * (distance + 0.2 * reach) / length if length > 1e-30 else 0.0
        for user in range(len(direction)):
            ascent.trial[user] = ascent.multiplier[user] + step * direction[user]
        bound, steps = _evaluate(choices, sack, ascent, _SLACK * distance / len(choices.room))
        work += steps
        state[_ROUNDS] += 1

        weight, agreement, missed = max(effort.forgetting, 1 / state[_ROUNDS]), 0.0, 0.0
        for user in range(len(direction)):
            agreement += direction[user] * ascent.missing[user]
            missed += abs(ascent.missing[user])
            direction[user] += weight * (ascent.missing[user] - direction[user])
        for arc in range(len(ascent.mean)):
            ascent.mean[arc] += weight * (ascent.share[arc] - ascent.mean[arc])
        state[_SOLVED] = missed == 0
        state[_FAILURES] += 1
        if bound > state[_BOUND]:
            state[_BOUND], state[_FAILURES] = bound, 0
            state[_PACE] *= 1.1 if agreement > 0 else 1.0
            for user in range(len(direction)):
                ascent.multiplier[user] = ascent.trial[user]
        elif state[_FAILURES] >= effort.patience:
            state[_PACE], state[_FAILURES] = state[_PACE] * 0.66, 0
        if state[_BOUND] >= goal or state[_SOLVED]:
            break
    return work


@kernel(entry=True)
def _find_penalties(
    choices: Choices, sack: Knapsack, profit: Floats, gap: float, reach: float, penalties: Penalties
) -> tuple[float, float, int]:
    """Returns the bound on all profits that the penalties start from, its size, and the work.

    An item that goes against the filling up to the break item loses its reduced profit from the
    fractional knapsack's value. Where that says too little, the knapsack is solved with it forced.
    """
    most, size, work, slack = 0.0, 0.0, 0, _SLACK * reach / len(choices.room)
    for source in range(len(choices.room)):
        item = choices.order[choices.start[source] : choices.start[source + 1]]
        filling = fill(sack, item, profit, choices.weight, choices.room[source])
        gain = fractional = filling.spare * filling.rate
        trials, excess = 0, -filling.spare
        if choices.all_or_nothing[source]:
            gain, _, steps = expand_core(sack, filling, NO_ITEM, excess, 0.0, -math.inf, slack)
            work, trials = work + steps, _MOST_TRIALS
        most += filling.profit + gain
        nearly_break = max(filling.taken - _MOST_TRIALS // 2, 0)
        for offset in range(len(item)):
            at = (nearly_break + offset) % len(item)
            arc, sign = item[at], -1.0 if at < filling.taken else 1.0
            weight, more = sign * choices.weight[arc], sign * profit[arc]
            size += max(profit[arc], 0.0)
            forced = fractional + (more - filling.rate * weight)
            if trials and forced > gain - gap:
                excess = weight - filling.spare
                forced, _, steps = expand_core(
                    sack, filling, at, excess, more, gain - 1.01 * gap, _SLACK * reach
                )
                work, trials = work + steps + 20, trials - 1
            (penalties.leaving if sign < 0 else penalties.taking)[arc] = max(gain - forced, 0.0)
    return most, size, work
