"""The engine: its invariants, added arcs, and its independence of how the work is divided."""

import numpy as np
import pytest

from benchmarks.workloads import assignment, min_cost_flow
from solvers.algorithms.network_simplex import simplex as engine
from solvers.algorithms.network_simplex.flow_network import FlowNetwork
from solvers.algorithms.network_simplex.simplex import Simplex
from solvers.model.validation import read_problem
from solvers.primitives.budget import ITERATIONS, LIMIT, UNLIMITED, new_budget
from tests.support.oracle import optimum
from tests.support.problems import random_problem
from tests.support.trees import is_threaded


def form_of(document):
    return FlowNetwork(read_problem(document))


def run(simplex, work=UNLIMITED, pivots=UNLIMITED):
    """Returns the number of pivots."""
    budget = new_budget(work)
    budget[LIMIT] = pivots
    simplex.run(budget)
    return budget[ITERATIONS]


def is_strongly_feasible(basis):
    """Every node can send something to its parent, and no flow is out of its limits."""
    return (basis.residual_up[:-1] > 0).all() and (basis.residual_down[:-1] >= 0).all()


@pytest.mark.parametrize("kind", ["transportation", "assignment", "min_cost_flow"])
def test_the_tree_stays_threaded_and_strongly_feasible_from_any_start(kind, monkeypatch):
    monkeypatch.setattr(engine, "CACHED_NODES", 5)
    monkeypatch.setattr(engine, "RENUMBERING_INTERVAL", 3)
    for seed in range(40):
        form, rng = form_of(random_problem(kind, seed, 9)), np.random.default_rng(seed)
        simplex, count = Simplex(form.supply, form.arcs, form.tolerance), len(form.arcs.cost)
        if seed % 2:
            flow = np.minimum(rng.integers(0, 3, count), form.arcs.capacity)
            simplex.start_from(np.arange(count), flow, rng.normal(0, 5, len(form.supply)), 1.0)
        while not simplex.finished:
            run(simplex, pivots=1)
            assert is_threaded(simplex.basis.tree), seed
            assert is_strongly_feasible(simplex.basis), seed


def test_added_arcs_go_on_from_the_same_tree():
    document = min_cost_flow(np.random.default_rng(0), 100, 8)
    form = form_of(document)
    cold = run(Simplex(form.supply, form.arcs))
    grown = Simplex(form.supply, form.arcs.part(slice(700)))
    run(grown)
    grown.add_arcs(form.arcs.part(slice(700, None)))
    warm = run(grown)
    assert grown.flows() @ form.arcs.cost == round(optimum(document)[1])
    assert 0 < warm < cold / 2


def test_the_path_does_not_depend_on_the_slices_of_work(monkeypatch):
    monkeypatch.setattr(engine, "CACHED_NODES", 5)
    form = form_of(assignment(np.random.default_rng(0), 60, "few"))
    ends = []
    for work in (1, 777, UNLIMITED):
        simplex, pivots = Simplex(form.supply, form.arcs), 0
        while not simplex.finished:
            pivots += run(simplex, work)
        ends.append((pivots, simplex.flows().tolist()))
    assert ends[0] == ends[1] == ends[2]
