"""Qi's method. Set PROPERTY_SEEDS for a longer run."""

import itertools
import os
from collections import Counter

import numpy as np
import pytest

from benchmarks.peers import clarabel
from solvers.algorithms.stochastic import dual_forest
from solvers.algorithms.stochastic.forest import EVENTS, PATIENCE
from solvers.algorithms.stochastic.model import model_of
from solvers.model.recourse import expected_costs
from solvers.model.validation import read_problem
from solvers.verify.best import Best
from solvers.verify.kinds import verifier_for
from tests.solvers.algorithms.stochastic.laws import demand
from tests.solvers.algorithms.stochastic.problems import (
    EVERY_FAMILY,
    WITH_ATOMS,
    proved,
    tie_ridden,
    with_matrix,
)
from tests.support.cases import CASES
from tests.support.checks import Recorder, check_sound, run
from tests.support.oracle import optimum
from tests.support.pages import run_page

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "250"))
QI = CASES["qi"][0]
ENOUGH = 10**9

PAPER = [
    (None, [0, 0, 0, 0], 870.5, 924),
    ("pivoting", [0, 0, -3, 0], 909.75, 918.25),
    ("pivoting", [0, 0, -3, -1], 913 + 5 / 6, 918 + 1 / 6),
    ("pivoting", [0, -1, -4, -1], 916 + 1 / 6, 917 + 1 / 6),
    ("splitting", [0, -1, -5.5, -1], 916 + 13 / 24, 916 + 13 / 24),
]
"""For the start and each iteration: the step, the prices, and the two bounds."""


def solve(problem, **options):
    return run(problem, algorithm="dual_forest", **options)


def search_for(problem):
    return dual_forest.begin(read_problem(problem), None)


def dual_forests(search):
    """Takes the search to each of its dual forests in turn."""
    for iteration in itertools.count():
        search.advance(ENOUGH, iteration)
        yield search
        if search.finished:
            return


def gap_is_closed(search, verifier):
    return Best(verifier).with_plan(search.plan(0)).with_prices(search.prices()).optimal


def newsvendors(supply, cost, highs, shortage_cost):
    return {
        "kind": "stochastic_transportation",
        "supply": supply,
        "cost": cost,
        "demand": [demand("uniform", low=0, high=high) for high in highs],
        "shortage_cost": shortage_cost,
    }


@pytest.mark.parametrize("iterations", range(len(PAPER)))
def test_stopped_in_the_papers_example_it_has_the_papers_bounds(iterations):
    _, prices, lower, upper = PAPER[iterations]
    result = solve(QI, iteration_limit=iterations)
    assert result.iterations == iterations
    assert result.prices["sources"] == pytest.approx(prices, abs=1e-12)
    assert (result.lower_bound, result.upper_bound) == pytest.approx((lower, upper), rel=1e-13)


def test_a_watcher_sees_the_papers_five_lower_bounds():
    recorder = Recorder()
    solve(QI, watcher=recorder)
    lower = [point.lower_bound for point in recorder.points]
    assert lower == pytest.approx([row[2] for row in PAPER], rel=1e-13)


def test_the_papers_example_takes_the_papers_steps_all_in_case_two():
    expected = Counter()
    for (step, *_), search in zip(PAPER, dual_forests(search_for(QI)), strict=True):
        expected.update(["case II", step] if step else [])
        assert +Counter(search.events) == expected


def test_the_gap_closes_and_every_step_and_case_occurs():
    events = Counter()
    for seed in range(12 * SEEDS):
        problem = read_problem(tie_ridden(seed, size=8))
        search, verifier = dual_forest.begin(problem, None), verifier_for(problem)
        search.advance(ENOUGH, 1000)
        assert search.finished, seed
        assert gap_is_closed(search, verifier), seed
        events.update(search.events)
    assert all(events[event] >= 20 for event in EVENTS if event != "least index"), events


def test_each_iteration_ends_on_a_dual_forest_and_loses_nothing():
    for seed in range(SEEDS):
        document = with_matrix(tie_ridden(seed, size=9), closed=np.inf)
        problem, best = read_problem(document), -np.inf
        (m, n), recourse = problem.shape, model_of(problem).recourse
        for search in dual_forests(search_for(document)):
            dual_price, price = np.split(search.forest.price, [m])
            reduced, (route, flow) = problem.cost + dual_price[:, None] - price, search.flows()
            assert min(reduced.min(), dual_price.min()) > -1e-8
            assert reduced.flat[route] == pytest.approx(0, abs=1e-8)
            source, destination = problem.ends(route)
            sent = np.bincount(source, flow, m) + search.forest.flow[:m]
            assert sent == pytest.approx(problem.supply, abs=1e-10)
            w = search.forest.amount[m:]
            assert np.bincount(destination, flow, n) == pytest.approx(w)
            dual = price @ w - dual_price @ problem.supply + expected_costs(recourse, w).sum()
            assert dual >= best - 1e-7, seed
            best = dual


