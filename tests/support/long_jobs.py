"""A job that stays open for as long as a test needs."""

import numpy as np


def endless_problem(seed=0):
    """Generalized assignment of Chu and Beasley's type D: a plan comes at once, a proof never."""
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, 101, (20, 200))
    return {
        "kind": "single_source",
        "supply": (0.8 * usage.sum(axis=1) // 20).tolist(),
        "demand": [1] * 200,
        "cost": (111 - usage + rng.integers(-10, 11, usage.shape)).tolist(),
        "usage": usage.tolist(),
    }


def endless_chain(places=40, seed=0):
    """A fixed-charge transportation problem, which HiGHS does not finish proving."""
    rng = np.random.default_rng(seed)
    amounts = rng.integers(1, 21, places).tolist()
    return {
        "kind": "supply_chain",
        "lanes": {
            "source": [f"plant {at // places}" for at in range(places**2)],
            "destination": [f"shop {at % places}" for at in range(places**2)],
            "cost": [0] * places**2,
            "fixed_cost": rng.integers(200, 801, places**2).tolist(),
        },
        "supplies": [{"site": f"plant {at}", "amount": x + 1} for at, x in enumerate(amounts)],
        "demands": [{"site": f"shop {at}", "amount": x} for at, x in enumerate(amounts[::-1])],
    }
