"""Small problems solved in exact fractions. Shares no code with the product.

A number is taken as it is written, so 0.07 is seven hundredths.
"""

import itertools
from fractions import Fraction

from tests.support.oracle import Program, linear_program, open_routes


def written(number):
    return Fraction(repr(float(number)))


def _pivot(rows, basis, row, column):
    rows[row] = [each / rows[row][column] for each in rows[row]]
    for at, other in enumerate(rows):
        if at != row and (factor := other[column]):
            rows[at] = [a - factor * b if b else a for a, b in zip(other, rows[row], strict=True)]
    basis[row] = column


def _minimise(rows, basis, columns):
    """The simplex method with Bland's rule, for the costs in the last row. False if unbounded."""
    while (column := next((c for c in range(columns) if rows[-1][c] < 0), None)) is not None:
        ratios = [
            (rows[at][-1] / rows[at][column], variable, at)
            for at, variable in enumerate(basis)
            if rows[at][column] > 0
        ]
        if not ratios:
            return False
        _pivot(rows, basis, min(ratios)[2], column)
    return True


def _as_equations(program: Program):
    """Costs, equations over variables from 0 up, and what the lower limits cost."""
    cost, lower = list(map(written, program.cost)), list(map(written, program.lower))
    sums = [{} for _ in program.rows]
    for row, column, value in program.entries:
        sums[row][column] = sums[row].get(column, 0) + written(value)
    ranges = list(zip(sums, program.rows, strict=True))
    ranges += [({at: 1}, (-float("inf"), most)) for at, most in enumerate(program.upper)]
    equations, constant = [], sum(c * x for c, x in zip(cost, lower, strict=True))
    for terms, (low, high) in ranges:
        shift = sum(value * lower[column] for column, value in terms.items())
        if low == high:
            equations.append((terms, written(low) - shift))
            continue
        for limit, sign in ((low, -1), (high, 1)):
            if abs(limit) != float("inf"):
                equations.append((terms | {len(cost): sign}, written(limit) - shift))
                cost.append(Fraction(0))
    return cost, equations, constant


def _solve(program):
    cost, equations, constant = _as_equations(program)
    count, rows = len(cost), []
    for terms, total in equations:
        row = [Fraction(terms.get(column, 0)) for column in range(count)] + [total]
        rows.append([-each for each in row] if total < 0 else row)
    basis = list(range(count, count + len(rows)))
    missed = [-sum(row[column] for row in rows) for column in range(count + 1)]
    rows += [[*cost, Fraction(0)], missed]
    _minimise(rows, basis, count)
    if rows.pop()[-1]:
        return "infeasible", None
    for at, variable in enumerate(basis):
        column = next((c for c in range(count) if rows[at][c]), None)
        if variable >= count and column is not None:
            _pivot(rows, basis, at, column)
    if not _minimise(rows, basis, count):
        return "unbounded", None
    return "optimal", constant - rows[-1][-1]


def _best_single_sources(problem):
    """Each way to serve the demands whole is tried. Sources that may split share what is left."""
    routes, supply = open_routes(problem), problem["supply"]
    whole = problem.get("all_or_nothing", [True] * len(supply))
    served = [j for j, demand in enumerate(problem["demand"]) if demand]
    offers = [
        [(i, *(written(routes[i, j][k]) * written(problem["demand"][j]) for k in (0, 2)))
         for i in range(len(supply)) if whole[i] and (i, j) in routes]
        + [None] * (not all(whole))
        for j in served
    ]  # fmt: skip
    values, rests = [], {}
    for choice in itertools.product(*offers):
        left = list(map(written, supply))
        for i, _, weight in filter(None, choice):
            left[i] -= weight
        if min(left) < 0:
            continue
        shared = tuple(j for j, offer in zip(served, choice, strict=True) if offer is None)
        if shared not in rests:
            rests[shared] = _shared_cost(problem, whole, shared) if shared else 0
        if rests[shared] is not None:
            values.append(rests[shared] + sum(offer[1] for offer in filter(None, choice)))
    return ("optimal", min(values)) if values else ("infeasible", None)


def _shared_cost(problem, whole, shared):
    supplies = zip(problem["supply"], whole, strict=True)
    rest = problem | {
        "kind": "generalized_transportation",
        "supply": [0 if is_whole else supply for supply, is_whole in supplies],
        "demand": [demand * (j in shared) for j, demand in enumerate(problem["demand"])],
    }
    return exact_optimum(rest)[1]


def exact_optimum(problem):
    """The status, and the optimal value as a fraction if there is one."""
    if problem["kind"] == "single_source":
        return _best_single_sources(problem)
    status, value = _solve(linear_program(problem))
    return status, value and (-value if problem.get("maximize") else value)
