"""Sums that stay accurate when their terms cancel."""

from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats


class Sum(NamedTuple):
    value: float
    size: float
    """The sum of the terms' absolute values."""


def dot(*pairs: tuple[Floats, Floats]) -> Sum:
    """Σ a × b over all the pairs of arrays, as if in twice the precision and rounded once."""
    running = np.zeros(3)
    for left, right in pairs:
        _add_products(left, right, running)
    return Sum(float(running[0] + running[1]), float(running[2]))


@kernel(inline=True)
def _halves(number: float) -> tuple[float, float]:
    """Two floats of 26 bits that add up to the number, so that their products are exact."""
    spread = 134217729.0 * number
    high = spread - (spread - number)
    return high, number - high


@kernel(entry=True)
def _add_products(left: Floats, right: Floats, running: Floats) -> None:
    """Ogita, Rump and Oishi's Dot2. `running` holds the total, its error, and the size."""
    total, error, size = running[0], running[1], running[2]
    for at in range(len(left)):
        product = left[at] * right[at]
        a, a_rest = _halves(left[at])
        b, b_rest = _halves(right[at])
        error += ((a * b - product) + a * b_rest + a_rest * b) + a_rest * b_rest
        before, total = total, total + product
        added = total - before
        error += (before - (total - added)) + (product - added)
        size += abs(product)
    running[0], running[1], running[2] = total, error, size
