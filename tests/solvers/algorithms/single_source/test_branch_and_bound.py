import os

import numpy as np
import pytest

from benchmarks.workloads import single_source, split
from solvers.algorithms.single_source import branch_and_bound
from solvers.engine.auto import branch_and_bound as begin
from solvers.model.validation import read_problem
from solvers.primitives.budget import UNLIMITED
from solvers.verify.audit import audit
from tests.solvers.algorithms.single_source.instances import tight_problem
from tests.support.checks import check_solved, check_sound, run
from tests.support.oracle import optimum
from tests.support.pages import run_page

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "250")) // 10


def bounds_by_iteration(document, work, iterations=UNLIMITED):
    search, seen = begin(read_problem(document), None), {}
    while not search.finished and search.iterations < iterations:
        search.advance(work, iterations)
        seen[search.iterations] = search.searched_bound
    return search, seen


def in_other_units(document, cost, amount):
    return document | {
        "supply": [each * amount for each in document["supply"]],
        "demand": [each * amount for each in document["demand"]],
        "cost": [[each and each * cost for each in row] for row in document["cost"]],
    }


@pytest.fixture(params=["all routes", "shortlists"])
def routes(request, monkeypatch):
    if request.param == "shortlists":
        monkeypatch.setattr(branch_and_bound, "SPARE_ROUTES", 1)


@pytest.mark.parametrize("mixed", [False, True])
def test_agrees_with_highs_on_tight_problems_at_every_step_and_in_any_units(mixed, routes):
    proofs = set()
    for seed in range(1000, 1000 + SEEDS):
        document = tight_problem(seed, 3 + seed % 3, 10 + seed % 4, mixed)
        status, value = optimum(document)
        result = run(document)
        check_solved(document, result, status, value)
        proofs.add((status, result.proof))
        cost, amount = [(1e-9, 1), (1e10, 1e3), (1e-4, 1e9), (1e6, 2.0**-20)][seed % 4]
        other = run(in_other_units(document, cost, amount))
        assert (other.status, other.warnings) == (status, []), seed
        if value is not None:
            assert other.objective / (cost * amount) == pytest.approx(value, rel=1e-7, abs=1e-7)
            bounds = list(bounds_by_iteration(document, 1)[1].values())
            assert bounds == sorted(bounds) and bounds[-1] <= value + 1e-7 * (abs(value) + 1), seed
    assert ("optimal", "search") in proofs
    assert mixed or ("infeasible", "search") in proofs


