"""Limits that a network's data put on its arcs: some optimal plan keeps within all of them.

The API uses this to judge a submission, so it loads no kernel.
"""

import numpy as np

from solvers.model.arrays import Flags, Floats
from solvers.model.problem import Network
from solvers.model.tolerances import SUM_ROUNDING

_SWEEPS = 8


def implied_limits(network: Network) -> Floats:
    """Each arc's capacity, or a limit in its place; `inf` where none is found."""
    gain = np.ones(len(network.cost)) if network.gain is None else network.gain
    count = len(network.supply)
    # What each node must send once every arc carries its lower limit.
    supply = (
        network.supply
        - np.bincount(network.tail, network.lower, count)
        + np.bincount(network.head, gain * network.lower, count)
    )
    room = network.capacity - network.lower
    pure = (gain == 1).all()
    implied = _decomposed(network, gain, supply, room) if pure else room
    if np.isinf(implied).any():
        implied = _propagated(network, gain, supply, room)
        if not pure and np.isinf(implied).any():
            implied = np.minimum(implied, _decomposed(network, gain, supply, implied))
        implied = implied * (1 + SUM_ROUNDING)
    return np.where(np.isinf(room), network.lower + implied, network.capacity)


def _may_be_unbounded(network: Network, free: Flags) -> bool:
    """Whether an arc of negative cost lies on a cycle of these arcs."""
    tail, head, negative = network.tail[free], network.head[free], network.cost[free] < 0
    if not negative.any():
        return False
    # Few problems get here, and these take longer to import than a small solve takes.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(tail), bool), (tail, head)), shape=network.shape * 2)
    _, component = connected_components(graph, connection="strong")
    return bool((component[tail[negative]] == component[head[negative]]).any())


def _decomposed(network: Network, gain: Floats, supply: Floats, room: Floats) -> Floats:
    """Limits from all the flow that there can be: the supply, and what arcs that gain can bring.

    An arc that loses cannot lose more than that. On the arcs of gain 1, an optimal plan is paths
    that start from that flow or from arcs that lose, and negative cycles. Each of those cycles
    passes an arc that has a limit, and a negative one unless some negative arc has none.
    """
    gaining, losing, plain = gain > 1, gain < 1, gain == 1
    total = supply[supply > 0].sum() + (gain[gaining] * room[gaining]).sum()
    capped, negative = plain & np.isfinite(room), plain & (network.cost < 0)
    cycles = room[capped if (negative & ~capped).any() else negative].sum()
    if _may_be_unbounded(network, plain & ~capped):
        cycles = np.inf
    limits = np.full(len(room), total / (1 - gain[losing].max(initial=0.0)) + cycles)
    limits[losing] = total / (1 - gain[losing])
    limits[gaining] = np.inf
    return limits


def _propagated(network: Network, gain: Floats, supply: Floats, room: Floats) -> Floats:
    """No arc carries more than can reach its tail, or than its head can get rid of."""
    tail, head, count = network.tail, network.head, len(supply)
    for _ in range(_SWEEPS):
        most_out = supply + np.bincount(head, gain * room, count)
        most_in = np.where(network.limited, np.inf, np.bincount(tail, room, count) - supply)
        tighter = np.maximum(np.minimum(most_out[tail], most_in[head] / gain), 0.0)
        if not (np.isinf(room) & np.isfinite(tighter)).any():
            break
        room = np.minimum(room, tighter)
    return room
