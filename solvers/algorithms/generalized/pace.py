"""What the phases of a generalized method share: its budget, counters and guard on cycling."""

import numpy as np

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Ints
from solvers.primitives.budget import ITERATIONS, WORK, Steps, new_budget

CURSOR, ENTERING, LENGTH, SHUFFLE = range(4)
"""The places in the counters. A `SHUFFLE` other than 0 is the state of random tie-breaking."""

CHUNK = 1 << 20
"""How many arcs a pass over the problem reads between pauses."""

_CALL = 5_000


class Meter:
    def __init__(self) -> None:
        self.budget = new_budget()
        self.counters = np.zeros(4, np.int64)

    @property
    def pivots(self) -> int:
        return int(self.budget[ITERATIONS])

    def spend(self, work: int) -> Steps[None]:
        self.budget[WORK] -= work + _CALL
        yield


class Watchdog:
    """Watches an objective that should fall, at each recomputation of the basis.

    In exact arithmetic no basis repeats. If rounding defeats that, ties are broken at random, and
    if that does not help either, the method takes the basis that it has.
    """

    SHUFFLE_AFTER, GIVE_UP_AFTER = 4, 400

    def __init__(self, meter: Meter) -> None:
        self._tally = meter.counters
        self._best = np.inf
        self._stalls = 0

    def gives_up(self, objective: float) -> bool:
        self._stalls = 0 if objective < self._best else self._stalls + 1
        self._best = min(self._best, objective)
        self._tally[SHUFFLE] = self._stalls if self._stalls >= self.SHUFFLE_AFTER else 0
        return self._stalls >= self.GIVE_UP_AFTER


@kernel(inline=True)
def next_random(counters: Ints) -> int:
    counters[SHUFFLE] = counters[SHUFFLE] * 48271 % 2147483647
    return int(counters[SHUFFLE])
