"""No change to an answer widens the tolerances by which it is judged."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.checks import run
from tests.support.mixed_fields import mixed_problem
from tests.support.problems import random_problem

FALSE_RESULTS = list(
    map(json.loads, Path(__file__).with_name("false-results.jsonl").read_text().splitlines())
)
SEEDS = range(40)
HUGE = (1e6, 1e11, 2.0**52, 1e17, 1e40)


def faults(document, result):
    return audit(read_problem(document), result).faults


def optimal_at(value, flows, prices):
    bounds = dict.fromkeys(("objective", "lower_bound", "upper_bound"), value)
    return {"status": "optimal", "flows": flows, "prices": prices} | bounds


def on_arcs(amounts):
    return [{"arc": arc, "amount": amount} for arc, amount in enumerate(amounts) if amount]


@pytest.mark.parametrize("case", FALSE_RESULTS, ids=lambda case: case["name"])
def test_known_false_results(case):
    assert faults(case["problem"], case["result"])


def with_free_cycles(rng):
    """A path 0 → 1 → 2, and a cycle that costs nothing at each of its nodes."""
    amount, cost = rng.integers(1, 1000, 2) * rng.choice([1, 0.37], 2)
    swing, gain = rng.choice([0, 3]), rng.choice([1, 1, 2])
    arcs = {
        "tail": [0, 1, 0, 3, 1, 4, 2, 5],
        "head": [1, 2, 3, 0, 4, 1, 5, 2],
        "cost": [cost, cost] + [swing, -swing / gain] * 3,
    }
    supply = [amount + rng.choice([0, 1e18]), 0, -amount, 0, 0, 0]
    document = {"kind": "min_cost_flow", "supply": supply, "arcs": arcs, "supply_is_limit": True}
    if gain != 1:
        document["kind"], arcs["gain"] = "generalized_flow", [1, 1] + [gain, 1 / gain] * 3
    return document, amount, cost, [1.0, float(gain)] * 3


@pytest.mark.parametrize("circulation", HUGE)
def test_a_circulation_hides_no_shortfall_and_no_cost(circulation):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        document, amount, cost, cycles = with_free_cycles(rng)
        honest = run(document).to_dict()
        assert (honest["status"], faults(document, honest)) == ("optimal", [])
        around = [each * (circulation + rng.choice([0, 0.5])) for each in cycles[:2]] * 3
        around[1::2] = [around[0] * cycles[1]] * 3
        less = amount * (1 - 1e-4)
        for path in ([0, 0], [less, less], [less, amount]):
            result = optimal_at(sum(path) * cost, on_arcs(path + around), honest["prices"])
            assert "not feasible" in faults(document, result)[0], (document, result)
        cheaper = optimal_at(2 * less * cost, on_arcs([amount] * 2 + around), honest["prices"])
        assert faults(document, cheaper), document


@pytest.mark.parametrize("kind", ["transportation", "assignment", "min_cost_flow"])
def test_shifted_prices_prove_no_worse_plan(kind):
    tried = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        cost = rng.integers(1, 30, (3, 3)) * rng.choice([1, 0.01, 1 / 3])
        worse = rng.permutation(3).tolist()
        document = {"kind": kind, "cost": cost}
        flows = [{"source": i, "destination": j, "amount": 1} for i, j in enumerate(worse)]
        if kind == "transportation":
            document |= {"supply": [1] * 3, "demand": [1] * 3}
        elif kind == "min_cost_flow":
            tail, head = np.indices((3, 3)).reshape(2, -1)
            arcs = {"tail": tail, "head": head + 3, "cost": cost.ravel()}
            document = {"kind": kind, "supply": [1] * 3 + [-1] * 3, "arcs": arcs}
            flows = [{"arc": 3 * i + j, "amount": 1} for i, j in enumerate(worse)]
        best, value = run(document), cost[range(3), worse].sum()
        if value > best.objective * (1 + 1e-6):
            tried += 1
            for shift in (1e9, 1e13, 1e15, 2.0**53 - 1, 2.0**53, 1e17):
                for share in (0, 1):
                    prices = {k: (share * v - shift).tolist() for k, v in best.prices.items()}
                    assert faults(document, optimal_at(value, flows, prices)), (document, prices)
    assert tried > len(SEEDS) / 2


@pytest.mark.parametrize("kind", ["transportation", "single_source", "min_cost_flow"])
def test_one_fraction_leaves_whole_data_exact(kind):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        supply, missing = 10 ** int(rng.integers(9, 15)), int(rng.integers(1, 900))
        demand = supply + missing
        amount = rng.choice([supply, demand - 1]) + rng.choice([0.5, 0.25])
        document = {"kind": kind, "supply": [supply, 2 * supply], "demand": [demand]}
        document["cost"] = [[0], [1000]]
        flows = [{"source": 0, "destination": 0, "amount": amount}]
        prices = {"sources": [0, 0], "destinations": [0]}
        if kind == "min_cost_flow":
            arcs = {"tail": [0, 1], "head": [2, 2], "cost": [0, 1000]}
            document = {"kind": kind, "supply": [supply, missing, -demand], "arcs": arcs}
            flows, prices = on_arcs([amount]), {"nodes": [0, 0, 0]}
        assert "not feasible" in faults(document, optimal_at(0, flows, prices))[0]


@pytest.mark.parametrize("kind", ["min_cost_flow", "generalized_flow"])
def test_no_weights_prove_a_feasible_network_infeasible(kind):
    rng = np.random.default_rng(0)
    for seed in SEEDS:
        document = random_problem(kind, seed)
        if run(document).status == "optimal":
            count = len(document["supply"])
            for shift in (0, 0, 1e9, 1e15):
                weights = (rng.integers(-1, 2, count) + shift) * 10.0 ** rng.integers(-9, 4)
                weights *= 10.0 ** (rng.integers(-14, 1, count) * (shift == 0))
                explanation = {"nodes": list(range(count)), "weights": weights.tolist()}
                assert faults(document, {"status": "infeasible", "explanation": explanation})


@pytest.mark.parametrize("circulation", HUGE)
def test_a_circulation_makes_no_path_a_cycle(circulation):
    arcs = {"tail": [0, 0, 2, 1, 3], "head": [1, 2, 0, 3, 1], "cost": [-1, 0, 0, 0, 0]}
    document = {"kind": "min_cost_flow", "supply": [1, -1, 0, 0], "arcs": arcs}
    explanation = {"arcs": list(range(5)), "amounts": [1] + [circulation] * 4}
    assert faults(document, {"status": "unbounded", "explanation": explanation})


def test_a_flood_that_is_salvaged_hides_no_cost():
    document = {
        "kind": "stochastic_transportation",
        "supply": [1e18],
        "cost": [[3]],
        "demand": [{"distribution": "normal", "mean": 100, "std": 10}],
        "shortage_cost": 10,
        "surplus_cost": -3,
    }
    flows, prices = [{"source": 0, "destination": 0, "amount": 1e18}], {"sources": [0]}
    assert faults(document, optimal_at(300, flows, prices)) == []
    assert faults(document, optimal_at(299.99, flows, prices))


def figures_of(result):
    """Each place where the result states a figure about its plan."""
    yield from ((result["costs"], cause) for cause in result["costs"])
    if "fill_rate" in result:
        yield result, "fill_rate"
    for table in ("sources", "destinations"):
        for row in result.get(table, [])[-1:]:
            yield from ((row, title) for title in list(row)[1:])


@pytest.mark.parametrize("kind", ["stochastic_transportation", "transportation", "single_source"])
def test_each_figure_about_the_plan_is_checked_and_may_be_left_out(kind):
    changed = set()
    for seed in range(15):
        document = mixed_problem(np.random.default_rng(seed), kind, sites=seed % 5 == 4)
        result = run(document).to_dict()
        if result["objective"] is None:
            continue
        assert faults(document, result) == []
        for holder, key in list(figures_of(result)):
            true = holder.pop(key)
            assert faults(document, result) == [], key
            holder[key] = not true if isinstance(true, bool) else (true or 0) * 1.001 + 0.001
            assert faults(document, result), key
            holder[key] = true
            changed.add(key)
        short = copy.deepcopy(result)
        short["sources"].pop()
        assert faults(document, short)
    assert {"shipping", "shipped", "supply", "cost"} <= changed


def test_a_gap_may_not_be_understated():
    document = {"kind": "transportation", "supply": [4, 4], "demand": [4, 4]}
    document["cost"] = [[1, 2], [5, 3]]
    result = run(document).to_dict() | {"status": "feasible", "lower_bound": 12}
    assert faults(document, result | {"gap": 0.25}) == []
    assert faults(document, result | {"gap": 0.1})
