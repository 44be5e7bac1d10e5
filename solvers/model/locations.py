"""Where the places are, and the distances between them.

A place on the globe is held as a point on the unit sphere, where neither the date line nor a pole
is special. Which routes are too long is decided by sums, products and roots alone, so that NumPy
here and the kernels in `boxes.py` always agree on it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Floats, Matrix, is_whole
from solvers.model.tolerances import PATH_ROUNDING

METRICS = ("great_circle", "euclidean", "squared_euclidean", "manhattan")
GREAT_CIRCLE, EUCLIDEAN, SQUARED_EUCLIDEAN, MANHATTAN = range(4)
EARTH_RADIUS = 6371.0
"""In kilometres."""
MOST_CELLS_HELD = 2_000_000
"""Up to this many routes, `auto` is faster with their matrix."""
_CELLS_IN_A_BLOCK = 2**17


class Locations(NamedTuple):
    """Two coordinates for each place: for `great_circle`, latitude and longitude in degrees."""

    sources: Matrix
    destinations: Matrix
    metric: str

    def distances(self, source: NDArray[Any], destination: NDArray[Any]) -> NDArray[np.float64]:
        """Between these places, whose positions broadcast against each other."""
        return DistanceCosts.of(self, None, None).along(source, destination)


@dataclass(frozen=True, eq=False)
class Points:
    """The places of one side."""

    at: Matrix
    """A row for each of three axes. In the plane the third is 0."""
    metric: int

    @classmethod
    def of(cls, coordinates: Matrix, metric: str) -> "Points":
        first, second = coordinates.T
        if (code := METRICS.index(metric)) != GREAT_CIRCLE:
            return cls(np.stack((first, second, np.zeros(len(first)))), code)
        # One place has one point, however its longitude is written.
        longitude = np.radians(np.where(second >= 180, second - 360, second))
        ring = np.where(np.abs(first) == 90, 0.0, np.cos(np.radians(first)))
        axes = ring * np.cos(longitude), ring * np.sin(longitude), np.sin(np.radians(first))
        return cls(np.stack(axes), code)

    def __len__(self) -> int:
        return self.at.shape[1]

    def part(self, which: NDArray[Any]) -> "Points":
        return Points(np.ascontiguousarray(self.at[:, which]), self.metric)


@dataclass(frozen=True, eq=False)
class DistanceCosts:
    """The cost of every route, without a matrix.

    It is `rate[i]` × `weight[j]` × distance + `base[i]`, or `inf` beyond `max_distance`.
    """

    sources: Points
    destinations: Points
    rate: Floats
    weight: Floats
    """Never negative. It is 1 unless the sides have been exchanged."""
    base: Floats
    max_distance: float

    @classmethod
    def of(cls, places: Locations, rate: Floats | None, longest: float | None) -> "DistanceCosts":
        sources, destinations = (Points.of(side, places.metric) for side in places[:2])
        m, n = len(sources), len(destinations)
        rate, longest = (
            np.ones(m) if rate is None else rate,
            math.inf if longest is None else longest,
        )
        return cls(sources, destinations, rate, np.ones(n), np.zeros(m), longest)

    @property
    def metric(self) -> int:
        return self.sources.metric

    @cached_property
    def reach(self) -> float:
        """The greatest span of an open route. A span is the distance, or on the globe the chord."""
        if self.metric != GREAT_CIRCLE:
            return self.max_distance
        angle = self.max_distance / EARTH_RADIUS
        return 2 * math.sin(angle / 2) * (1 + PATH_ROUNDING) if angle < math.pi else math.inf

    def along(self, source: NDArray[Any], destination: NDArray[Any]) -> NDArray[np.float64]:
        """Between these places, whose positions broadcast against each other."""
        axes = range(3 if self.metric == GREAT_CIRCLE else 2)
        start, end = self.sources.at, self.destinations.at
        span = self._span([start[axis][source] - end[axis][destination] for axis in axes])
        cost = self.rate[source] * self.weight[destination] * self._distance(span)
        cost += self.base[source]
        cost[span > self.reach] = np.inf
        return cost

    def matrix(self) -> Matrix:
        m, n = len(self.sources), len(self.destinations)
        cost, rows = np.empty((m, n)), 1 + _CELLS_IN_A_BLOCK // max(n, 1)
        for first in range(0, m, rows):
            source = np.arange(first, min(first + rows, m))
            cost[source] = self.along(source[:, None], np.arange(n))
        return cost

    def _span(self, gaps: list[Any]) -> Any:
        if self.metric == MANHATTAN:
            return sum(np.abs(gap) for gap in gaps)
        square = sum(gap * gap for gap in gaps)
        return square if self.metric == SQUARED_EUCLIDEAN else np.sqrt(square)

    def _distance(self, span: Any) -> Any:
        if self.metric != GREAT_CIRCLE:
            return span
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(span / 2, 1.0))

    @cached_property
    def longest(self) -> float:
        """No open route is longer."""
        sides = self.sources.at, self.destinations.at
        low = np.minimum(*(side.min(axis=1) for side in sides))
        high = np.maximum(*(side.max(axis=1) for side in sides))
        return min(float(self._distance(self._span(list(high - low)))), self.max_distance)

    @property
    def dearest(self) -> float:
        """No open route's cost is of a greater size."""
        steepest = np.abs(self.rate).max() * self.weight.max()
        return float(steepest * self.longest + np.abs(self.base).max())

    @property
    def whole(self) -> bool:
        """Whether every cost is sure to be a whole number."""
        terms = [self.base]
        if self.rate.any():
            if self.metric in (GREAT_CIRCLE, EUCLIDEAN):
                return False
            terms += [self.rate, self.weight, self.sources.at, self.destinations.at]
        return all(map(is_whole, terms))

    def free(self) -> "DistanceCosts":
        """The same routes at no cost."""
        return replace(self, rate=np.zeros(len(self.rate)), base=np.zeros(len(self.rate)))

    def transposed(self) -> "DistanceCosts":
        """With the sides exchanged, and without `base`. The rates are all of one sign."""
        sign = -1.0 if (self.rate < 0).any() else 1.0
        rate, weight, base = sign * self.weight, np.abs(self.rate), np.zeros(len(self.weight))
        return DistanceCosts(self.destinations, self.sources, rate, weight, base, self.max_distance)

    def to(self, destinations: NDArray[Any]) -> "DistanceCosts":
        """The routes to some of the destinations."""
        points, weight = self.destinations.part(destinations), self.weight[destinations]
        return replace(self, destinations=points, weight=weight)
