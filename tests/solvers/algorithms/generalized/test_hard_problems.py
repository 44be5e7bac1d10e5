"""Cycles of gain 1 or nearly 1, loops, extreme gains and long chains, for each method.

Set PROPERTY_SEEDS for a longer run.
"""

import os
from functools import cache

import numpy as np
import pytest

from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.solvers.algorithms.generalized import hard_problems as hard
from tests.solvers.algorithms.generalized.bases import METHODS, flow_problem
from tests.support.checks import check_solved, run
from tests.support.oracle import optimum
from tests.support.problems import random_problem

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "60"))
WELL_POSED = (hard.unit_cycles, hard.loops, hard.chains)
ILL_POSED = (hard.wide_gains, hard.nearly_unit_cycles, hard.wide_costs, hard.wide_tableau)


@cache
def highs(family, seed):
    return optimum(hard.hard_problem(family, seed))


@pytest.mark.parametrize("algorithm", METHODS)
@pytest.mark.parametrize("family", WELL_POSED)
def test_agrees_with_highs(family, algorithm):
    for seed in range(SEEDS):
        document = hard.hard_problem(family, seed)
        result, (status, value) = run(document, algorithm=algorithm), highs(family, seed)
        if status == "unbounded":  # HiGHS has given up: every arc of negative cost has a capacity.
            status, value = "optimal", result.objective
        check_solved(document, result, status, value)


@pytest.mark.parametrize("family", ILL_POSED)
def test_the_bounds_are_as_close_as_the_last_digits_of_the_data_allow(family):
    """HiGHS misses balances by 1e-7, which is worth a lot here. So the proofs are the judge."""
    for seed in range(SEEDS):
        document = hard.hard_problem(family, seed)
        results = [run(document, algorithm=algorithm) for algorithm in METHODS]
        assert len({result.status == "infeasible" for result in results}) == 1
        for result in results:
            assert audit(read_problem(document), result.to_dict()).faults == []
            if result.status not in ("optimal", "infeasible"):
                assert [warning.code for warning in result.warnings] == ["not_proved"]
                prices = np.concatenate(list(result.prices.values()))
                amounts = np.r_[document["supply"], document.get("demand", [])]
                worth = np.abs(prices * amounts).sum()
                assert result.upper_bound - result.lower_bound <= 1e-12 * worth


def chain(gains, supply, demand, at=-1):
    supplies = [supply] + [0] * len(gains)
    supplies[at] = -demand
    arcs = ((node, node + 1, 1, gain) for node, gain in enumerate(gains))
    return flow_problem(supplies, *arcs, supply_is_limit=True)


def ring(gains):
    """Only what the ring gains can meet node 0's demand."""
    arcs = ((node, (node + 1) % len(gains), 1, gain) for node, gain in enumerate(gains))
    return flow_problem([-1] + [0] * (len(gains) - 1), *arcs)


@pytest.mark.parametrize("algorithm", METHODS)
@pytest.mark.parametrize(
    ("document", "objective"),
    [
        (chain([0.999] * 2000, 10, 1), (0.999**-2000 - 1) / 0.001),
        (chain([0.999] * 2000, 7, 1), None),
        (chain([1e3, 1e-3] * 500, 1, 1), 500 * 1001),
        (chain([1e-3] * 4 + [1e3] * 4, 1, 1), 1.002002002001),
        (chain([1e3] * 12, 1, 1), 1 / 999),
        (chain([1e-3] * 4, 1e12, 1), 1001001001000),
        (chain([1e-3] * 4, 0.99e12, 1), None),
        (chain([0.5] * 2000, 10, 1, at=2), 6),
        (ring([1.001] * 1000), 1000),
        (ring([1 + 2**-30, 1]), 2**31 + 1),
        (ring([1] * 50), None),
        (ring([0.1, 0.7, 1 / 0.07 * (1 - 1e-9)]), None),
        (ring([1000]), 1 / 999),
        (ring([1]), None),
    ],
)
def test_chains_and_rings_with_known_answers(document, objective, algorithm):
    result = run(document, algorithm=algorithm)
    if objective is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=1e-9))


