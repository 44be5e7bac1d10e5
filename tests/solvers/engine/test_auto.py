"""Problems large enough for `auto` to leave the plain simplex method."""

from functools import partial

import numpy as np
import pytest

from benchmarks import workloads
from benchmarks.workloads import COSTS, assignment, min_cost_flow, tall_transportation
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.checks import run
from tests.support.pages import run_page


def transportation(m, n, costs, spare=0.0):
    return partial(workloads.transportation, m=m, n=n, costs=costs, spare=spare)


def with_capacities(rng):
    problem = transportation(230, 230, "distance", 0.1)(rng)
    return problem | {"capacity": rng.integers(0, 5, (230, 230))}


def with_shortage(rng):
    return transportation(200, 300, "distance", -0.2)(rng) | {"shortage_cost": 2e5}


def sparse(rng):
    problem = transportation(300, 300, "uniform", 0.1)(rng)
    source, destination = np.nonzero(rng.random((300, 300)) < 0.2)
    cost = problem.pop("cost")[source, destination]
    return problem | {"routes": {"source": source, "destination": destination, "cost": cost}}


SHAPES = {
    "small": (transportation(60, 100, "distance", 0.05), "network_simplex"),
    "uniform": (transportation(300, 300, "uniform"), "candidate_routes"),
    "squared": (transportation(300, 300, "squared"), "candidate_routes"),
    "wide": (transportation(80, 1000, "distance", 0.05), "candidate_routes"),
    "capacities": (with_capacities, "candidate_routes"),
    "shortage": (with_shortage, "candidate_routes"),
    "assignment": (partial(assignment, n=300, costs="squared"), "candidate_routes"),
    "few sources": (transportation(15, 5000, "distance", 0.05), "few_sources"),
    "few destinations": (partial(tall_transportation, m=5000, n=15), "few_destinations"),
    "sparse": (sparse, "candidate_arcs"),
    "grid": (partial(workloads.grid_flow, side=52), "candidate_arcs"),
    "thin network": (partial(min_cost_flow, nodes=2000, degree=6), "candidate_arcs"),
    "thick network": (partial(min_cost_flow, nodes=500, degree=40), "candidate_arcs"),
}


def solved(document, **options):
    result = run(document, **options)
    assert result.status == "optimal"
    assert audit(read_problem(document), result.to_dict()).faults == []
    return result


def moved(values, rng):
    """One in a hundred of the numbers, moved by up to a tenth."""
    values = np.array(values, float)
    places = np.flatnonzero(values)
    places = rng.choice(places, -(-len(places) // 100), replace=False)
    values.flat[places] = np.rint(values.flat[places] * rng.uniform(0.9, 1.1, len(places)))
    return values


def changed(document, rng):
    document = dict(document)
    for key in ("supply", "demand", "cost"):
        if key in document:
            document[key] = moved(document[key], rng)
    for key in ("arcs", "routes"):
        if key in document:
            document[key] = document[key] | {"cost": moved(document[key]["cost"], rng)}
    if "arcs" in document:
        document["supply"][0] -= document["supply"].sum()
    elif "supply" in document and "shortage_cost" not in document:
        document["supply"][0] += max(document["demand"].sum() - document["supply"].sum(), 0)
    return document


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_takes_its_route_and_brackets_the_optimum_at_any_stop(shape):
    make, method = SHAPES[shape]
    document = make(np.random.default_rng(0))
    result, best = solved(document), solved(document, algorithm="network_simplex").objective
    assert (result.method, result.objective) == (method, best)
    for limit in (0, result.iterations // 10, result.iterations // 2):
        stopped = run(document, iteration_limit=limit)
        assert stopped.iterations == limit
        assert 0 <= stopped.lower_bound <= best <= stopped.upper_bound
        assert audit(read_problem(document), stopped.to_dict()).faults == []


@pytest.mark.parametrize("algorithm", ["auto", "network_simplex"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_warm_start_takes_at_most_a_fifth_of_the_pivots(shape, algorithm):
    rng = np.random.default_rng(1)
    document = SHAPES[shape][0](rng)
    earlier, document = run(document, algorithm=algorithm), changed(document, rng)
    cold = solved(document, algorithm=algorithm)
    warm = solved(document, start=earlier, algorithm=algorithm)
    assert (warm.objective, warm.warnings) == (cold.objective, [])
    assert warm.iterations <= cold.iterations / 5


@pytest.mark.parametrize("costs", COSTS)
def test_awkward_costs_need_few_pivots(costs):
    document = assignment(np.random.default_rng(0), 400, costs)
    result = solved(document)
    assert result.objective == solved(document, algorithm="network_simplex").objective
    assert result.iterations < 40 * 400


@pytest.mark.parametrize("seed", range(3))
def test_clustered_places_need_few_pivots(seed):
    """A plain sample gets the clusters' totals wrong, and its prices are then far off."""
    document = transportation(1000, 1000, "clustered")(np.random.default_rng(seed))
    assert solved(document).iterations < 20 * 1000


def test_a_large_problem_without_a_plan_names_the_cut():
    document = transportation(300, 300, "distance", 0.5)(np.random.default_rng(0))
    document["cost"][1:, :2] = np.inf
    document["supply"][0], document["demand"][:2] = 100, (70, 50)
    document["sources"] = ["North", *map(str, range(299))]
    document["destinations"] = ["Leeds", "York", *map(str, range(298))]
    message = (
        "Leeds and York need 120, and the sources that reach them (North) hold 100. In all, 20 "
        "cannot be delivered. Raise 'supply', open more routes, or set 'shortage_cost' to let "
        "demand go unmet."
    )
    assert run(document).explanation["message"] == message


def test_the_example_in_the_docs(tmp_path):
    run_page("docs/network-simplex.md", tmp_path)
