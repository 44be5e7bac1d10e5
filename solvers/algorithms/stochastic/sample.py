"""A problem with some of another's destinations, whose sources have about the same prices."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvers.model.arrays import Flags, Floats
from solvers.model.demands import Demands
from solvers.model.problem import Routes, Tableau

STRIDE = 10


def sample_of(problem: Tableau, size: Floats) -> Tableau:
    """Every tenth destination in the order of `size`, with their share of the supply."""
    assert problem.distributions is not None
    chosen = np.zeros(len(size), bool)
    chosen[np.argsort(size)[STRIDE // 2 :: STRIDE]] = True
    routes, kept = None, np.flatnonzero(chosen)
    if problem.routes is not None:
        source, destination = problem.routes
        kept = np.flatnonzero(chosen[destination])
        routes = Routes(source[kept], (np.cumsum(chosen) - 1)[destination[kept]].astype(np.uint32))
    parts: dict[str, Any] = {}
    for name in ("cost", "gain", "capacity"):
        if (field := getattr(problem, name)) is not None:
            parts[name] = field.take(kept, axis=-1)
    for name in ("shortage_cost", "surplus_cost", "service_level", "committed"):
        if (field := getattr(problem, name)) is not None:
            parts[name] = field[chosen]
    return replace(
        problem,
        supply=problem.supply * (size[chosen].sum() / (size.sum() or 1.0)),
        routes=routes,
        distributions=_some_of(problem.distributions, chosen),
        destinations=None,
        **parts,
    )


def _some_of(demands: Demands, chosen: Flags) -> Demands:
    atoms = np.diff(demands.first)
    kept, first = chosen.repeat(atoms), np.append(0, np.cumsum(atoms[chosen]))
    listed = demands.values[kept], demands.probabilities[kept]
    return Demands(demands.family[chosen], demands.parameters[chosen], first, *listed)
