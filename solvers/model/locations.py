"""Where the places are, and the distances between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Matrix

METRICS = ("great_circle", "euclidean", "squared_euclidean", "manhattan")
EARTH_RADIUS = 6371.0
"""In kilometres."""


class Locations(NamedTuple):
    """Two coordinates for each place: for `great_circle`, latitude and longitude in degrees."""

    sources: Matrix
    destinations: Matrix
    metric: str

    def distances(
        self, source: NDArray[np.integer], destination: NDArray[np.integer]
    ) -> NDArray[np.float64]:
        """Between these places, whose positions broadcast against each other."""
        start, end = self.sources[source], self.destinations[destination]
        along, across = (end[..., axis] - start[..., axis] for axis in (0, 1))
        if self.metric == "manhattan":
            return np.abs(along) + np.abs(across)
        if self.metric == "squared_euclidean":
            return along * along + across * across
        if self.metric == "euclidean":
            return np.hypot(along, across)
        narrowing = np.cos(np.radians(start[..., 0])) * np.cos(np.radians(end[..., 0]))
        north, east = (np.sin(np.radians(angle) / 2) ** 2 for angle in (along, across))
        haversine = np.clip(north + narrowing * east, 0.0, 1.0)
        return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
