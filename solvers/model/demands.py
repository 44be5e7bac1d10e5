"""Random demands, as arrays that kernels can read."""

from typing import NamedTuple

from solvers.model.arrays import Codes, Floats, Ints, Matrix

CERTAIN, UNIFORM, TRIANGULAR, NORMAL, LOGNORMAL = 0, 1, 2, 3, 4
GAMMA, EXPONENTIAL, POISSON, DISCRETE, EMPIRICAL = 5, 6, 7, 8, 9

DISTRIBUTIONS: dict[str, tuple[int, tuple[str, ...]]] = {
    "uniform": (UNIFORM, ("low", "high")),
    "triangular": (TRIANGULAR, ("low", "mode", "high")),
    "normal": (NORMAL, ("mean", "std")),
    "lognormal": (LOGNORMAL, ("mean", "std")),
    "gamma": (GAMMA, ("mean", "std")),
    "exponential": (EXPONENTIAL, ("mean",)),
    "poisson": (POISSON, ("mean",)),
    "discrete": (DISCRETE, ("values", "probabilities")),
    "empirical": (EMPIRICAL, ("samples",)),
}
"""Each distribution's code and the names of its parameters."""


class Demands(NamedTuple):
    """One distribution for each destination. A continuous one with no spread is `CERTAIN`.

    Row j of `parameters` (n × 3) holds destination j's, in the order of `DISTRIBUTIONS`, or its
    certain demand. `DISCRETE` and `EMPIRICAL` have atoms instead, at `first[j]:first[j + 1]` of
    `values` and `probabilities`: at least one, ascending, ties allowed, each of a positive
    probability.
    """

    family: Codes
    parameters: Matrix
    first: Ints
    values: Floats
    probabilities: Floats
