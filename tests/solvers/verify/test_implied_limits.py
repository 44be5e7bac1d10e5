import os

import numpy as np
import pytest

from solvers.model.validation import read_problem
from solvers.verify.implied_limits import implied_limits
from tests.solvers.algorithms.generalized.bases import flow_problem
from tests.support.oracle import optimum
from tests.support.problems import random_problem


@pytest.mark.parametrize("kind", ["min_cost_flow", "generalized_flow"])
def test_as_capacities_they_change_no_answer(kind):
    limited = 0
    for seed in range(int(os.environ.get("PROPERTY_SEEDS", "300"))):
        document = random_problem(kind, seed)
        network = read_problem(document)
        limits = implied_limits(network)
        if (limits < network.capacity).any():
            limited += 1
            within = document | {"arcs": document["arcs"] | {"capacity": limits.tolist()}}
            (status, value), (same_status, same_value) = optimum(document), optimum(within)
            assert status == same_status, seed
            assert (value or 0) == pytest.approx(same_value or 0, rel=1e-7, abs=1e-7), seed
    assert limited >= 100


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (flow_problem([3, 0, -12], (0, 1, 1, 2), (1, 2, 1, 2)), [3, 6]),
        (flow_problem([1, 0], (0, 1, -1, 0.5), (1, 0, -1, 0.75)), [2, 4]),
        (flow_problem([0, 0], (0, 1, -1, 2), (1, 0, -1, 0.5)), [np.inf, np.inf]),
    ],
    ids=["a path that gains", "a cycle that loses", "a cycle of gain 1"],
)
def test_known_limits(document, expected):
    assert implied_limits(read_problem(document)) == pytest.approx(expected)
