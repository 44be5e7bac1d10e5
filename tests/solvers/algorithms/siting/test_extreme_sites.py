"""Choosing sites beside huge costs, and beside a profit without end."""

import numpy as np
import pytest

from solvers.engine import driver
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.checks import run
from tests.support.mixed_fields import RANDOM, SITING


def plants(kind, digits):
    rng, m, n = np.random.default_rng(0), 10, 14
    distance = np.linalg.norm(rng.random((m, 1, 2)) - rng.random((1, n, 2)), axis=2)
    document = {
        "kind": kind,
        "cost": (10 * distance).round(digits),
        "opening_cost": rng.uniform(60, 120, m).round(digits),
        "demand": rng.integers(5, 30, n).tolist(),
        "supply": rng.integers(50, 110, m).tolist(),
        "min_open": 4,
        "max_open": 4,
    }
    if kind == RANDOM:
        laws = [{"distribution": "normal", "mean": mean, "std": 3} for mean in document["demand"]]
        document |= {"demand": laws, "shortage_cost": 30}
    return document


@pytest.mark.parametrize("large", [2e9, 2e11, 1e12])
@pytest.mark.parametrize("digits", [0, 2, 12])
@pytest.mark.parametrize("kind", SITING)
def test_a_cost_that_every_plan_pays_changes_no_choice(kind, digits, large):
    document = plants(kind, digits)
    plain = run(document)
    result = run(document | {"opening_cost": document["opening_cost"] + large})
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.objective - 4 * large == pytest.approx(plain.objective, abs=0.002)
    assert result.lower_bound - 4 * large <= plain.objective + 0.002


SALVAGE = {
    "kind": RANDOM,
    "sources": ["Pit", "Well", "Mill"],
    "supply": [None, None, 20],
    "cost": [[1, None], [1, None], [4, 2]],
    "demand": [5, 6],
    "surplus_cost": [-3, 0],
    "service_level": [None, 0.9],
    "shortage_cost": 10,
    "opening_cost": [1, 1e6, 7],
    "max_open": 1,
}


@pytest.mark.parametrize("more", [{}, {"gain": [[1, 1], [2, 1], [1, 1]]}, {"pack_size": 1}])
def test_an_endless_profit_counts_only_if_its_source_can_open(more):
    document = SALVAGE | more
    result = run(document)
    assert (result.status, result.objective) == ("optimal", pytest.approx(7 + 20 + 12))
    report = audit(read_problem(document), result.to_dict())
    assert not report.faults
    assert "'max_open'" in report.unchecked[0]

    assert run(document | {"max_open": 2}).status == "unbounded"
    assert run(document | {"supply": [None, None, 5]}).status == "infeasible"
    reaching = run(document | {"cost": [[1, None], [1, 9], [4, 2]]})
    assert (reaching.status, reaching.explanation["sources"]) == ("unbounded", ["Well"])


def test_an_endless_profit_that_is_still_in_doubt_gives_no_verdict_and_no_bound(monkeypatch):
    monkeypatch.setattr(driver, "FOLLOW_UP_SECONDS", 0.0)
    result = run(
        SALVAGE | {"service_level": [0.9, 0.9], "supply": [None, None, 1e3]}, time_limit=1e-9
    )
    assert result.status in ("feasible", "unknown")
    assert result.lower_bound is None
