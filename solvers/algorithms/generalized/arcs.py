"""The arcs that a simplex method is working with.

A unit on an arc takes `usage` from its tail and brings `gain` to its head. At each node,
Σ usage × flow out − Σ gain × flow in = supply. One node past the last is the *ground*, which has no
balance and the price 0. A *loop* touches one node only: its head is the ground, its gain 0, and its
usage may have either sign. An arc's reduced cost is

    cost − usage × price[tail] + gain × price[head].
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiler.kernel import kernel
from solvers.model.arrays import Codes, Floats, Indices, Ints

AT_LOWER, IDLE, AT_UPPER = 1, 0, -1
"""The way in which an arc's flow may move. Basic and fixed arcs are idle."""

NO_ROUTE = -1


class Arcs(NamedTuple):
    tail: Indices
    head: Indices
    usage: Floats
    gain: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    flow: Floats
    state: Codes


_TYPES = {"tail": np.uint32, "head": np.uint32, "state": np.int8, "route": np.int32}


class Pool:
    """A list of arcs that can grow. `route` is each one's number in the problem, if it has one.

    It opens with two artificial loops for each node: 2 × node takes flow away from the node, and
    2 × node + 1 brings flow to it.
    """

    arcs: Arcs

    def __init__(self, nodes: int, room: int) -> None:
        self.ground = nodes
        self.artificials = 2 * nodes
        self.count = 0
        self._store = {
            name: np.zeros(2 * nodes + room, _TYPES.get(name, np.float64))
            for name in (*Arcs._fields, "route")
        }
        self.add_loops(np.arange(2 * nodes) >> 1, np.tile([1.0, -1.0], nodes), 0.0, np.inf)

    def add(self, route: Ints, **fields: ArrayLike) -> Ints:
        """Append arcs, each at its lower limit, and return their places."""
        begin, end = self.count, self.count + len(route)
        for name, held in self._store.items():
            if end > len(held):
                self._store[name] = np.zeros(end + end // 2, held.dtype)
                self._store[name][:begin] = held[:begin]
        for name, values in (fields | {"route": route}).items():
            self._store[name][begin:end] = values
        self.count = end
        self.route = self._store["route"][:end]
        self.arcs = arcs = Arcs(*(self._store[name][:end] for name in Arcs._fields))
        if "lower" in fields:
            arcs.flow[begin:] = arcs.lower[begin:]
        arcs.state[begin:] = arcs.upper[begin:] > arcs.lower[begin:]
        return np.arange(begin, end)

    def add_loops(self, node: Ints, usage: ArrayLike, cost: ArrayLike, upper: ArrayLike) -> Ints:
        route = np.full(len(node), NO_ROUTE)
        return self.add(route, tail=node, head=self.ground, usage=usage, cost=cost, upper=upper)


@kernel(inline=True)
def rest(arcs: Arcs, arc: int) -> None:
    """Give an arc that is outside the basis, at one of its limits, the state that goes with it."""
    if arcs.lower[arc] == arcs.upper[arc]:
        arcs.state[arc] = IDLE
    else:
        arcs.state[arc] = AT_UPPER if arcs.flow[arc] == arcs.upper[arc] else AT_LOWER
