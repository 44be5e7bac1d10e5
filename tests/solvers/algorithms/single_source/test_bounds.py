"""Each part of the lower bound, against every plan that exists.

A good heuristic would hide a false bound by finding the optimum first, so none runs here.
"""

import os

import numpy as np
import pytest

from solvers.algorithms.single_source import tree
from solvers.algorithms.single_source.lagrangian import Effort, Lagrangian, is_overfull
from solvers.algorithms.single_source.model import common_grain
from solvers.algorithms.single_source.root import Root
from tests.solvers.algorithms.single_source.instances import context_of, every_plan, tight_problem
from tests.support.oracle import optimum
from tests.support.steps import finish

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "250")) // 4


def small_cases():
    for seed in range(SEEDS):
        sources, users = [(2, 12), (3, 8), (4, 7)][seed % 3]
        if context := context_of(tight_problem(seed, sources, users)):
            yield seed, context, *every_plan(context.model.whole)


def cheapest_with_each_arc(arcs, cost, count):
    cheapest = np.full(count, np.inf)
    np.minimum.at(cheapest, arcs, cost[:, None])
    return cheapest


def test_no_plan_is_cheaper_than_the_knapsack_bound_of_any_of_its_arcs():
    closed = tight = 0
    for seed, context, arcs, cost in small_cases():
        if not len(cost):
            continue
        part, spread = context.model.whole, np.ptp(context.model.whole.choices.cost) + 1
        cheapest = cheapest_with_each_arc(arcs, cost, part.arcs)
        dual = Lagrangian(part, np.random.default_rng(seed).normal(0, spread, part.users))
        cutoff = cost.min() + spread / 4
        for rounds in (1, 10, 300):
            finish(dual.ascend(Effort(rounds, 5, 0.1), cutoff, spread, context.budget))
            least, _ = dual.arc_bounds(cutoff, spread, context.budget)
            assert dual.bound <= cost.min(), seed
            assert (least <= cheapest).all(), seed
        closed += (least >= cutoff).sum()
        tight += dual.bound > cost.min() - spread / 4
    assert closed > 3 * SEEDS and tight > SEEDS // 3


def test_no_plan_is_cheaper_than_the_reduced_cost_bound_of_any_of_its_arcs():
    for seed, context, arcs, cost in small_cases():
        context.price[:] = np.random.default_rng(seed).exponential(1, len(context.price))
        root = Root(context, context.model.verifier.bound(-context.price).value, None)
        assert (root.least <= cheapest_with_each_arc(arcs, cost, root.part.arcs)).all(), seed


def test_only_a_problem_without_a_plan_is_called_overfull():
    verdicts = [
        (finish(is_overfull(context.model.whole, context.budget)), len(cost) == 0)
        for _, context, _, cost in small_cases()
    ]
    assert (True, False) not in verdicts
    assert (True, True) in verdicts


class NoLocalSearch:
    def __init__(self, *arguments):
        pass

    def run(self, *arguments):
        return iter(())


@pytest.mark.parametrize("mixed", [False, True])
def test_a_tree_finds_the_optimum_below_a_target_that_is_just_above_it(monkeypatch, mixed):
    monkeypatch.setattr(tree, "LocalSearch", NoLocalSearch)
    nodes = 0
    for seed in range(SEEDS // 2):
        document = tight_problem(seed, 3 + seed % 2, 9 + seed % 4, mixed)
        status, value = optimum(document)
        if (context := context_of(document)) is None:
            assert status == "infeasible"
            continue
        whole, incumbent = context.model.whole, context.incumbent
        slack = 1e-7 * (abs(value or 0) + 1)
        target = incumbent.cutoff if value is None else value + slack
        multiplier = whole.least_of_each_user(whole.choices.cost)
        search = tree.Tree(context, whole, multiplier, whole.choices.cost.std() + 1, target)
        bound = finish(search.search())
        nodes += search.nodes
        if value is None:
            assert (incumbent.plan, bound) == (None, target), seed
        else:
            assert incumbent.cost == pytest.approx(value, abs=slack), seed
            assert context.model.rounded_up(bound) == pytest.approx(value, abs=slack), seed
    assert nodes > SEEDS


@pytest.mark.parametrize(
    ("values", "grain"),
    [
        ([6, -9, 0, 12], 3),
        ([0.1 * 3, 0.7, 2.5], 0.1),
        ([19.99, 5.25], 0.01),
        ([1 / 3, 2], 1 / 3),
        ([4, 6, 2e19], 1),
        ([4] * 20_000 + [6], 2),
        ([4] * 20_000 + [np.pi], 0),
        ([1, 1 + 1e-11], 0),
        ([1e-12, 2e-12], 0),
        ([0, 0], 0),
    ],
)
def test_the_grain_divides_every_value(values, grain):
    assert common_grain(np.array(values, float)) == pytest.approx(grain, rel=1e-14, abs=0)
