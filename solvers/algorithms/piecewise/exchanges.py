"""Korchemkin's n-cycles: two sources exchange a user each, and the sum of unit costs falls.

These are steps 2 and 3 of both algorithms, and steps 6 and 7 of algorithm II. They look only at
who belongs where, so each user counts as a demand of 1.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.piecewise.differences import Differences, cheapest_move, move, refresh_all
from solvers.algorithms.piecewise.partition import Partition
from solvers.algorithms.piecewise.subnetworks import Subnetworks, arcs_from, rounding_in
from solvers.algorithms.piecewise.users import NOTHING, Shipments, Users
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Ints
from solvers.primitives.budget import ITERATIONS, WORK, Steps, is_spent


class Loads(NamedTuple):
    """What step 7 tests an exchange against."""

    demand: Floats
    cost: Floats
    usage: Floats
    room: Floats


REGARDLESS = Loads(NOTHING, NOTHING, NOTHING, NOTHING)


@kernel(inline=True)
def usage_of(usage: Floats, arc: int) -> float:
    return float(usage[arc]) if len(usage) else 1.0


def exchange_users(
    users: Users, arc: Ints, sources: int, loads: Loads, budget: Ints
) -> Steps[Ints]:
    """Eliminate n-cycles. `arc` ties each user to its source, or is -1; so does the answer."""
    allowed = NOTHING if loads is REGARDLESS else np.full(len(users.cost), np.inf)
    counted = users._replace(capacity=allowed, demand=np.ones(len(arc)))
    partition, member = Partition(counted, np.zeros(sources), True), np.flatnonzero(arc >= 0)
    partition.add(Shipments(member, arc[member], counted.demand[member]))
    yield from partition.define_differences(NOTHING, budget)
    while not _eliminate_n_cycles(counted, partition.parts, partition.heaps, loads, budget):
        yield
    return arcs_from(users, partition.parts.holder.astype(np.int64))


@kernel(inline=True)
def _cheapest_n_cycle(heaps: Differences) -> tuple[int, int]:
    """Step 2, rule (7): the two sources, or -1 twice where ψ ≥ 0."""
    least, cheapest, found = heaps.least, 0.0, (-1, -1)
    for p in range(len(least)):
        for q in range(p):
            psi = least[p, q] + least[q, p]
            if psi < cheapest and psi < -rounding_in(abs(least[p, q])):
                cheapest, found = psi, (p, q)
    return found


@kernel(inline=True)
def _effect(loads: Loads, user: int, held: int, wanted: int) -> tuple[float, float, float]:
    """The supply that a user's move frees, the supply that it takes, and its true cost."""
    demand = loads.demand[user]
    freed, taken = demand * usage_of(loads.usage, held), demand * usage_of(loads.usage, wanted)
    return freed, taken, demand * (loads.cost[wanted] - loads.cost[held])


@kernel(entry=True)
def _eliminate_n_cycles(
    users: Users, parts: Subnetworks, heaps: Differences, loads: Loads, budget: Ints
) -> bool:
    """Whether none is left. With `loads`, a cycle that fails step 7 costs one user one arc."""
    while not is_spent(budget):
        refresh_all(users, parts, heaps, budget)
        budget[WORK] -= heaps.least.size // 2 + 20 * len(heaps.least) + 50
        p, q = _cheapest_n_cycle(heaps)
        if p < 0:
            return True
        eta, eta_at_p, eta_at_q = cheapest_move(users.first, heaps, p, q)
        mu, mu_at_q, mu_at_p = cheapest_move(users.first, heaps, q, p)
        if len(loads.room):
            leaves_p, enters_q, eta_change = _effect(loads, eta, eta_at_p, eta_at_q)
            leaves_q, enters_p, mu_change = _effect(loads, mu, mu_at_q, mu_at_p)
            room_p = loads.room[p] + leaves_p - enters_p
            room_q = loads.room[q] + leaves_q - enters_q
            saves = eta_change + mu_change < -rounding_in(math.fabs(eta_change))
            if room_p < 0 or room_q < 0 or not saves:
                blame_mu = room_p < 0 or (room_q >= 0 and mu_change > eta_change)
                users.capacity[mu_at_p if blame_mu else eta_at_q] = 0.0
                heaps.changed[p] = heaps.changed[q] = True
                continue
            loads.room[p], loads.room[q] = room_p, room_q
        # Step 3, rule (8).
        move(users, parts, heaps, eta, eta_at_p, eta_at_q, 1.0)
        move(users, parts, heaps, mu, mu_at_q, mu_at_p, 1.0)
        budget[ITERATIONS] += 1
    return False
