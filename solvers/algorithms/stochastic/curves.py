"""Each destination's demand curve, as a polyline that is made finer where the solution lies.

The curve pairs each price v with the best deliveries w at that price, so that v = −φ′(w). All knots
lie on it. It never rises, so a segment of one price (*flat*) or of one amount (*steep*) is exact,
and demand that comes in steps or packs is soon described without error.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints, Matrix
from solvers.model.demands import QUANTILES
from solvers.model.recourse import Recourse, comes_in_steps, delivery, slope, step_at

KNOTS = 14
"""The most for one destination. The knot furthest from its solution makes room for a new one."""
FAR = 1e120
"""The first and the last segment are steep, and end at this price and its negative."""
_LONGEST_REACH = 100
"""In tolerances: how far from the solution a new knot may be."""
_KEPT = 3
"""So many knots at the dear end are never dropped, and nor are two at the cheap end."""


class Curves(NamedTuple):
    """A row for each destination, in which the amounts rise and the prices fall."""

    amount: Matrix
    price: Matrix
    knots: Ints
    segment: Ints
    """The knot that begins the segment on which the solution lay last."""
    ends: Matrix
    """That segment's two amounts and two prices, side by side for speed."""


def curves_of(recourse: Recourse, floor: Floats) -> Curves:
    """Each ends at its best delivery at the `floor`, the least that a unit could cost it."""
    n = len(floor)
    amount, price = np.empty((2, n, KNOTS))
    curves = Curves(amount, price, np.full(n, 2), np.zeros(n, np.int64), np.empty((n, 4)))
    _place_ends(curves, recourse, floor)
    return curves


@kernel(inline=True)
def ends_of(curves: Curves, destination: int) -> tuple[float, float, float, float]:
    j, ends = np.uint64(destination), curves.ends
    return ends[j, 0], ends[j, 1], ends[j, 2], ends[j, 3]


@kernel(inline=True)
def _select(curves: Curves, destination: int, segment: int) -> None:
    j, k, after = np.uint64(destination), np.uint64(segment), np.uint64(segment + 1)
    curves.segment[j] = segment
    curves.ends[j, 0], curves.ends[j, 1] = curves.amount[j, k], curves.amount[j, after]
    curves.ends[j, 2], curves.ends[j, 3] = curves.price[j, k], curves.price[j, after]


@kernel(inline=True)
def _select_price(curves: Curves, destination: int, v: float) -> None:
    k = curves.segment[destination]
    while curves.price[destination, k] < v:
        k -= 1
    while curves.price[destination, k + 1] > v:
        k += 1
    _select(curves, destination, k)


@kernel(inline=True)
def top_price(curves: Curves, destination: int) -> float:
    """The least price at which nothing is wanted."""
    k = 1
    while k < curves.knots[destination] and curves.amount[destination, k] == 0:
        k += 1
    return -FAR if k == curves.knots[destination] else float(curves.price[destination, k - 1])


@kernel(inline=True)
def meet(
    curves: Curves, destination: int, origin: float, at: float, offered: float, elasticity: float
) -> float:
    """Where the curve meets a line of supply, which has `offered` at the price `origin` + `at`.

    Returns the price there less `origin`.
    """
    j = destination
    less, more, dear, cheap = ends_of(curves, j)
    while less - offered > elasticity * (dear - origin - at) and curves.segment[j] > 0:
        _select(curves, j, curves.segment[j] - 1)
        less, more, dear, cheap = ends_of(curves, j)
    while more - offered < elasticity * (cheap - origin - at) and cheap > -FAR:
        _select(curves, j, curves.segment[j] + 1)
        less, more, dear, cheap = ends_of(curves, j)
    if dear == cheap:
        return dear - origin
    steepness = (more - less) / (dear - cheap)
    wanted = less + steepness * (dear - origin - at)
    return at + (wanted - offered) / (elasticity + steepness)


@kernel
def _insert(curves: Curves, destination: int, w: float, v: float) -> None:
    amount, price = curves.amount[destination], curves.price[destination]
    count, k = curves.knots[destination], 1
    if not 0 <= w <= amount[count - 1]:
        return
    while k < count - 1 and (amount[k] < w or (amount[k] == w and price[k] > v)):
        k += 1
    v = min(max(v, price[k]), price[k - 1])  # Rounding must not make the curve rise.
    if (amount[k] == w and price[k] == v) or (amount[k - 1] == w and price[k - 1] == v):
        return
    if count == KNOTS:
        dropped = _KEPT if k - _KEPT > count - 2 - k else count - 3
        count, k = count - 1, k - (dropped < k)
        for at in range(dropped, count):
            amount[at], price[at] = amount[at + 1], price[at + 1]
    for at in range(count, k, -1):
        amount[at], price[at] = amount[at - 1], price[at - 1]
    amount[k], price[k], curves.knots[destination] = w, v, count + 1


