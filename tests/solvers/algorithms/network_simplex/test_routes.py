"""Each route of `auto`, forced on small problems, with tame numbers and with hard ones.

Set PROPERTY_SEEDS for a longer run.
"""

import os
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from numpy.random import default_rng as rng

from solvers.algorithms.network_simplex import (
    candidate_arcs,
    candidate_routes,
    coarse,
    matrix_pricing,
    simplex,
)
from solvers.algorithms.network_simplex.candidate_arcs import CandidateArcs
from solvers.algorithms.network_simplex.candidate_routes import CandidateRoutes
from solvers.algorithms.network_simplex.network_simplex import NetworkSimplex
from solvers.algorithms.piecewise import few_sources
from solvers.algorithms.piecewise.algorithm_one import AlgorithmOne
from solvers.algorithms.piecewise.few_destinations import FewDestinations
from solvers.engine.registry import Algorithm
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.solvers.algorithms.network_simplex.hard_numbers import KINDS, as_document, tame_problem
from tests.solvers.engine.test_every_algorithm import check_case
from tests.support.checks import FAULT_WARNINGS, run

SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "36")))
ROUTES = [
    *((NetworkSimplex, kind) for kind in ("transportation", "assignment", "min_cost_flow")),
    *((CandidateArcs, kind) for kind in ("transportation", "min_cost_flow")),
    *((CandidateRoutes, kind) for kind in ("transportation", "assignment")),
    *((FewDestinations, kind) for kind in ("transportation", "assignment")),
    (few_sources.FewSources, "transportation"),
    (AlgorithmOne, "transportation"),
]


@pytest.fixture(params=ROUTES, ids=lambda each: f"{each[0].method}-{each[1]}")
def kind(request, monkeypatch):
    """A kind of problem, with `auto` held to one route that acts as it does on a large problem."""
    route, kind = request.param
    monkeypatch.setattr(Algorithm, "load", lambda *_: route)
    for name in ("FIRST_ROUTES", "FIRST_ROUTES_OF_PAIRS", "MORE_ROUTES", "SMALL_COPY"):
        monkeypatch.setattr(candidate_routes, name, 1)
    monkeypatch.setattr(coarse, "LEAST_GROUPS", 1)
    monkeypatch.setattr(coarse, "ALIKE", 0.6)
    monkeypatch.setattr(matrix_pricing, "LEAST_LANES", 3)
    monkeypatch.setattr(simplex, "CACHED_NODES", 8)
    monkeypatch.setattr(simplex, "RENUMBERING_INTERVAL", 4)
    monkeypatch.setattr(simplex, "CLUSTERS_PAY", 0.1)
    monkeypatch.setattr(candidate_arcs, "FIRST_ARCS", 0.7)
    monkeypatch.setattr(candidate_arcs, "THIN_ARCS", 1.5)
    monkeypatch.setattr(few_sources, "LEAST_USERS_A_SOURCE", 0.15)
    return kind


@cache
def case(kind, seed):
    return tame_problem(kind, seed, size=(5, 9, 24)[seed % 3])


def test_agrees_with_highs_to_the_end_stopped_early_and_resumed(kind):
    for seed in SEEDS:
        problem, *expected = case(kind, seed)
        try:
            check_case("auto", kind, as_document(problem), expected)
        except Exception as failure:
            failure.add_note(f"seed {seed}")
            raise


def _size(problem):
    """A value beside which rounding is judged, where the optimum is near 0."""
    cost = np.abs(problem["cost"])
    return max(cost.max(where=cost < np.inf, initial=0), 1.0)


def faults_of(document, result, status, value, cost_size):
    faults = [each.code for each in result.warnings if each.code in FAULT_WARNINGS]
    faults += audit(read_problem(document), result.to_dict()).faults
    if result.status != status:
        faults.append(f"{result.status}, not {status}")
    elif value is not None:
        exact = isinstance(value, Fraction) and abs(value) < 2**53
        if abs(result.objective - value) > (0 if exact else 1e-8 * max(abs(value), cost_size)):
            faults.append(f"{result.objective!r}, not {value}")
    return faults


@pytest.mark.parametrize("harden", KINDS)
def test_hard_numbers_give_the_known_optimum(kind, harden):
    faults = {}
    for seed in SEEDS:
        problem, status, value = case(kind, seed)
        if hard := harden(problem, value, rng(seed)):
            document = as_document(hard[0])
            size = value is not None and harden(problem, _size(problem), rng(seed))[1]
            cold = run(document)
            warm = run(document, start=run(document, iteration_limit=cold.iterations // 2))
            for name, result in (("cold", cold), ("warm", warm)):
                if found := faults_of(document, result, status, hard[1], size):
                    faults[seed, name] = found
    assert faults == {}
