"""Random chains of each sort, against a model that is written separately."""

import json
import os

import numpy as np
import pytest

import haulage
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.chains import is_smooth, optimum, random_chain
from tests.support.checks import FAULT_WARNINGS, Recorder, check_tightening, run

SEEDS = int(os.environ.get("PROPERTY_SEEDS", 40))
ROWS = ("tableau", "network", "shared", "choices")


def chain_of(row, seed):
    return random_chain(np.random.default_rng([seed, ROWS.index(row)]), row)


def check(chain, result, status, value):
    """The result passes the verifier, and says nothing that the separate model denies."""
    assert not FAULT_WARNINGS & {warning.code for warning in result.warnings}, result.warnings
    report = audit(read_problem(chain), json.loads(json.dumps(result.to_dict())))
    assert report.faults == []
    if result.stop_reason == "finished":
        assert result.status == status
    if status == "optimal":
        slack = 1e-8 * abs(value) + (2e-4 if is_smooth(chain) else 1e-5)
        assert result.lower_bound is None or result.lower_bound <= value + slack
        assert result.upper_bound is None or result.upper_bound >= value - slack
    if result.objective is not None:
        costs = dict(result.costs)
        total = (
            costs.pop("revenue") - sum(costs.values())
            if "revenue" in costs
            else sum(costs.values())
        )
        assert result.objective == pytest.approx(total, abs=1e-8)


@pytest.mark.parametrize("row", ROWS)
def test_each_sort_of_chain_has_the_separate_models_answer(row, subtests):
    methods = set()
    for seed in range(SEEDS):
        with subtests.test(seed=seed):
            chain = chain_of(row, seed)
            result = run(chain)
            check(chain, result, *optimum(chain, enumerate_up_to=3))
            assert result.stop_reason == "finished"
            assert result.proof == "prices" or row in ("tableau", "choices")
            if result.status == "infeasible" and "shortfall" in result.explanation:
                assert result.explanation["shortages"] or result.explanation["unmet_lower"]
            methods.add(result.method)
    assert ("highs" in methods) == (row in ("shared", "choices"))
    assert ("site_search" in methods) == (row == "tableau") or row == "choices"


@pytest.mark.parametrize("row", ROWS)
def test_a_stopped_chain_is_sound_and_resumes(row, subtests):
    for seed in range(SEEDS // 4):
        with subtests.test(seed=seed):
            chain = chain_of(row, seed)
            expected, watcher = optimum(chain), Recorder()
            stopped = run(chain, iteration_limit=3 * seed % 40)
            check(chain, stopped, *expected)
            assert stopped.iterations <= 3 * seed % 40
            resumed = run(chain, stopped, watcher)
            check(chain, resumed, *expected)
            check_tightening([stopped, *watcher.points])
            for incumbent in watcher.incumbents:
                check(chain, incumbent(), *expected)


@pytest.mark.parametrize("row", ROWS)
def test_a_saved_result_starts_a_changed_chain(row, subtests):
    for seed in range(SEEDS // 8):
        with subtests.test(seed=seed):
            chain = chain_of(row, seed)
            earlier = json.loads(json.dumps(haulage.solve(chain).to_dict()))
            for demand in (d for d in chain["demands"] if not isinstance(d["amount"], dict)):
                demand["amount"] *= 0.75 if seed % 2 else 1.25
            result = haulage.solve(chain, warm_start=earlier)
            check(chain, result._solved, *optimum(chain))
