"""Taking the large parts out of the costs, so that their rounding does not hide the small ones.

Both steps keep the order of the plans, from the best to the worst:

- A penalty P that dwarfs the other costs is paid some number of times, T. A plan costs P × T + R,
  and any smaller penalty that still outweighs the whole range of R ranks the plans alike.
- Every plan pays each destination's least cost, which can thus be left out.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.algorithms.single_source.model import amount_grain
from solvers.model.arrays import Floats
from solvers.model.problem import PerRoute, Tableau
from solvers.model.tolerances import COARSE_TOLERANCE
from solvers.verify.sums import dot

_DWARFS = 1e4
"""A part of the costs is large if it is this many times the rest."""
_LEAST_GAP = 6
"""In binary digits, between a penalty and the costs below it."""
_LEAST_SHRINKING = 16
_MOST_PENALTIES = 3


class _Shrunk(NamedTuple):
    penalty: float
    smaller: float
    most_rest: float
    """The most that R can be."""
    grain: float
    """T is a multiple of this."""

    def restored(self, bound: Fraction) -> Fraction:
        times = (bound - Fraction(self.most_rest)) / Fraction(self.smaller) / Fraction(self.grain)
        least_times = math.ceil(times - Fraction(COARSE_TOLERANCE)) * Fraction(self.grain)
        return bound + (Fraction(self.penalty) - Fraction(self.smaller)) * least_times


class SmallCosts:
    """`problem` has the same best plans as the given one, and is that one if no part is large."""

    def __init__(self, problem: Tableau) -> None:
        self.problem = problem
        self._shrunk: list[_Shrunk] = []
        self._constant = 0.0
        for _ in range(_MOST_PENALTIES):
            if not any(map(self._shrink, _penalties(self.problem.cost))):
                break
        self._leave_out_least_costs()

    def restored(self, bound: float) -> float:
        """A lower bound for the given problem, from one for `problem`."""
        if math.isinf(bound) or not (self._shrunk or self._constant):
            return bound
        exact = Fraction(bound) + Fraction(self._constant)
        for step in reversed(self._shrunk):
            exact = step.restored(exact)
        return float(exact)

    def _shrink(self, penalty: float) -> bool:
        problem, cost = self.problem, self.problem.cost
        if not (grain := amount_grain(problem)):
            return False
        times = np.where(np.isfinite(cost), np.rint(cost / penalty), 0.0)
        rest = cost - times * penalty
        least, most = _extremes(problem, rest)
        smaller = 2 * float(problem.demand @ (most - least)) / grain or 1.0
        smaller = math.ceil(smaller) if smaller > 1 else smaller
        if _LEAST_SHRINKING * smaller > penalty:
            return False
        self._shrunk.append(_Shrunk(penalty, smaller, dot((problem.demand, most)).value, grain))
        self.problem = replace(problem, cost=rest + times * smaller)
        return True

    def _leave_out_least_costs(self) -> None:
        problem = self.problem
        least, most = _extremes(problem, problem.cost)
        choice = problem.demand * (most - least)
        usual = float(np.median(choice[choice > 0])) if choice.any() else math.inf
        if self._shrunk or problem.demand @ np.abs(least) > _DWARFS * usual * len(choice):
            self._constant = dot((problem.demand, least)).value
            self.problem = replace(problem, cost=problem.cost - problem.at_destinations(least))


def _extremes(problem: Tableau, cost: PerRoute) -> tuple[Floats, Floats]:
    """Each destination's least and greatest cost on an open route; 0 if it has none."""
    if problem.routes is None:
        least = cost.min(axis=0)
        most = cost.max(axis=0, where=cost < math.inf, initial=-math.inf)
    else:
        least, most = np.full(problem.shape[1], math.inf), np.full(problem.shape[1], -math.inf)
        np.minimum.at(least, problem.routes.destination, cost)
        np.maximum.at(most, problem.routes.destination, cost)
    is_reached = least < math.inf
    return np.where(is_reached, least, 0.0), np.where(is_reached, most, 0.0)


def _penalties(cost: PerRoute) -> Iterator[float]:
    """Guesses at a number of which all the costs above some gap are near multiples."""
    size = np.abs(cost[np.isfinite(cost) & (cost != 0)])
    if not size.size or size.max() < _DWARFS * size.min():
        return
    exponent = np.frexp(size)[1]
    lowest = int(exponent.min())
    present = np.flatnonzero(np.bincount(exponent - lowest)) + lowest
    for first in present[1:][np.diff(present) >= _LEAST_GAP]:
        large = size[exponent >= first]
        unit = 10.0 ** (math.floor(math.log10(large.min())) - 2)
        if large.max() < unit * 2**62:
            yield unit * int(np.gcd.reduce(np.rint(large / unit).astype(np.int64)))
        yield float(large.min())
