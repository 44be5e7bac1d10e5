"""The guesses, and the exact finish. Set PROPERTY_SEEDS for a longer run."""

import os

import numpy as np
import pytest

from benchmarks.peers import clarabel
from benchmarks.workloads import COSTS, stochastic
from solvers.algorithms.stochastic import guided_forest
from solvers.algorithms.stochastic.guess import Guess
from solvers.algorithms.stochastic.model import model_of
from solvers.algorithms.stochastic.routes import routes_of, shortlist
from solvers.engine import auto
from solvers.model.validation import read_problem
from solvers.primitives.budget import new_budget
from solvers.verify.kinds import verifier_for
from tests.solvers.algorithms.stochastic.problems import proved, tie_ridden, with_matrix
from tests.support.checks import check_sound, run

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "250"))


def workload(distribution="normal", m=20, n=300, costs=None):
    rng = np.random.default_rng(0)
    document = stochastic(rng, m, n, distribution)
    if costs:
        cost = COSTS[costs](rng, m, n)
        document["cost"] = cost * (50 / cost.max())
    return document


def is_forest(result):
    m, n = result.shape
    part = list(range(m + n))
    for source, destination in zip(
        result.flows["source"], result.flows["destination"], strict=True
    ):
        one, other = part[source], part[m + destination]
        if one == other:
            return False
        part = [one if each == other else each for each in part]
    return True


@pytest.mark.parametrize("budget", [guided_forest.ALLOWANCE, 20])
def test_guesses_lead_to_the_optimum_of_any_problem(monkeypatch, budget):
    """A small budget makes it go on from Newton's guess to the linear pieces."""
    monkeypatch.setattr(auto, "FEW_PLACES", 0)
    monkeypatch.setattr(guided_forest, "ALLOWANCE", budget)
    for seed in range(SEEDS if budget > 20 else SEEDS // 4):
        problem = tie_ridden(seed, size=12, spread=4 * (seed % 3 == 0))
        value, result = proved(run(problem, algorithm="dual_forest")), run(problem)
        assert proved(result) == pytest.approx(value, rel=1e-8, abs=1e-8), seed
        assert is_forest(result)
        stopped = run(problem, iteration_limit=result.iterations // 2)
        check_sound(problem, stopped, "optimal", value)
        assert proved(run(problem, start=stopped)) == pytest.approx(value, rel=1e-8, abs=1e-8)


def test_it_agrees_with_clarabel():
    document = workload("uniform")
    result = run(document)
    assert result.method == "guided_dual_forest"
    assert proved(result) == pytest.approx(clarabel(document)(), rel=1e-7)


@pytest.mark.parametrize("costs", [None, *COSTS])
@pytest.mark.parametrize(
    ("distribution", "m", "n"), [("normal", 20, 300), ("empirical", 90, 90), ("uniform", 300, 20)]
)
def test_it_ends_on_an_optimal_forest_whatever_the_shape(costs, distribution, m, n):
    result = run(workload(distribution, m, n, costs))
    proved(result)
    assert is_forest(result)


@pytest.mark.parametrize("distribution", ["normal", "empirical"])
def test_newtons_guess_is_nearly_optimal(distribution):
    document = workload(distribution)
    problem = read_problem(document)
    guess = Guess(model_of(problem), np.zeros(problem.shape[0]), new_budget())
    assert len(list(guess.steps())) < 60
    bound = verifier_for(problem).bound(-guess.dual).value
    assert bound == pytest.approx(proved(run(document)), rel=1e-4)


def test_a_warm_start_after_a_small_change_takes_few_iterations():
    document = workload()
    first = run(document)
    document["supply"] = document["supply"] * np.where(np.arange(20) == 3, 1.02, 1)
    cold, warm = run(document), run(document, start=first)
    assert proved(warm) == pytest.approx(proved(cold), rel=1e-12)
    assert warm.iterations <= cold.iterations / 3


@pytest.mark.parametrize("costs", [None, "equal"])
def test_the_path_does_not_depend_on_the_slices(monkeypatch, costs):
    monkeypatch.setattr(guided_forest, "ALLOWANCE", 500)
    problem = read_problem(workload(costs=costs))
    whole, sliced = auto.begin(problem, None), auto.begin(problem, None)
    whole.advance(10**12, 10**9)
    while not sliced.finished:
        verifier_for(problem).value(sliced.plan(0))
        sliced.advance(20_000, 10**9)
    assert sliced.iterations == whole.iterations
    assert np.array_equal(sliced.prices(), whole.prices())


def test_a_shortlist_holds_the_cheapest_routes_under_the_bar():
    for seed in range(40):
        document, rng = tie_ridden(seed, size=150), np.random.default_rng(seed)
        problem = read_problem(document)
        dual_price, bar = (rng.integers(0, 5, count) * 1.0 for count in problem.shape)
        listed = shortlist(routes_of(problem), dual_price, bar, 3, 0.0)
        unit = with_matrix(document, np.inf)["cost"] + dual_price[:, None]
        for destination, column in enumerate(unit.T):
            own = slice(*listed.first[destination : destination + 2])
            found = np.sort(listed.cost[own] + dual_price[listed.source[own]])
            assert found == pytest.approx(np.sort(column[column <= bar[destination]])[:3])
