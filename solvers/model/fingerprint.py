"""A hash that tells whether a bound proved for one problem holds for another."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from solvers.model.chain import AnyProblem, Chain
from solvers.model.fields import given_fields
from solvers.model.problem import Network


def fingerprint(problem: AnyProblem) -> str:
    """Equal for two problems whose numbers are equal, whatever their names."""
    digest = hashlib.sha256(f"{problem.kind}{problem.shape}".encode())
    if isinstance(problem, Chain):
        parts = {
            f.attribute: f.of(problem) for f in given_fields(problem) if f.attribute != "sites"
        }
    else:
        ends = (problem.tail, problem.head) if isinstance(problem, Network) else problem.routes
        parts = {"ends": ends or ()} | {f.name: f.of(problem) for f in given_fields(problem)}
    for name, value in parts.items():
        for array in _arrays_in(value):
            digest.update(f"{name}{array.shape}".encode())
            digest.update(array)
    return digest.hexdigest()


def seal(problem: AnyProblem, bound: float) -> str:
    """Ties a bound that a search proved to its problem. It no longer fits if either is changed."""
    return hashlib.sha256(f"{fingerprint(problem)}{(bound + 0.0).hex()}".encode()).hexdigest()


def _arrays_in(value: Any) -> Iterator[Any]:
    return map(np.ascontiguousarray, value if isinstance(value, tuple) else [value])
