"""What holds of all the dual methods. Set PROPERTY_SEEDS for a longer run."""

import os

import numpy as np
import pytest

from benchmarks.workloads import min_cost_flow
from solvers.algorithms.network_dual import costs, shortlist
from solvers.algorithms.network_dual import method as method_module
from solvers.algorithms.network_dual.basis import HORIZON, STALLED
from solvers.algorithms.network_dual.dual_simplex import DualSimplex
from solvers.algorithms.network_dual.dual_stages import DualStages
from solvers.algorithms.network_dual.method import DualSearch
from solvers.algorithms.network_dual.signature import Signature
from solvers.engine.registry import ALGORITHMS
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.solvers.algorithms.network_dual.stepping import (
    UNLIMITED,
    standard,
    transportation,
    tree_arcs,
    trees,
)
from tests.support.checks import FAULT_WARNINGS, run
from tests.support.problems import random_problem

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "60"))
NAMES = ("signature", "dual_stages", "dual_simplex")
GENERAL = {"dual_stages": DualStages, "dual_simplex": DualSimplex}


def dense_method(name, seed=0):
    rng = np.random.default_rng(seed)
    if name == "signature":
        return Signature(standard({"kind": "assignment", "cost": rng.random((40, 40)) ** 0.1}))
    document = transportation(rng, 80, 90)
    if name == "dual_simplex":
        document["capacity"] = rng.integers(0, 12, (80, 90))
    return GENERAL[name](standard(document), None)


def path(method):
    return [sorted(tree_arcs(method)) for _ in trees(method)]


@pytest.mark.parametrize("name", NAMES)
def test_the_path_is_the_same_with_and_without_a_shortlist(name, monkeypatch):
    short = dense_method(name)
    horizons = [short.cut.amounts[HORIZON] for _ in trees(short)]
    assert np.isfinite(horizons).mean() > 0.3
    paths = [path(dense_method(name, seed)) for seed in range(3)]
    monkeypatch.setattr(shortlist, "_MOST_SHARE", 0.0)
    assert [path(dense_method(name, seed)) for seed in range(3)] == paths


@pytest.mark.parametrize("name", NAMES)
def test_the_smallest_slices_of_work_lead_the_same_way(name, monkeypatch):
    whole = dense_method(name)
    at_once = DualSearch(whole)
    at_once.advance(UNLIMITED, UNLIMITED)
    monkeypatch.setattr(method_module, "_WORK_AT_ONCE", 0)
    sliced = dense_method(name)
    search, calls = DualSearch(sliced), 0
    assert search.prices() is None
    while not search.finished:
        search.advance(1, UNLIMITED)
        calls += 1
    assert calls > 3 * search.iterations
    assert search.iterations == at_once.iterations
    assert np.array_equal(tree_arcs(sliced), tree_arcs(whole))


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("patience", [0, 3])
def test_blands_rule_meets_no_basis_twice_among_unbroken_ties(name, patience, monkeypatch):
    monkeypatch.setattr(costs, "_SHARE_OF_A_UNIT", 0.0)
    longest_stall = 0
    for seed in range(8):
        document = transportation(np.random.default_rng(seed), 6, 7, highest=1 + seed % 2)
        if name == "dual_simplex":
            document["capacity"] = np.full((6, 7), 8)
        method, seen = GENERAL[name](standard(document), None), []
        for _ in trees(method):
            method.basis = method.basis._replace(patience=patience)
            seen.append((*sorted(tree_arcs(method)), *method.graph.turned))
            assert seen[-1] not in seen[:-1]
            longest_stall = max(longest_stall, method.cut.state[STALLED])
        cost = document["cost"].ravel()[method.optimum.route] @ method.optimum.amount
        assert cost == run(document, algorithm="network_simplex").objective
    assert longest_stall > patience + 5


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("cost", [0, 7, 0.1, 1e14])
def test_equal_costs_take_hardly_more_pivots_than_nearly_equal_ones(name, cost):
    equal, distinct = (
        run({"kind": "assignment", "cost": each}, algorithm=name)
        for each in (np.full((80, 80), cost), 1000 + np.random.default_rng(0).random((80, 80)))
    )
    assert equal.status == "optimal"
    assert equal.iterations <= 2 * distinct.iterations


def with_nasty_numbers(document, rng):
    """Scaled amounts, some of them off by rounding, and costs of very different sizes."""

    def change(owner, key, factor):
        if owner.get(key) is not None:
            values = np.array(owner[key], float)
            values = values * factor(values.shape)
            owner[key] = np.where(np.isnan(values), None, values).tolist()

    sizes = [[1e-9], [1e9], [1e-3, 1e14], [1, 1, 1e13], [1e-6, 1, 1e6], [0, 0.1]][rng.integers(6)]
    unit, error = rng.choice([1, 1e-7, 1 / 7, 1e10, 1e10 / 3]), rng.choice([0, 0, 1e-15, 1e-13])
    routes = document.get("routes", [document.get("arcs", document)])
    for owner in routes:
        change(owner, "cost", lambda shape: rng.choice(sizes, shape))
        for key in ("capacity", "lower"):
            change(owner, key, lambda shape: unit)
    for key in ("supply", "demand"):
        change(document, key, lambda shape: unit * (1 + error * rng.uniform(-1, 1, shape)))
    return document


