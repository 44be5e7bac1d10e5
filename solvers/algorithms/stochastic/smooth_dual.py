"""The dual function, smoothed over a `width` of price so that Newton's method can climb it.

A destination does not buy from its cheapest source alone. It takes the shares p ≥ 0, Σ p = 1, that
minimise Σ p × unit cost + softness × Σ p² / 2, and its price v is that least value − width / 2.
The softness is the width, or m / n times that where sources are so many that each has a small
share. So it buys only from sources within about `width` of the cheapest. Its delivery w(v) is
interpolated between the multiples of a `span`, which gives every distribution a slope.

The gradient by a source's dual price is its `excess`, Σ p × w − a. The Hessian is the negative of

    Σ over destinations of  w / softness × (I − 1 1ᵀ / k) + |w′| × p pᵀ,

each term on the k sources that the destination buys from. For most of them k is 1.
"""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.stochastic.routes import Shortlist
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints, Matrix
from solvers.model.recourse import Recourse, delivery


class Curves(NamedTuple):
    """For each destination, the stretch of w(v) that was last looked at."""

    floor: Floats
    """Its price when all the duals are 0, below which w(v) is taken to be level."""
    cell: Floats
    """The price at the left end. NaN if there is none."""
    left: Floats
    """w there."""
    slope: Floats
    span: float
    """The length of a stretch."""


class Point(NamedTuple):
    """The smoothed dual at some dual prices."""

    flow: Floats
    """By each route of the shortlist."""
    excess: Floats
    lean: Floats
    """How the excess grows as the width shrinks: −width × its derivative."""
    own: Floats
    """The Hessian's terms from destinations with one source."""
    first: Ints
    """The others, which are split, have their sources and shares at `first[s]:first[s + 1]`."""
    source: Indices
    share: Floats
    stiffness: Floats
    """w / softness, for each split destination."""
    slope: Floats


def empty_point(sources: int, listed: Shortlist) -> Point:
    routes, first = len(listed.route), np.zeros_like(listed.first)
    flow, share = np.empty((2, routes))
    excess, lean, own = np.empty((3, sources))
    stiffness, slope = np.empty((2, len(first)))
    return Point(flow, excess, lean, own, first, np.empty(routes, "u4"), share, stiffness, slope)


@kernel(inline=True)
def _two_cheapest(
    listed: Shortlist, dual: Floats, begin: int, end: int, unit: Floats
) -> tuple[float, float]:
    """Of these routes' unit costs, which are left in `unit`."""
    least = second = np.inf
    for at in range(np.uint64(begin), np.uint64(end)):
        unit[at] = own = listed.cost[at] + dual[listed.source[at]]
        beaten = least if own < least else own
        least, second = own if own < least else least, beaten if beaten < second else second
    return least, second


@kernel(inline=True)
def _take_shares(unit: Floats, least: float, softness: float) -> float:
    """Turn unit costs into shares, by Michelot's projection. Returns their objective."""
    for at in range(len(unit)):
        unit[at] = min((unit[at] - least) * (1 / softness), 1.0)
    level, below = 1.0, len(unit) + 1
    while True:
        total, count = 0.0, 0
        for each in unit:
            total += each * (each < level)
            count += each < level
        if count >= below:
            break
        level, below = (1 + total) / count, count
    squares = 0.0
    for at in range(len(unit)):
        unit[at] = max(level - unit[at], 0.0)
        squares += unit[at] * unit[at]
    return least + softness * (level - squares / 2)


@kernel
def _interpolate(recourse: Recourse, curves: Curves, destination: int, price: float) -> None:
    floor, cell = curves.floor[destination], np.floor(price / curves.span) * curves.span
    left = delivery(recourse, destination, max(cell, floor), False)
    right = delivery(recourse, destination, max(cell + curves.span, floor), False)
    curves.cell[destination], curves.left[destination] = cell, left
    curves.slope[destination] = max(left - right, 0.0) / curves.span


