"""The one-dimensional monotone equation: the shift of a tree's prices that balances the tree.

A tree's spare supply, Σ a − Σ w, grows with the shift, smoothly or by jumps. The search keeps a
bracket, and for each destination its delivery at the two ends: `more` at the cheap end and `less`
at the dear one. A destination whose two agree drops out, so a probe costs less and less. Once the
ends are equal within rounding, anything between `less` and `more` is a best delivery.
"""

import math
from typing import NamedTuple

from solvers.algorithms.stochastic.forest import NONE, ROUNDING, WORK, Forest, Scratch
from solvers.algorithms.stochastic.model import BLUR
from solvers.compiler.kernel import kernel
from solvers.model.demands import CERTAIN, GAMMA, POISSON
from solvers.model.recourse import Recourse, delivery, kink_between
from solvers.primitives.spanning_tree import add_exactly

SLOW_FAMILIES, SLOW_EFFORT = (GAMMA, POISSON), 600
"""Their quantiles take about so many steps of work."""


class Total(NamedTuple):
    """A sum of amounts, as a float and what that float leaves out."""

    high: float
    low: float


@kernel(inline=True)
def plus(total: Total, amount: float) -> Total:
    high, low = add_exactly(total.high, total.low, amount)
    return Total(high, low)


@kernel(inline=True)
def difference(one: Total, other: Total) -> float:
    return (one.high - other.high) + (one.low - other.low)


@kernel
def _probe(
    forest: Forest, recourse: Recourse, scratch: Scratch, count: int, shift: float, nudge: float
) -> Total:
    """Put the deliveries at this shift in `trial`, and return their sum.

    A delivery that may jump just there is taken a `nudge` further on, so that rounding has no say.
    """
    m, total, effort = len(forest.anchored), Total(0.0, 0.0), 0
    for at in range(count):
        member = scratch.members[at]
        unit, family = forest.price[m + member] + shift, recourse.demands.family[member]
        edge = min(recourse.shortage_cost[member] - unit, recourse.surplus_cost[member] + unit)
        if family >= POISSON or abs(edge) <= abs(nudge):
            unit += nudge
        w = min(max(delivery(recourse, member, unit, False), scratch.less[at]), scratch.more[at])
        scratch.trial[at] = w
        total = plus(total, w)
        effort += SLOW_EFFORT if family in SLOW_FAMILIES else 10
    forest.counts[WORK] += effort
    return total


@kernel
def _narrow(
    forest: Forest, scratch: Scratch, count: int, dear: bool, held: Total
) -> tuple[int, int, Total]:
    """Make the trial the dear or the cheap end, and serve those whose ends agree from `held`.

    Returns how many are left, the place of the one with the widest range, and the supply left.
    """
    m, (members, _, less, more, trial) = len(forest.anchored), scratch
    kept, widest, width = 0, 0, 0.0
    for at in range(count):
        low, high = (trial[at], more[at]) if dear else (less[at], trial[at])
        forest.amount[m + members[at]] = trial[at]
        if low == high:
            held = plus(held, -low)
            continue
        members[kept], less[kept], more[kept] = members[at], low, high
        if high - low > width:
            widest, width = kept, high - low
        kept += 1
    return kept, widest, held


@kernel
def _share_out(forest: Forest, scratch: Scratch, count: int, spare: float) -> None:
    """Give each its `less`, and then as many as the spare supply allows their `more`."""
    for at in range(count):
        less, more = scratch.less[at], scratch.more[at]
        taken = more if more - less <= spare else less + spare
        forest.amount[len(forest.anchored) + scratch.members[at]] = taken
        spare = max(spare - (more - less), 0.0)


@kernel
def balancing_shift(
    forest: Forest,
    recourse: Recourse,
    scratch: Scratch,
    count: int,
    held: Total,
    spare: float,
    furthest: float,
    blur: float,
) -> tuple[float, int, float]:
    """Move the deliveries of the first `count` members until they use up the supply `held`.

    `spare` is what they leave now, and `furthest` the shift at which an arc becomes tight. Returns
    the shift, and a destination that moved with its new price, or `NONE` if even `furthest` is not
    enough.
    """
    m, tolerance, rising = len(forest.anchored), ROUNDING * held.high, spare < 0
    nudge = math.copysign(blur + BLUR * abs(furthest), -spare)
    for at in range(count):
        w = forest.amount[m + scratch.members[at]]
        scratch.less[at], scratch.more[at] = (0.0, w) if rising else (w, math.inf)
    cheap, dear = (0.0, furthest) if rising else (furthest, 0.0)
    shift, last_shift, last_spare, dear_spare, best = furthest, 0.0, spare, spare, abs(spare)
    node, slow = NONE, 0
    while True:
        spare = difference(held, _probe(forest, recourse, scratch, count, shift, nudge))
        short_of_balance = abs(spare) > tolerance and (spare < 0) == rising
        is_dear = rising if abs(spare) <= tolerance else spare > 0
        count, widest, held = _narrow(forest, scratch, count, is_dear, held)
        if node == NONE and short_of_balance:
            return furthest, NONE, 0.0
        node, nudge = m + scratch.members[widest], 0.0
        if is_dear:
            dear, dear_spare = shift, spare
        else:
            cheap = shift

        # Closing in on a jump takes a probe on each side of it.
        near, price = blur + BLUR * max(abs(cheap), abs(dear)), forest.price[node]
        middle = 0.5 * (scratch.less[widest] + scratch.more[widest])
        ends = price + cheap - 2 * near, price + dear + 2 * near
        kink = kink_between(recourse, node - m, middle, ends[0], ends[1])
        jump, beside = kink - price, blur + BLUR * abs(kink - price)
        if abs(spare) <= tolerance:
            # Piecewise linear costs balance on a whole range of shifts: take the shortest.
            family = recourse.demands.family[node - m]
            at_an_end = scratch.less[widest] == 0 or family == CERTAIN or family >= POISSON
            if count == 0 or not at_an_end:
                return shift, node, price + shift
        if dear - cheap <= 4 * near:
            _share_out(forest, scratch, count, max(dear_spare, 0.0))
            return (dear, node, price + dear) if math.isnan(jump) else (jump, node, kink)

        slow = 0 if abs(spare) <= 0.5 * best else slow + 1
        best = min(best, abs(spare))
        secant = shift - spare * (shift - last_shift) / (spare - last_spare)
        last_shift, last_spare = shift, spare
        if slow < 2 and cheap <= secant <= dear:
            shift = min(max(secant, cheap + near), dear - near)
        elif cheap < jump + beside < dear:
            shift = jump + beside
        elif cheap < jump - beside < dear:
            shift = jump - beside
        else:
            shift = 0.5 * (cheap + dear)
