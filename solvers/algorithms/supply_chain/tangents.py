"""An expansion with linear costs: each random demand's φ becomes pieces along its tangents.

The pieces lie below φ, so their optimum is a lower bound. A plan is always valued by φ itself, and
tangents are added around its deliveries until the two meet.
"""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Ints
from solvers.model.recourse import has_atoms
from solvers.model.tolerances import NEGLIGIBLE, TOLERANCE, ZERO_TOLERANCE
from solvers.verify.chains.verifier import ChainVerifier

MOST_ROUNDS = 60
"""Of adding tangents. Each round cuts the error to a quarter or less, so this is never needed."""
_FIRST_LEVELS = (0.02, 0.15, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.998)
_STEPS = (1.0, 0.5, 0.1, 0.0, -0.1, -0.5)
"""New tangents stand at these shares of the way from the prices' delivery to the plan's."""


class Pieces(NamedTuple):
    """Arcs with linear costs, of which several may stand for one arc of the expansion."""

    arc: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    begin: Floats
    """What the arc carries before this piece is used."""
    constant: float

    def filled(self, flow: Floats) -> Floats:
        """What each carries, for a flow on the expansion's arcs."""
        return np.clip(flow[self.arc] - self.begin, self.lower, self.upper)


class Tangents:
    def __init__(self, verifier: ChainVerifier) -> None:
        self._expansion, self._random = verifier.problem, verifier.random
        random, self._points = self._random, np.empty((3, 0, len(verifier.random)))
        if len(random):
            self._limit = np.maximum(verifier.limits[random.arcs], random.least)
            self._add(random.least, self._limit)
            self._add(*(random.quantiles(np.full(len(random), level)) for level in _FIRST_LEVELS))

    def _add(self, *deliveries: Floats) -> None:
        random = self._random
        within = (np.clip(each, random.least, self._limit) for each in deliveries)
        new = np.stack([(each, random.costs(each), random.slopes(each)) for each in within], axis=1)
        points = np.concatenate((self._points, new), axis=1)
        self._points = np.take_along_axis(points, np.argsort(points[:1], axis=1), axis=1)

    def refine(self, flow: Floats, prices: Floats | None, size: float) -> bool:
        """Add tangents where they fall short of φ at this flow. Returns whether they did."""
        random = self._random
        if not len(random):
            return False
        delivered, (point, cost, slope) = flow[random.arcs], self._points
        best = delivered if prices is None else random.best(prices[random.node], self._limit)
        error = sum(
            random.costs(each) - (cost + slope * (each - point)).max(axis=0)
            for each in (delivered, best)
        )
        coarse = error > NEGLIGIBLE * size / len(random)
        if np.any(coarse):
            self._add(*(np.where(coarse, best + step * (delivered - best), 0.0) for step in _STEPS))
        return bool(np.any(coarse))

    def pieces(self) -> Pieces:
        expansion, random = self._expansion, self._random
        linear = (expansion.upper > 0) | (expansion.lower > 0)
        linear[random.arcs] = False
        arc = np.flatnonzero(linear)
        columns = expansion.cost[arc], expansion.lower[arc], expansion.upper[arc]
        plain = Pieces(arc, *columns, np.zeros(len(arc)), 0.0)
        if not len(random):
            return plain
        convex = self._convex_pieces()
        arcs = (np.concatenate(pair) for pair in zip(plain[:-1], convex[:-1], strict=True))
        return Pieces._make((*arcs, convex.constant))

    def _convex_pieces(self) -> Pieces:
        """The first piece takes what the service level asks for, and the last ends at the limit."""
        random, (point, cost, slope) = self._random, self._points
        slope = np.maximum.accumulate(slope, axis=0)
        apart, turn = np.diff(point, axis=0), np.diff(slope, axis=0)
        bends = turn > ZERO_TOLERANCE * (np.abs(random.shortage_cost) + np.abs(random.surplus_cost))
        meeting = (slope[1:] * apart - np.diff(cost, axis=0)) / np.where(bends, turn, 1.0)
        corner = point[:-1] + np.clip(meeting, 0.0, apart)
        for each, between in zip(corner, slope[:-1] + turn / 2, strict=True):
            atom = random.best(-between, self._limit)
            exact = has_atoms(random.laws) & (np.abs(atom - each) <= TOLERANCE * atom)
            each[exact] = atom[exact]
        count = len(random)
        begin = np.maximum.accumulate(np.vstack((np.zeros(count), corner * bends)), axis=0)
        kept = np.vstack((np.ones(count, bool), bends)).T
        owner = np.nonzero(kept)[0]
        begin, price = begin.T[kept], slope.T[kept]
        is_last = np.diff(owner, append=count) > 0
        upper = np.where(is_last, np.inf, np.roll(begin, -1) - begin)
        lower = np.where(np.roll(is_last, 1), np.minimum(random.least[owner], upper), 0.0)
        upper[is_last] = (self._limit - begin[is_last]).clip(lower[is_last])
        constant = float((cost[0] - slope[0] * point[0]).sum())
        used = upper > 0
        columns = random.arcs[owner], price, lower, upper, begin
        return Pieces._make((*(column[used] for column in columns), constant))
