"""Boxes of points: a balanced k-d tree, each of whose boxes is known by a ball that holds it.

Box 1 has all the points, and box b is halved into 2b and 2b + 1 across its longest side. So the
points of any box stand together in `order`.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints, Matrix
from solvers.model.locations import (
    EARTH_RADIUS,
    GREAT_CIRCLE,
    MANHATTAN,
    SQUARED_EUCLIDEAN,
    Points,
)
from solvers.model.tolerances import NEGLIGIBLE, PATH_ROUNDING

LEAF = 16
"""The most points in a box that is not halved."""


class Boxes(NamedTuple):
    order: Indices
    at: Matrix
    """The points, in that order."""
    centre: Matrix
    """A row for each box."""
    radius: Floats
    """In a straight line, or on the globe as an angle. It allows for rounding."""
    depth: int
    """The level of the leaves. Level k has the boxes from 2^k to 2^(k + 1) − 1."""


_built: WeakKeyDictionary[Points, Boxes] = WeakKeyDictionary()


def boxes_of(points: Points) -> Boxes:
    if (boxes := _built.get(points)) is None:
        depth = ((len(points) - 1) // LEAF).bit_length()
        order, count = np.arange(len(points), dtype=np.uint32), 2 << depth
        boxes = Boxes(order, points.at.copy(), np.zeros((count, 3)), np.zeros(count), depth)
        _build(boxes, points.metric == GREAT_CIRCLE)
        _built[points] = boxes
    return boxes


def starts(count: int, level: int) -> Ints:
    """Where each box of a level begins in `order`, and where the last one ends."""
    return np.arange((1 << level) + 1) * count >> level


@kernel(inline=True)
def extent(boxes: Boxes, box: int, level: int) -> tuple[int, int]:
    count, rank = len(boxes.order), box - (1 << level)
    return rank * count >> level, (rank + 1) * count >> level


@kernel(inline=True)
def next_box(box: int, level: int) -> tuple[int, int]:
    """The box that follows this one and all within it, depth first. Box 1 follows the last."""
    while box & 1 and level > 0:
        box, level = box >> 1, level - 1
    return box + (level > 0), level


@kernel(inline=True)
def span_of(metric: int, x: float, y: float, z: float) -> float:
    """Of a route whose ends differ by this much. See `DistanceCosts.reach`."""
    if metric == MANHATTAN:
        return abs(x) + abs(y)
    square = x * x + y * y + z * z
    return square if metric == SQUARED_EUCLIDEAN else math.sqrt(square)


@kernel(inline=True)
def distance_of(metric: int, span: float) -> float:
    return 2 * EARTH_RADIUS * math.asin(min(span / 2, 1.0)) if metric == GREAT_CIRCLE else span


@kernel(inline=True)
def span_range(metric: int, span: float, radius: float) -> tuple[float, float]:
    """The least and the greatest span to a ball, given that to its centre."""
    if metric == SQUARED_EUCLIDEAN:
        length = math.sqrt(span)
        low, high = max(length * (1 - PATH_ROUNDING) - radius, 0.0) ** 2, (length + radius) ** 2
    else:
        most = radius * math.sqrt(2.0) if metric == MANHATTAN else radius
        low, high = span * (1 - PATH_ROUNDING) - most, span + most
    return low * (1 - PATH_ROUNDING), high * (1 + PATH_ROUNDING)


@kernel(entry=True)
def _build(boxes: Boxes, on_globe: bool) -> None:
    box, level = 1, 0
    while True:
        begin, end = extent(boxes, box, level)
        axis = _enclose(boxes, box, begin, end, on_globe)
        # A leaf is halved too, and its halves, so that a coarse copy can pool a few neighbours.
        middle = extent(boxes, 2 * box, level + 1)[1]
        _select(boxes, axis, begin, end, middle)
        if level < boxes.depth:
            box, level = 2 * box, level + 1
            continue
        for half in (2 * box, 2 * box + 1):
            begin, end = extent(boxes, half, level + 1)
            axis = _enclose(boxes, 0, begin, end, on_globe)
            _select(boxes, axis, begin, end, extent(boxes, 2 * half, level + 2)[1])
        box, level = next_box(box, level)
        if box == 1:
            return


@kernel
def _enclose(boxes: Boxes, box: int, begin: int, end: int, on_globe: bool) -> int:
    """Set a box's ball. Returns its longest axis."""
    centre, longest, widest = boxes.centre[box], 0, -1.0
    for axis in range(3):
        low, high = math.inf, -math.inf
        for value in boxes.at[axis, begin:end]:
            low, high = value if value < low else low, value if value > high else high
        centre[axis] = (low + high) / 2
        if high - low > widest:
            longest, widest = axis, high - low
    if on_globe:
        length = math.sqrt(centre[0] ** 2 + centre[1] ** 2 + centre[2] ** 2)
        for axis in range(3):
            centre[axis] = centre[axis] / length if length > 0.1 else 1.0 * (axis == 0)
    square, x, y, z = 0.0, boxes.at[0], boxes.at[1], boxes.at[2]
    for at in range(np.uint64(begin), np.uint64(end)):
        own = (x[at] - centre[0]) ** 2 + (y[at] - centre[1]) ** 2 + (z[at] - centre[2]) ** 2
        square = own if own > square else square
    radius = math.sqrt(square) * (1 + NEGLIGIBLE)
    if on_globe:
        radius = 2 * math.asin(min(radius / 2, 1.0)) + PATH_ROUNDING
    boxes.radius[box] = radius
    return longest


@kernel
def _select(boxes: Boxes, axis: int, begin: int, end: int, middle: int) -> None:
    """Hoare's selection: put the lower points along an axis before `middle`."""
    key, at, order, last, turn = boxes.at[axis], boxes.at, boxes.order, end - 1, 0.0
    while begin < last:
        turn = (turn + 0.6180339887498949) % 1.0
        pivot, low, high = key[begin + int(turn * (last - begin))], begin, last
        while low <= high:
            while key[low] < pivot:
                low += 1
            while key[high] > pivot:
                high -= 1
            if low <= high:
                order[low], order[high] = order[high], order[low]
                for each in range(3):
                    at[each, low], at[each, high] = at[each, high], at[each, low]
                low, high = low + 1, high - 1
        begin, last = low if high < middle else begin, high if middle < low else last
