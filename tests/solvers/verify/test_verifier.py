"""The verifier gives only true bounds, and catches every false claim."""

from fractions import Fraction

import numpy as np
import pytest

from solvers.model.kinds import NETWORK_KINDS, TABLEAU_KINDS
from solvers.model.problem import Plan
from solvers.model.standard_form import StandardForm
from solvers.model.validation import read_problem
from solvers.model.verdicts import Infeasible, Unbounded
from solvers.verify.audit import audit
from solvers.verify.best import Best
from solvers.verify.explain import explain
from solvers.verify.kinds import verifier_for
from solvers.verify.sums import dot
from tests.support.cases import CASES
from tests.support.checks import run
from tests.support.oracle import open_routes, optimum, per_destination, shape_of
from tests.support.problems import random_problem


@pytest.mark.parametrize("kind", (*TABLEAU_KINDS, *NETWORK_KINDS))
def test_any_prices_give_a_true_bound_and_prove_nothing_false(kind):
    rng = np.random.default_rng(0)
    for seed in range(120):
        document = random_problem(kind, seed)
        status, value = optimum(document)
        form = StandardForm(read_problem(document))
        for scale in (0, 1, 30):
            prices = rng.normal(size=form.problem.shape[0]) * scale
            bound = verifier_for(form.problem).bound(prices).value
            if status == "optimal":
                assert bound <= form.sign * value + 1e-7, document
                assert explain(form, Infeasible(prices)) is None, document
            if status == "unbounded":
                assert bound == -np.inf, document


def test_the_tableau_bound_is_the_documented_formula():
    rng = np.random.default_rng(1)
    for seed in range(150):
        document = random_problem("generalized_transportation", seed)
        if optimum(document)[0] != "optimal":
            continue
        prices = -rng.integers(0, 5, shape_of(document)[0]).astype(float)
        expected = prices @ document["supply"]
        for j, need in enumerate(document["demand"]):
            offers = [
                ((cost - usage * prices[i]) / gain, capacity * gain)
                for (i, to), (cost, capacity, usage, gain) in open_routes(document).items()
                if to == j
            ]
            if "shortage_cost" in document:
                offers.append((per_destination(document, "shortage_cost")[j], np.inf))
            for unit, room in sorted(offers):
                expected += unit * min(room, need)
                need -= min(room, need)
        bound = verifier_for(read_problem(document)).bound(prices)
        assert bound.value == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_sums_survive_cancellation():
    left, right = np.array([3e15 + 1, -3e15, 7.0]), np.array([1e9 + 7, 1e9 + 7, 3.0])
    assert dot((left, right)).value == sum(
        Fraction(a) * Fraction(b) for a, b in zip(left, right, strict=True)
    )


def best_of(document, routes, prices):
    plan = Plan(np.array(routes), np.ones(len(routes)))
    return Best(verifier_for(read_problem(document))).with_plan(plan).with_prices(np.array(prices))


def test_huge_prices_do_not_pass_off_a_worse_plan_as_optimal():
    best = best_of(CASES["big-m"][0], [0, 4, 8], [-1e14] * 3)
    assert not best.optimal
    assert best.lower <= 0.006


def test_whole_numbers_must_meet_exactly():
    document = {"kind": "assignment", "cost": [[10**12, 10**12], [10**12, 10**12 + 1]]}
    assert not best_of(document, [0, 3], [0.0, 0.0]).optimal
    assert best_of(document, [1, 2], [0.0, 0.0]).optimal


def test_a_cycle_that_has_a_limit_or_costs_money_proves_nothing():
    ray = Unbounded(Plan(np.arange(2), np.ones(2)))
    document = CASES["unbounded"][0]
    assert explain(StandardForm(read_problem(document)), ray)
    for change in ({"capacity": 9}, {"cost": -1}):
        arcs = [document["arcs"][0], document["arcs"][1] | change]
        assert explain(StandardForm(read_problem(document | {"arcs": arcs})), ray) is None


def _shift(result, key, by):
    result[key] += by


TAMPERINGS = {
    "objective": lambda result: _shift(result, "objective", -0.01),
    "lower bound": lambda result: _shift(result, "lower_bound", 0.01),
    "upper bound": lambda result: _shift(result, "upper_bound", -0.01),
    "amount": lambda result: _shift(result["flows"][0], "amount", 0.25),
    "lost flow": lambda result: result["flows"].pop(),
    "repeated flow": lambda result: result["flows"].append(result["flows"][0]),
    "price": lambda result: [_shift(side, 0, -50) for side in result["prices"].values()],
    "no prices": lambda result: result.update(prices=None),
    "status": lambda result: result.update(status="infeasible", explanation={"message": "No."}),
}


@pytest.mark.parametrize("tampering", TAMPERINGS)
@pytest.mark.parametrize("name", ["qi", "dantzig", "fractional-costs", "gain-cycle"])
def test_the_audit_catches_a_changed_result(name, tampering):
    document = CASES[name][0]
    problem, result = read_problem(document), run(document).to_dict()
    assert audit(problem, result).faults == []
    TAMPERINGS[tampering](result)
    assert audit(problem, result).faults


def test_the_audit_says_what_only_a_search_could_check():
    document = CASES["mixed-sources"][0]
    result = run(document).to_dict()
    report = audit(read_problem(document), result)
    assert (result["proof"], report.faults, report.lower_bound) == ("search", [], 18)
    assert "search" in report.unchecked[0]
    assert audit(read_problem(document), result | {"proof": "prices"}).faults
