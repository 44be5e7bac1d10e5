"""The costs that the dual methods work with: the true ones, moved by too little to tell.

Ties among the costs make pivots that leave the prices where they are, and a dual method can make
very many of those. So each cost gets a small random addition, in a second float where the first
has no room for it.

With whole costs, the additions along any path stay far below 1. An optimal tree is then optimal for
the true costs, and its prices round to the true ones. Other costs move by less than the verifier
counts as their rounding, and by far less than the smallest of them.
"""

import numpy as np

from solvers.algorithms.network_dual.residual import Residual, unlisted
from solvers.algorithms.network_simplex.flow_network import Arcs, FlowNetwork
from solvers.model.arrays import Floats, Ints
from solvers.model.problem import Network
from solvers.primitives.budget import WORK, Steps
from solvers.verify.kinds import verifier_for

_SHARE_OF_A_UNIT = 1 / 16
"""The most that is added to the whole costs of one path."""
_SHARE_OF_ITSELF, _SHARE_OF_LEAST = 2.0**-43, 2.0**-30
_CYCLE_ROUNDING = 2.0**-44
"""A negative cost shrinks by this share, so that a cycle of 0.1, 0.2 and −0.3 is not negative."""


def working_arcs(form: FlowNetwork, earlier: Floats | None, budget: Ints) -> Steps[Residual]:
    """A copy of `form.arcs` with such costs.

    Given an earlier flow, ties are broken in its favour: a full arc becomes cheaper, and any other
    that is in use keeps its cost.
    """
    problem, arcs, random = form.problem, form.blank_arcs(), np.random.default_rng(0)
    cost_low, whole = np.zeros(len(arcs.cost)), problem.whole_costs
    least = 1.0 if whole else _least_cost(form)
    for place, (tail, head, cost, capacity) in form.route_blocks():
        addition = random.random(len(cost))
        if whole:
            addition *= _SHARE_OF_A_UNIT / len(form.supply)
        else:
            own_share = _SHARE_OF_ITSELF * np.maximum(np.abs(cost), least)
            addition *= np.minimum(own_share, _SHARE_OF_LEAST * least)
        if earlier is not None:
            addition *= np.where(earlier[place] >= capacity, -1.0, earlier[place] == 0)
        if isinstance(problem, Network) and not whole:
            addition -= _CYCLE_ROUNDING * np.minimum(cost, 0.0) * np.isinf(capacity)
        moved = cost + addition
        cost_low[place] = addition - (moved - cost)
        arcs.put(place, Arcs(tail, head, moved, capacity))
        budget[WORK] -= 24 * len(cost)
        yield
    return unlisted(arcs, cost_low, np.zeros(len(cost_low), np.bool_))


def _least_cost(form: FlowNetwork) -> float:
    """At most 1, since costs that are all large may differ by little."""
    shortage = np.abs(form.root_arcs.cost)
    least = shortage.min(where=shortage > 0, initial=verifier_for(form.problem).least_cost)
    return min(float(least), 1.0)
