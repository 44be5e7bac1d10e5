"""What a destination with random demand costs, if all that it gets comes at one unit cost v.

That is G(v), the least of v × w + φ(w) over the deliveries w. G is concave, and its slope is the
best delivery. The bound reads G from a table, along chords. These lie below G, so the bound holds.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints, Matrix
from solvers.model.recourse import Recourse, delivery, expected_cost
from solvers.primitives.budget import Steps, in_blocks

_ENTRIES, _FEWEST_CHORDS, _MOST_CHORDS = 400_000, 16, 256
_WORK_OF_AN_ENTRY = 40


class ServingCosts(NamedTuple):
    """Of K chords, the k-th begins (k / K)² of the way from `low` to `high`."""

    value: Matrix
    low: Floats
    """The unit cost of the cheapest route."""
    high: Floats
    """From this unit cost on, the destination takes only `least`."""
    least: Floats


NOT_RANDOM = ServingCosts(np.empty((0, 0)), np.empty(0), np.empty(0), np.empty(0))


def tabulate(recourse: Recourse, cheapest: Floats, budget: Ints) -> Steps[ServingCosts]:
    n = len(cheapest)
    chords = min(max(_ENTRIES // n, _FEWEST_CHORDS), _MOST_CHORDS)
    low = np.minimum(cheapest, recourse.shortage_cost)
    table = ServingCosts(np.empty((n, chords + 1)), low, recourse.shortage_cost, recourse.least)
    for block in in_blocks(low, _WORK_OF_AN_ENTRY * chords, budget):
        _fill_rows(table, recourse, block.start, min(block.stop, n))
        yield
    return table


@kernel(entry=True)
def _fill_rows(table: ServingCosts, recourse: Recourse, begin: int, end: int) -> None:
    chords = table.value.shape[1] - 1
    for at in range(begin, end):
        low, high = table.low[at], table.high[at]
        for knot in range(chords + 1):
            unit = low + (high - low) * (knot / chords) ** 2 if knot < chords else high
            amount = max(delivery(recourse, at, unit, False), recourse.least[at])
            table.value[at, knot] = unit * amount + expected_cost(recourse, at, amount)


@kernel(inline=True)
def serving_cost(table: ServingCosts, destination: int, unit: float) -> tuple[float, float]:
    """The chord's value at this unit cost, and its slope."""
    at, chords = np.uint64(destination), table.value.shape[1] - 1
    low, high = table.low[at], table.high[at]
    if unit >= high:
        return table.value[at, chords] + table.least[at] * (unit - high), table.least[at]
    per_square = chords * chords / (high - low)
    position = max(unit - low, 0.0) * per_square
    knot = min(int(math.sqrt(position)), chords - 1)
    left = table.value[at, np.uint64(knot)]
    rise = (table.value[at, np.uint64(knot + 1)] - left) / (2 * knot + 1)
    return left + rise * (position - knot * knot), rise * per_square


@kernel(entry=True)
def fill_serving_costs(
    table: ServingCosts, destination: Indices, unit: Floats, cost: Floats
) -> None:
    for at in range(len(cost)):
        cost[at] = serving_cost(table, destination[at], unit[at])[0]