def test_the_rule_against_cycling_ends_at_the_optimum_by_itself():
    by_least_index = 0
    for seed in range(2 * SEEDS):
        document = tie_ridden(seed, (EVERY_FAMILY, WITH_ATOMS)[seed % 2], size=12)
        search, verifier = search_for(document), verifier_for(read_problem(document))
        search.forest.counts[PATIENCE] = 0
        search.advance(ENOUGH, 10_000)
        assert search.finished, seed
        assert search.events["least index"] == search.iterations
        assert gap_is_closed(search, verifier), seed
        by_least_index += search.iterations
    assert by_least_index > SEEDS


def test_demands_with_atoms_agree_with_highs():
    for seed in range(SEEDS):
        problem = tie_ridden(seed, WITH_ATOMS, size=8)
        _, value = optimum(problem)
        assert proved(solve(problem)) == pytest.approx(value, rel=1e-8, abs=1e-8), seed


def test_uniform_demands_agree_with_clarabel():
    for seed in range(2 * SEEDS):
        problem = tie_ridden(seed, ["uniform"], size=8)
        never_worth_it = problem["shortage_cost"].max() + 1
        value = clarabel(with_matrix(problem, never_worth_it))()
        slack = 1e-6 * never_worth_it * len(problem["demand"])
        assert proved(solve(problem)) == pytest.approx(value, rel=1e-6, abs=slack), seed


def test_every_early_stop_brackets_the_optimum_and_can_be_resumed():
    for seed in range(SEEDS):
        problem = tie_ridden(seed)
        whole = solve(problem)
        for limit in range(whole.iterations):
            stopped = solve(problem, iteration_limit=limit)
            check_sound(problem, stopped, "optimal", proved(whole))
            resumed = solve(problem, start=stopped)
            assert proved(resumed) == pytest.approx(whole.objective, rel=1e-9, abs=1e-9), seed


def test_numbers_of_very_different_sizes_are_solved_to_a_proof():
    for seed in range(4 * SEEDS):
        assert solve(tie_ridden(seed, size=8, spread=6)).status == "optimal", seed


def test_the_path_does_not_depend_on_the_slices_or_on_being_asked_for_plans():
    for seed in range(20):
        problem = tie_ridden(seed, size=15)
        whole, sliced = search_for(problem), search_for(problem)
        whole.advance(ENOUGH, ENOUGH)
        verifier = verifier_for(read_problem(problem))
        while not sliced.finished:
            verifier.value(sliced.plan(0))
            sliced.advance(300, ENOUGH)
        assert sliced.events == whole.events
        assert np.array_equal(sliced.prices(), whole.prices())


def test_a_warm_start_from_the_optimum_needs_no_iteration():
    assert solve(QI, start=solve(QI)).iterations == 0


def test_a_warm_start_from_other_numbers_reaches_the_new_optimum():
    for seed in range(SEEDS):
        problem, rng = with_matrix(tie_ridden(seed, size=8), np.inf), np.random.default_rng(seed)
        changed = {
            key: problem[key] * rng.choice([1, 1, 0.5, 1.1], problem[key].shape)
            for key in ("supply", "cost")
        }
        warm = solve(problem | changed, start=solve(problem))
        assert proved(warm) == pytest.approx(proved(solve(problem | changed)), abs=1e-8), seed


def test_a_source_that_is_used_up_has_the_worth_of_one_more_unit_as_its_price():
    """The fifth of ten units is wanted half of the time: it saves 10, and costs 2 to ship."""
    result = solve(newsvendors([5], [[2]], [10], 20))
    assert result.prices["sources"] == pytest.approx([-8])


def test_places_with_no_route_or_no_supply_take_no_part():
    cost = [[1, None, None], [None, None, None], [0, None, 0]]
    result = solve(newsvendors([9, 4, 0], cost, [10, 6, 2], 5))
    assert result.destinations["delivered"] == pytest.approx([8, 0, 0])
    assert proved(result) == pytest.approx(8 + 5 * (0.2 + 3 + 1))


def test_free_shipping_to_an_unbounded_demand_sends_everything():
    problem = newsvendors([3, 4], [[0], [0]], [1], 10)
    result = solve(problem | {"demand": [demand("exponential", mean=2)]})
    assert proved(result) == pytest.approx(10 * 2 * np.exp(-7 / 2))


def test_the_examples_of_the_docs_page_hold(tmp_path):
    run_page("docs/stochastic.md", tmp_path)
