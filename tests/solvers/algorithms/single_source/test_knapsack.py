import numpy as np
import pytest

from solvers.algorithms.single_source.lagrangian import Effort, Lagrangian
from tests.solvers.algorithms.single_source.instances import context_of
from tests.support.steps import finish


def most_profit(profit, weight, room):
    """The bound on one source's knapsack: with no costs, the multipliers are the profits."""
    count = len(profit)
    context = context_of(
        {"kind": "single_source", "supply": [room], "demand": weight, "cost": np.zeros((1, count))}
    )
    dual = Lagrangian(context.model.whole, profit)
    finish(dual.ascend(Effort(1, 1, 1.0), np.inf, 1e-9, context.budget))
    return profit.sum() - dual.bound, dual.mean


def by_table(profit, weight, room):
    best = np.zeros(room + 1)
    for gain, size in zip(profit, weight, strict=True):
        best[size:] = np.maximum(best[size:], best[: room + 1 - size] + gain)
    return best[room]


@pytest.mark.parametrize("unit", [1, 0.1, np.pi])
@pytest.mark.parametrize("correlation", [0, 1, 100])
def test_the_knapsack_is_solved_exactly(unit, correlation):
    rng = np.random.default_rng(correlation)
    for _ in range(40):
        weight = rng.integers(1, 25, rng.integers(1, 40))
        profit = correlation * weight + rng.uniform(-3, 10, len(weight))
        room = int(rng.integers(weight.max(), weight.sum() + 2))
        bound, taken = most_profit(profit, weight * unit, room * unit)
        assert bound == pytest.approx(by_table(profit, weight, room), rel=1e-9, abs=1e-9)
        assert taken @ profit == pytest.approx(bound, rel=1e-9, abs=1e-9)
        assert taken @ weight <= room


@pytest.mark.parametrize("heaviest", [3, 5000])
def test_a_knapsack_with_too_many_states_or_changes_gets_an_upper_bound(heaviest):
    rng = np.random.default_rng(0)
    weight = np.append(2 * rng.integers(1, heaviest, 150), 1)
    profit = np.append(weight[:-1] * (1 + 1e-7 * rng.random(150)), 0.5)
    room = int(weight.sum() // 4 * 2 + 1)
    bound, taken = most_profit(profit, weight, room)
    assert taken @ profit < by_table(profit, weight, room) < bound < room * (1 + 1e-7)
    assert taken @ weight <= room
