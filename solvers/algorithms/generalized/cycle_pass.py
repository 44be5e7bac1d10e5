"""Balachandran and Thompson's one pass round a new cycle (their algorithm A1).

An arc (p, q) with both ends in one tree closes a cycle through the junction of their two paths.
Going up each path once gives its end's price as an affine function of the junction's. The arc's own
equation then settles all four things that the basis needs to know of the cycle.
"""

from typing import NamedTuple

from solvers.algorithms.generalized.arcs import Arcs
from solvers.algorithms.generalized.forest import Forest
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Index
from solvers.model.tolerances import TERM_ROUNDING


class Cycle(NamedTuple):
    length: int
    root: Index
    """The direction: this end of the arc takes the other as its parent."""
    circulation: float
    """What an excess of 1 adds up to as it circles for ever: 1 / (1 − the cycle's gain)."""
    root_price: float


@kernel(inline=True)
def _climb(forest: Forest, node: int, junction: int) -> tuple[int, float, float]:
    """The path's length, and a and b with price[node] = a + b × price[junction]."""
    length, constant, factor = 0, 0.0, 1.0
    while node != junction:
        constant += factor * forest.offset[node]
        factor *= forest.ratio[node]
        node = int(forest.parent[node])
        length += 1
    return length, constant, factor


@kernel
def cycle_pass(forest: Forest, arcs: Arcs, arc: int, junction: int) -> Cycle:
    p, q = int(arcs.tail[arc]), int(arcs.head[arc])
    usage, gain, cost = arcs.usage[arc], arcs.gain[arc], arcs.cost[arc]
    p_length, p_constant, p_factor = _climb(forest, p, junction)
    q_length, q_constant, q_factor = _climb(forest, q, junction)
    length, alpha, beta = p_length + q_length + 1, usage * p_factor, gain * q_factor
    if alpha > beta:
        circulation = 1 / (1 - beta / alpha)
        one_round = (cost + gain * q_constant) / usage - beta / alpha * p_constant
        return Cycle(length, p, circulation, circulation * one_round)
    circulation = 1 / (1 - alpha / beta)
    one_round = (usage * p_constant - cost) / gain - alpha / beta * q_constant
    return Cycle(length, q, circulation, circulation * one_round)


@kernel(inline=True)
def is_singular(cycle: Cycle) -> bool:
    """Whether the cycle's gain is 1, so that it cannot be part of a basis."""
    return not cycle.circulation * cycle.length * TERM_ROUNDING < 1
