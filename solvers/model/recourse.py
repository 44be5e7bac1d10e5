"""The recourse cost φ(w) = q⁺ E(D − w)⁺ + q⁻ E(w − D)⁺ of delivering w against a demand D.

q⁺ is the shortage cost and q⁻ the surplus cost. φ is convex, and its slope to the right of w is
q⁻ P(D ≤ w) − q⁺ P(D > w). At a unit cost v, the best deliveries are those where the slope passes
−v: the quantiles of D at (q⁺ − v) / (q⁺ + q⁻), kept between 0 and a limit.

Three fields restrict the deliveries. Each is a change to φ alone, and leaves it convex:

- what `lower` has committed is delivered besides w;
- below the least delivery that meets the `service_level`, φ climbs as steeply as the `ceiling`,
  a price that no best plan pays;
- with a `pack_size`, φ runs straight from one whole pack to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats
from solvers.model.demands import CERTAIN, EMPIRICAL, NEGATIVE_BINOMIAL, POISSON, QUANTILES, Demands
from solvers.model.distributions import interpolated_quantile, lists_atoms, outlook, quantile, tails
from solvers.model.problem import Tableau
from solvers.model.rewriting import whole_packs
from solvers.model.tolerances import PATH_ROUNDING, SUM_ROUNDING, TINY, TOLERANCE


class Recourse(NamedTuple):
    """Every destination's φ, as kernels read it. Made by `recourse_for` or `recourse_of`."""

    demands: Demands
    shortage_cost: Floats
    surplus_cost: Floats
    limit: Floats
    """The most that a destination may be delivered."""
    worth: Floats
    """For each atom of `demands`, −φ′ just to the left of it. Falls within a destination."""
    ceiling: Floats
    """The unit cost from which nothing is delivered: without a service level, the shortage cost."""
    committed: Floats
    least: Floats
    """What the service level asks for, beyond what is committed."""
    pack: float
    """0 for none."""
    restricted: bool
    """Whether any of the last three applies."""


def recourse_of(
    demands: Demands, shortage_cost: Floats, surplus_cost: Floats, limit: Floats
) -> Recourse:
    """With no restriction."""
    worth, none = np.empty(len(demands.values)), np.zeros(len(limit))
    costs = shortage_cost, surplus_cost
    recourse = Recourse(demands, *costs, limit, worth, shortage_cost, none, none, 0.0, False)
    if len(worth):
        _fill_worth(recourse)
    return recourse


def recourse_for(problem: Tableau, limit: Floats) -> Recourse:
    """Of a problem in standard form."""
    shortage, surplus = problem.shortage_cost, problem.surplus_cost
    assert problem.distributions is not None and shortage is not None and surplus is not None
    recourse = recourse_of(problem.distributions, shortage, surplus, limit)
    if problem.committed is not None:
        recourse = recourse._replace(committed=problem.committed, restricted=True)
    if problem.pack_size is not None:
        recourse = recourse._replace(pack=problem.pack_size, restricted=True)
    if problem.service_level is not None and (least := minimum_deliveries(problem)).any():
        ceiling = np.where(least > 0, _prohibitive_price(problem, shortage, surplus), shortage)
        recourse = recourse._replace(least=least, ceiling=ceiling, restricted=True)
    return recourse


def minimum_deliveries(problem: Tableau) -> Floats:
    """What a plan of the standard form must deliver to meet each service level."""
    demands, level, n = problem.distributions, problem.service_level, problem.shape[1]
    if demands is None or level is None:
        return np.zeros(n)
    # Ten chances of 0.1 reach any level of tenths, however their sum is rounded.
    level = level * (
        1 - SUM_ROUNDING * (has_atoms(demands) & (level < 1) & (demands.family != QUANTILES))
    )
    newsvendors = recourse_of(demands, level, 1 - level, np.full(n, np.inf))
    least = least_deliveries(newsvendors, np.zeros(n))
    if problem.committed is not None:
        least = np.where(
            problem.committed < least * (1 - SUM_ROUNDING), least - problem.committed, 0.0
        )
    return least if problem.pack_size is None else whole_packs(least, problem.pack_size, up=True)


def _prohibitive_price(problem: Tableau, shortage_cost: Floats, surplus_cost: Floats) -> float:
    """A price is one recourse cost and the costs along one path. Gains may magnify it."""
    dearest = np.abs(problem.cost).max(where=np.isfinite(problem.cost), initial=0.0)
    if problem.distance_costs:
        dearest = problem.distance_costs.dearest
    path = 2 * min(problem.shape) * dearest + np.abs([shortage_cost, surplus_cost]).max()
    return float(4 * path or 1.0) * (1.0 if problem.gain is None else 1e4)


