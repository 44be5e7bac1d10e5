"""Reading the coordinates of the places."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.arrays import Matrix
from solvers.model.locations import METRICS, Locations
from solvers.model.validation.values import (
    cells_of,
    check_fields,
    check_range,
    read_choice,
    read_matrix,
    refuse_where,
    required,
    wrong_type,
)

POINTER = "/problem/locations"
_FURTHEST = 1e9
"""A coordinate below this keeps every squared distance below 1e20."""


def read_locations(value: Any, shape: tuple[int, int]) -> Locations:
    if not isinstance(value, Mapping):
        raise wrong_type(POINTER, "an object with 'sources' and 'destinations'", value)
    check_fields(value, POINTER, Locations._fields)
    named = value.get("metric")
    metric = METRICS[0] if named is None else read_choice(named, f"{POINTER}/metric", METRICS)
    sources, destinations = (
        _read_points(value, of, count, metric)
        for of, count in zip(("source", "destination"), shape, strict=True)
    )
    return Locations(sources, destinations, metric)


def _read_points(value: Mapping[str, Any], of: str, count: int, metric: str) -> Matrix:
    pointer, given = f"{POINTER}/{of}s", required(value, POINTER, f"{of}s")
    points = read_matrix(given, pointer, (count, 2), None, (of, "coordinate"))
    locate, size = cells_of(pointer, 2), np.abs(points)
    check_range(points, locate, "A coordinate", signed=True)
    rules = {"A coordinate must be of a size up to 1e9": size > _FURTHEST}
    if metric == "great_circle":
        rules = {
            "The latitude comes first, and lies from -90 to 90": size > (90, np.inf),
            "A longitude lies from -180 to 180, or from 0 to 360": (points < -180) | (points > 360),
        }
    for rule, broken in rules.items():
        refuse_where(broken, points, locate, "out_of_range", rule)
    return points
