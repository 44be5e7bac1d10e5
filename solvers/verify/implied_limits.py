"""Limits that a network's data put on its arcs: some optimal plan keeps within all of them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Floats
from solvers.problem import Network
from solvers.verify.base import totals

_SWEEPS = 8


def implied_limits(network: Network) -> Floats:
    """Each arc's capacity, or a limit in its place; `inf` where none is found."""
    gain = np.ones(len(network.cost)) if network.gain is None else network.gain
    count = len(network.supply)
    # What each node must send once every arc carries its lower limit.
    supply = (
        network.supply
        - totals(network.tail, network.lower, count)
        + totals(network.head, gain * network.lower, count)
    )
    room = network.capacity - network.lower
    if (gain == 1).all() and not _may_be_unbounded(network):
        implied = np.full(len(room), _paths_and_cycles(network, supply, room))
    else:
        implied = _propagated(network, gain, supply, room) * (1 + 1e-12)
    return np.where(np.isinf(room), network.lower + implied, network.capacity)


def _may_be_unbounded(network: Network) -> bool:
    """Whether an arc of negative cost lies on a cycle of arcs without capacity."""
    free = np.isinf(network.capacity)
    tail, head, negative = network.tail[free], network.head[free], network.cost[free] < 0
    if not negative.any():
        return False
    graph = csr_array((np.ones(len(tail), bool), (tail, head)), shape=network.shape * 2)
    _, component = connected_components(graph, connection="strong")
    return bool((component[tail[negative]] == component[head[negative]]).any())


def _paths_and_cycles(network: Network, supply: Floats, room: Floats) -> float:
    """Without gains, an optimal plan is paths that carry the supply, and negative cycles.

    Each of those cycles passes an arc that has a capacity, and a negative one unless some
    negative arc has none.
    """
    capped, negative = np.isfinite(room), network.cost < 0
    cycle_limiters = capped if (negative & ~capped).any() else negative
    return float(supply[supply > 0].sum() + room[cycle_limiters].sum())


def _propagated(network: Network, gain: Floats, supply: Floats, room: Floats) -> Floats:
    """No arc carries more than can reach its tail, or than its head can get rid of."""
    tail, head, count = network.tail, network.head, len(supply)
    for _ in range(_SWEEPS):
        most_out = supply + totals(head, gain * room, count)
        most_in = np.where(network.limited, np.inf, totals(tail, room, count) - supply)
        tighter = np.maximum(np.minimum(most_out[tail], most_in[head] / gain), 0.0)
        if not (np.isinf(room) & np.isfinite(tighter)).any():
            break
        room = np.minimum(room, tighter)
    return room
