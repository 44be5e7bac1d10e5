import subprocess
import sys

import numpy as np
import pytest

from solvers.algorithms.generalized.advanced_start import advanced_start
from solvers.algorithms.generalized.basis import Basis
from solvers.algorithms.generalized.model import GeneralizedNetwork
from solvers.algorithms.generalized.pace import Meter
from solvers.engine.registry import algorithms_for
from solvers.model.groups import grouped
from solvers.model.notes import InputError
from solvers.model.validation import read_problem
from tests.solvers.algorithms.generalized.bases import flow_problem
from tests.support.checks import check_solved, run
from tests.support.oracle import optimum

OUTSIDE = flow_problem([1, -1], (0, 1, 3, 1), (0, 1, -1, 2), (1, 0, 5, 0.5))


def start_of(document):
    """The labels, the arcs of the tree by their numbers in the problem, and all reduced costs."""
    model = GeneralizedNetwork(read_problem(document))
    basis = Basis(model, Meter(), model.routes)
    own = basis.add_routes(np.arange(model.routes))
    arcs = basis.pool.arcs
    out, into = (grouped(end, model.nodes + 1) for end in (arcs.tail, arcs.head))
    stage = advanced_start(arcs, out, into, model, basis.meter)
    with pytest.raises(StopIteration) as end:
        while True:
            next(stage)
    prices, tree = end.value.value
    return -prices, basis.pool.route[tree], basis.reduced_costs(prices, own)[0]


def test_the_start_fixes_forward_and_backward_labels():
    # Node 0 starts at the median cost, 2. Forward, node 2 gets (2 + 2) / 0.5 and node 3 gets
    # (2 + 9) / 1. Backward from node 2, node 1 gets 0.75 × 8 − 1, and so lowers node 3 to 5 + 3.
    # Both have the effective net stock −1, so the smaller label is fixed first.
    arcs = (0, 2, 2, 0.5), (1, 2, 1, 0.75), (0, 3, 9, 1), (1, 3, 3, 1)
    labels, tree, _ = start_of(flow_problem([30, 2, -1, -1], *arcs))
    assert labels.tolist() == [2, 5, 8, 8]
    assert sorted(tree) == [0, 1, 3]


@pytest.mark.parametrize("gains", ["at most 1", "at most 1 after scaling", "any"])
def test_the_start_is_dual_feasible_without_a_capacity(gains):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        tail, head = rng.integers(0, 12, (2, 40))
        gain = rng.uniform(0.3, 2 if gains == "any" else 1, 40)
        if gains == "at most 1 after scaling":
            unit = 10 ** rng.uniform(-1, 1, 12)
            gain *= unit[tail] / unit[head]
        arcs = {"tail": tail, "head": head, "cost": rng.integers(0, 20, 40), "gain": gain}
        document = {"kind": "generalized_flow", "supply": rng.integers(-5, 6, 12), "arcs": arcs}
        labels, tree, reduced = start_of(document)
        assert labels.min() >= 0
        assert reduced.min() >= -1e-9
        assert reduced[tree] == pytest.approx(0, abs=1e-9)
        assert gains == "any" or len(tree) >= 7


@pytest.mark.parametrize(
    "document",
    [
        flow_problem([1, -1], (0, 1, 3, 1), (0, 1, -1, 2, 50), (1, 0, 5, 0.5)),
        flow_problem([4, 0, -1], (0, 1, -1, 0.5), (1, 2, -2, 0.5), (0, 2, 1, 0.25)),
        flow_problem([0, -3], (0, 1, 1, 2), (1, 0, 1, 2)),
    ],
    ids=[
        "a negative cost with a capacity",
        "negative costs with implied limits",
        "a gaining cycle",
    ],
)
def test_problems_outside_the_papers_class_are_transformed(document):
    result = run(document, algorithm="dual_simplex")
    check_solved(document, result, *optimum(document))
    assert (result.status, result.method) == ("optimal", "dual_simplex")


def test_a_negative_cost_without_any_limit_is_refused_with_the_reason():
    assert algorithms_for(read_problem(OUTSIDE)) == ["auto", "generalized_simplex"]
    with pytest.raises(InputError, match="arc 1 has a negative cost and no capacity"):
        run(OUTSIDE, algorithm="dual_simplex")


def test_the_refusal_loads_no_compiler():
    script = f"""
import sys
from solvers.engine.registry import algorithms_for
from solvers.model.validation import read_problem
print("dual_simplex" in algorithms_for(read_problem({OUTSIDE!r})), "numba" in sys.modules)
"""
    answer = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert answer.stdout.split() == ["False", "False"], answer.stderr


def test_a_price_that_is_0_but_for_rounding_moves_no_arc_to_its_other_limit():
    document = {
        "kind": "generalized_transportation",
        "supply": [1, 0, 0, 1],
        "demand": [1, 3],
        "cost": [[None, 0.1], [0.1, None], [0.1, 0.1], [0.1, None]],
        "usage": [[1, 1.9], [0.7, 1], [1.1, 0.3], [1.9, 1]],
    }
    result = run(document, algorithm="dual_simplex")
    assert result.status == "infeasible"
    assert result.iterations < 10