@pytest.mark.parametrize("kind", ["transportation", "assignment", "min_cost_flow"])
def test_nasty_numbers_are_solved(kind):
    for seed in range(SEEDS):
        plain = random_problem(kind, seed, size=30 if seed % 5 == 4 else 7)
        had_a_plan = run(plain, algorithm="network_simplex").status != "infeasible"
        document = with_nasty_numbers(plain, np.random.default_rng(seed))
        problem, primal = read_problem(document), run(document, algorithm="network_simplex")
        for name in NAMES:
            if ALGORITHMS[name].objection(problem) is None:
                result = run(document, algorithm=name)
                assert audit(problem, result.to_dict()).faults == [], (name, seed)
                assert (result.status != "infeasible") == had_a_plan, (name, seed)
                if FAULT_WARNINGS & {each.code for each in result.warnings}:
                    # Some optima have no prices that floats can hold, whatever the method.
                    assert primal.status == result.status == "feasible", (name, seed)
                    assert result.objective == pytest.approx(primal.objective), (name, seed)


@pytest.mark.parametrize("name", NAMES)
def test_huge_costs_in_the_first_tree_do_not_hide_small_ones(name):
    rng = np.random.default_rng(0)
    small = rng.random((30, 30)) * 1e-3
    dear = (rng.random((30, 30)) < 0.5) & ~np.eye(30, dtype=bool)
    closed, huge = (
        {"kind": "assignment", "cost": np.where(dear, c, small)} for c in (np.inf, 1e17)
    )
    result = run(huge, algorithm=name)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(run(closed).objective, rel=1e-12)


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize(("short", "status"), [(1e-11, "optimal"), (1e-7, "infeasible")])
def test_totals_may_be_off_by_rounding_and_no_more(name, short, status):
    rng = np.random.default_rng(0)
    supply, demand = 10 ** rng.uniform(-9, 0, (2, 30))
    supply *= (1 - short) * demand.sum() / supply.sum()
    document = {"kind": "transportation", "supply": supply, "demand": demand}
    assert run(document | {"cost": rng.random((30, 30))}, algorithm=name).status == status


def cycle(cost):
    node = np.arange(len(cost))
    arcs = {"tail": node, "head": np.roll(node, 1), "cost": np.array(cost, float)}
    return {"kind": "min_cost_flow", "supply": np.zeros(len(cost)), "arcs": arcs}


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize(
    ("cost", "status"),
    [
        ([-1], "unbounded"),
        ([0.3, -0.1, -0.2], "optimal"),
        ([0.3, -0.1, -0.2000001], "unbounded"),
        ([1e13, -1e13 - 1], "unbounded"),
        ([-1] * 20_000 + [20_000], "optimal"),
        ([-1] * 20_000 + [19_999], "unbounded"),
    ],
)
def test_a_cycle_is_endless_just_when_it_is_negative_beyond_rounding(name, cost, status):
    assert run(cycle(cost), algorithm=name).status == status


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("changed", ["supply", "cost"])
@pytest.mark.parametrize("kind", ["transportation", "min_cost_flow"])
def test_a_warm_start_saves_most_of_the_pivots(name, changed, kind):
    rng = np.random.default_rng(0)
    if kind == "transportation":
        document = owner = transportation(rng, 100, 100, highest=10_000)
    else:
        document = min_cost_flow(rng, 1000, 8)
        owner = document["arcs"]
        if name == "dual_stages":
            del owner["capacity"]
    earlier = run(document, algorithm=name)
    assert run(document, start=earlier, algorithm=name).iterations <= earlier.iterations // 10
    if changed == "cost":
        moved = rng.uniform(-0.1, 0.1, owner["cost"].shape) * (
            rng.random(owner["cost"].shape) < 0.01
        )
        owner["cost"] = np.rint(owner["cost"] * (1 + moved))
    else:
        document["supply"][:2] += [1, -1]
    cold, warm = (run(document, start=start, algorithm=name) for start in (None, earlier))
    assert (warm.status, warm.objective, warm.warnings) == ("optimal", cold.objective, [])
    assert warm.iterations <= cold.iterations // 5


def test_prices_that_are_0_but_for_their_perturbation_give_a_bound():
    arcs = {"tail": [0, 1, 2], "head": [1, 2, 3], "cost": [0, 0, 0.1]}
    document = {"kind": "min_cost_flow", "supply": [5, 0, -5, 0], "arcs": arcs}
    stopped = run(document, algorithm="dual_simplex", iteration_limit=0)
    assert (stopped.status, stopped.lower_bound, stopped.upper_bound) == ("optimal", 0, 0)
