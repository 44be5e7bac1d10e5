"""A tableau's routes, destination by destination, in blocks that take little memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Ints
from solvers.model.groups import grouped
from solvers.model.problem import Tableau

ROUTES_IN_A_BLOCK = 2**16


class Block(NamedTuple):
    """Destination k of the block has the entries from `first[k]` up to `first[k + 1]`."""

    destination: Ints
    first: Ints
    route: Ints
    source: Ints


class ByDestination:
    """Each destination's routes stand in the order of their sources. A matrix has closed ones."""

    def __init__(self, problem: Tableau) -> None:
        self._problem = problem
        if problem.routes is not None:
            self._first, self._route = grouped(problem.routes.destination, problem.shape[1])

    def blocks(self, order: Ints | None = None) -> Iterator[Block]:
        """Of all the destinations, or of these."""
        n = self._problem.shape[1]
        order = np.arange(n) if order is None else order
        length = 1 + ROUTES_IN_A_BLOCK * n // max(self._problem.cost.size, 1)
        return (self._block(order[at : at + length]) for at in range(0, len(order), length))

    def _block(self, destination: Ints) -> Block:
        (m, n), routes = self._problem.shape, self._problem.routes
        if routes is None:
            route = np.add.outer(destination, n * np.arange(m)).reshape(-1)
            first = m * np.arange(len(destination) + 1)
            return Block(destination, first, route, np.tile(np.arange(m), len(destination)))
        begin = self._first[destination].astype(np.int64)
        counts = self._first[destination + 1] - begin
        first = np.append(0, np.cumsum(counts))
        route = self._route[np.arange(first[-1]) + np.repeat(begin - first[:-1], counts)]
        source = routes.source[route].astype(np.int64)
        return Block(destination, first, route.astype(np.int64), source)
