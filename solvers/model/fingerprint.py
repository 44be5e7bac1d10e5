"""A hash that tells whether a bound proved for one problem holds for another."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from solvers.model.fields import given_fields
from solvers.model.problem import Network, Problem


def fingerprint(problem: Problem) -> str:
    """Equal for two problems whose numbers are equal, whatever their names."""
    digest = hashlib.sha256(f"{problem.kind}{problem.shape}".encode())
    ends = (problem.tail, problem.head) if isinstance(problem, Network) else problem.routes
    parts = {"ends": ends or ()} | {each.name: each.of(problem) for each in given_fields(problem)}
    for name, value in parts.items():
        for array in _arrays_in(value):
            digest.update(f"{name}{array.shape}".encode())
            digest.update(array)
    return digest.hexdigest()


def _arrays_in(value: Any) -> Iterator[Any]:
    return map(np.ascontiguousarray, value if isinstance(value, tuple) else [value])
