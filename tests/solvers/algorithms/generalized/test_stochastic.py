"""Stochastic transportation with gains. Set PROPERTY_SEEDS for a longer run."""

import itertools
import os

import clarabel
import numpy as np
import pytest
from scipy import sparse

from solvers.engine import auto
from tests.solvers.algorithms.stochastic.laws import demand, law_of
from tests.support.cases import CASES
from tests.support.checks import Recorder, check_solved, check_sound, check_tightening, run
from tests.support.oracle import optimum

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "40"))


@pytest.fixture(params=["pieces", "proximal"])
def either_method(request, monkeypatch):
    if request.param == "proximal":
        monkeypatch.setattr(auto, "FEW_PLACES", 0)


def uniform(rng, mean):
    spread = mean * rng.choice([0.01, 0.3, 1])
    return demand("uniform", low=mean - spread, high=mean + spread)


def with_atoms(rng, mean):
    values = (mean * rng.integers(0, 9, rng.integers(1, 30)) / 4).tolist()
    chances = rng.dirichlet(np.ones(len(values))).tolist()
    listed = demand("discrete", values=values, probabilities=chances)
    return [mean, demand("empirical", samples=values), listed][rng.integers(3)]


def any_demand(rng, mean):
    std = mean * rng.choice([0.02, 0.3, 1.5])
    return [
        uniform(rng, mean),
        with_atoms(rng, mean),
        demand("triangular", low=mean / 2, mode=mean * rng.choice([0.5, 1, 2]), high=2 * mean),
        *(demand(name, mean=mean, std=std) for name in ("normal", "lognormal", "gamma")),
        *(demand(name, mean=mean) for name in ("exponential", "poisson")),
    ][rng.integers(8)]


def problem(seed, make_demand, size=7, unit=1.0):
    """With ties, closed routes, empty sources, free routes and salvage values."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, size), rng.integers(1, 2 * size)
    mean = rng.integers(1, 30, n) * unit
    supply = rng.integers(0, 4, m) * mean.sum() / m * rng.choice([0.2, 0.6, 2])
    cost = rng.integers(0, rng.choice([2, 10]), (m, n)).astype(float)
    gain = [rng.choice([0.5, 1, 2], (m, n)), rng.uniform(0.3, 3, (m, n))][rng.integers(2)]
    shortage = rng.integers(0, 25, n)
    return {
        "kind": "stochastic_transportation",
        "supply": supply,
        "demand": [make_demand(rng, each) for each in mean.tolist()],
        "cost": np.where(rng.random((m, n)) < rng.choice([0, 0.4]), np.inf, cost),
        "gain": gain,
        "shortage_cost": shortage,
        "surplus_cost": np.maximum(rng.integers(-1, 4, n) * rng.integers(2), -shortage),
    }


def clarabel_optimum(document):
    """A delivery is at most low + inside + beyond, and the expected surplus is then the least of
    inside² / 2(high − low) + beyond.
    """
    low, high = (np.array([each[key] for each in document["demand"]]) for key in ("low", "high"))
    source, destination = np.nonzero(np.isfinite(document["cost"]))
    cost, gain = (document[key][source, destination] for key in ("cost", "gain"))
    (m, n), shortage = document["cost"].shape, document["shortage_cost"]
    both, count = shortage + document["surplus_cost"], len(cost) + 2 * n
    sent = np.c_[np.eye(m)[:, source], np.zeros((m, 2 * n))]
    delivered = np.c_[np.eye(n)[:, destination] * gain, -np.eye(n), -np.eye(n)]
    program = (
        sparse.diags(np.r_[np.zeros(len(cost)), both / (high - low), np.zeros(n)]).tocsc(),
        np.r_[cost - shortage[destination] * gain, np.zeros(n), both],
        sparse.csc_matrix(np.r_[sent, delivered, -np.eye(count)]),
        np.r_[document["supply"], low, np.zeros(count)],
        [clarabel.NonnegativeConeT(m + n + count)],
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for tolerance, step in itertools.product((1e-12, 1e-10), (0.99, 0.8)):
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.max_step_fraction = step
        answer = clarabel.DefaultSolver(*program, settings).solve()
        if answer.status == clarabel.SolverStatus.Solved:
            return "optimal", answer.obj_val + shortage @ (low + high) / 2
    raise AssertionError(f"Clarabel ended with {answer.status}")


def check_every_stop(document, status, value):
    recorder = Recorder()
    whole = run(document, watcher=recorder)
    check_solved(document, whole, status, value)
    check_tightening(recorder.points)
    for limit in {0, 1, whole.iterations // 2, max(whole.iterations - 1, 0)}:
        stopped = run(document, iteration_limit=limit)
        check_sound(document, stopped, status, value)
    check_solved(document, run(document, stopped), status, value)


def test_the_aircraft_allocation_of_ferguson_and_dantzig():
    result = run(CASES["aircraft"][0])
    assert (result.status, result.method) == ("optimal", "generalized_pieces")
    assert result.objective == pytest.approx(1566.042189, abs=5e-7)


@pytest.mark.parametrize(
    ("make_demand", "oracle"), [(with_atoms, optimum), (uniform, clarabel_optimum)]
)
@pytest.mark.usefixtures("either_method")
def test_agrees_with_the_oracle_at_every_stop(make_demand, oracle):
    for seed in range(SEEDS):
        document = problem(seed, make_demand, size=20 if seed % 20 == 19 else 7)
        check_every_stop(document, *oracle(document))


def test_every_distribution_meets_the_optimality_conditions_by_scipys_laws():
    for seed in (*range(SEEDS), 172):  # In the last, the prices lag behind the deliveries.
        document = problem(seed, any_demand)
        result = run(document)
        check_every_stop(document, "optimal", result.objective)
        flow = np.zeros(document["cost"].shape)
        flow[result.flows["source"], result.flows["destination"]] = result.flows["amount"]
        price, gain = result.prices["sources"], document["gain"]
        unit_cost = (document["cost"] - price[:, None]) / gain
        assert price @ (document["supply"] - flow.sum(axis=1)) == pytest.approx(0, abs=1e-7)
        for j, delivered in enumerate((flow * gain).sum(axis=0)):
            shortage, surplus = document["shortage_cost"][j], document["surplus_cost"][j]
            covered = law_of(document["demand"][j]).cdf(delivered * np.array([1 - 1e-9, 1 + 1e-9]))
            last_worth, next_worth = shortage - (shortage + surplus) * covered
            usable, used = document["supply"] > 0, flow[:, j] > 1e-7
            reach = (document["supply"] * gain[:, j])[np.isfinite(unit_cost[:, j])].sum()
            assert (unit_cost[used, j] <= last_worth + 1e-5).all()
            if delivered < reach * (1 - 1e-9):
                assert (unit_cost[usable, j] >= next_worth - 1e-5).all()


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.usefixtures("either_method")
def test_any_scale_of_amounts_and_gains_ends_optimal(unit):
    for seed in range(SEEDS):
        document = problem(seed, any_demand, unit=unit)
        document["gain"] = document["gain"] ** 6
        result = run(document)
        check_solved(document, result, "optimal", result.objective)


def test_gains_of_one_give_the_dual_forests_answer():
    for seed in range(SEEDS // 2):
        document = problem(seed, any_demand, size=15)
        plain = {key: value for key, value in document.items() if key != "gain"}
        expected = run(plain, algorithm="dual_forest").objective
        result = run(document | {"gain": np.ones(document["cost"].shape)})
        assert result.objective == pytest.approx(expected, rel=1e-9, abs=1e-9)