@kernel(entry=True)
def evaluate(
    recourse: Recourse, listed: Shortlist, curves: Curves, dual: Floats, width: float, point: Point
) -> int:
    """Add to `excess`, `lean` and `own`, and fill in the rest. Returns how many are split."""
    splits, entries, softness = 0, 0, width * max(len(dual) / len(curves.cell), 1.0)
    for destination in range(np.uint64(len(curves.cell))):
        begin, end = listed.first[destination], listed.first[destination + 1]
        if begin == end:
            continue
        least, second = _two_cheapest(listed, dual, begin, end, point.flow)
        flow, source = point.flow[begin:end], listed.source[begin:end]
        is_split = second - least < softness
        price = _take_shares(flow, least, softness) if is_split else least + softness / 2
        price -= width / 2
        if not 0 <= price - curves.cell[destination] <= curves.span:
            _interpolate(recourse, curves, destination, price)
        slope = curves.slope[destination]
        w = max(curves.left[destination] - slope * (price - curves.cell[destination]), 0.0)

        if not is_split:
            sole = np.uint32(0)
            for at in range(len(flow)):
                sole, flow[at] = (source[at], w) if flow[at] == least else (sole, 0.0)
            point.excess[sole] += w
            point.own[sole] += slope
            continue
        for at in range(len(flow)):
            point.source[entries], point.share[entries] = source[at], flow[at]
            flow[at] *= w
            entries += flow[at] > 0
        count = entries - point.first[splits]
        for at in range(entries - count, entries):
            point.excess[point.source[at]] += point.share[at] * w
            point.lean[point.source[at]] += (point.share[at] - 1 / count) * w
        if count > 0:
            point.stiffness[splits], point.slope[splits] = w / softness, slope
            splits += 1
            point.first[splits] = entries
    return splits


@kernel
def _times_hessian(point: Point, splits: int, own: Floats, vector: Floats, product: Floats) -> None:
    for source in range(len(vector)):
        product[source] = own[source] * vector[source]
    for split in range(splits):
        begin, end = point.first[split], point.first[split + 1]
        sources, share = point.source[begin:end], point.share[begin:end]
        total = weighted = 0.0
        for at in range(len(sources)):
            total += vector[sources[at]]
            weighted += vector[sources[at]] * share[at]
        mean, stiffness = total / len(sources), point.stiffness[split]
        weighted *= point.slope[split]
        for at in range(len(sources)):
            product[sources[at]] += stiffness * (vector[sources[at]] - mean) + weighted * share[at]


@kernel(entry=True)
def solve_newton(
    point: Point, splits: int, own: Floats, residual: Floats, accuracy: float, vectors: Matrix
) -> int:
    """Conjugate gradients on the Hessian with `own` for its own terms. The step is `vectors[0]`.

    The vectors come in as 0, but for the last: 1 for a source that may move. Returns the work.
    """
    step, direction, product = vectors[0], vectors[1], vectors[2]
    diagonal, scale = vectors[3], vectors[4]
    for split in range(splits):
        begin, end = point.first[split], point.first[split + 1]
        stiffness = point.stiffness[split] * (1 - 1 / (end - begin))
        for at in range(begin, end):
            diagonal[point.source[at]] += stiffness + point.slope[split] * point.share[at] ** 2
    for source in range(len(step)):
        scale[source] /= diagonal[source] + own[source]

    size, goal, rounds = np.inf, 0.0, 0
    while rounds < 300:
        before, size = size, 0.0
        for source in range(len(step)):
            size += residual[source] ** 2 * scale[source]
        goal = goal if rounds else accuracy**2 * size
        if not size > goal:
            break
        for source in range(len(step)):
            direction[source] = residual[source] * scale[source] + size / before * direction[source]
        _times_hessian(point, splits, own, direction, product)
        curvature = 0.0
        for source in range(len(step)):
            curvature += direction[source] * product[source]
        if not curvature > 0:
            break
        for source in range(len(step)):
            step[source] += size / curvature * direction[source]
            residual[source] -= size / curvature * product[source]
        rounds += 1
    return (rounds + 1) * 2 * (len(step) + point.first[splits])