def expected_misses(demands: Demands, delivered: Floats) -> tuple[Floats, Floats]:
    """Each destination's expected shortage and expected surplus."""
    return _outlooks(demands, delivered)[1:]


def expected_costs(recourse: Recourse, delivered: Floats) -> Floats:
    """Each destination's φ."""
    cost = np.empty(len(delivered))
    _fill_expected_costs(recourse, delivered, cost)
    return cost


def service_level(demands: Demands, delivered: Floats) -> Floats:
    """The chance that each demand is covered. A delivery within rounding of an atom covers it."""
    rounding = TOLERANCE * delivered
    is_count = (demands.family == POISSON) | (demands.family == NEGATIVE_BINOMIAL)
    rounding = np.where(is_count, np.minimum(rounding, 1e-3), rounding)
    return _outlooks(demands, delivered + rounding * has_atoms(demands))[0]


def least_deliveries(recourse: Recourse, unit_cost: Floats) -> Floats:
    """For each destination, the least w within its limit that minimises unit cost × w + φ(w)."""
    delivered = np.empty(len(unit_cost))
    _fill_least_deliveries(recourse, unit_cost, delivered)
    return delivered


def has_atoms(demands: Demands) -> np.ndarray:
    """The destinations whose φ has corners."""
    return (demands.family == CERTAIN) | (demands.family >= POISSON)


def _outlooks(demands: Demands, delivered: Floats) -> tuple[Floats, Floats, Floats]:
    covered, shortage, surplus = np.empty((3, len(delivered)))
    _fill_outlooks(demands, delivered, covered, shortage, surplus)
    return covered, shortage, surplus


@kernel
def expected_cost(recourse: Recourse, destination: int, w: float) -> float:
    """φ(w)."""
    least, pack = recourse.least[destination], recourse.pack
    beyond = recourse.ceiling[destination] * max(least - w, 0.0)
    w = max(w, least)
    whole = np.floor(w / pack) * pack if pack else w
    if whole < w:
        w, beyond = whole, beyond + (w - whole) * _chord_slope(recourse, destination, whole)
    w += recourse.committed[destination]
    _, _, shortage, surplus = outlook(recourse.demands, destination, w)
    shortage_cost = recourse.shortage_cost[destination]
    return shortage_cost * shortage + recourse.surplus_cost[destination] * surplus + beyond


@kernel
def slope(recourse: Recourse, destination: int, w: float) -> float:
    """φ′ just to the right of w."""
    if w < recourse.least[destination]:
        return -recourse.ceiling[destination]
    if recourse.pack:
        return _chord_slope(recourse, destination, np.floor(w / recourse.pack) * recourse.pack)
    below, above = tails(recourse.demands, destination, w + recourse.committed[destination])
    return recourse.surplus_cost[destination] * below - recourse.shortage_cost[destination] * above


@kernel
def _chord_slope(recourse: Recourse, destination: int, w: float) -> float:
    """φ′ from w to the next pack. It comes from the smaller tail, which has all its digits."""
    demands, pack, w = recourse.demands, recourse.pack, w + recourse.committed[destination]
    below, above, shortage, surplus = outlook(demands, destination, w)
    next_below, next_above, next_shortage, next_surplus = outlook(demands, destination, w + pack)
    shortage_cost = recourse.shortage_cost[destination]
    both = shortage_cost + recourse.surplus_cost[destination]
    if below < above:
        return both * min(max((next_surplus - surplus) / pack, below), next_below) - shortage_cost
    sold = min(max((shortage - next_shortage) / pack, next_above), above)
    return recourse.surplus_cost[destination] - both * sold


@kernel(inline=True)
def delivery(recourse: Recourse, destination: int, unit_cost: float, most: bool) -> float:
    """The least, or the `most`, of the best deliveries at this unit cost.

    The two differ where φ has a straight piece of slope −`unit_cost`. A count's inner pieces have
    slopes that no float equals.
    """
    if recourse.restricted:
        return _restricted_delivery(recourse, destination, unit_cost, most)
    return _free_delivery(recourse, destination, unit_cost, most, recourse.limit[destination])


