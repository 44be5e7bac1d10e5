"""Running a method in slices.

A method is a generator that yields wherever it can be paused. It charges what it does to a `Meter`,
and nothing but the pauses depends on what the meter allows.
"""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from solvers.arrays import Ints
from solvers.kernel import kernel

Result = TypeVar("Result")
Steps = Generator[None, None, Result]

PAUSED, SETTLED, ENDLESS = 0, 1, 2
"""How a run of pivots ends: at a limit, with no pivot to make, or at a step that nothing blocks."""

PIVOTS, CURSOR, ENTERING, LENGTH, SHUFFLE = range(5)
"""The places in a tally. A `SHUFFLE` other than 0 is the state of random tie-breaking."""

CHUNK = 1 << 20
"""How many arcs a pass over the problem reads between pauses."""

_CALL = 5_000


class Meter:
    def __init__(self) -> None:
        self.tally = np.zeros(5, np.int64)
        self.work = 0
        self.pivot_limit = 0

    @property
    def pivots(self) -> int:
        return int(self.tally[PIVOTS])

    def spend(self, work: int) -> Steps[None]:
        self.work -= work + _CALL
        yield

    def run(self, steps: Steps[object], work: int, pivot_limit: int) -> None:
        """Go on within these limits. Raises `StopIteration`, with the result, at the end."""
        self.work, self.pivot_limit = max(work, 1), pivot_limit
        while self.work > 0 and self.pivots < pivot_limit:
            next(steps)


class Watchdog:
    """Watches an objective that should fall, at each recomputation of the basis.

    In exact arithmetic no basis repeats. If rounding defeats that, ties are broken at random, and
    if that does not help either, the method takes the basis that it has.
    """

    SHUFFLE_AFTER, GIVE_UP_AFTER = 4, 400

    def __init__(self, meter: Meter) -> None:
        self._tally = meter.tally
        self._best = np.inf
        self._stalls = 0

    def gives_up(self, objective: float) -> bool:
        self._stalls = 0 if objective < self._best else self._stalls + 1
        self._best = min(self._best, objective)
        self._tally[SHUFFLE] = self._stalls if self._stalls >= self.SHUFFLE_AFTER else 0
        return self._stalls >= self.GIVE_UP_AFTER


@kernel(inline=True)
def next_random(tally: Ints) -> int:
    tally[SHUFFLE] = tally[SHUFFLE] * 48271 % 2147483647
    return int(tally[SHUFFLE])
