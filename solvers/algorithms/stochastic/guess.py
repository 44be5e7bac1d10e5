"""A guess at the optimal forest, by Newton's method on the smoothed dual.

The width of the smoothing shrinks level by level, until the routes that still carry something are
about a forest. Nothing here needs to be right: the dual forest method takes over from any guess.
The constants give distances in price as multiples of the width.
"""

import math
from collections.abc import Iterator

import numpy as np

from solvers.algorithms.stochastic.model import StochasticModel
from solvers.algorithms.stochastic.routes import shortlist
from solvers.algorithms.stochastic.smooth_dual import Curves, empty_point, evaluate, solve_newton
from solvers.algorithms.stochastic.start import tight_part, tightened
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Plan
from solvers.primitives.budget import WORK

FIRST_WIDTH = 0.1
"""As a share of what a first unit saves the median destination."""
NARROWING = 0.25
MOST_LEVELS, MOST_STEPS = 24, 20
SHORTEST_REACH, FIRST_REACH, LONGEST_REACH = 1.0, 3.0, 6.0
"""How far one step may move a source that nothing else holds."""
SETTLED, BALANCED = 0.3, 0.03
"""A level ends with a step this short, or an excess of this share of a typical shipment."""
WINDOW = 2.5
"""Routes that are dearer than a destination's cheapest by more than this are not listed."""
LISTED = 8
"""The most routes to list for a place."""
SPAN = 16
"""The longest stretch over which a delivery is interpolated."""
ACCURACY = 0.03
"""The share of the excess that a Newton step may leave."""


class Guess:
    def __init__(self, model: StochasticModel, dual: Floats, budget: Ints) -> None:
        self._model, self.dual, self._budget = model, dual, budget
        floor = model.prices_at(np.zeros_like(dual))
        saving = model.recourse.shortage_cost - floor
        saving = np.where(model.recourse.least > 0, np.maximum(saving, np.abs(floor)), saving)
        self._width = FIRST_WIDTH * float(np.median(saving[saving > 0])) if saving.any() else 1.0
        if dual.any():  # They come from a warm start, and the two widest levels would lose them.
            self._width *= NARROWING**2
        cell, left, slope = np.full((3, len(floor)), np.nan)
        self._curves = Curves(floor, cell, left, slope, self._width)
        self.window: float = WINDOW * self._width
        self._reach: float = FIRST_REACH
        self._list_routes()

    def flows(self) -> Plan:
        """They deliver what the destinations want, and may be more than the sources have."""
        used = np.flatnonzero(self._point.flow > 0)
        return Plan(self._listed.route[used], self._point.flow[used])

    def steps(self) -> Iterator[None]:
        """Pauses after each Newton step."""
        m, extra = len(self.dual), math.inf
        for _ in range(MOST_LEVELS):
            yield from self._climb()
            # In a forest, the routes beyond each destination's first are fewer than the sources.
            before, extra = extra, self._point.first[self._splits] - self._splits
            if extra < min(1.15 * m, m + 20) or (extra > 0.9 * before and self._only_ties()):
                return
            self._narrow()

    def _climb(self) -> Iterator[None]:
        for _ in range(MOST_STEPS):
            step = self._newton_step(self._point.excess)
            self._search_along(step)
            yield
            excess, flow = self._point.excess, self._point.flow
            missed = np.abs(excess[(self.dual > 0) | (excess > 0)]).sum() / len(step)
            balanced = missed <= BALANCED * flow.sum() / max(self._model.problem.shape)
            if balanced or step @ step < len(step) * (SETTLED * self._width) ** 2:
                return

    def _only_ties(self) -> bool:
        """Whether the routes in use can all be tight at once, so that narrowing would drop none."""
        model, flows = self._model, self.flows()
        dual = tightened(model, self.dual, flows)
        tight = tight_part(model, dual, model.prices_at(dual), flows)
        return len(tight.route) > 0.99 * len(flows.route)

    def _narrow(self) -> None:
        """Go to the next level, along the tangent to the path of the optimal dual prices."""
        step = self._newton_step(self._point.excess + (1 - NARROWING) * self._point.lean)
        self.dual = self.dual + step
        self._width *= NARROWING
        if SPAN * self._width < self._curves.span:
            self._curves = self._curves._replace(span=SPAN * self._width)
            self._curves.cell[:] = np.nan
        # A list that is hardly longer than a forest keeps its window, and so lasts longer.
        if len(self._listed.route) > 1.3 * sum(self._model.problem.shape):
            self.window = WINDOW * self._width
            self._list_routes()
        else:
            self._evaluate()

    def _list_routes(self) -> None:
        """Where the window holds too many, list a sample that does not depend on the dual prices.

        Listing the cheapest would send all the demand to one set of sources, and then to another.
        """
        model, window = self._model, self.window
        bar = model.prices_at(self.dual) + window
        most = model.list_length(LISTED)
        self._listed = shortlist(model.routes, self.dual, bar, most, 1e3 * window)
        self._listed_at, self._point = self.dual, empty_point(len(self.dual), self._listed)
        self._budget[WORK] -= len(model.routes.cost)
        self._evaluate()

    def _evaluate(self) -> None:
        model, point = self._model, self._point
        point.excess[:], point.lean[:], point.own[:] = -model.problem.supply, 0.0, 0.0
        self._splits = evaluate(
            model.recourse, self._listed, self._curves, self.dual, self._width, point
        )
        self._budget[WORK] -= 10 * len(point.flow) + 10_000

    def _newton_step(self, excess: Floats) -> Floats:
        """The step that would take this excess away, damped, and cut off at dual prices of 0."""
        point, vectors = self._point, np.zeros((5, len(excess)))
        vectors[-1] = (self.dual > 0) | (excess > 0)
        own = point.own + np.abs(point.excess) / (self._reach * self._width) + 1e-100
        work = solve_newton(point, self._splits, own, excess.copy(), ACCURACY, vectors)
        self._budget[WORK] -= work
        furthest = 10 * self._reach * self._width
        return np.fmin(np.fmax(vectors[0], -np.minimum(self.dual, furthest)), furthest)

    def _search_along(self, step: Floats) -> None:
        """Shorten the step until the dual, at its end, falls at most half as fast as it rose."""
        origin, rise, length = self.dual, self._point.excess @ step, 1.0
        for _ in range(5):
            self.dual = origin + length * step
            drift = self.dual - self._listed_at
            if drift.max() - drift.min() > self.window:
                self._list_routes()
            else:
                self._evaluate()
            at_the_end = self._point.excess @ step
            if at_the_end >= -0.5 * rise or rise <= 0:
                break
            length *= max(float(rise / (rise - at_the_end)), 0.2)
        reach = self._reach * (1.3 if length == 1 else max(length, 0.5))
        self._reach = min(max(reach, SHORTEST_REACH), LONGEST_REACH)
