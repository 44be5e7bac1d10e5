"""Reading random demands."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvers import demands
from solvers.arrays import Floats
from solvers.demands import DISTRIBUTIONS, Demands
from solvers.limits import Limits
from solvers.notes import invalid
from solvers.validation.values import (
    HUGE,
    check_fields,
    check_range,
    entries_of,
    read_amounts,
    read_choice,
    read_list,
    read_number,
    read_numbers,
    required,
)

PROBABILITY_SLACK = 1e-6
"""Probabilities that miss 1 by no more than this were rounded when written, and are rescaled."""


def read_demands(entries: Sequence[Any], limits: Limits) -> Demands:
    families, parameters, counts = [], [], [0]
    values, probabilities, total = [np.empty(0)], [np.empty(0)], 0
    for at, entry in enumerate(entries):
        pointer = f"/problem/demand/{at}"
        family, numbers = _read_family(entry, pointer)
        count = 0
        if family >= demands.DISCRETE:
            read = _read_discrete if family == demands.DISCRETE else _read_samples
            atoms, chances = read(entry, pointer)
            count = len(atoms)
            limits.check("cells", total := total + count, pointer)
            values.append(atoms)
            probabilities.append(chances)
        families.append(family)
        parameters.append((*numbers, 0.0, 0.0, 0.0)[:3])
        counts.append(count)
    return Demands(
        np.array(families, np.int8),
        np.array(parameters, np.float64).reshape(-1, 3),
        np.cumsum(counts, dtype=np.int64),
        np.concatenate(values),
        np.concatenate(probabilities),
    )


def _read_family(entry: Any, pointer: str) -> tuple[int, list[float]]:
    """The distribution's code and its single-number parameters."""
    if not isinstance(entry, dict | Mapping):
        return demands.CERTAIN, [_read_parameter(entry, pointer, "A demand")]
    if "distribution" not in entry:
        known = {key for _, keys in DISTRIBUTIONS.values() for key in keys}
        check_fields(entry, pointer, ["distribution", *sorted(known)])
    name = required(entry, pointer, "distribution")
    family, keys = DISTRIBUTIONS[read_choice(name, f"{pointer}/distribution", DISTRIBUTIONS)]
    check_fields(entry, pointer, ("distribution", *keys))
    if family >= demands.DISCRETE:
        return family, []

    numbers = [
        _read_parameter(required(entry, pointer, key), f"{pointer}/{key}", repr(key))
        for key in keys
    ]
    if keys[0] == "low":
        for at in range(1, len(keys)):
            if numbers[at] < numbers[at - 1]:
                message = f"{keys[at]!r} cannot be below {keys[at - 1]!r} ({numbers[at - 1]:g})."
                raise invalid(f"{pointer}/{keys[at]}", "crossed_limits", message)
        certain = numbers[0] == numbers[-1]
    else:
        certain = numbers[-1] == 0
        if numbers[0] == 0 and not certain and family != demands.NORMAL:
            message = f"A {name} demand with a spread needs a positive mean."
            raise invalid(f"{pointer}/mean", "not_positive", message)
    return (demands.CERTAIN, numbers[:1]) if certain else (family, numbers)


def _read_parameter(value: Any, pointer: str, what: str) -> float:
    number = float(value) if isinstance(value, float) else read_number(value, pointer)
    if not 0 <= number < HUGE:
        check_range(np.array([number]), lambda _: pointer, what, signed=False)
    return number


def _read_column(entry: Mapping[str, Any], pointer: str, key: str) -> Any:
    column = read_list(required(entry, pointer, key), f"{pointer}/{key}")
    if len(column) == 0:
        raise invalid(f"{pointer}/{key}", "empty", f"{key!r} needs at least one entry.")
    return column


def _read_samples(entry: Mapping[str, Any], pointer: str) -> tuple[Floats, Floats]:
    locate = entries_of(f"{pointer}/samples")
    samples = read_numbers(_read_column(entry, pointer, "samples"), locate)
    ordered = np.sort(samples)
    if not (ordered[0] >= 0 and ordered[-1] < HUGE):  # NaN sorts last
        check_range(samples, locate, "A demand", signed=False)
    return ordered, np.full(len(ordered), 1 / len(ordered))


def _read_discrete(entry: Mapping[str, Any], pointer: str) -> tuple[Floats, Floats]:
    values = read_amounts(_read_column(entry, pointer, "values"), f"{pointer}/values", "A demand")
    given, pointer = required(entry, pointer, "probabilities"), f"{pointer}/probabilities"
    given = read_list(given, pointer, len(values), "value")
    probabilities = read_amounts(given, pointer, "A probability")
    total = probabilities.sum()
    if abs(total - 1) > PROBABILITY_SLACK * (1 + 1e-6):
        message = f"Probabilities must add up to 1, but these add up to {total:.10g}."
        raise invalid(pointer, "probabilities_sum", message)
    if abs(total - 1) > 1e-14:
        probabilities = probabilities / total
    order = np.argsort(values, kind="stable")
    order = order[probabilities[order] > 0]
    return values[order], probabilities[order]
