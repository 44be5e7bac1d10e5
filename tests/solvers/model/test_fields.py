"""Goes through the table of fields, so that a new one is covered without a new test."""

import dataclasses
import io
import json

import numpy as np
import pytest

from formats.json_output import problem_json
from formats.packing import pack_problem, unpack_problem
from formats.request import read_request
from formats.sheets.vocabulary import role_of
from service.openapi.problems import REQUEST_SCHEMAS
from solvers.engine.registry import ALGORITHMS
from solvers.model.chain import Chain
from solvers.model.fields import FIELDS, Axis, Type, fields_of, given_fields
from solvers.model.fingerprint import fingerprint
from solvers.model.kinds import CHAIN, KINDS, NETWORK_KINDS, RANDOM
from solvers.model.problem import Network, Tableau
from solvers.model.sites import SITE_FIELDS
from solvers.model.standard_form import StandardForm
from solvers.model.validation import read_problem
from solvers.verify import kinds
from solvers.verify.sites import SiteVerifier

EACH = [
    pytest.param(f, kind, id=f"{kind}-{f.name}")
    for f in FIELDS
    for kind in f.kinds
    if kind != CHAIN
]
OPTIONAL = [each for each in EACH if not each.values[0].required]
SHAPES = {
    Axis.PROBLEM: (),
    Axis.SOURCE: (2,),
    Axis.DESTINATION: (3,),
    Axis.NODE: (3,),
    Axis.ROUTE: (2, 3),
    Axis.ARC: (2,),
}


def sample(field, variant):
    """A value that is allowed and is not the default; another for each variant."""
    if field.type is Type.DISTRIBUTION:
        return [{"distribution": "normal", "mean": 5 + variant, "std": 1}] * 3
    if field.type is Type.LOCATIONS:
        return {"sources": [[0, 0], [1, variant]], "destinations": [[2, 2], [3, 3], [4, 4]]}
    if field.type is Type.CHOICE:
        return [None, bool(variant)]
    if field.type is Type.CHANCE or field.name == "lower":
        return np.full(SHAPES[field.axis], 0.25 + variant / 4).tolist()
    value = bool(field.default) == bool(variant) if field.type is Type.FLAG else 2 + variant
    return np.full(SHAPES[field.axis], value).tolist()


def document_with(field, kind, variant=0):
    document = {"kind": kind}
    if kind in NETWORK_KINDS:
        document["arcs"] = {"tail": [0, 1], "head": [1, 2]}
    if kind == RANDOM:
        document["shortage_cost"] = 9
    for each in fields_of(kind):
        if each.required or each is field:
            holder = document["arcs"] if each.axis is Axis.ARC else document
            holder[each.name] = sample(each, variant * (each is field))
    if field.name in ("cost_per_distance", "max_distance"):
        document["locations"] = sample(next(f for f in FIELDS if f.name == "locations"), 0)
        del document["cost"]
    return document


def as_npz(document):
    arrays = {k: v for k, v in document.items() if np.asarray(v).dtype.kind in "biuf"}
    rest = {key: value for key, value in document.items() if key not in arrays}
    stream = io.BytesIO()
    np.savez(stream, json=json.dumps(rest), **arrays)
    return stream.getvalue()


@pytest.mark.parametrize(("field", "kind"), EACH)
def test_a_field_survives_each_round_trip(field, kind):
    document = document_with(field, kind)
    problem = read_problem(document)
    assert field in given_fields(problem)
    for again in (
        unpack_problem(pack_problem(problem)),
        read_problem(json.loads(b"".join(problem_json(problem)))),
        read_request(as_npz(document)).problem,
        read_request(b"".join(problem_json(problem))).problem,
    ):
        np.testing.assert_equal(field.of(again), field.of(problem))
        assert fingerprint(again) == fingerprint(problem)


@pytest.mark.parametrize(("field", "kind"), [e for e in EACH if e.values[0].axis is Axis.ROUTE])
def test_a_field_of_routes_is_read_from_rows_of_json(field, kind):
    document = document_with(field, kind)
    matrices = {name: document.pop(name) for name in {"cost", field.name}}
    rows = [
        {"source": i, "destination": j} | {name: each[i][j] for name, each in matrices.items()}
        for i, j in np.ndindex(2, 3)
    ]
    problem = read_request(
        json.dumps(document | {"routes": rows, "shape": [2, 3]}).encode()
    ).problem
    assert field.of(problem).tolist() == np.ravel(matrices[field.name]).tolist()


@pytest.mark.parametrize(("field", "kind"), EACH)
def test_a_field_changes_the_fingerprint(field, kind):
    one, other = (read_problem(document_with(field, kind, variant)) for variant in (0, 1))
    assert fingerprint(one) != fingerprint(other)


@pytest.mark.parametrize(("field", "kind"), EACH)
def test_a_field_is_described_in_openapi(field, kind):
    members = REQUEST_SCHEMAS[kind.title().replace("_", "")]["properties"]
    if field.axis is Axis.ARC:
        members = members["arcs"]["oneOf"][0]["items"]["properties"]
    assert field.help in members[field.name]["description"]


@pytest.mark.parametrize(("field", "kind"), OPTIONAL)
def test_a_field_reaches_no_search_and_no_verifier_that_lacks_it(field, kind, monkeypatch):
    problem = read_problem(document_with(field, kind))
    standard = StandardForm(problem).problem
    assert ALGORITHMS["auto"].objection(problem) is None
    verifier = type(kinds.verifier_for(standard))
    if field.rewritten:
        assert field not in given_fields(standard)
        return
    for algorithm in (each for each in ALGORITHMS.values() if kind in each.searches):
        without = tuple(name for name in algorithm.fields if name != field.name)
        assert repr(field.name) in dataclasses.replace(algorithm, fields=without).objection(problem)
    if field.name in SITE_FIELDS:
        assert verifier is SiteVerifier
        return
    monkeypatch.setitem(kinds.TAKES, verifier, set(kinds.TAKES[verifier]) - {field.name})
    with pytest.raises(TypeError, match=field.name):
        kinds.verifier_for(standard)


def test_each_label_leads_to_its_field():
    for field in FIELDS:
        for label in filter(None, field.labels.split(", ")):
            assert role_of(label.title()) == field.name


def test_a_problem_holds_nothing_that_the_table_lacks():
    frame = {"kind", "warnings", "sources", "destinations", "routes", "nodes", "tail", "head"}
    frame |= {"committed", "distance_costs", "closed"}  # These follow from other fields.
    frame |= {"products", "periods"}
    held = {each.name for shape in (Tableau, Network, Chain) for each in dataclasses.fields(shape)}
    assert held - frame == {field.attribute for field in FIELDS}
    assert {kind for field in FIELDS for kind in field.kinds} == set(KINDS)
