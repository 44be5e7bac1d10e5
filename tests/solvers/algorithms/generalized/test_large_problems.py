"""Problems that are large enough for sifting, warm starts and plans at a stop to matter."""

import copy

import numpy as np
import pytest

from benchmarks import workloads
from tests.solvers.algorithms.generalized.bases import METHODS
from tests.support.checks import check_solved, check_sound, run
from tests.support.oracle import optimum


def tableau(rng):
    return workloads.generalized_transportation(rng, 40, 200)


def thin_tableau(rng):
    problem = workloads.generalized_transportation(rng, 5, 800)
    return problem | {"gain": rng.uniform(0.9, 1.3, (5, 800)), "shortage_cost": 600_000}


def thin_sparse_tableau(rng):
    problem = workloads.generalized_transportation(rng, 6, 700)
    source, destination = np.nonzero((rng.random((6, 700)) < 0.6) | (np.arange(6) < 2)[:, None])
    routes = {field: problem.pop(field)[source, destination] for field in ("cost", "usage")}
    return problem | {"routes": routes | {"source": source, "destination": destination}}


def capacitated_tableau(rng):
    return tableau(rng) | {"capacity": rng.integers(1, 30, (40, 200))}


def network(rng):
    return workloads.generalized_flow(rng, 400, 8)


SHAPES = (tableau, thin_tableau, thin_sparse_tableau, capacitated_tableau, network)


@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_highs_and_has_both_bounds_at_a_stop(shape):
    document = shape(np.random.default_rng(0))
    expected = optimum(document)
    for algorithm in METHODS:
        whole = run(document, algorithm=algorithm)
        check_solved(document, whole, *expected)
        for limit in (0, whole.iterations // 3):
            stopped = run(document, algorithm=algorithm, iteration_limit=limit)
            check_sound(document, stopped, *expected)
            assert None not in (stopped.lower_bound, stopped.upper_bound)


def nudged(document, field, rng):
    """With 1% of the numbers, and at least one, moved by up to 10%."""
    changed = copy.deepcopy(document)
    holder = changed if field in changed else changed["arcs"]
    values = holder[field] = np.array(holder[field], float)
    chosen = rng.choice(np.flatnonzero(values), 1 + np.count_nonzero(values) // 100)
    values.flat[chosen] *= rng.uniform(0.9, 1.1, len(chosen))
    return changed


@pytest.mark.parametrize("algorithm", METHODS)
@pytest.mark.parametrize("shape", [tableau, capacitated_tableau, network])
def test_a_warm_start_takes_a_fifth_of_the_pivots_at_most(shape, algorithm):
    rng = np.random.default_rng(1)
    document = shape(rng)
    earlier = run(document, algorithm=algorithm)
    for field in {"supply", "demand", "cost"} & {*document, "cost"}:
        changed = nudged(document, field, np.random.default_rng(2))
        cold = run(changed, algorithm=algorithm)
        warm = run(changed, earlier, algorithm=algorithm)
        check_solved(changed, warm, "optimal", cold.objective)
        assert warm.warnings == []
        assert warm.iterations <= cold.iterations / 5
