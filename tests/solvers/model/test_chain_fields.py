"""A supply chain's tables: each column in each form, and each way in which they can be wrong."""

import copy
import json

import numpy as np
import pandas
import pytest

from formats import pack_problem, problem_json, read_request, unpack_problem
from haulage.upload import upload
from service.openapi.problems import REQUEST_SCHEMAS
from solvers.model.documents import document_of
from solvers.model.fields import CHAIN_TABLES, Axis, fields_of, given_fields
from solvers.model.fingerprint import fingerprint
from solvers.model.kinds import CHAIN
from solvers.model.limits import Limits
from solvers.model.notes import InputError, LimitError
from solvers.model.validation import read_problem

TABLES = [axis.value for axis in CHAIN_TABLES]
NORMAL = {"distribution": "normal", "mean": 9, "std": 2}
# fmt: off
EVERYTHING = {
    "kind": CHAIN, "periods": ["May", "June"],
    "cost_per_distance": 0.5, "min_open": 0, "max_open": 1,
    "sites": [
        {"site": "Mill", "capacity": 90, "cost": 1, "latitude": 53.8, "longitude": -1.5},
        {"site": "Hub", "opening_cost": 70, "open": True, "storage": 1e20, "holding_cost": 0.25,
         "latitude": 52.5, "longitude": -1.9},
    ],
    "lanes": [
        {"source": "Mill", "destination": "Hub", "lead_time": 1, "capacity": 80, "lower": 2},
        {"source": "Hub", "destination": "Shop", "cost": 2, "product": "rye", "fixed_cost": 5},
        {"source": "Mill", "destination": "Shop", "cost": 1e20},
    ],
    "supplies": [
        {"site": "Mill", "product": "rye", "amount": None, "cost": 3},
        {"site": "Mill", "product": "oats", "period": "May", "amount": 20, "lower": 1},
    ],
    "demands": [
        {"site": "Shop", "product": "rye", "period": "June", "amount": 12, "revenue": 400},
        {"site": "Hub", "product": "oats", "amount": 7, "shortage_cost": 9, "surplus_cost": 1,
         "service_level": 0},
    ],
}
PLAIN = {
    "kind": CHAIN,
    "lanes": [{"source": "Mill", "destination": "Hub", "cost": 1},
              {"source": "Hub", "destination": "Shop", "cost": 2}],
    "supplies": [{"site": "Mill", "amount": 10}],
    "demands": [{"site": "Shop", "amount": 8}],
}
# fmt: on


def as_columns(rows):
    return {title: [row.get(title) for row in rows] for title in set().union(*rows)}


def with_tables(document, form):
    return document | {name: form(document[name]) for name in TABLES if name in document}


def changed(document, path, value):
    document = holder = copy.deepcopy(document)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    for step in steps:
        holder = holder[step]
    holder[last] = value
    return document


def test_the_sample_has_every_field():
    assert given_fields(read_problem(EVERYTHING)) == list(fields_of(CHAIN))


@pytest.mark.parametrize(
    "document",
    [
        EVERYTHING,
        PLAIN,
        changed(PLAIN, "demands/0", {"site": "Shop", "amount": NORMAL, "revenue": 7}),
    ],
)
def test_a_chain_is_the_same_in_each_form(document):
    chain = read_problem(document)
    frames = with_tables(document, pandas.DataFrame)
    for again in (
        unpack_problem(pack_problem(chain)),
        read_request(b"".join(problem_json(chain))).problem,
        read_request(json.dumps(with_tables(document, as_columns)).encode()).problem,
        read_request(upload(frames, {})[1]["content"]).problem,
        read_problem(document_of(chain)),
        read_problem(frames),
    ):
        assert (fingerprint(again), again.names) == (fingerprint(chain), chain.names)


def test_long_columns_go_as_npz_and_numbers_and_dates_are_names():
    shops, days = np.arange(1000, 2500), pandas.date_range("2027-01-04", periods=2, freq="7D")
    document = PLAIN | {
        "periods": days,
        "lanes": pandas.DataFrame({"source": "Mill", "destination": shops, "cost": shops / 8}),
        "demands": pandas.DataFrame({"site": shops, "amount": 1, "period": days[1]}),
    }
    headers, body = upload(document, {})
    chain = read_request(body["content"]).problem
    assert headers["Content-Type"] == "application/x-npz"
    assert (chain.sites[:2], chain.periods) == (["Mill", "1000"], ["2027-01-04", "2027-01-11"])
    assert fingerprint(chain) == fingerprint(read_problem(document))


