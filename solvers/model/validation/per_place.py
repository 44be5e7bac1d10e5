"""Reading the fields that have an entry for each place, or one for the whole problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.fields import Axis, Field, Type, fields_of
from solvers.model.limits import Limits
from solvers.model.validation.distributions import read_demands
from solvers.model.validation.values import (
    Locate,
    check_range,
    entries_of,
    read_flag,
    read_list,
    read_number,
    read_numbers,
)


def read_per_place(
    kind: str, given: Mapping[str, Any], counts: dict[Axis, int], limits: Limits
) -> dict[str, Any]:
    """By the problem's attributes. `counts` has the number of places along each axis."""
    values = {}
    for field in fields_of(kind, Axis.PROBLEM, *counts):
        if (value := given.get(field.name, field.default)) is None:
            continue
        if field.axis is Axis.PROBLEM:
            values[field.attribute] = _read_one(field, value)
        elif field.one_for_all and not _is_list(value):
            values[field.attribute] = np.full(counts[field.axis], _read_one(field, value))
        else:
            entries = read_list(value, _pointer(field.name), counts[field.axis], field.axis.value)
            values[field.attribute] = _read_entries(field, entries, limits)
    return values


def locator(given: Mapping[str, Any], name: str) -> Locate:
    """Points at a place's entry, or at the one value that stands for all."""
    return entries_of(_pointer(name)) if _is_list(given.get(name)) else lambda _: _pointer(name)


def _pointer(name: str) -> str:
    return f"/problem/{name}"


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _read_one(field: Field, value: Any) -> Any:
    pointer = _pointer(field.name)
    if field.type is Type.FLAG:
        return read_flag(value, pointer)
    return _checked(field, np.array([read_number(value, pointer)]), lambda _: pointer).item()


def _read_entries(field: Field, entries: Any, limits: Limits) -> Any:
    locate = entries_of(_pointer(field.name))
    if field.type is Type.DISTRIBUTION:
        return read_demands(entries, limits)
    if field.type is Type.FLAG:
        return np.array([read_flag(flag, locate(at)) for at, flag in enumerate(entries)], bool)
    return _checked(field, read_numbers(entries, locate, field.null), locate)


def _checked(field: Field, numbers: Any, locate: Locate) -> Any:
    check_range(numbers, locate, field.noun.capitalize(), signed=field.type is Type.NUMBER)
    return numbers
