import json

import numpy as np
import pytest

from formats import read_request
from solvers.model.notes import InputError, UnreadableError
from tests.support.files import check_reads_as, npz, refusal

PROBLEM = {"kind": "transportation", "supply": [5, 5], "demand": [4], "cost": [[1], [None]]}
TEXT = json.dumps({"problem": PROBLEM, "name": "May"})
ARCS = [{"tail": 0, "head": 1, "cost": 1}, {"tail": 0, "head": 1, "cost": 2, "capacity": -1}]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_request_gives_its_problem_and_its_other_fields(encoding):
    check_reads_as(TEXT.encode(encoding), PROBLEM)
    assert read_request(TEXT.encode(encoding)).fields == {"name": "May"}


@pytest.mark.parametrize(
    ("text", "error", "code", "pointer"),
    [
        (TEXT.replace("null", "NaN"), InputError, "not_a_number", "/problem/cost/1/0"),
        (TEXT.replace("[4]", "[-Infinity]"), InputError, "not_a_number", "/problem/demand/0"),
        (
            json.dumps(PROBLEM).replace("5]", "NaN]"),
            InputError,
            "not_a_number",
            "/problem/supply/1",
        ),
        (TEXT.replace("[4]", '["4"]'), InputError, "wrong_type", "/problem/demand/0"),
        (TEXT.replace("[4]", "[true]"), InputError, "wrong_type", "/problem/demand/0"),
        (TEXT.replace("[1]", "[1, 2]"), InputError, "wrong_length", "/problem/cost/0"),
        (TEXT.replace("demand", "supply"), InputError, "duplicate_field", "/problem/supply"),
        (TEXT.replace("5, 5", "5 5"), UnreadableError, "invalid_json", "/problem/supply"),
        (TEXT.replace("5, 5", "5, 5,"), UnreadableError, "invalid_json", "/problem/supply/2"),
        (TEXT[: TEXT.index("null")], UnreadableError, "invalid_json", "/problem/cost/1/0"),
        (TEXT + "}", UnreadableError, "invalid_json", ""),
        (TEXT[1:], UnreadableError, "invalid_json", ""),
        (f"problem = {PROBLEM}", UnreadableError, "invalid_json", ""),
        ("[1, 2]", InputError, "wrong_type", ""),
        (" \n", UnreadableError, "empty", ""),
        (
            json.dumps({"kind": "min_cost_flow", "supply": [1, -1], "arcs": ARCS}),
            InputError,
            "crossed_limits",
            "/problem/arcs/1/capacity",
        ),
    ],
)
def test_bad_json_is_refused_with_a_pointer(text, error, code, pointer):
    note = refusal(text, error)
    assert (note.code, note.pointer) == (code, pointer)


def test_broken_json_is_refused_with_its_line_and_column():
    note = refusal('{\n  "kind": "é" "cost": []}', UnreadableError)
    assert (note.line, note.column) == (2, 15)


def test_the_option_kind_fills_in_and_may_not_contradict():
    bare = {key: value for key, value in PROBLEM.items() if key != "kind"}
    check_reads_as(json.dumps(bare), PROBLEM, kind="transportation")
    assert refusal(TEXT, kind="assignment").code == "conflict"


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_arrays_of_any_type_and_order_make_a_problem(save):
    arrays = PROBLEM | {"cost": np.array([[1, np.inf]], ">f4").T, "sources": ["Köln", "Hull"]}
    check_reads_as(npz(arrays, save), PROBLEM | {"sources": ["Köln", "Hull"]})


def test_arrays_fill_the_places_that_the_json_leaves():
    request = json.dumps({"problem": {"kind": "min_cost_flow", "arcs": {"cost": [3]}}, "name": "A"})
    arrays = {"problem/supply": [1, -1], "problem/arcs/tail": [0], "problem/arcs/head": [1]}
    read = read_request(npz({"json": request} | arrays))
    assert (read.fields, read.problem.head.tolist()) == ({"name": "A"}, [1])


@pytest.mark.parametrize(
    ("arrays", "code", "pointer"),
    [
        (PROBLEM, "wrong_type", "/problem/cost"),
        (PROBLEM | {"cost": [[1], [np.nan]]}, "not_a_number", "/problem/cost/1/0"),
        ({"json": json.dumps(PROBLEM), "supply": [1]}, "duplicate_field", "/problem/supply"),
        ({"kind": np.array([0x110000], "<u4").view("<U1")}, "invalid_npz", ""),
    ],
    ids=["pickle", "NaN", "twice", "no Unicode"],
)
def test_bad_arrays_are_refused_with_a_pointer(arrays, code, pointer):
    note = refusal(npz(arrays), UnreadableError if code == "invalid_npz" else InputError)
    assert (note.code, note.pointer) == (code, pointer)
