"""The passes over a matrix, against NumPy, at sizes on both sides of their blocks of four."""

import numpy as np
import pytest

from solvers.algorithms.network_simplex.matrix_pricing import ChosenRoutes, column_prices
from solvers.model.problem import Tableau
from solvers.primitives.budget import UNLIMITED, new_budget
from tests.support.steps import finish


def matrix(m, n):
    rng = np.random.default_rng(m * n)
    cost = np.where(rng.random((m, n)) < 0.1, np.inf, rng.integers(-999, 10**6, (m, n)))
    cost[0] = rng.integers(0, 10**6, n)
    prices = rng.integers(-1000, 1000, m + n + 1).astype(float)
    return Tableau("transportation", np.ones(m), np.ones(n), cost), prices


@pytest.mark.parametrize("n", [71, 287, 288, 289, 576, 700])
def test_each_row_gives_its_best_cell_and_the_least_of_the_rest(n):
    m = 2000
    problem, prices = matrix(m, n)
    reduced = problem.cost - prices[:m, None] + prices[m:-1]
    least, routes = reduced.min(axis=1), ChosenRoutes(problem)
    chosen = finish(routes.choose(new_budget(UNLIMITED), prices, None, 3, np.inf))
    reduced.reshape(-1)[chosen] = np.inf
    assert np.array_equal(routes.slack, reduced.min(axis=1))
    taken = np.full(m, np.inf)
    source, destination = problem.ends(chosen)
    cost = problem.cost[source, destination] - prices[source] + prices[m + destination]
    np.minimum.at(taken, source, cost)
    assert np.array_equal(taken, least)


@pytest.mark.parametrize("m", range(1, 10))
def test_a_column_s_price_is_that_of_its_cheapest_cell(m):
    problem, prices = matrix(m, 101)
    found = finish(column_prices(new_budget(UNLIMITED), problem, np.arange(m), prices[:m]))
    assert np.array_equal(-found, (problem.cost - prices[:m, None]).min(axis=0))
