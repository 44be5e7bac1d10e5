import math

import numpy as np
import pytest

from benchmarks.dual_start import TABLE_I, TABLE_III, measure
from benchmarks.workloads import min_cost_flow
from solvers.algorithms.network_dual.dual_simplex import DualSimplex
from solvers.algorithms.network_dual.start import ADVANCED, FORWARD
from solvers.verify.kinds import verifier_for
from tests.solvers.algorithms.network_dual.stepping import (
    check_basis,
    is_dual_feasible,
    standard,
    transportation,
    tree_arcs,
    trees,
)
from tests.support.checks import run


def labels_by_the_paper(supply, arcs, rule):
    """Steps 1 to 4 of Hultz, Klingman and Russell, with every label worked out afresh."""
    w = {int(np.argmax(supply > 0)): 0.0}

    def stock(node):
        others = [i if j == node else j for i, j, _ in arcs if node in (i, j)]
        return -supply[node] - sum(supply[other] for other in others if other not in w)

    while len(w) < len(supply):
        forward = [(w[i] + cost, j) for i, j, cost in arcs if i in w and j not in w]
        reverse = [(w[j] - cost, i) for i, j, cost in arcs if j in w and i not in w]
        (w_f, f), (w_r, r) = min(forward, default=(0, None)), max(reverse, default=(0, None))
        both = forward and reverse and rule == ADVANCED
        goes_forward = w_f * stock(f) >= w_r * stock(r) if both else forward
        w |= {f: w_f} if goes_forward else {r: w_r}
    return np.array([w[node] for node in range(len(supply))])


@pytest.mark.parametrize("seed", range(10))
def test_the_start_is_the_papers(seed):
    rng = np.random.default_rng(seed)
    document = min_cost_flow(rng, 25, 3)
    arcs = document["arcs"]
    arcs["cost"] = rng.random(len(arcs["cost"]))
    listed = list(zip(arcs["tail"], arcs["head"], arcs["cost"], strict=True))
    labels = {}
    for rule in (ADVANCED, FORWARD):
        method = DualSimplex(standard(document), None, rule)
        labels[rule] = -next(trees(method)).prices()
        assert labels[rule] == pytest.approx(labels_by_the_paper(document["supply"], listed, rule))
        assert len(tree_arcs(method)) == 24
        assert is_dual_feasible(method)
    assert labels[ADVANCED] != pytest.approx(labels[FORWARD])


@pytest.mark.parametrize("seed", range(4))
def test_every_basis_is_dual_feasible_and_the_bound_never_falls(seed):
    rng = np.random.default_rng(seed)
    document = min_cost_flow(rng, 40, 12)
    document["arcs"]["cost"] -= 2000 * (seed % 2)
    method = DualSimplex(standard(document), None)
    verifier, bounds = verifier_for(method.form.problem), []
    for search in trees(method):
        check_basis(method)
        assert is_dual_feasible(method)
        bounds.append(verifier.bound(search.prices()).value)
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] == run(document, algorithm="network_simplex").objective


@pytest.mark.parametrize(("lanes", "pivots"), [(10, 1), (200, 4)])
def test_one_pivot_fills_many_arcs(lanes, pivots):
    cost = np.random.default_rng(0).permutation(lanes + 5) + 1
    arcs = {"tail": 0 * cost, "head": 0 * cost + 1, "cost": cost, "capacity": 0 * cost + 1}
    document = {"kind": "min_cost_flow", "supply": [lanes, -lanes], "arcs": arcs}
    result = run(document, algorithm="dual_simplex")
    assert (result.objective, result.iterations) == (math.comb(lanes + 1, 2), pivots)


def test_capacities_and_shortages_in_a_dense_tableau():
    rng = np.random.default_rng(0)
    document = transportation(rng, 40, 50)
    document |= {"capacity": rng.integers(0, 3, (40, 50)), "shortage_cost": 25}
    dual, primal = (run(document, algorithm=each) for each in ("dual_simplex", "network_simplex"))
    assert (dual.status, dual.objective) == ("optimal", primal.objective)
    assert dual.costs["shortage"] > 0


def test_a_balanced_tableau_starts_as_the_same_network_does():
    tableau = transportation(np.random.default_rng(0), 12, 15, highest=10**6)
    source, destination = np.divmod(np.arange(12 * 15), 15)
    arcs = {"tail": source, "head": 12 + destination, "cost": tableau["cost"].ravel()}
    supply = np.concatenate((tableau["supply"], -tableau["demand"]))
    starts = []
    for document in (tableau, {"kind": "min_cost_flow", "supply": supply, "arcs": arcs}):
        method = DualSimplex(standard(document), None)
        next(trees(method))
        starts.append(tree_arcs(method))
    assert np.array_equal(*starts)


def test_the_advanced_start_saves_pivots_on_the_papers_sizes():
    for size in (TABLE_I[0], TABLE_I[10], TABLE_I[15], TABLE_III[1]):
        pivots, _ = measure(size, seeds=3)
        assert pivots["advanced"] < 0.86 * pivots["plain"]