@kernel(entry=True)
def _place_ends(curves: Curves, recourse: Recourse, floor: Floats) -> None:
    for j in range(len(floor)):
        least, ceiling = recourse.least[j], recourse.ceiling[j]
        most = max(delivery(recourse, j, floor[j], False), least)
        curves.amount[j, 0], curves.price[j, 0] = 0.0, FAR
        curves.amount[j, 1], curves.price[j, 1] = most, -FAR
        _insert(curves, j, 0.0, ceiling)
        _insert(curves, j, least, ceiling)
        if most > least:
            _insert(curves, j, most, floor[j])
            if comes_in_steps(recourse, j):
                _add_step(curves, recourse, j, least, True)
            else:
                _insert(curves, j, least, -slope(recourse, j, least))
        _select(curves, j, 0)


@kernel
def _add_step(
    curves: Curves, recourse: Recourse, destination: int, w: float, rightward: bool
) -> tuple[float, float, float]:
    """Add the flat segment that leads from w to the right or the left. Returns it, as `step_at`."""
    left, right, worth = step_at(recourse, destination, w, rightward)
    most = curves.amount[destination, curves.knots[destination] - 1]
    if left < most and right > recourse.least[destination]:
        _insert(curves, destination, max(left, recourse.least[destination]), worth)
        _insert(curves, destination, min(right, most), worth)
    return left, right, worth


@kernel
def _refine_steps(curves: Curves, recourse: Recourse, j: int, w: float, v: float) -> None:
    """Add the step at w, and the two between which the price v lies."""
    left, right, worth = _add_step(curves, recourse, j, w, True)
    wants_more = worth > v
    _, _, worth = _add_step(curves, recourse, j, right if wants_more else left, wants_more)
    if (worth > v) == wants_more:
        corner = delivery(recourse, j, v, False)
        _add_step(curves, recourse, j, corner, False)
        _add_step(curves, recourse, j, corner, True)


@kernel(inline=True)
def _radius(recourse: Recourse, j: int, cheap: float, dear: float) -> float:
    """A smooth curve bends over about the distance in price to the nearer end of its range."""
    radius = min(recourse.shortage_cost[j] - dear, recourse.surplus_cost[j] + cheap)
    return 0.0 if recourse.demands.family[j] == QUANTILES else max(radius, 0.0)


@kernel
def _refine_smooth(
    curves: Curves, recourse: Recourse, j: int, w: float, v: float, tolerance: float
) -> None:
    """Add knots on both sides of the solution: by amount, which is quicker, or else by price."""
    less, more, dear, cheap = ends_of(curves, j)
    reach = max(math.sqrt(tolerance * _radius(recourse, j, v, v)), tolerance) / 2
    reach = min(reach, _LONGEST_REACH * tolerance)
    stretch = reach * (more - less) / (dear - cheap)
    less, more = max(w - stretch, recourse.least[j]), w + stretch
    dear, cheap = -slope(recourse, j, less), -slope(recourse, j, more)
    _insert(curves, j, less, dear)
    _insert(curves, j, more, cheap)
    if not cheap <= v <= dear or dear - cheap > 4 * reach:
        for price in (v + reach, v - reach):
            _insert(curves, j, delivery(recourse, j, price, False), price)


@kernel(entry=True)
def refine(curves: Curves, recourse: Recourse, price: Floats, tolerance: float) -> int:
    """Make the curves true to within `tolerance` about these prices. Returns how many."""
    refined = 0
    for j in range(len(price)):
        less, more, dear, cheap = ends_of(curves, j)
        if not cheap - tolerance <= price[j] <= dear + tolerance:
            _select_price(curves, j, price[j])
            less, more, dear, cheap = ends_of(curves, j)
        if less == more or dear - cheap <= tolerance:
            continue
        v = min(max(price[j], cheap), dear)
        is_close = (dear - v) * (v - cheap) < tolerance * _radius(recourse, j, cheap, dear)
        if is_close and not comes_in_steps(recourse, j):
            continue
        w = less + (more - less) * (dear - v) / (dear - cheap)
        if comes_in_steps(recourse, j):
            _refine_steps(curves, recourse, j, w, v)
        else:
            _refine_smooth(curves, recourse, j, w, v, tolerance)
        _select_price(curves, j, v)
        refined += 1
    return refined
