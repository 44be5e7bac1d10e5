"""Checking the proofs that a problem has no plan, or no best plan."""

import numpy as np

from solvers.model.arrays import Flags, Floats
from solvers.model.problem import Network, Plan, Problem, Tableau
from solvers.model.tolerances import EPSILON, PATH_ROUNDING, SUM_ROUNDING, TOLERANCE
from solvers.verify.base import Bound
from solvers.verify.kinds import verifier_for
from solvers.verify.network import NetworkVerifier
from solvers.verify.sums import dot
from solvers.verify.tableau import TableauVerifier


def out_of_reach(problem: Tableau) -> Flags:
    """The destinations whose routes could not carry their demand, whatever the supply."""
    if problem.shortage_cost is not None:
        return np.zeros(problem.shape[1], bool)
    verifier = TableauVerifier(problem)
    slack = 0.0 if problem.whole_amounts else SUM_ROUNDING
    return verifier.into_destinations(verifier.room()) < problem.demand * (1 - slack)


def farkas_bound(problem: Problem, ray: Floats) -> Bound | None:
    """The ray's bound when shipping is free, if that is positive: then no plan can exist."""
    if not np.isfinite(ray).all() or getattr(problem, "shortage_cost", None) is not None:
        return None
    verifier = verifier_for(problem.at_no_cost())
    bound = verifier.bound(ray)
    rounding = SUM_ROUNDING * bound.size
    return bound if bound.value > (min(rounding, 0.5) if verifier.whole else rounding) else None


def is_unbounded_ray(network: Network, ray: Plan) -> bool:
    """Whether any amount of this flow can be added to any plan, and lowers its cost."""
    arc, amount = ray
    if not (np.isinf(network.capacity[arc]).all() and (amount > 0).all()):
        return False
    sent, size = NetworkVerifier(network).balances(ray)
    missed, cost = np.abs(sent) + EPSILON**2 * size, dot((network.cost[arc], amount))
    # What does not go round a cycle goes along paths, which must not account for the saving.
    by_paths = missed.sum() * np.abs(network.cost[arc]).sum()
    saves = cost.value + by_paths < -min(PATH_ROUNDING * cost.size, 0.5)
    return bool(saves and (missed <= TOLERANCE * size).all())