@kernel
def _restricted_delivery(
    recourse: Recourse, destination: int, unit_cost: float, most: bool
) -> float:
    ceiling, committed = recourse.ceiling[destination], recourse.committed[destination]
    if unit_cost > ceiling or (unit_cost == ceiling and not most):
        return 0.0
    least, limit = recourse.least[destination], recourse.limit[destination]
    w = _free_delivery(recourse, destination, unit_cost, most, math.inf) - committed
    packs = w / recourse.pack if recourse.pack and least < w < limit else 0.0
    whole = np.floor(packs)
    if whole < packs:
        worth = -_chord_slope(recourse, destination, whole * recourse.pack)
        w = (whole + (worth > unit_cost or (most and worth == unit_cost))) * recourse.pack
    return min(max(w, least), limit)


@kernel(inline=True)
def _free_delivery(
    recourse: Recourse, destination: int, unit_cost: float, most: bool, limit: float
) -> float:
    demands = recourse.demands
    loss = recourse.shortage_cost[destination] - unit_cost
    waste = recourse.surplus_cost[destination] + unit_cost
    if loss < 0 or (loss == 0 and not most):
        return 0.0
    if waste < 0 or (waste == 0 and most):
        return limit
    family, given = demands.family[destination], demands.parameters[destination]
    if not lists_atoms(family):
        below, above = max(loss / (loss + waste), TINY), waste / (loss + waste)
        if family == QUANTILES:
            return min(interpolated_quantile(demands, destination, below), limit)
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

    With packs or a list of atoms, it is the cost at which the delivery jumps over w.
    """
    demands = recourse.demands
    shortage, salvage = recourse.shortage_cost[destination], -recourse.surplus_cost[destination]
    if recourse.pack or w < recourse.least[destination]:
        kink = -slope(recourse, destination, w)
    elif not lists_atoms(demands.family[destination]):
        kink = shortage if low <= shortage <= high else salvage
    else:
        atom = _next_atom(demands, destination, w + recourse.committed[destination])
        kink = recourse.worth[atom] if atom < demands.first[destination + 1] else salvage
    return kink if low <= kink <= high else math.nan


@kernel(inline=True)
def comes_in_steps(recourse: Recourse, destination: int) -> bool:
    """Whether φ is piecewise linear."""
    family = recourse.demands.family[destination]
    return bool(recourse.pack > 0 or family == CERTAIN or POISSON <= family <= NEGATIVE_BINOMIAL)


@kernel
def step_at(
    recourse: Recourse, destination: int, w: float, rightward: bool
) -> tuple[float, float, float]:
    """The ends of the straight piece of such a φ that leads right or left from w, and its −φ′.

    The service level is left out of account. A w within rounding of an end counts as that end.
    """
    demands, committed = recourse.demands, recourse.committed[destination]
    family, nudge = demands.family[destination], PATH_ROUNDING * (abs(w) + committed) + TINY
    w += nudge if rightward else -nudge
    if w < 0:
        return -math.inf, 0.0, recourse.ceiling[destination]
    if recourse.pack:
        packs = np.floor(w / recourse.pack)
        left, right = packs * recourse.pack, (packs + 1) * recourse.pack
        return left, right, -_chord_slope(recourse, destination, left)
    w += committed
    shortage, salvage = recourse.shortage_cost[destination], -recourse.surplus_cost[destination]
    if family == CERTAIN:
        demand = demands.parameters[destination, 0]
        left, right, worth = (0.0, demand, shortage) if w < demand else (demand, math.inf, salvage)
    elif lists_atoms(family):
        atom, end = _next_atom(demands, destination, w), demands.first[destination + 1]
        left = demands.values[atom - 1] if atom > demands.first[destination] else 0.0
        right = demands.values[atom] if atom < end else math.inf
        worth = recourse.worth[atom] if atom < end else salvage
    else:
        left, right = np.floor(w), np.floor(w) + 1
        below, above = tails(demands, destination, left)
        worth = shortage * above + salvage * below
    return left - committed, right - committed, worth


@kernel(inline=True)
def _next_atom(demands: Demands, destination: int, w: float) -> int:
    """The first that is above w, or else the place after the destination's last."""
    atom, past = demands.first[destination], demands.first[destination + 1]
    while atom < past:
        middle = (atom + past) >> 1
        atom, past = (middle + 1, past) if demands.values[middle] <= w else (atom, middle)
    return int(atom)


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


@kernel(entry=True)
def _fill_expected_costs(recourse: Recourse, delivered: Floats, cost: Floats) -> None:
    for at in range(len(delivered)):
        cost[at] = expected_cost(recourse, at, delivered[at])
