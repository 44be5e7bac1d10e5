"""Choosing sites with every other field, against HiGHS and against trying every open set.

Set PROPERTY_SEEDS for a longer run.
"""

import itertools
import os

import numpy as np
import pytest

from solvers.model.sites import SITE_FIELDS
from tests.solvers.engine.test_mixed_fields import check, check_every_algorithm
from tests.support.checks import Recorder, check_tightening, run
from tests.support.mixed_fields import RANDOM, SITING, mixed_problem, optimum

SEEDS = int(os.environ.get("PROPERTY_SEEDS", 24))


def held_fixed(document, is_open):
    """The problem without choices in which only these sources have a supply."""
    plain = {key: value for key, value in document.items() if key not in SITE_FIELDS}
    supply = zip(document["supply"], is_open, strict=True)
    return plain | {"supply": [each if opened else 0 for each, opened in supply]}


def best_of_every_open_set(document):
    m, sign = len(document["supply"]), -1 if "revenue" in document else 1
    opening, values = np.broadcast_to(document.get("opening_cost", 0), m), []
    for is_open in itertools.product((False, True), repeat=m):
        forced = zip(document.get("open", [None] * m), is_open, strict=True)
        if not document.get("min_open", 0) <= sum(is_open) <= document.get("max_open", m):
            continue
        if all(choice in (None, opened) for choice, opened in forced):
            result = run(held_fixed(document, is_open))
            if result.status == "unbounded":
                return "unbounded", None
            if result.status != "infeasible":
                values.append(sign * result.objective + opening @ is_open)
    return ("optimal", sign * min(values)) if values else ("infeasible", None)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", SITING)
def test_agrees_with_highs_to_the_end_stopped_early_and_resumed(kind, seed):
    document = mixed_problem(np.random.default_rng(seed), kind, sites=True)
    if "pack_size" in document or seed % 2:
        check_every_algorithm(document)
    else:
        check_every_algorithm(mixed_problem(np.random.default_rng(seed), kind, True, (6, 7)))


@pytest.mark.parametrize("seed", range(SEEDS // 4))
@pytest.mark.parametrize("kind", SITING[:2])
def test_both_bounds_tighten_on_larger_problems(kind, seed):
    document = mixed_problem(np.random.default_rng([2, seed]), kind, True, (11, 14))
    status, value = optimum(document)
    result = run(document, watcher=(recorder := Recorder()))
    check(document, result, status, value)
    assert result.status == status
    check_tightening(recorder.points)


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_smooth_demand_agrees_with_trying_every_open_set(seed):
    rng = np.random.default_rng([3, seed])
    document = mixed_problem(rng, RANDOM, True, (5, 6))
    document["demand"] = [
        {"distribution": "normal", "mean": mean, "std": mean * rng.uniform(0.1, 0.5)}
        if rng.random() < 0.7
        else {"distribution": "uniform", "low": mean / 2, "high": 2 * mean}
        for mean in rng.uniform(2, 12, 6).tolist()
    ]
    status, value = best_of_every_open_set(document)
    result = run(document)
    check(document, result, status, value)
    assert result.status == status


@pytest.mark.parametrize("seed", range(SEEDS // 2))
@pytest.mark.parametrize("kind", SITING)
def test_a_warm_start_from_other_choices_gives_no_false_bound(kind, seed):
    rng = np.random.default_rng([4, seed])
    document = mixed_problem(rng, kind, True, (4, 5))
    earlier = run(document | {"open": (rng.random(4) < 0.7).tolist()})
    status, value = optimum(document)
    check(document, run(document, start=earlier, iteration_limit=0), status, value)
    check(document, result := run(document, start=earlier), status, value)
    assert result.status == status
