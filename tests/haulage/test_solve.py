"""`haulage.solve`, and the `Result` that both it and the client give."""

import copy
import json
import pickle
import sys

import numpy as np
import pandas
import pytest

import haulage
from tests.support.cases import CASES, QI
from tests.support.planning import CUT_OFF, PIPES, SHOPS, SHOPS_COST, SHOPS_PLAN


def through_json(result):
    return haulage.Result(json.loads(json.dumps(result.to_dict(), allow_nan=False)))


@pytest.fixture(params=["solved here", "read from JSON"])
def solve(request):
    if request.param == "solved here":
        return haulage.solve
    return lambda problem, **options: through_json(haulage.solve(problem, **options))


@pytest.mark.parametrize("problem", [SHOPS, QI, PIPES, CUT_OFF])
def test_each_field_is_an_attribute(solve, problem):
    result = solve(problem)
    fields = result.to_dict()
    assert result.shape == tuple(fields.pop("shape"))
    assert {name: getattr(result, name) for name in fields} == fields
    assert result.status in repr(result)


def test_a_tableau_as_arrays_and_frames(solve):
    result = solve(SHOPS)
    assert result.to_matrix().tolist() == SHOPS_PLAN
    flows = result.to_numpy()
    assert (flows["source"].dtype.kind, flows["amount"].dtype.kind) == ("i", "f")
    assert flows["destination"].tolist() == [0, 1, 0, 2]
    assert result.to_pandas().to_dict("records") == result.flows
    assert result.to_pandas("prices").values.tolist() == [
        ["source", "Hull", -2],
        ["source", "Crewe", 0],
        ["destination", "Leeds", 6],
        ["destination", "York", 5],
        ["destination", "Bath", 7],
    ]


def test_parallel_arcs_add_up_in_the_matrix(solve):
    result = solve(PIPES)
    assert result.to_matrix().tolist() == [[0, 5, 0], [0, 0, 5], [0, 0, 0]]
    assert result.to_pandas().to_dict("records") == result.flows
    assert result.to_pandas("prices").place.tolist() == PIPES["nodes"]


def test_service_levels_as_a_frame(solve):
    result = solve(QI)
    frame = result.to_pandas("destinations")
    assert frame.to_dict("records") == result.destinations
    assert frame.delivered.to_numpy() == pytest.approx(result.to_matrix().sum(axis=0))


def test_what_a_result_lacks_is_said(solve):
    result = solve(CUT_OFF)
    assert (result.objective, result.costs, result.destinations) == (None, None, None)
    assert list(result.to_pandas()) == ["source", "destination", "amount"]
    with pytest.raises(ValueError, match="no plan: its status is infeasible"):
        result.to_matrix()
    with pytest.raises(ValueError, match="no destinations"):
        result.to_numpy("destinations")
    with pytest.raises(ValueError, match="not 'plan'"):
        result.to_numpy("plan")


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    result = haulage.solve(SHOPS)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()


def test_changing_what_was_handed_out_leaves_the_result_alone(solve):
    result = solve(SHOPS)
    before = copy.deepcopy(result.to_dict())
    result.to_numpy()["amount"][:] = 0
    fields = result.to_dict()
    fields["flows"][0]["amount"] = fields["prices"]["sources"][0] = 12345
    fields["names"]["sources"].reverse()
    assert result.to_dict() == before
    assert result.to_matrix().tolist() == SHOPS_PLAN


def test_results_and_errors_cross_between_processes(solve):
    assert pickle.loads(pickle.dumps(solve(SHOPS))).to_matrix().tolist() == SHOPS_PLAN
    with pytest.raises(haulage.InputError) as caught:
        solve(SHOPS | {"supply": [1, -1]})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.pointers) == (str(caught.value), ["/problem/supply/1"])


def test_arrays_and_frames_go_in_and_are_not_changed():
    cost = np.asfortranarray([[4, 3, np.inf], [6, 8, 7]], np.float32)
    problem = SHOPS | {"cost": cost, "supply": pandas.Series([100, 120], [7, 3])}
    assert haulage.solve(problem).objective == SHOPS_COST
    assert cost.tolist() == [[4, 3, np.inf], [6, 8, 7]]
    arcs = pandas.DataFrame(PIPES["arcs"]).fillna(np.inf)
    assert haulage.solve(PIPES | {"arcs": arcs}).objective == 12


@pytest.mark.parametrize(
    ("problem", "options", "pointer", "words"),
    [
        (SHOPS | {"demand": [80, np.nan, 70]}, {}, "/problem/demand/1", "NaN"),
        (SHOPS, {"timelimit": 1}, "/timelimit", "time_limit"),
        (SHOPS, {"algorithm": "signature"}, "/algorithm", "network_simplex"),
        (SHOPS, {"warm_start": "an id"}, "/warm_start", "earlier result"),
        ("shops.csv", {}, "/problem", "object"),
    ],
)
def test_bad_input_is_a_value_error_with_a_pointer(problem, options, pointer, words):
    with pytest.raises(ValueError, match=words) as caught:
        haulage.solve(problem, **options)
    assert isinstance(caught.value, haulage.InputError)
    assert (caught.value.pointers, caught.value.status) == ([pointer], None)


@pytest.mark.parametrize("name", ["qi", "dantzig", "negative-cycle", "tall-maximum", "gain-cycle"])
@pytest.mark.parametrize("form", [lambda result: result, through_json, haulage.Result.to_dict])
def test_a_warm_start_begins_at_the_earlier_answer(name, form):
    problem, _, objective = CASES[name]
    again = haulage.solve(problem, warm_start=form(haulage.solve(problem)), iteration_limit=0)
    assert (again.status, again.objective) == ("optimal", pytest.approx(objective))


def test_a_saved_result_is_not_taken_on_trust():
    claims = {"objective": 1, "lower_bound": 5000, "upper_bound": 1, "flows": []}
    start = haulage.solve(SHOPS).to_dict() | claims
    result = haulage.solve(SHOPS, warm_start=start, iteration_limit=0)
    assert result.lower_bound <= SHOPS_COST <= result.upper_bound


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"kind": "assignment"}, "/warm_start"),
        ({"shape": [2, 4]}, "/warm_start"),
        ({"shape": None}, "/warm_start/shape"),
        ({"names": {"sources": ["Crewe", "Hull"]}}, "/warm_start"),
        ({"prices": {"sources": [0]}}, "/warm_start/prices/sources"),
        (
            {"flows": [{"source": "Bonn", "destination": "York", "amount": 1}]},
            "/warm_start/flows/0/source",
        ),
    ],
)
def test_a_start_that_does_not_fit_is_refused(changes, pointer):
    with pytest.raises(haulage.InputError) as caught:
        haulage.solve(SHOPS, warm_start=haulage.solve(SHOPS).to_dict() | changes)
    assert caught.value.pointers == [pointer]