@pytest.mark.parametrize("field", fields_of(CHAIN), ids=lambda field: field.attribute)
def test_a_field_is_described_in_openapi(field):
    members = REQUEST_SCHEMAS["SupplyChain"]["properties"]
    if field.axis is not Axis.PROBLEM:
        members = members[field.axis.value]["oneOf"][0]["items"]["properties"]
    assert field.help in members[field.name]["description"]


def test_each_number_changes_the_fingerprint():
    seen = [fingerprint(read_problem(EVERYTHING))]
    for table in TABLES:
        for at, row in enumerate(EVERYTHING[table]):
            for title in (title for title, value in row.items() if type(value) in (int, float)):
                value = 1 if row[title] in (0, 1e20) else row[title] + 1
                seen.append(
                    fingerprint(read_problem(changed(EVERYTHING, f"{table}/{at}/{title}", value)))
                )
    assert len(set(seen)) == len(seen) > 20


@pytest.mark.parametrize(
    ("document", "path", "value", "code", "words"),
    [
        (PLAIN, "demands/0/site", "Shpo", "unknown_place", "Did you mean 'Shop'"),
        (PLAIN, "lanes/0/destination", "Hubb", "unknown_place", "no other table"),
        (EVERYTHING, "supplies/1/site", "Mil", "unknown_place", "Did you mean 'Mill'"),
        (EVERYTHING, "sites/1/site", "Depot", "unknown_place", "no other table"),
        (EVERYTHING, "sites/1/site", "Mill", "duplicate_name", "row 0"),
        (EVERYTHING, "demands/0/period", "July", "unknown_period", "does not list 'July'"),
        (PLAIN, "supplies/0/period", "May", "unknown_period", "does not list 'May'"),
        (EVERYTHING, "demands/1/product", "oat", "unknown_product", "Did you mean 'oats'"),
        (EVERYTHING, "lanes/1/product", "tea", "unknown_product", "Nobody supplies"),
        (EVERYTHING, "demands/1/product", None, "missing", "all rows"),
        (PLAIN, "lanes/1/cost", None, "missing", "cost_per_distance"),
        (PLAIN, "lanes/1/cost", float("nan"), "not_a_number", "NaN"),
        (PLAIN, "lanes/1/source", 1.5, "wrong_type", "name of a site"),
        (PLAIN, "lanes/1/source", "", "bad_text", "not empty"),
        (PLAIN, "lanes/0/lead_time", 1, "conflict", "'periods'"),
        (EVERYTHING, "lanes/0/lead_time", 0.5, "wrong_type", "whole number"),
        (EVERYTHING, "lanes/0/lower", 81, "crossed_limits", "capacity"),
        (EVERYTHING, "supplies/1/lower", 21, "crossed_limits", "amount"),
        (EVERYTHING, "sites/0/latitude", 91, "out_of_range", "-90 to 90"),
        (EVERYTHING, "sites/0/longitude", None, "missing", "both"),
        (EVERYTHING, "demands/0/amount", NORMAL, "conflict", "single period"),
        (PLAIN, "demands/0/amount", -1, "negative", "negative"),
        (PLAIN, "demands/0/amount", None, "wrong_type", "null"),
        (PLAIN, "demands/0/revenu", 3, "unknown_field", "Did you mean 'revenue'"),
        (PLAIN, "max_open", 1, "conflict", "opening_cost"),
    ],
)
def test_a_fault_is_refused_with_its_row(document, path, value, code, words):
    with pytest.raises(InputError) as raised:
        read_problem(changed(document, path, value))
    note = next(note for note in raised.value.errors if note.pointer == f"/problem/{path}")
    assert note.code == code
    assert words in note.message


@pytest.mark.parametrize("limits", [Limits(nodes=2999), Limits(arcs=3999)])
def test_the_limits_count_the_expanded_size(limits):
    document = PLAIN | {"periods": list(range(1000))}
    read_problem(document, Limits(nodes=3000, arcs=4000))
    with pytest.raises(LimitError, match="each product and period"):
        read_problem(document, limits)


def test_what_can_have_no_effect_is_a_warning():
    document = changed(changed(EVERYTHING, "sites/1/storage", 0), "demands/1/product", "rye")
    assert [(note.code, note.pointer) for note in read_problem(document).warnings] == [
        ("no_storage", "/problem/sites/1/holding_cost"),
        ("unused_product", "/problem/supplies/1/product"),
    ]
