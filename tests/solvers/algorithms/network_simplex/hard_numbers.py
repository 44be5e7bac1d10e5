"""Tame problems turned into ones with hard numbers, in ways whose effect on the optimum is known.

Each kind takes a problem, its optimum and a random generator, and gives the new problem and its
optimum, or None where it does not apply.
"""

from fractions import Fraction

import numpy as np

from solvers.model.problem import Network
from solvers.model.validation import read_problem
from tests.support.oracle import optimum
from tests.support.problems import random_problem


def tame_problem(kind, seed, size):
    """A random problem as arrays, dense if it is a tableau, with its status and its optimum."""
    document = random_problem(kind, seed, size)
    document.pop("maximize", None)
    problem = read_problem(document)
    if isinstance(problem, Network):
        arcs = {key: getattr(problem, key) for key in ("tail", "head", "cost", "lower", "capacity")}
        arrays = {"supply": problem.supply, "supply_is_limit": problem.supply_is_limit}
        return {"kind": kind, **arrays, **arcs}, *optimum(document)
    arrays = {}
    for key in ("cost", "capacity") if kind == "transportation" else ("cost",):
        values, arrays[key] = getattr(problem, key), np.full(problem.shape, np.inf)
        if values is not None:
            arrays[key][problem.ends(np.arange(values.size))] = values.reshape(-1)
    if kind == "transportation":
        arrays |= {"supply": problem.supply, "demand": problem.demand}
    if problem.shortage_cost is not None:
        arrays["shortage_cost"] = problem.shortage_cost
    return {"kind": kind, **arrays}, *optimum(document)


def as_document(problem):
    if problem["kind"] != "min_cost_flow":
        return problem
    columns = ("tail", "head", "cost", "lower", "capacity")
    rest = {key: value for key, value in problem.items() if key not in columns}
    return rest | {"arcs": {key: problem[key] for key in columns}}


def _scaled(problem, value, cost, amount):
    amount = 1 if problem["kind"] == "assignment" else amount
    factors = dict.fromkeys(("cost", "shortage_cost"), cost)
    factors |= dict.fromkeys(("supply", "demand", "lower", "capacity"), amount)
    changed = {key: problem[key] * factor for key, factor in factors.items() if key in problem}
    return problem | changed, value and value * cost * amount


def _is_whole(problem):
    arrays = [each for each in problem.values() if isinstance(each, np.ndarray)]
    return all((each == np.rint(each)).all() for each in arrays)


def fractions_of_any_scale(problem, value, rng):
    return _scaled(problem, value, *rng.choice([1 / 3, 0.7, np.pi * 1e-9, 1e9 / 7], 2).tolist())


def totals_off_by_rounding(problem, value, rng):
    if "supply" not in problem:
        return None
    problem, value = _scaled(problem, value, 1, 0.37)
    error = rng.choice([2e-16, 1e-14, 1e-11]) * rng.uniform(-1, 1, len(problem["supply"]))
    return problem | {"supply": problem["supply"] * (1 + error)}, value


def huge_costs_beside_tiny_ones(problem, value, rng):
    """What a problem with an optimum does not need is offered at a huge cost."""
    if value is None:
        return None
    problem, value = _scaled(problem, value, rng.choice([1, 1e-3, 1e-7]).item(), 1)
    huge = rng.choice([1e9, 1e13, 1e15, 1e19])
    if "tail" not in problem:
        return problem | {"cost": np.minimum(problem["cost"], huge)}, value
    tail, head = rng.integers(0, len(problem["supply"]), (2, 8))
    more = {"tail": tail, "head": head, "cost": [huge] * 8, "lower": [0] * 8}
    more["capacity"] = rng.choice([1, np.inf], 8)
    return problem | {key: np.append(problem[key], each) for key, each in more.items()}, value


def totals_past_32_bits(problem, value, rng):
    if not _is_whole(problem):
        return None
    factors = [(1, 2**27 + 1), (2**27 + 1, 1), (2**13 + 1, 2**14 + 1)][rng.integers(3)]
    return _scaled(problem, value and Fraction(round(value)), *factors)


def small_differences_on_large_costs(problem, value, rng):
    if not _is_whole(problem) or "demand" not in problem:
        return None
    offset = rng.integers(10**12, 10**13, len(problem["demand"]))
    changed = {key: problem[key] + offset for key in ("cost", "shortage_cost") if key in problem}
    rise = int(offset @ problem["demand"].astype(np.int64))
    return problem | changed, None if value is None else Fraction(round(value) + rise)


def separate_components_of_unlike_scale(problem, value, rng):
    scales = [(1e6, 1e-6), (1e-5, 1e7 / 3), (1, 1)][rng.integers(3)]
    other, other_value = _scaled(problem, value, *scales)
    both = dict(problem)
    for key, mine in problem.items():
        if np.ndim(mine) == 2:
            closed = np.full(mine.shape, np.inf)
            both[key] = np.block([[mine, closed], [closed, other[key]]])
        elif np.ndim(mine) == 1:
            shift = len(problem["supply"]) if key in ("tail", "head") else 0
            both[key] = np.append(mine, other[key] + shift)
    return both, value and value + other_value


KINDS = (
    fractions_of_any_scale,
    totals_off_by_rounding,
    huge_costs_beside_tiny_ones,
    totals_past_32_bits,
    small_differences_on_large_costs,
    separate_components_of_unlike_scale,
)
