"""What holds of the basis between pivots."""

import numpy as np
import pytest

from solvers.engine.dual_class import refusal
from solvers.model.validation import read_problem
from tests.solvers.algorithms.generalized.bases import (
    METHODS,
    cycles,
    each_pivot,
    incidence,
    search_for,
)
from tests.solvers.algorithms.generalized.hard_problems import chains, hard_problem
from tests.support.problems import random_problem


def documents(count):
    for kind in ("generalized_flow", "generalized_transportation"):
        for seed in range(count):
            document = random_problem(kind, seed, size=10)
            problem = read_problem(document)
            if problem.cost.size and refusal(problem) is None:
                yield document


@pytest.mark.parametrize("algorithm", METHODS)
def test_every_pivot_leaves_a_basic_solution_on_one_trees(algorithm):
    cycle_lengths = set()
    for document in documents(60):
        for basis in each_pivot(search_for(document, algorithm)):
            arcs, basic = basis.arcs, basis.basic
            matrix = incidence(arcs, basis.model.nodes)
            prices = np.linalg.solve(matrix[:, basic].T, arcs.cost[basic])
            assert basis.prices == pytest.approx(prices, abs=1e-9 * np.abs(prices).max() + 1e-12)
            assert matrix @ arcs.flow == pytest.approx(basis.model.supply, abs=1e-8)
            at_limit = (arcs.flow == arcs.lower) | (arcs.flow == arcs.upper)
            assert np.delete(at_limit, basic).all()
            for cycle in cycles(basis.forest):
                assert np.prod(basis.forest.ratio[cycle]) < 1
                cycle_lengths.add(len(cycle))
            if algorithm == "dual_simplex":
                slope = arcs.state * (arcs.cost - prices @ matrix)
                assert slope.min() >= -1e-9 * (np.abs(prices).max() + 1)
            else:
                assert ((arcs.lower <= arcs.flow) & (arcs.flow <= arcs.upper)).all()
    assert cycle_lengths >= {2, 3, 4, 6}


@pytest.mark.parametrize("algorithm", METHODS)
def test_the_path_does_not_depend_on_the_slices(algorithm):
    def answer(work):
        search = search_for(hard_problem(chains, 2), algorithm)
        while not search.finished:
            search.advance(work, 10**9)
        return search.iterations, search.prices().tolist(), search.plan(0).amount.tolist()

    assert answer(1) == answer(700) == answer(10**9)


@pytest.mark.parametrize("algorithm", METHODS)
def test_recomputing_takes_out_an_error_in_the_flows_and_prices(algorithm):
    document = hard_problem(chains, 2)
    clean, spoiled = search_for(document, algorithm), search_for(document, algorithm)
    clean.advance(10**9, 10**9)
    for basis in each_pivot(spoiled):
        if spoiled.iterations == clean.iterations // 2:
            basis.pool.arcs.flow[basis.basic] *= 1 - 1e-4
            basis.prices[:] *= 1 + 1e-4
    verifier = clean.basis.model.verifier
    optimum = pytest.approx(verifier.value(clean.plan(0)).value, rel=1e-11)
    assert verifier.value(spoiled.basis.model.plan(spoiled.basis.pool)).value == optimum
    assert verifier.bound(spoiled.prices()).value == optimum
