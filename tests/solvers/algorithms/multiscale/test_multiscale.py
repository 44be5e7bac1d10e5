"""Problems by `locations`, solved without their matrix."""

import os
import tracemalloc

import numpy as np
import pytest

from solvers.algorithms.multiscale import search
from solvers.model import locations
from solvers.model.kinds import RANDOM
from solvers.model.notes import InputError
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.checks import FAULT_WARNINGS, run
from tests.support.mixed_fields import mixed_problem, optimum

SEEDS = int(os.environ.get("PROPERTY_SEEDS", 12))


@pytest.fixture
def no_matrix(monkeypatch):
    monkeypatch.setattr(locations, "MOST_CELLS_HELD", 0)
    monkeypatch.setattr(search, "SMALL_COPY", 50)


def sound(document, **options):
    result = run(document, **options)
    assert result.method == "multiscale"
    assert not FAULT_WARNINGS & {warning.code for warning in result.warnings}
    assert audit(read_problem(document), result.to_dict()).faults == []
    return result


def shops(rng, m, n, metric="euclidean"):
    demand = rng.integers(1, 30, n)
    points = {"sources": 50 * rng.random((m, 2)), "destinations": 50 * rng.random((n, 2))}
    return {
        "kind": "transportation",
        "supply": np.full(m, np.ceil(1.1 * demand.sum() / m)),
        "demand": demand,
        "locations": points | {"metric": metric},
    }


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", ["transportation", "assignment", RANDOM])
def test_agrees_with_the_matrix_on_several_scales(kind, seed, no_matrix, monkeypatch):
    rng = np.random.default_rng([3, seed])
    shape = [(12, 600), (90, 110), (400, 10)][seed % 3]
    document = mixed_problem(rng, kind, shape=shape, by_distance=True)
    places = document["locations"]
    if seed % 4 == 0:  # Several sources at each place.
        places["sources"] = [places["sources"][at % 5] for at in range(shape[0])]
    if "max_distance" in document:
        document["max_distance"] /= 2
    result = sound(document)
    stopped = [sound(document, iteration_limit=result.iterations * k // 3) for k in range(3)]

    monkeypatch.undo()
    expected = run(document)
    assert (result.status, expected.method != "multiscale") == (expected.status, True)
    if expected.status == "infeasible":
        for key in ("shortfall", "highest_service_level"):
            assert result.explanation.get(key) == pytest.approx(expected.explanation.get(key))
    if expected.status != "optimal":
        return
    value = expected.objective
    assert result.objective == pytest.approx(value, rel=2e-9, abs=1e-9)
    for each in stopped:
        if "max_distance" not in document:
            assert None not in (each.objective, each.lower_bound, each.upper_bound)
        slack = 2e-9 * max(abs(value), 1)
        assert each.lower_bound is None or each.lower_bound <= value + slack
        assert each.upper_bound is None or each.upper_bound >= value - slack


def across_the_date_line(rng, count):
    return np.c_[rng.uniform(-20, -15, count), (rng.uniform(177, 183, count) + 180) % 360 - 180]


def around_a_pole(rng, count):
    return np.c_[np.minimum(rng.uniform(87, 90.5, count), 90), rng.uniform(-180, 360, count)]


def around_both_poles(rng, count):
    return around_a_pole(rng, count) * np.c_[(-1) ** np.arange(count), np.ones(count)]


@pytest.mark.parametrize("more", [{}, {"max_distance": 250, "shortage_cost": 400}])
@pytest.mark.parametrize("region", [across_the_date_line, around_a_pole, around_both_poles])
def test_the_date_line_and_the_poles(region, more, no_matrix):
    rng = np.random.default_rng(5)
    document = {
        "kind": "transportation",
        "supply": [70] * 10,
        "demand": rng.integers(1, 8, 150).tolist(),
        "locations": {"sources": region(rng, 10), "destinations": region(rng, 150)},
    } | more
    result = sound(document)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(document)[1]))
    assert result.objective < 400 * sum(document["demand"])  # Nothing went round the world.


def test_a_warm_start_is_used_only_while_it_is_near_the_optimum(no_matrix):
    document = shops(np.random.default_rng(0), 20, 1000)
    first = sound(document)
    again = sound(document, start=first)
    assert (again.status, again.warnings) == ("optimal", [])
    assert again.iterations < first.iterations / 10
    changed = sound(document | {"supply": 2 * document["supply"]}, start=first)
    assert (changed.status, [note.code for note in changed.warnings]) == ("optimal", ["cold_start"])


def test_the_verifier_sees_a_cheaper_route_that_a_result_ignores(no_matrix):
    document = shops(np.random.default_rng(0), 20, 1000)
    result = sound(document).to_dict()
    document["locations"]["sources"] = np.r_[document["locations"]["sources"], [[25, 25]]]
    document["supply"] = np.append(document["supply"], 100)
    result["prices"]["sources"] = [*result["prices"]["sources"], 0]
    faults = audit(read_problem(document), result).faults
    assert any(fault.startswith("The prices prove") for fault in faults)


@pytest.mark.parametrize(
    ("more", "options", "status"),
    [
        ({"source_cost": 1}, {}, "optimal"),
        ({"max_distance": 2}, {}, "infeasible"),
        ({"kind": "assignment", "supply": None, "demand": None}, {}, "optimal"),
        (
            {"kind": RANDOM, "shortage_cost": 9},
            {"compare_with_mean": True},
            "optimal",
        ),
    ],
)
def test_no_step_takes_a_byte_for_each_route(more, options, status, no_matrix):
    def of_size(m, n):
        document = shops(np.random.default_rng(1), m, n) | more
        if document["kind"] == RANDOM:
            document["supply"] = [None] * m
        return {key: value for key, value in document.items() if value is not None}

    sound(of_size(150, 1500), **options)  # Loads the kernels.
    document = of_size(m := 1500, n := 12_000)
    tracemalloc.start()
    try:
        result = sound(document, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.status == status
    assert peak < m * n


@pytest.mark.parametrize(
    ("more", "options", "pointer"),
    [
        ({}, {"algorithm": "network_simplex"}, "/algorithm"),
        ({"kind": "single_source"}, {}, "/problem/locations"),
        ({"max_open": 3}, {}, "/problem/locations"),
    ],
)
def test_what_needs_too_large_a_matrix_is_refused(more, options, pointer):
    with pytest.raises(InputError, match="400,000,000 routes") as refusal:
        run(shops(np.random.default_rng(0), 20_000, 20_000) | more, **options)
    assert refusal.value.errors[0].pointer == pointer
