"""Coordinates count as places, and not as cells."""

import json

import numpy as np
import pytest

from formats.request import read_request
from solvers.model.limits import Limits
from solvers.model.notes import LimitError
from tests.support.files import npz

LIMITS = Limits(cells=50, nodes=200)


def as_json(problem):
    return json.dumps(problem, default=np.ndarray.tolist).encode()


def as_npz(problem):
    points = problem.pop("locations")
    return npz(problem | {f"locations/{side}": at for side, at in points.items()})


def located(sources, destinations):
    return {
        "kind": "transportation",
        "supply": np.ones(len(sources)),
        "demand": np.ones(len(destinations)),
        "shortage_cost": np.ones(len(destinations)),
        "locations": {"sources": sources, "destinations": destinations},
    }


@pytest.mark.parametrize("encode", [as_json, as_npz])
def test_places_beyond_the_limit_on_cells_are_read(encode):
    body = encode(located(np.zeros((80, 2)), np.zeros((120, 2))))
    assert read_request(body, None, LIMITS).problem.shape == (80, 120)


@pytest.mark.parametrize("encode", [as_json, as_npz])
@pytest.mark.parametrize(("shape", "setting"), [((201, 2), "MAX_NODES"), ((30, 3), "MAX_CELLS")])
def test_too_many_places_or_coordinates_are_refused(encode, shape, setting):
    problem = located(np.zeros((1, 2)), np.zeros((1, 2)))
    problem["locations"]["destinations"] = np.zeros(shape)
    with pytest.raises(LimitError, match=setting):
        read_request(encode(problem), None, LIMITS)
