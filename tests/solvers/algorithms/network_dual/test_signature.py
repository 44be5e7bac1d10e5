import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from solvers.algorithms.network_dual.signature import Signature
from tests.solvers.algorithms.network_dual.stepping import (
    check_basis,
    is_dual_feasible,
    is_within_a_stage,
    standard,
    trees,
)
from tests.support.checks import check_solved, run
from tests.support.pages import run_page


def assignment(cost):
    return {"kind": "assignment", "cost": np.asarray(cost, float)}


def solve_and_check(cost):
    try:
        expected = "optimal", cost[linear_sum_assignment(cost)].sum()
    except ValueError:
        expected = "infeasible", None
    document = {"kind": "assignment", "cost": np.where(np.isinf(cost), None, cost).tolist()}
    result = run(document, algorithm="signature")
    check_solved(document, result, *expected)
    return result


@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 10, 25, 80])
def test_balinskis_instance_takes_exactly_the_bound(n):
    left = n - np.arange(1.0, n + 1)
    assert solve_and_check(np.outer(left, left)).iterations == (n - 1) * (n - 2) // 2


def test_no_square_problem_takes_more_than_the_bound():
    statuses, reached = set(), 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 10))
        ties, fractions = rng.integers(0, 3, (n, n)), rng.normal(size=(n, n))
        products = np.outer(rng.permutation(n), rng.permutation(n))
        cost = [ties, fractions, products, products + ties][seed % 4].astype(float)
        cost[rng.random((n, n)) < rng.choice([0, 0.2, 0.6])] = np.inf
        result, bound = solve_and_check(cost), (n - 1) * (n - 2) // 2
        assert result.iterations <= bound, seed
        statuses.add(result.status)
        reached += result.iterations == bound > 1
    assert statuses == {"optimal", "infeasible"}
    assert reached


@pytest.mark.parametrize("shape", [(30, 7), (7, 30), (41, 40), (40, 40)])
@pytest.mark.parametrize("closed", [0, 0.5, 0.9])
def test_rectangular_problems_and_closed_pairs(shape, closed):
    rng = np.random.default_rng(1)
    solve_and_check(np.where(rng.random(shape) < closed, np.inf, rng.normal(size=shape)))


def test_a_matching_that_needs_an_artificial_arc_proves_that_there_is_none():
    # Every column has a row, and the first tree already has the wanted signature.
    result = solve_and_check(np.array([[1, 2], [np.inf, np.inf]]))
    assert (result.iterations, result.explanation["shortfall"]) == (0, 1)
    assert result.explanation["message"].startswith("Row 1 can take no column. In all, 1 must")


def test_the_trees_are_strong_and_dual_feasible_only_between_stages():
    n, left_the_dual_region = 25, False
    method = Signature(standard(assignment(np.random.default_rng(0).random((n, n)))))
    levels = []
    for _ in trees(method):
        check_basis(method)
        tree, sent = method.basis.tree, method.basis.sent
        children = np.bincount(tree.parent, minlength=n)[:n]
        assert np.array_equal(sent[:n] > 0, children == 0)
        assert (sent[:n][children >= 2] <= -1).all()
        levels.append(int((children == 0).sum()))
        assert is_within_a_stage(method) or is_dual_feasible(method)
        left_the_dual_region |= not is_dual_feasible(method)
    assert left_the_dual_region
    assert levels == sorted(levels, reverse=True)
    assert levels[0] > levels[-1] == 1


def test_an_earlier_answer_is_of_no_use_and_the_result_says_so():
    document = assignment([[4, 1], [2, 7]])
    again = run(document, start=run(document), algorithm="signature")
    assert [warning.code for warning in again.warnings] == ["cold_start"]


def test_the_example_in_the_docs(tmp_path):
    run_page("docs/dual-methods.md", tmp_path)
