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
