import pytest

from solvers.engine.registry import algorithms_for
from solvers.model.validation import read_problem
from tests.support.cases import CASES
from tests.support.checks import check_solved, check_sound, run

RUNS = [(name, each) for name in CASES for each in algorithms_for(read_problem(CASES[name][0]))]


@pytest.mark.parametrize(("name", "algorithm"), RUNS)
def test_every_algorithm_that_takes_a_case_gives_its_answer(name, algorithm):
    document, status, objective = CASES[name]
    result = run(document, algorithm=algorithm)
    if (algorithm, document["kind"]) == ("piecewise", "single_source"):
        check_sound(document, result, status, objective)
        return
    check_solved(document, result, status, objective)
    if isinstance(objective, int):
        assert result.objective == pytest.approx(objective, rel=0, abs=1e-9)
    elif objective is not None:
        assert result.objective == pytest.approx(objective, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (
            "cut-off",
            "Leeds and York need 120, and the sources that reach them (North) hold 100. In all, 20 "
            "cannot be delivered. Raise 'supply', open more routes, or set 'shortage_cost' to let "
            "demand go unmet.",
        ),
        (
            "no-matching",
            "Rows 0 and 1 can take only 1 column between them (column 1). In all, 1 must stay "
            "unmatched. Set 'unmatched_cost' to allow that.",
        ),
        (
            "unbounded",
            "The cycle 0 → 1 → 0 has no limit, and each unit sent round it lowers the cost by 1.",
        ),
    ],
)
def test_explanations_use_the_problems_own_names(name, message):
    document = CASES[name][0]
    for algorithm in algorithms_for(read_problem(document)):
        assert run(document, algorithm=algorithm).explanation["message"] == message


@pytest.mark.parametrize(
    "document",
    [
        {"kind": "transportation", "supply": [], "demand": [], "cost": []},
        {"kind": "transportation", "supply": [1], "demand": [0], "cost": [[None]]},
        {"kind": "transportation", "supply": [0, 2], "demand": [0], "cost": [[1], [-1]]},
        {"kind": "assignment", "cost": []},
        {"kind": "assignment", "cost": [[], []]},
        {"kind": "single_source", "supply": [1], "demand": [0], "cost": [[3]]},
        {"kind": "min_cost_flow", "supply": [], "arcs": []},
        {"kind": "generalized_flow", "supply": [0], "arcs": [{"tail": 0, "head": 0, "cost": 1}]},
        {
            "kind": "stochastic_transportation",
            "supply": [4],
            "demand": [],
            "cost": [[]],
            "shortage_cost": 1,
        },
    ],
)
def test_nothing_to_ship_is_optimal_at_zero(document):
    for algorithm in algorithms_for(read_problem(document)):
        result = run(document, algorithm=algorithm)
        assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)
        assert result.to_dict()["flows"] == []
