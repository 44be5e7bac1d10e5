"""Which sources a plan has open."""

import numpy as np

from solvers.model.arrays import Flags, Floats
from solvers.model.problem import OPEN, UNDECIDED, Tableau


def open_sources(problem: Tableau, shipped: Floats) -> Flags:
    """Those that ship or are forced open, and the cheapest others that `min_open` asks for."""
    m = problem.shape[0]
    choice = np.full(m, UNDECIDED) if problem.open is None else problem.open
    is_open = (shipped > 0) | (choice == OPEN)
    idle = np.flatnonzero(~is_open & (choice == UNDECIDED))
    if problem.opening_cost is not None:
        idle = idle[np.argsort(problem.opening_cost[idle], kind="stable")]
    is_open[idle[: max((problem.min_open or 0) - int(is_open.sum()), 0)]] = True
    return is_open
