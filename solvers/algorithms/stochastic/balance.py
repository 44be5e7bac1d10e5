"""The one-dimensional monotone equation: the shift of a tree's prices that balances the tree.

A tree's spare supply, Σ a − Σ w, grows with the shift, smoothly or by jumps. The search keeps a
bracket, and for each destination its delivery at the two ends: `more` at the cheap end and `less`
at the dear one. A destination whose two agree drops out, so a probe costs less and less. Once the
ends are equal within rounding, anything between `less` and `more` is a best delivery.
"""

import math
from typing import NamedTuple

from solvers.algorithms.stochastic.forest import NONE, Forest, Scratch
from solvers.compiler.kernel import kernel
from solvers.model.demands import CERTAIN, GAMMA, NEGATIVE_BINOMIAL, POISSON
from solvers.model.recourse import Recourse, delivery, kink_between
from solvers.model.tolerances import EPSILON, PRICE_ROUNDING
from solvers.primitives.budget import WORK
from solvers.primitives.spanning_tree import add_exactly

SLOW_FAMILIES, SLOW_EFFORT = (GAMMA, POISSON, NEGATIVE_BINOMIAL), 600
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


@kernel(inline=True)
def _resolution(price_tol: float, shift: float) -> float:
    return price_tol + PRICE_ROUNDING * abs(shift)


@kernel(inline=True)
def _open_bracket(forest: Forest, scratch: Scratch, count: int, rising: bool) -> None:
    for at in range(count):
        w = forest.amount[len(forest.anchored) + scratch.members[at]]
        scratch.less[at], scratch.more[at] = (0.0, w) if rising else (w, math.inf)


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
        if family >= POISSON or recourse.pack or abs(edge) <= abs(nudge):
            unit += nudge
        w = min(max(delivery(recourse, member, unit, False), scratch.less[at]), scratch.more[at])
        scratch.trial[at] = w
        total = plus(total, w)
        effort += SLOW_EFFORT if family in SLOW_FAMILIES else 10
    forest.budget[WORK] -= effort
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


@kernel(inline=True)
def _may_be_flat(recourse: Recourse, member: int, less: float) -> bool:
    """Whether a delivery can stay the same over a range of prices: at its least, or at a corner."""
    family = recourse.demands.family[member]
    has_corners = family == CERTAIN or family >= POISSON or recourse.pack > 0
    return bool(less <= recourse.least[member] or has_corners)


@kernel(inline=True)
def _safeguarded(secant: float, cheap: float, dear: float, jump: float, price_tol: float) -> float:
    """The next probe: the secant's root if it is in the bracket, a side of the jump, or halfway."""
    if cheap <= secant <= dear:
        near = _resolution(price_tol, max(abs(cheap), abs(dear)))
        return min(max(secant, cheap + near), dear - near)
    for side in (1.0, -1.0):
        beside = jump + side * _resolution(price_tol, jump)
        if cheap < beside < dear:
            return beside
    return 0.5 * (cheap + dear)


@kernel
def balance_by_secant(
    forest: Forest,
    recourse: Recourse,
    scratch: Scratch,
    count: int,
    held: Total,
    spare: float,
    furthest: float,
    price_tol: float,
) -> tuple[float, int, float]:
    """Move the deliveries of the first `count` members until they use up the supply `held`.

    `spare` is what they leave now, and `furthest` the shift at which an arc becomes tight. Returns
    the shift, and a destination that moved with its new price, or `NONE` if even `furthest` is not
    enough.
    """
    m, tolerance, rising = len(forest.anchored), 2 * EPSILON * held.high, spare < 0
    nudge = math.copysign(_resolution(price_tol, furthest), -spare)
    _open_bracket(forest, scratch, count, rising)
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

        price, less = forest.price[node], scratch.less[widest]
        # Piecewise linear costs balance on a whole range of shifts: go on to the shortest.
        if abs(spare) <= tolerance and (count == 0 or not _may_be_flat(recourse, node - m, less)):
            return shift, node, price + shift
        near = _resolution(price_tol, max(abs(cheap), abs(dear)))
        ends = price + cheap - 2 * near, price + dear + 2 * near
        kink = kink_between(recourse, node - m, 0.5 * (less + scratch.more[widest]), *ends)
        if dear - cheap <= 4 * near:
            _share_out(forest, scratch, count, max(dear_spare, 0.0))
            return (dear, node, price + dear) if math.isnan(kink) else (kink - price, node, kink)

        slow, best = 0 if abs(spare) <= 0.5 * best else slow + 1, min(best, abs(spare))
        secant = shift - spare * (shift - last_shift) / (spare - last_spare)
        last_shift, last_spare = shift, spare
        shift = _safeguarded(secant if slow < 2 else math.nan, cheap, dear, kink - price, price_tol)
