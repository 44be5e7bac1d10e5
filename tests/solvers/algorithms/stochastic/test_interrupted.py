"""The plan of Qi's section 10."""

import itertools

import numpy as np
import pytest

from benchmarks.workloads import stochastic
from solvers.algorithms.stochastic import dual_forest, interrupted
from solvers.model.standard_form import StandardForm
from solvers.model.validation import read_problem
from solvers.verify.figures import figures
from solvers.verify.kinds import verifier_for
from tests.solvers.algorithms.stochastic.laws import demand
from tests.solvers.algorithms.stochastic.problems import tie_ridden, with_matrix
from tests.support.checks import run
from tests.support.oracle import optimum

UNHURRIED = 60.0


def stopped(document, iterations):
    problem = read_problem(document)
    search = dual_forest.begin(problem, None)
    search.advance(10**9, iterations)
    return search, search.forest.amount[problem.shape[0] :], verifier_for(problem)


def figures_of(verifier, plan):
    problem = verifier.problem
    return figures(problem, StandardForm(problem).user_flows(verifier.value(plan).plan))


def shipping_cost(document, wanted):
    """The least cost of exactly these deliveries, or None."""
    fields = {key: document[key] for key in ("supply", "cost")}
    return optimum({"kind": "transportation", "demand": wanted, **fields})[1]


def test_deliveries_that_can_be_made_are_made_exactly_and_at_the_least_cost():
    possible = 0
    for seed in range(400):
        document = with_matrix(tie_ridden(seed), np.inf)
        search, wanted, verifier = stopped(document, seed % 2)
        if not search.finished and (cost := shipping_cost(document, wanted)) is not None:
            found = figures_of(verifier, search.plan(UNHURRIED))
            assert found["destinations"]["delivered"] == pytest.approx(wanted, abs=1e-9), seed
            assert found["costs"]["shipping"] == pytest.approx(cost, abs=1e-7), seed
            possible += 1
    assert possible > 30


def test_that_holds_too_where_the_routes_are_taken_in_a_few_at_a_time():
    document = stochastic(np.random.default_rng(0), 30, 200, "normal")
    _, wanted, _ = stopped(document, 0)
    document["supply"] = document["supply"] * (1.02 * wanted.sum() / document["supply"].sum())
    search, wanted, verifier = stopped(document, 1)
    assert not search.finished
    found = figures_of(verifier, search.plan(UNHURRIED))
    assert found["costs"]["shipping"] == pytest.approx(shipping_cost(document, wanted))


def test_a_shortage_in_one_region_takes_nothing_from_another():
    document = {
        "kind": "stochastic_transportation",
        "supply": [2, 10],
        "cost": [[1, None], [None, 1]],
        "demand": [demand("uniform", low=0, high=100), demand("uniform", low=0, high=10)],
        "shortage_cost": 10,
    }
    result = run(document, algorithm="dual_forest", iteration_limit=0)
    assert result.destinations["delivered"] == pytest.approx([2, 9])


def test_with_no_time_there_is_still_a_plan_and_time_improves_it():
    search, _, verifier = stopped(stochastic(np.random.default_rng(0), 40, 400, "normal"), 3)
    hurried, unhurried = (verifier.value(search.plan(seconds)) for seconds in (0, UNHURRIED))
    assert hurried.plan.amount.sum() > 0
    assert unhurried.value < hurried.value


def test_a_simplex_run_that_is_cut_short_goes_on_at_the_next_call(monkeypatch):
    """On this clock, each call has time for one small slice."""
    ticks = itertools.count()
    monkeypatch.setattr(interrupted, "solving_clock", lambda: next(ticks))
    monkeypatch.setattr(interrupted, "_SLICE", 20_000)
    document = stochastic(np.random.default_rng(0), 40, 400, "normal")
    search, _, verifier = stopped(document, 3)
    values = [verifier.value(search.plan(3)).value for _ in range(60)]
    unhurried = verifier.value(stopped(document, 3)[0].plan(10**9)).value
    assert values[0] > 1.001 * unhurried
    assert min(values) <= unhurried * (1 + 1e-9)
