"""The recourse cost φ(w) = q⁺ E(D − w)⁺ + q⁻ E(w − D)⁺ of delivering w against a demand D.

q⁺ is the shortage cost and q⁻ the surplus cost. φ is convex, and its slope to the right of w is
q⁻ P(D ≤ w) − q⁺ P(D > w). At a unit cost v, the best deliveries are those where the slope passes
−v: the quantiles of D at (q⁺ − v) / (q⁺ + q⁻), kept between 0 and a limit.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats
from solvers.model.demands import CERTAIN, DISCRETE, EMPIRICAL, POISSON, Demands
from solvers.model.distributions import outlook, quantile
from solvers.model.tolerances import TINY, TOLERANCE


class Recourse(NamedTuple):
    """Every destination's φ, as kernels read it. Made by `recourse_of`."""

    demands: Demands
    shortage_cost: Floats
    surplus_cost: Floats
    limit: Floats
    """The most that a destination may be delivered."""
    worth: Floats
    """For each atom of `demands`, −φ′ just to the left of it. Falls within a destination."""


def recourse_of(
    demands: Demands, shortage_cost: Floats, surplus_cost: Floats, limit: Floats
) -> Recourse:
    recourse = Recourse(demands, shortage_cost, surplus_cost, limit, np.empty(len(demands.values)))
    if len(recourse.worth):
        _fill_worth(recourse)
    return recourse


def expected_misses(demands: Demands, delivered: Floats) -> tuple[Floats, Floats]:
    """Each destination's expected shortage and expected surplus."""
    return _outlooks(demands, delivered)[1:]


def expected_costs(recourse: Recourse, delivered: Floats) -> Floats:
    """Each destination's φ."""
    shortage, surplus = expected_misses(recourse.demands, delivered)
    return recourse.shortage_cost * shortage + recourse.surplus_cost * surplus


def service_level(demands: Demands, delivered: Floats) -> Floats:
    """The chance that each demand is covered. A delivery within rounding of an atom covers it."""
    rounding = TOLERANCE * delivered
    rounding = np.where(demands.family == POISSON, np.minimum(rounding, 1e-3), rounding)
    return _outlooks(demands, delivered + rounding * has_atoms(demands))[0]


def least_deliveries(recourse: Recourse, unit_cost: Floats) -> Floats:
    """For each destination, the least w within its limit that minimises unit cost × w + φ(w)."""
    delivered = np.empty(len(unit_cost))
    _fill_least_deliveries(recourse, unit_cost, delivered)
    return delivered


def has_atoms(demands: Demands) -> np.ndarray:
    """The destinations whose φ is piecewise linear."""
    return (demands.family == CERTAIN) | (demands.family >= POISSON)


def _outlooks(demands: Demands, delivered: Floats) -> tuple[Floats, Floats, Floats]:
    covered, shortage, surplus = np.empty((3, len(delivered)))
    _fill_outlooks(demands, delivered, covered, shortage, surplus)
    return covered, shortage, surplus


@kernel
def expected_cost(recourse: Recourse, destination: int, w: float) -> float:
    """φ(w)."""
    _, _, shortage, surplus = outlook(recourse.demands, destination, w)
    shortage_cost = recourse.shortage_cost[destination]
    return shortage_cost * shortage + recourse.surplus_cost[destination] * surplus


@kernel
def slope(recourse: Recourse, destination: int, w: float) -> float:
    """φ′ just to the right of w."""
    below, above, _, _ = outlook(recourse.demands, destination, w)
    return recourse.surplus_cost[destination] * below - recourse.shortage_cost[destination] * above


@kernel(inline=True)
def delivery(recourse: Recourse, destination: int, unit_cost: float, most: bool) -> float:
    """The least, or the `most`, of the best deliveries at this unit cost.

    The two differ where φ has a straight piece of slope −`unit_cost`. A Poisson demand's inner
    pieces have slopes that no float equals.
    """
    demands, limit = recourse.demands, recourse.limit[destination]
    loss = recourse.shortage_cost[destination] - unit_cost
    waste = recourse.surplus_cost[destination] + unit_cost
    if loss < 0 or (loss == 0 and not most):
        return 0.0
    if waste < 0 or (waste == 0 and most):
        return limit
    family, given = demands.family[destination], demands.parameters[destination]
    if family < DISCRETE:
        below, above = max(loss / (loss + waste), TINY), waste / (loss + waste)
        return min(max(quantile(family, given[0], given[1], given[2], below, above), 0.0), limit)
    atom, count = demands.first[destination], demands.first[destination + 1]
    count -= atom
    while count > 1:
        half = count >> 1
        worth = recourse.worth[atom + half]
        atom += half if (worth > unit_cost) | (most & (worth == unit_cost)) else 0
        count -= half
    return min(demands.values[atom], limit)


@kernel
def kink_between(recourse: Recourse, destination: int, w: float, low: float, high: float) -> float:
    """A unit cost from `low` to `high` at which the best delivery jumps, or NaN if none is known.

    If the demand has a list of atoms, it is the cost at which the delivery jumps over w.
    """
    demands = recourse.demands
    shortage, salvage = recourse.shortage_cost[destination], -recourse.surplus_cost[destination]
    if demands.family[destination] < DISCRETE:
        kink = shortage if low <= shortage <= high else salvage
    else:
        begin, end = demands.first[destination], demands.first[destination + 1]
        atom, past = begin, end
        while atom < past:
            middle = (atom + past) >> 1
            atom, past = (middle + 1, past) if demands.values[middle] <= w else (atom, middle)
        kink = recourse.worth[atom] if atom < end else salvage
    return kink if low <= kink <= high else math.nan


@kernel(entry=True)
def _fill_worth(recourse: Recourse) -> None:
    demands, worth = recourse.demands, recourse.worth
    for destination in range(len(demands.family)):
        begin, end = demands.first[destination], demands.first[destination + 1]
        shortage, surplus = recourse.shortage_cost[destination], recourse.surplus_cost[destination]
        counted = demands.family[destination] == EMPIRICAL  # Counts add up without rounding.
        total = 0.0
        for atom in range(end - 1, begin - 1, -1):
            total += 1.0 if counted else demands.probabilities[atom]
            worth[atom] = total
        both, below, ceiling = (shortage + surplus) / total, 0.0, shortage
        for atom in range(begin, end):
            above = worth[atom]
            exact = shortage - both * below if below < above else both * above - surplus
            worth[atom] = ceiling = min(exact, ceiling)
            below += 1.0 if counted else demands.probabilities[atom]


@kernel(entry=True)
def _fill_outlooks(
    demands: Demands, delivered: Floats, covered: Floats, shortage: Floats, surplus: Floats
) -> None:
    for at in range(len(delivered)):
        covered[at], _, shortage[at], surplus[at] = outlook(demands, at, delivered[at])


@kernel(entry=True)
def _fill_least_deliveries(recourse: Recourse, unit_cost: Floats, delivered: Floats) -> None:
    for at in range(len(delivered)):
        delivered[at] = delivery(recourse, at, unit_cost[at], False)
