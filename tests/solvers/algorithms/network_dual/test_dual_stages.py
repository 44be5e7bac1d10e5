from collections import defaultdict

import numpy as np
import pytest

from solvers.algorithms.network_dual import shortlist
from solvers.algorithms.network_dual.basis import DIRECTION, LAG, STAGES
from solvers.algorithms.network_dual.dual_stages import DualStages
from solvers.algorithms.network_dual.residual import IN, OUT
from solvers.primitives.budget import PAUSED, WORK
from solvers.verify.kinds import verifier_for
from tests.solvers.algorithms.network_dual.stepping import (
    UNLIMITED,
    check_basis,
    is_dual_feasible,
    is_within_a_stage,
    standard,
    transportation,
    trees,
)
from tests.support.checks import run


def transshipment(rng, nodes=40):
    ring = np.arange(nodes)
    tail, head = np.hstack(([ring, np.roll(ring, 1)], rng.integers(0, nodes, (2, 4 * nodes))))
    # Prices on top of positive costs give negative arcs, but no negative cycle.
    price = rng.integers(0, 50, nodes)
    cost = rng.integers(1, 50, len(tail)) + price[tail] - price[head]
    supply = rng.integers(0, 9, nodes) * (rng.random(nodes) < 0.6)
    arcs = {"tail": tail, "head": head, "cost": cost}
    return {"kind": "min_cost_flow", "supply": supply - rng.permutation(supply), "arcs": arcs}


PROBLEMS = {
    "dense": transportation(np.random.default_rng(0), 20, 30),
    "sparse": transportation(np.random.default_rng(0), 40, 50, closed=0.8),
    "transshipment": transshipment(np.random.default_rng(0)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_odd_and_even_stages_take_rising_steps_and_end_dual_feasible(name):
    method = DualStages(standard(PROBLEMS[name]), None)
    verifier = verifier_for(method.form.problem)
    steps, bounds, left_the_dual_region = defaultdict(list), [], False
    for search in trees(method):
        check_basis(method)
        state = method.cut.state
        steps[state[STAGES], state[DIRECTION]].append(abs(method.cut.amounts[LAG]))
        assert is_within_a_stage(method) or is_dual_feasible(method)
        left_the_dual_region |= not is_dual_feasible(method)
        bounds.append(verifier.bound(search.prices()).value)
    assert left_the_dual_region
    assert {direction for (_, direction), each in steps.items() if len(each) > 1} == {IN, OUT}
    assert all(each == sorted(each) for each in steps.values())
    assert bounds[0] < bounds[-1] == run(PROBLEMS[name], algorithm="network_simplex").objective


def test_the_first_tree_serves_each_destination_from_its_cheapest_source():
    document = transportation(np.random.default_rng(0), 5, 8, highest=10**6)
    method = DualStages(standard(document), None)
    next(trees(method))
    parent = method.basis.tree.parent
    assert (parent[:5] == 13).all()
    assert np.array_equal(parent[5:13], document["cost"].argmin(axis=0))


def test_the_work_of_a_stage_is_in_proportion_to_the_routes(monkeypatch):
    monkeypatch.setattr(shortlist, "_MOST_SHARE", 0.0)
    m = n = 300
    method = DualStages(standard(transportation(np.random.default_rng(0), m, n)), None)
    search = next(trees(method))
    work, pivots = defaultdict(int), defaultdict(int)
    while not search.finished:
        method.budget[:] = UNLIMITED, search.iterations, search.iterations + 1
        search.finished = method.pivot() != PAUSED
        search.iterations += 1
        work[method.cut.state[STAGES]] += UNLIMITED - method.budget[WORK]
        pivots[method.cut.state[STAGES]] += 1
    assert max(pivots.values()) > 50
    assert max(work.values()) <= 2 * m * n


def test_a_stage_with_no_arc_to_take_proves_that_there_is_no_plan():
    document = transportation(np.random.default_rng(0), 12, 12)
    document["cost"][2:, :6] = np.inf
    method = DualStages(standard(document), None)
    *_, search = trees(method)
    assert search.iterations > 0
    assert is_within_a_stage(method)
    explanation = run(document, algorithm="dual_stages").explanation
    assert (explanation["sources"], explanation["destinations"]) == ([0, 1], [0, 1, 2, 3, 4, 5])
