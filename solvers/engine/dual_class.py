"""Which problems the dual simplex method takes. The API reads this, so it loads no kernel.

Hultz, Klingman and Russell's start needs costs of at least 0 and gains of at most 1. Any other arc
with a limit is dual feasible at one of its ends, and one that gains is harmless if its head's price
is 0. That leaves an arc of negative cost for which the data give no limit at all.
"""

import numpy as np

from solvers.model.problem import Network, Problem

LIMITS = (
    "In a generalized_flow, an arc of negative cost needs a capacity, unless the supplies and the "
    "other capacities imply one."
)


def refusal(problem: Problem) -> str | None:
    if not isinstance(problem, Network) or problem.gain is None:
        return None
    outside = (problem.cost < 0) & np.isinf(problem.capacity)
    if outside.any():
        from solvers.verify.implied_limits import implied_limits  # SciPy is slow to load.

        outside &= np.isinf(implied_limits(problem))
    if not outside.any():
        return None
    return (
        f"arc {outside.argmax()} has a negative cost and no capacity, and the data imply none, so "
        "no dual feasible start is known"
    )