@pytest.mark.parametrize("algorithm", METHODS)
def test_the_weights_prove_that_there_is_no_plan(algorithm):
    names = ["Mine", "Port", "Mill"]
    arcs = (0, 1, 1, 0.5), (1, 2, 1, 0.5), (0, 2, 9, 0.9, 1)
    document = flow_problem([10, 0, -4], *arcs, nodes=names, supply_is_limit=True)
    explanation = run(document, algorithm=algorithm).explanation
    weights = np.array(explanation["weights"])
    assert explanation["nodes"] == names
    assert weights / -weights[0] == pytest.approx([-1, -2, -4])


@pytest.mark.parametrize("algorithm", ["auto", "generalized_simplex"])
@pytest.mark.parametrize(
    "arcs",
    [
        [(0, 1, 1, 0.1), (1, 0, -20, 10)],
        [(0, 0, -1, 1)],
        [(0, 1, 1, 2), (1, 0, 1, 1), (1, 2, -9, 1), (2, 2, 0, 0.5)],
    ],
    ids=["a cycle of gain 1", "a loop of gain 1", "from a cycle that gains to a loop that loses"],
)
def test_the_amounts_prove_that_the_cost_falls_without_end(arcs, algorithm):
    document = flow_problem([0, 0, 0], *arcs)
    result = run(document, algorithm=algorithm)
    assert result.status == "unbounded"
    sent, cost = np.zeros(3), 0.0
    for arc, amount in zip(result.explanation["arcs"], result.explanation["amounts"], strict=True):
        tail, head, unit_cost, gain = arcs[arc]
        sent[tail] += amount
        sent[head] -= gain * amount
        cost += unit_cost * amount
    assert sent == pytest.approx(0, abs=1e-12)
    assert cost < 0


@pytest.mark.parametrize("algorithm", ["auto", "generalized_simplex"])
def test_an_endless_cycle_does_not_hide_that_there_is_no_plan(algorithm):
    document = flow_problem([0, 0, -1], (0, 1, 1, 0.5), (1, 0, -9, 2), (2, 0, 1, 1))
    assert run(document, algorithm=algorithm).status == "infeasible"


@pytest.mark.parametrize("algorithm", METHODS)
@pytest.mark.parametrize(
    ("miss", "status"), [(3e-10, "optimal"), (-3e-10, "optimal"), (1e-8, "infeasible")]
)
def test_totals_may_be_off_by_rounding_and_no_more(miss, status, algorithm):
    network = flow_problem([3, 0, -1 - miss], (0, 1, 1, 2 / 3), (1, 2, 1, 0.5))
    tableau = {
        "kind": "generalized_transportation",
        "supply": [1, 2],
        "demand": [0.5 + miss / 2] * 2,
        "cost": [[1, 2], [2, 1]],
        "usage": [[3, 3], [3, 3]],
    }
    for document in (network, tableau):
        result = run(document, algorithm=algorithm)
        assert (result.status, result.warnings) == (status, [])


@pytest.mark.parametrize("algorithm", METHODS)
def test_flows_that_rise_from_negative_limits_end_at_exactly_0(algorithm):
    document = flow_problem([0, 0], (1, 0, 1 / 3, 0.5), (1, 0, 1 / 3, 0.8))
    for arc in document["arcs"]:
        arc["lower"] = -1
    result = run(document, algorithm=algorithm)
    assert (result.status, result.objective, len(result.flows["amount"])) == ("optimal", 0, 0)


@pytest.mark.parametrize(("seed", "size"), [(11639, 9), (12743, 9), (15251, 9), (17492, 1)])
def test_a_pivot_that_takes_a_flow_to_0_between_its_limits_leaves_no_rounding(seed, size):
    document = random_problem("generalized_flow", seed, size)
    document["arcs"]["lower"] = [-1] * len(document["arcs"]["cost"])
    for algorithm in ("auto", "generalized_simplex"):
        check_solved(document, run(document, algorithm=algorithm), *optimum(document))
