"""Constraints that others imply, such as a grand total beside the sums that it adds up."""

from collections import Counter

import numpy as np

from formats.solver_models.program import Constraint
from solvers.model.tolerances import TOLERANCE

_MOST_ENTRIES, _MOST_CONSTRAINTS = 2_000_000, 500


def drop_implied(constraints: list[Constraint]) -> None:
    """The longest first, and only while most of their variables stand in two others."""
    degrees = Counter(k for each in constraints for k in each.terms)
    is_large = len(constraints) > min(_MOST_CONSTRAINTS, _MOST_ENTRIES / max(len(degrees), 1))
    if is_large or max(degrees.values(), default=0) < 3:
        return
    for each in reversed(_implied(constraints, list(degrees))):
        if 2 * sum(degrees[k] > 2 for k in each.terms) > len(each.terms):
            constraints.remove(each)
            degrees.subtract(each.terms.keys())


def _implied(constraints: list[Constraint], variables: list[int]) -> list[Constraint]:
    """Those whose sums the shorter equations fix within their limits, by Gram and Schmidt."""
    position = {k: at for at, k in enumerate(variables)}
    basis, values, implied = np.empty((0, len(variables))), np.empty(0), []
    for each in sorted(constraints, key=lambda each: (len(each.terms), each.lower < each.upper)):
        row = np.zeros(len(variables))
        row[[position[k] for k in each.terms]] = list(each.terms.values())
        shares = basis @ row
        rest, fixed = row - shares @ basis, float(shares @ values)
        slack = TOLERANCE * (1 + np.abs(shares) @ np.abs(values))
        if (length := np.linalg.norm(rest)) <= TOLERANCE * np.linalg.norm(row):
            implied += [each] * bool(each.lower - slack <= fixed <= each.upper + slack)
        elif each.lower == each.upper:
            basis = np.vstack([basis, rest / length])
            values = np.append(values, (each.lower - fixed) / length)
    return implied
