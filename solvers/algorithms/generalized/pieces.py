"""Each destination's expected cost φ, as straight pieces that can be split.

A piece is a loop that takes flow from the destination. Its capacity is its width, and its cost the
slope of φ's chord. Chords lie above a convex function, so the pieces never flatter a plan, and they
value it truly at their ends.
"""

import numpy as np

from solvers.algorithms.generalized.arcs import Pool
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints
from solvers.model.recourse import Recourse, expected_cost, slope
from solvers.model.tolerances import EPSILON, ZERO_TOLERANCE
from solvers.verify.base import totals


@kernel(entry=True)
def _chords(recourse: Recourse, owner: Ints, left: Floats, right: Floats, chord: Floats) -> None:
    """A narrow chord's slope is mostly rounding, so it is held between the slopes at its ends."""
    for at in range(len(owner)):
        destination, low, high = owner[at], left[at], right[at]
        least = slope(recourse, destination, low)
        most = slope(recourse, destination, max(high * (1 - 2 * EPSILON), low))
        at_high = expected_cost(recourse, destination, high)
        rise = at_high - expected_cost(recourse, destination, low)
        chord[at] = min(max(rise / (high - low), least), most)


class Pieces:
    def __init__(self, recourse: Recourse, pool: Pool, first_node: int) -> None:
        """One piece for each destination, from 0 to all that can reach it."""
        self._recourse, self._pool, self._first_node = recourse, pool, first_node
        self.arc, self._owner = np.empty((2, 0), np.int64)
        self._left, self._right = np.empty((2, 0))
        owner = np.flatnonzero(recourse.limit > 0)
        self._add(owner, np.zeros(len(owner)), recourse.limit[owner])

    def delivered(self) -> Floats:
        flow = self._pool.arcs.flow[self.arc]
        return totals(self._owner, flow, len(self._recourse.limit))

    def split(self, point: Floats) -> int:
        """Make each destination's point the end of a piece. Returns how many were not yet.

        The flows are not valid until the next `fill`.
        """
        point = point[self._owner]
        margin = ZERO_TOLERANCE * point
        cut = np.flatnonzero((self._left + margin < point) & (point < self._right - margin))
        right, self._right[cut] = self._right[cut], point[cut]
        self._measure(cut)
        self._add(self._owner[cut], point[cut], right)
        return len(cut)

    def fill(self, delivered: Floats) -> None:
        """Fill each destination's pieces from the left, up to the end nearest to its delivery."""
        arcs, full = self._pool.arcs, self._left + self._right < 2 * delivered[self._owner]
        arcs.flow[self.arc] = np.where(full, arcs.upper[self.arc], 0.0)

    def _add(self, owner: Ints, left: Floats, right: Floats) -> None:
        count = len(self.arc)
        loops = self._pool.add_loops(self._first_node + owner, 1.0, 0.0, 1.0)
        self.arc = np.append(self.arc, loops)
        self._owner = np.append(self._owner, owner)
        self._left, self._right = np.append(self._left, left), np.append(self._right, right)
        self._measure(np.arange(count, len(self.arc)))

    def _measure(self, piece: Ints) -> None:
        arcs, left, right = self._pool.arcs, self._left[piece], self._right[piece]
        chord = np.empty(len(piece))
        _chords(self._recourse, self._owner[piece], left, right, chord)
        arcs.cost[self.arc[piece]], arcs.upper[self.arc[piece]] = chord, right - left
