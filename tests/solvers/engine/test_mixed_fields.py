"""The planners' fields, mixed at random. Set PROPERTY_SEEDS for a longer run."""

import os

import numpy as np
import pytest

from solvers.algorithms.multiscale import search
from solvers.engine import auto
from solvers.engine.registry import algorithms_for
from solvers.model import locations
from solvers.model.kinds import RANDOM, TABLEAU_KINDS
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from solvers.verify.figures import objective_of
from tests.support.checks import FAULT_WARNINGS, run
from tests.support.mixed_fields import mixed_problem, optimum

SEEDS = int(os.environ.get("PROPERTY_SEEDS", 40))


def check(document, result, status, value):
    assert not FAULT_WARNINGS & {warning.code for warning in result.warnings}
    assert audit(read_problem(document), result.to_dict()).faults == []
    assert result.status in (status, "unknown", *["feasible"] * (status == "optimal"))
    if status != "optimal":
        return
    slack = 1e-8 * max(abs(value), 10)  # The oracle's own precision.
    assert result.lower_bound is None or result.lower_bound <= value + slack
    assert result.upper_bound is None or result.upper_bound >= value - slack
    if result.objective is not None:
        assert objective_of(result.costs) == pytest.approx(result.objective, rel=1e-11, abs=1e-10)
        caused = sum(result.costs.get(part, 0) for part in ("shipping", "source", "opening"))
        assert result.sources["cost"].sum() == pytest.approx(caused, rel=1e-11, abs=1e-10)
    elif document["kind"] == RANDOM:
        assert "service_level" in document


def check_every_algorithm(document, algorithms=None):
    status, value = optimum(document)
    for algorithm in algorithms or algorithms_for(read_problem(document)):
        result = run(document, algorithm=algorithm)
        check(document, result, status, value)
        if (algorithm, document["kind"]) != ("piecewise", "single_source"):  # A heuristic.
            assert result.status == status, algorithm
        for limit in (0, 2):
            stopped = run(document, algorithm=algorithm, iteration_limit=limit)
            check(document, stopped, status, value)
        resumed = run(document, start=stopped)
        check(document, resumed, status, value)
        assert resumed.status == status


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", TABLEAU_KINDS)
def test_agrees_with_a_separate_model_to_the_end_stopped_early_and_resumed(kind, seed):
    check_every_algorithm(mixed_problem(np.random.default_rng(seed), kind))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_so_does_the_proximal_method(seed, monkeypatch):
    monkeypatch.setattr(auto, "FEW_PLACES", 0)
    rng = np.random.default_rng([1, seed])
    check_every_algorithm(mixed_problem(rng, RANDOM, shape=(4, 8)))


@pytest.mark.parametrize("seed", range(SEEDS // 8))
def test_so_does_it_at_a_size_where_it_is_chosen(seed):
    document = mixed_problem(np.random.default_rng([3, seed]), RANDOM, shape=(140, 12))
    check_every_algorithm(document, ["auto"])


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", [kind for kind in TABLEAU_KINDS if kind != "single_source"])
def test_so_do_locations_without_a_matrix(kind, seed, monkeypatch):
    monkeypatch.setattr(locations, "MOST_CELLS_HELD", 0)
    monkeypatch.setattr(search, "SMALL_COPY", 4)
    rng = np.random.default_rng([2, seed])
    shape = [None, (2, 20), (3, 40), (20, 2), (9, 18)][seed % 5]
    document = mixed_problem(rng, kind, shape=shape, by_distance=True)
    assert run(document).method == "multiscale"
    check_every_algorithm(document, ["auto"])
