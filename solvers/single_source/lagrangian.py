"""The Lagrangian knapsack bound.

Pay each user's multiplier λ for serving it, and drop the rule that it is served exactly once. Each
source then fills a knapsack with profits λ − cost, and Σ λ − Σ profits is a lower bound for any λ.
Barahona and Anbil's volume algorithm raises it. Its running mean of the knapsacks' contents tends
to a fractional plan, which guides the branching.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.kernel import kernel
from solvers.piecewise.stages import WORK, Stage
from solvers.single_source.knapsack import NO_ITEM, Knapsack, fill, improve, new_knapsack
from solvers.single_source.subproblem import Choices, Subproblem

_EPSILON = float(np.finfo(float).eps)
_BOUND, _PACE, _ROUNDS, _FAILURES, _SOLVED = range(5)
_SLICE = 1_000_000
_MOST_TRIALS = 48
"""For each source, the most items whose penalty is found by solving its knapsack again."""


class Ascent(NamedTuple):
    multiplier: Floats
    """Those of the best bound."""
    trial: Floats
    direction: Floats
    """For each user, 1 less its mean shares."""
    missing: Floats
    """For each user, 1 less its shares in the last knapsacks."""
    scale: Floats
    """How far each multiplier moves in a step, beside the others."""
    profit: Floats
    share: Floats
    mean: Floats
    state: Floats


class Penalties(NamedTuple):
    """How much the bound rises, at least, if an arc carries all of a demand, or none of it."""

    taking: Floats
    leaving: Floats


class Lagrangian:
    def __init__(self, part: Subproblem, multiplier: Floats, pace: float, mean=None) -> None:
        self.part, choices = part, part.choices
        trial, direction, missing = np.zeros((3, part.users))
        profit, share, mean = np.zeros((3, part.arcs))
        scale = part.least_of_each_user(choices.weight) ** 0.0
        state = np.array([-math.inf, pace, 0.0, 0.0, 0.0])
        self._ascent = Ascent(
            multiplier.copy(), trial, direction, missing, scale, profit, share, mean, state
        )
        self._sack = new_knapsack(min(part.users, part.arcs))
        self.multiplier, self.mean = self._ascent.multiplier, mean
        self._paid = part.paid - 256 * _EPSILON * part.paid_size

    @property
    def bound(self) -> float:
        return self._paid + float(self._ascent.state[_BOUND])

    @property
    def pace(self) -> float:
        return float(self._ascent.state[_PACE])

    def solution(self) -> Ints | None:
        """The arcs in the last knapsacks, if those serve each user once."""
        return self._ascent.share.nonzero()[0] if self._ascent.state[_SOLVED] else None

    def ascend(
        self, rounds: int, patience: int, cutoff: float, reach: float, budget: Ints
    ) -> Stage[None]:
        """Take this many more steps towards the cutoff, as if it were at most `reach` away."""
        state, goal = self._ascent.state, cutoff - self._paid
        until = int(state[_ROUNDS]) + rounds
        while state[_ROUNDS] < until and state[_BOUND] < goal and not state[_SOLVED]:
            budget[WORK] -= _ascend(
                self.part.choices,
                self._sack,
                self._ascent,
                until,
                patience,
                goal,
                reach,
                0.1 if rounds < 100 else 0.03,
                1.1,
                0.66,
            )
            yield

    def arc_bounds(self, cutoff: float, budget: Ints) -> tuple[Floats, Floats]:
        """For each arc, a bound on the plans that use it, and what using it in full would add."""
        choices, penalties = self.part.choices, Penalties(*np.zeros((2, self.part.arcs)))
        profit = self.multiplier[choices.user] - choices.cost
        most, size, work = _find_penalties(
            choices, self._sack, profit, cutoff - self.bound, penalties
        )
        budget[WORK] -= work + 20 * self.part.arcs
        size += np.abs(self.multiplier).sum()
        bound = self._paid + self.multiplier.sum() - most - 2 * _error(choices, size)
        taking, leaving = penalties
        regret = taking - leaving + np.add.reduceat(leaving, choices.first[:-1])[choices.user]
        rise, whole = regret, choices.all_or_nothing[choices.source]
        if not whole.all():
            # A part of a demand costs next to nothing, but it bars the all-or-nothing sources.
            barred = np.add.reduceat(leaving * whole, choices.first[:-1])[choices.user]
            rise = np.where(whole, regret, barred)
        return bound + rise * (1 - 1e-12), regret


@kernel(entry=True)
def _error(choices: Choices, size: float) -> float:
    """The most that rounding can add to a bound whose terms have this size."""
    return (len(choices.first) + len(choices.start) + 128) * _EPSILON * size


@kernel(inline=True)
def _pack(
    choices: Choices, sack: Knapsack, ascent: Ascent, source: int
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
        known = before - filling.profit
        gain, changes, steps = improve(sack, filling, NO_ITEM, -filling.spare, 0.0, known)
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
def _evaluate(choices: Choices, sack: Knapsack, ascent: Ascent) -> tuple[float, int]:
    """The bound of the trial multipliers, and the work."""
    for arc in range(len(choices.cost)):
        ascent.profit[arc] = ascent.trial[choices.user[arc]] - choices.cost[arc]
    bound, size, work = 0.0, 0.0, 0
    for user in range(len(ascent.trial)):
        bound += ascent.trial[user]
        size += abs(ascent.trial[user])
        ascent.missing[user] = 1.0
    for source in range(len(choices.room)):
        profit, terms, steps = _pack(choices, sack, ascent, source)
        bound, size, work = bound - profit, size + terms, work + steps
    for arc in range(len(choices.cost)):
        ascent.missing[choices.user[arc]] -= ascent.share[arc]
    return bound - _error(choices, size), work


@kernel(entry=True)
def _ascend(
    choices: Choices,
    sack: Knapsack,
    ascent: Ascent,
    until: int,
    patience: int,
    goal: float,
    reach: float,
    alpha: float,
    up: float,
    down: float,
) -> int:
    """Steps of the volume algorithm, for about one slice. Returns the work."""
    state, direction, scale, work = ascent.state, ascent.direction, ascent.scale, 3000
    while work < _SLICE and state[_ROUNDS] < until and state[_BOUND] < goal and not state[_SOLVED]:
        length = 0.0
        for user in range(len(direction)):
            length += scale[user] * direction[user] ** 2
        distance = min(goal - state[_BOUND], reach) + 0.2 * reach
        step = state[_PACE] * distance / length if length > 1e-30 else 0.0
        for user in range(len(direction)):
            ascent.trial[user] = ascent.multiplier[user] + step * scale[user] * direction[user]
        bound, steps = _evaluate(choices, sack, ascent)
        work += steps
        state[_ROUNDS] += 1

        weight, agreement, missed = max(alpha, 1 / state[_ROUNDS]), 0.0, 0.0
        for user in range(len(direction)):
            agreement += scale[user] * direction[user] * ascent.missing[user]
            missed += abs(ascent.missing[user])
            direction[user] += weight * (ascent.missing[user] - direction[user])
        for arc in range(len(ascent.mean)):
            ascent.mean[arc] += weight * (ascent.share[arc] - ascent.mean[arc])
        state[_SOLVED] = missed == 0
        state[_FAILURES] += 1
        if bound > state[_BOUND]:
            state[_BOUND], state[_FAILURES] = bound, 0
            state[_PACE] *= up if agreement > 0 else 1.0
            for user in range(len(direction)):
                ascent.multiplier[user] = ascent.trial[user]
        elif state[_FAILURES] >= patience:
            state[_PACE], state[_FAILURES] = state[_PACE] * down, 0
    return work


@kernel(entry=True)
def _find_penalties(
    choices: Choices, sack: Knapsack, profit: Floats, gap: float, penalties: Penalties
) -> tuple[float, float, int]:
    """Returns the bound on all profits that the penalties start from, its size, and the work.

    An item that goes against the filling up to the break item loses its reduced profit from the
    fractional knapsack's value. Where that says too little, the knapsack is solved with it forced.
    """
    most, size, work = 0.0, 0.0, 0
    for source in range(len(choices.room)):
        item = choices.order[choices.start[source] : choices.start[source + 1]]
        filling = fill(sack, item, profit, choices.weight, choices.room[source])
        gain = fractional = filling.spare * filling.rate
        trials = 0
        if choices.all_or_nothing[source]:
            gain, _, steps = improve(sack, filling, NO_ITEM, -filling.spare, 0.0, -math.inf)
            work, trials = work + steps, _MOST_TRIALS
        most += filling.profit + gain
        for at in range(
            max(filling.taken - _MOST_TRIALS // 2, 0) - len(item),
            max(filling.taken - _MOST_TRIALS // 2, 0),
        ):
            at = at + len(item) if at < 0 else at
            arc, sign = item[at], -1.0 if at < filling.taken else 1.0
            weight, more = sign * choices.weight[arc], sign * profit[arc]
            size += max(profit[arc], 0.0)
            forced = fractional + (more - filling.rate * weight)
            if trials and forced > gain - gap:
                excess = weight - filling.spare
                forced, _, steps = improve(sack, filling, at, excess, more, gain - 1.01 * gap)
                work, trials = work + steps + 20, trials - 1
            (penalties.leaving if sign < 0 else penalties.taking)[arc] = max(gain - forced, 0.0)
    return most, size, work
