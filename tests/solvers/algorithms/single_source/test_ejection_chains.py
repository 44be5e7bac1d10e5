import numpy as np
import pytest

from solvers.algorithms.single_source.ejection_chains import LocalSearch
from tests.solvers.algorithms.single_source.instances import context_of
from tests.support.steps import finish

DEAR = 1000


def improved(supply, cost):
    """Local search from the plan in which source j serves user j. Fines are too high to pay."""
    users = len(cost[0])
    context = context_of(
        {"kind": "single_source", "supply": supply, "demand": [1] * users, "cost": cost}
    )
    part = context.model.whole
    start = part.best_arcs(part.choices.source == part.choices.user)
    search = LocalSearch(part, start, np.full(len(supply), 100.0 * DEAR))
    return part.choices.source[finish(search.run(2000, np.inf, 0.0, context.budget))].tolist()


def test_a_shift():
    assert improved([1, 1], [[5], [4]]) == [1]


def test_a_swap():
    assert improved([1, 1], [[5, 6], [3, 5]]) == [1, 0]


def test_a_double_shift():
    assert improved([1, 1, 1], [[5, 1], [DEAR, 5], [6, DEAR]]) == [2, 0]


@pytest.mark.parametrize("length", [3, 4, 6])
def test_a_chain_that_no_shorter_move_begins(length):
    cost = np.full((length, length), DEAR)
    users = np.arange(length)
    cost[users, users], cost[(users + 1) % length, users] = 5, 4
    assert improved([1] * length, cost) == ((users + 1) % length).tolist()