def test_a_prohibitive_cost_is_as_good_as_a_closed_route(routes):
    for seed in range(SEEDS // 2):
        document = tight_problem(seed, 4, 12)
        closed = np.random.default_rng(seed).random((4, 12)) < 0.2
        expected = run(document | {"cost": np.where(closed, None, document["cost"]).tolist()})
        if expected.status == "optimal":
            result = run(document | {"cost": np.where(closed, 1e17, document["cost"]).tolist()})
            assert result.status == "optimal", seed
            assert result.objective == pytest.approx(expected.objective, rel=1e-9), seed


def test_the_path_does_not_depend_on_how_the_work_is_divided():
    document = single_source(np.random.default_rng(0), 20, 200)
    (fine, _), (coarse, _) = (bounds_by_iteration(document, work, 120) for work in (1, 10**9))
    assert (fine.iterations, fine.searched_bound) == (120, coarse.searched_bound)
    assert np.array_equal(fine.plan(0).route, coarse.plan(0).route)


def test_both_bounds_keep_tightening_beyond_the_relaxation():
    document = single_source(np.random.default_rng(0), 30, 300)
    results = [run(document, iteration_limit=limit) for limit in (2, 20, 500)]
    assert results[0].lower_bound < results[1].lower_bound < results[2].lower_bound
    assert results[0].upper_bound > results[1].upper_bound > results[2].upper_bound
    assert results[2].proof == "search"
    resumed = run(document, start=results[2], iteration_limit=3)
    assert resumed.gap <= results[2].gap < 0.0135


def large_variants():
    rng = np.random.default_rng(1)
    plain = single_source(rng, 15, 10_000)
    demand, supply = plain["demand"], plain["supply"]
    every_other = np.arange(15) % 2 == 0
    return {
        "plain": plain,
        "no spare supply": plain | {"supply": split(rng, int(demand.sum()), 15)},
        "fractions": plain | {"demand": demand * rng.uniform(0.99, 1.01, len(demand))},
        "usage": plain | {"usage": rng.uniform(0.8, 1.25, (15, 10_000))},
        "ties": plain | {"cost": rng.integers(1, 6, (15, 10_000))},
        "a demand that must be split": plain
        | {
            "all_or_nothing": every_other,
            "demand": np.append(1.2 * supply.max(), demand[1:]),
            "supply": 1.15 * supply,
        },
    }


@pytest.mark.parametrize("variant", large_variants())
def test_ten_thousand_users_get_a_nearly_optimal_plan_within_a_few_iterations(variant):
    document = large_variants()[variant]
    result = run(document, iteration_limit=6, relative_gap=2e-4)
    assert result.gap <= 2e-4
    assert audit(read_problem(document), result.to_dict()).faults == []


def test_a_stop_before_the_relaxation_is_solved_gives_a_greedy_plan():
    document = single_source(np.random.default_rng(0), 3, 12, spare=0.5)
    result = run(document, iteration_limit=0)
    assert result.objective is not None
    check_sound(document, result, *optimum(document))


def test_a_large_problem_s_shortlist_gives_bounds_that_fit_those_of_all_routes(monkeypatch):
    document = single_source(np.random.default_rng(0), m=60, n=5000)
    assert document["cost"].size > branch_and_bound.SPARE_ROUTES + 5000
    short = run(document, iteration_limit=5)
    monkeypatch.setattr(branch_and_bound, "SPARE_ROUTES", document["cost"].size)
    full = run(document, iteration_limit=5)
    assert audit(read_problem(document), short.to_dict()).faults == []
    assert short.lower_bound <= full.objective and full.lower_bound <= short.objective
    assert short.gap < 0.001


def test_a_demand_that_fits_no_source_is_named(routes):
    document = {
        "kind": "single_source",
        "supply": [6, 6],
        "destinations": ["Leeds", "York"],
        "demand": [1, 7],
        "cost": [[1, 1], [2, 2]],
    }
    assert run(document).explanation["message"] == (
        "Destination 'York' must get all of its 7 from one source, "
        "and none that reaches it holds enough. "
        "Raise 'supply', or set 'all_or_nothing' to false to let demands be split."
    )


@pytest.mark.parametrize("unit", [1, 0.1])
def test_even_demands_cannot_fill_odd_supplies(unit):
    rng = np.random.default_rng(0)
    demand = 2 * rng.integers(1, 20, 60)
    supply = 2 * split(rng, int(demand.sum()) // 2, 4) + [1, -1, 1, -1]
    document = {"kind": "single_source", "supply": supply * unit, "demand": demand * unit}
    result = run(document | {"cost": rng.random((4, 60))}, iteration_limit=500)
    assert (result.status, result.proof) == ("infeasible", "search")


@pytest.mark.parametrize(
    ("supply", "demand", "objective"),
    [
        (0.3, [0.1, 0.2], 0.3),
        (33.333333333, [100 / 6, 100 / 6], 100 / 3),
        (2e10 + 2, [1e10, 1e10 + 2], 2e10 + 2),
        (1000, [500, 500.001], 1500.001),
    ],
)
def test_a_supply_may_be_passed_only_by_rounding(supply, demand, objective):
    document = {"kind": "single_source", "supply": [supply, 2 * supply], "demand": demand}
    result = run(document | {"cost": [[1, 1], [2, 2]]})
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-12))


def test_the_manual_page(tmp_path):
    run_page("docs/single-sourcing.md", tmp_path)
