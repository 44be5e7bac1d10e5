import numpy as np
import pytest

from benchmarks.workloads import single_source
from solvers.algorithms.piecewise.exchanges import Loads, exchange_users
from solvers.algorithms.piecewise.users import NOTHING, Layout
from solvers.model.validation import read_problem
from solvers.primitives.budget import UNLIMITED, new_budget
from solvers.verify.audit import audit
from tests.solvers.algorithms.single_source.instances import tight_problem
from tests.support.checks import check_sound, run
from tests.support.oracle import optimum
from tests.support.steps import finish


def piecewise(document, **options):
    return run(document, algorithm="piecewise", **options)


def relaxed(document):
    kind = "generalized_transportation" if "usage" in document else "transportation"
    return {key: value for key, value in document.items() if key != "all_or_nothing"} | {
        "kind": kind
    }


@pytest.mark.parametrize("mixed", [False, True])
def test_the_lower_bound_is_the_relaxations_and_most_problems_get_a_plan(mixed):
    planned = []
    for seed in range(30):
        document = tight_problem(seed, 3, 30, mixed)
        result, (status, value) = piecewise(document), optimum(relaxed(document))
        assert audit(read_problem(document), result.to_dict()).faults == []
        assert (result.status == "infeasible") == (status == "infeasible")
        if value is not None:
            assert result.lower_bound == pytest.approx(value, rel=1e-7, abs=1e-7)
            planned.append(result.objective is not None)
    assert np.mean(planned) > 0.7


def test_a_stranded_user_is_unknown_and_never_infeasible():
    document = {"kind": "single_source", "supply": [6, 6], "demand": [4, 4, 4]}
    result = piecewise(document | {"cost": [[1, 1, 1], [2, 2, 2]]})
    assert (result.status, result.stop_reason, result.warnings) == ("unknown", "finished", [])


@pytest.mark.parametrize(("m", "n", "gap"), [(15, 10_000, 0.03), (30, 300, 0.3)])
def test_depots_with_little_to_spare_get_a_plan(m, n, gap):
    assert piecewise(single_source(np.random.default_rng(0), m, n)).gap < gap


def test_equal_costs_come_to_an_end():
    document = single_source(np.random.default_rng(0), 5, 200) | {"cost": np.ones((5, 200))}
    assert piecewise(document, iteration_limit=10_000).status == "optimal"


@pytest.mark.parametrize(
    ("demand", "room", "sources"),
    [([2, 1], [0, 1], [1, 0]), ([2, 1], [0, 0], [0, 1]), ([10, 1], [9, 9], [0, 1])],
    ids=["made", "does not fit", "cheaper only by the unit"],
)
def test_step_seven_judges_an_exchange(demand, room, sources):
    # The exchange costs the first user 2 a unit, and saves the second 5.
    document = {"kind": "single_source", "supply": [20, 20], "demand": demand}
    users = Layout(read_problem(document | {"cost": [[1, 1], [3, 6]]})).users
    loads = Loads(users.demand, users.cost, NOTHING, np.array(room, float))
    arc = finish(exchange_users(users, np.array([0, 3]), 2, loads, new_budget(UNLIMITED)))
    assert users.source[arc].tolist() == sources


def test_algorithm_three_is_algorithm_one_when_every_source_may_split():
    document = single_source(np.random.default_rng(1), 5, 80) | {"all_or_nothing": [False] * 5}
    result = piecewise(document)
    assert result.status == "optimal"
    check_sound(document, result, *optimum(relaxed(document)))
