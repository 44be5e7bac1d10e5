"""Arcs listed by one of their ends."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Ints
from solvers.generalized.pace import CHUNK, Meter, Steps
from solvers.kernel import kernel


class Groups(NamedTuple):
    """The arcs of node v are `arc[first[v]:first[v + 1]]`."""

    first: Ints
    arc: Indices


@kernel(entry=True)
def _count_and_place(end: Indices, begin: int, stop: int, free: Ints, listed: Indices) -> None:
    for arc in range(begin, stop):
        if len(listed):
            listed[free[end[arc]]] = arc
        free[end[arc]] += 1


def group_by(end: Indices, nodes: int, meter: Meter) -> Steps[Groups]:
    """A counting sort: one pass to count, and one to place."""
    first, listed = np.zeros(nodes + 1, np.int64), np.empty(len(end), np.uint32)
    for placing in (False, True):
        free = np.cumsum(first, out=first).copy() if placing else first[1:]
        for begin in range(0, len(end), CHUNK):
            stop = min(begin + CHUNK, len(end))
            _count_and_place(end, begin, stop, free, listed if placing else listed[:0])
            yield from meter.spend(2 * (stop - begin))
    return Groups(first, listed)
