"""Python's own objects, in `solve` and `Client` alike."""

import itertools
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import haulage
from formats import read_request
from haulage.objects import plain_problem
from haulage.upload import upload
from solvers.model.fingerprint import fingerprint
from solvers.model.validation import read_problem

COST = pd.DataFrame([[1, 9], [8, 2]], index=["Avon", "Bude"], columns=["Kent", "York"])
SUPPLY, DEMAND = pd.Series({"Bude": 10, "Avon": 30}), pd.Series({"York": 5, "Kent": 25})
LABELLED = {"kind": "transportation", "supply": SUPPLY, "demand": DEMAND, "cost": COST}
NAMES = {"sources": ["Avon", "Bude"], "destinations": ["Kent", "York"]}
LISTS = {"kind": "transportation", "supply": [30, 10], "demand": [25, 5], "cost": [[1, 9], [8, 2]]}
LANES = COST.stack().rename_axis(["source", "destination"]).rename("cost")
PLANTS = pd.DataFrame({"name": ["Shut", "Bude", "Avon"], "supply": [0, 10, 30]}).iloc[:0:-1]
PLAN = {("Avon", "Kent"): 25, ("Bude", "York"): 5}
MATCH = {"kind": "assignment"}
ARCS = [{"tail": 0, "head": 1, "cost": 3, "capacity": 2}, {"tail": 0, "head": 1, "cost": 5}]
FLOW = {"kind": "min_cost_flow", "supply": [5, -5]}
NUMBERED = COST.set_axis([101, 102]).set_axis([7, 8], axis=1)
POINTS = {
    "sources": pd.DataFrame({"lon": [3, 0], "lat": [50, 50]}, index=["Bude", "Avon"]),
    "destinations": {"Kent": (50, 0), "York": (50, 3)},
}
SHUFFLED = {1: 9, 0: 1, 3: 2, 2: 8}
IDS = LISTS | {"cost": None, "supply": {2: 10, 1: 30, 7: 0}, "demand": {1: 25, 2: 5, 9: 0}}
ID_LANES = pd.DataFrame({"source": [1, 1, 2, 2], "destination": [1, 2, 1, 2], "cost": [1, 9, 8, 2]})
LIMITS = pd.Series({("Avon", "Kent"): 20, ("Avon", "York"): None})
OPEN_ROUTES = LANES.drop(("Bude", "Kent")).to_dict()


def located(sources):
    return LABELLED | {"cost": None, "locations": POINTS | {"sources": sources}}


NAMED = {
    "series in another order": LABELLED,
    "names in another order": LABELLED | {"sources": ["Bude", "Avon"], "supply": [10, 30]},
    "dicts": LABELLED
    | {"supply": dict(SUPPLY), "demand": dict(DEMAND), "cost": COST.to_dict("index")},
    "pairs": LABELLED | {"cost": LANES.drop(("Avon", "York")).to_dict()},
    "a series of pairs": LABELLED | {"cost": LANES[::-1]},
    "a list of series": LISTS | NAMES | {"cost": [COST.iloc[0], COST.iloc[1, ::-1]]},
    "routes by their index": LABELLED | {"cost": None, "routes": LANES.to_frame()},
    "a sorted frame's columns": LISTS | NAMES | {"sources": PLANTS.name, "supply": PLANTS.supply},
    "those beside a list": LISTS | NAMES | {"supply": PLANTS.supply},
    "blank capacities": LABELLED
    | {"capacity": pd.DataFrame({"York": [5, None], "Kent": [0, None]}, ["Bude", "Avon"])},
    "a polars pivot": LABELLED
    | {"cost": pl.DataFrame({"plant": ["Bude", "Avon"], "York": [2, 9], "Kent": [8, 1]})},
    "a dict of some sources": LABELLED | {"capacity": {"Bude": {"York": 5}}},
    "locations": LABELLED | {"cost": None, "locations": POINTS},
    "rows in another order": LABELLED | NAMES | {"cost": [COST.iloc[1], COST.iloc[0]]},
    "a series of points": located(pd.Series({"Avon": (50, 0), "Bude": (50, 3)})),
    "a polars frame of points": located(
        pl.DataFrame({"name": ["Avon", "Bude"], "lon": [0, 3], "lat": [50, 50]})
    ),
    "columns in different orders": LABELLED
    | {"cost": None, "routes": dict(LANES.reset_index()) | {"cost": pd.Series(SHUFFLED)}},
}
OBJECTIVES = {
    "float32 weights": (
        {
            "kind": "transportation",
            "supply": np.full(4, 1 / 4, "f4"),
            "demand": np.full(3, 1 / 3, "f4"),
            "cost": np.full((4, 3), 2),
        },
        2,
    ),
    "a float32 network": (
        {
            "kind": "min_cost_flow",
            "supply": np.array([0.3, -0.1, -0.2], "f4"),
            "arcs": {"tail": [0, 0], "head": [1, 2], "cost": [10, 10]},
        },
        3,
    ),
    "durations": (MATCH | {"cost": np.array([[60, 5], [7, 90]], "timedelta64[m]")}, 720),
    "durations in a frame": (
        MATCH | {"cost": pd.DataFrame(np.array([[60, 5], [7, 90]], "m8[s]"))},
        12,
    ),
    "timedelta": (MATCH | {"cost": [[timedelta(minutes=1), timedelta(seconds=5)]]}, 5),
    "sparse": (MATCH | {"cost": sparse.csr_array([[5, 0, 7], [0, 2, 3], [4, 6, 0]])}, 13),
    "a stored zero": (MATCH | {"cost": sparse.coo_matrix(([0, 4, 3], ([0, 0, 1], [0, 1, 1])))}, 3),
    "sparse limits": (
        LISTS
        | {"cost": sparse.csr_array(COST.values), "capacity": sparse.csc_array([[20, 5], [9, 0]])},
        105,
    ),
    "booleans": (MATCH | {"cost": np.eye(3) > 0, "maximize": True}, 3),
    "booleans in lists": (MATCH | {"cost": (np.eye(3) > 0).tolist(), "maximize": True}, 3),
    "decimals": (
        MATCH | {"cost": [[Decimal("1.25"), Decimal(9)], [Decimal(8), Decimal("2.5")]]},
        3.75,
    ),
    "a blank capacity": (FLOW | {"arcs": pd.DataFrame(ARCS)}, 21),
    "a nullable one": (FLOW | {"arcs": pd.DataFrame(ARCS).convert_dtypes()}, 21),
    "polars": (FLOW | {"arcs": pl.DataFrame(ARCS)}, 21),
    "default labels": (
        LISTS | {"cost": pd.DataFrame(COST.values), "supply": pd.Series([10, 30], [1, 0])},
        35,
    ),
    "numbers as labels": (LISTS | {"cost": NUMBERED, "supply": {102: 10, 101: 30}}, 35),
    "those in routes": (
        LISTS
        | {
            "cost": None,
            "supply": {2: 10, 1: 30},
            "routes": {"source": [1, 2], "destination": [0, 1], "cost": [1, 2]},
        },
        35,
    ),
    "those in rows": (IDS | {"routes": ID_LANES.to_dict("records")}, 35),
    "those as floats": (IDS | {"routes": ID_LANES.astype(float)}, 35),
    "those in a polars pivot": (
        MATCH
        | {
            "cost": pl.from_pandas(ID_LANES)
            .rename({"source": "van"})
            .pivot("destination", index="van", values="cost")
            .with_columns(pl.exclude("van") * 10)
        },
        30,
    ),
    "a blank in a series of pairs": (LABELLED | {"capacity": LIMITS}, 70),
    "a nullable blank there": (LABELLED | {"capacity": LIMITS.astype("Int64")}, 70),
    "a blank choice": (LABELLED | {"open": pd.Series({"Bude": False, "Avon": np.nan})}, 70),
    "None on purpose": (
        LABELLED | {"supply": pd.Series({"Bude": 0, "Avon": None}, dtype=object)},
        70,
    ),
    "lower limits of listed routes": (
        LABELLED | {"cost": OPEN_ROUTES, "lower": {"Avon": {"York": 1}, "Bude": {"Kent": 0}}},
        42,
    ),
    "a frame of distributions": (
        LABELLED
        | {
            "kind": "stochastic_transportation",
            "demand": pd.DataFrame(
                {
                    "distribution": ["uniform", "normal"],
                    "low": [5, None],
                    "high": [5, None],
                    "mean": [None, 25],
                    "std": [None, 0],
                },
                ["York", "Kent"],
            ),
            "service_level": pd.Series({"York": 0.9, "Kent": None}),
        },
        10,
    ),
}


def as_sent(problem):
    return read_request(upload(problem, {})[1]["content"]).problem


def solved_alike(problem):
    here, sent = read_problem(plain_problem(problem)), as_sent(problem)
    assert (fingerprint(here), here.names) == (fingerprint(sent), sent.names)
    result = haulage.solve(problem)
    assert haulage.verify(problem, result)
    return result


@pytest.mark.parametrize("name", NAMED)
def test_labels_are_aligned_and_name_the_places(name):
    flows = solved_alike(NAMED[name]).flows
    assert {(row["source"], row["destination"]): row["amount"] for row in flows} == PLAN


@pytest.mark.parametrize("name", OBJECTIVES)
def test_an_object_has_its_plain_meaning(name):
    problem, objective = OBJECTIVES[name]
    assert solved_alike(problem).objective == pytest.approx(objective, rel=1e-6)


def test_no_order_of_the_labels_changes_the_plan():
    rng = np.random.default_rng(0)
    cost = pd.DataFrame(rng.random((3, 3)), list("abc"), list("xyz"))
    supply, demand = pd.Series([3, 4, 5], cost.index), pd.Series([2, 3, 6], cost.columns)
    problem = {"kind": "transportation", "supply": supply, "demand": demand, "cost": cost}
    best = haulage.solve(problem)
    for one, other in itertools.product(map(list, itertools.permutations(range(3))), repeat=2):
        shuffled = {"cost": cost.iloc[one, other], "supply": supply.iloc[other]}
        assert haulage.solve(problem | shuffled).compare(best)["flows"] == []


@pytest.mark.parametrize(
    ("first", "second", "metric"),
    [
        ("lat", "lng", "great_circle"),
        ("depot_lat", "depot_lon", "great_circle"),
        ("PickupLatitude", "PickupLongitude", "great_circle"),
        ("x", "y", "euclidean"),
        ("east", "north", "euclidean"),
    ],
)
def test_coordinates_go_by_the_titles_of_their_columns(first, second, metric):
    points = pd.DataFrame({first: [60, 61], second: [10, 10]})
    degree = 6371 * np.pi / 180 if metric == "great_circle" else 1
    for one, other in itertools.product(([first, second], [second, first]), repeat=2):
        ends = {"sources": points[one][:1], "destinations": points[other][1:], "metric": metric}
        assert solved_alike(MATCH | {"locations": ends}).objective == pytest.approx(degree)


def test_a_dict_by_position_may_stand_in_any_order():
    assert haulage.solve(LISTS | {"supply": {1: 10, 0: 30}}).objective == 35


def test_sorted_names_beside_an_unsorted_column_are_refused():
    plants = pd.DataFrame({"name": ["Bude", "Avon"], "supply": [10, 30]})
    with pytest.raises(haulage.InputError, match="Sort both alike"):
        haulage.solve(LISTS | {"sources": plants.name.sort_values(), "supply": plants.supply})


def test_default_labels_stay_positions():
    result = haulage.solve(
        LISTS | {"cost": pd.DataFrame(COST.values), "supply": pd.Series([30, 10])}
    )
    assert result.names == {} and result.flows[0]["source"] == 0


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"supply": SUPPLY.rename({"Avon": "Avn"})}, "/supply", "Did you mean 'Avon'"),
        ({"demand": DEMAND.drop("York")}, "/demand", "nothing for the destination 'York'"),
        ({"supply": {"Avon": 30}}, "/supply", "nothing for the source 'Bude'"),
        ({"supply": pd.concat([SUPPLY, SUPPLY[:1]])}, "/supply", "'Bude' more than once"),
        ({"cost": COST.T}, "/supply", "which is no source"),
        ({"sources": ["Hull", "Bude"]}, "/supply", "'Avon', which is no source"),
        ({"source_cost": [1, 2]}, "/source_cost", "different orders"),
        ({"cost": COST.where(COST < 9)}, "/cost/0/1", "NaN"),
        ({"supply": SUPPLY.where(SUPPLY < 20)}, "/supply/0", "NaN"),
        ({"supply": SUPPLY.where(SUPPLY < 20).astype("Int64")}, "/supply/0", "NaN"),
        ({"supply": pd.Series({"Bude": Decimal(10), "Avon": np.nan})}, "/supply/0", "NaN"),
        (NAMES | {"supply": pl.Series([None, Decimal(10)])}, "/supply/0", "NaN"),
        ({"cost": COST.where(COST < 9).astype("Float64")}, "/cost/0/1", "'Avon' to 'York'"),
        ({"cost": LANES.where(LANES < 9)}, "/cost/Avon/York", "inf to close"),
        ({"supply": SUPPLY.rename({"Avon": np.nan})}, "/supply", "blank label"),
        ({"cost": OPEN_ROUTES, "lower": {"Bude": {"Kent": 5}}}, "/lower/0/1", "'Bude' to 'Kent'"),
        (
            LISTS | {"cost": sparse.eye_array(2), "lower": [[0, 0], [5, 0]]},
            "/lower/1/0",
            "from 1 to 0",
        ),
        (located(POINTS["sources"].set_axis(["x", "y"], axis=1)), "/locations/sources", "metric"),
        ({"cost": {"Avon": {"Kent": "1"}}}, "/cost/Avon/Kent", "a number"),
        ({"cost": np.ones((2, 2), "m8[M]"), "sources": ["Avon", "Bude"]}, "/cost/0/0", "a number"),
    ],
)
@pytest.mark.parametrize("read", [haulage.solve, as_sent])
def test_what_cannot_be_matched_is_refused(read, fields, pointer, words):
    with pytest.raises(ValueError, match=words) as raised:
        read(LABELLED | fields)
    assert f"/problem{pointer}:" in str(raised.value)


def test_float32_excuses_only_its_own_rounding():
    supply, demand = np.array([0.5], "f4"), np.array([0.50001], "f4")
    problem = {"kind": "transportation", "supply": supply, "demand": demand, "cost": [[1]]}
    assert haulage.solve(problem).status == "infeasible"


def test_a_position_that_is_another_places_name_is_warned_of():
    arcs = {"tail": [1], "head": ["1"], "cost": [1]}
    problem = {"kind": "min_cost_flow", "nodes": ["1", "2"], "supply": [-1, 1], "arcs": arcs}
    (warning,) = haulage.solve(problem).warnings
    assert (warning["code"], warning["pointer"]) == ("position_or_name", "/problem/arcs/tail/0")
    assert haulage.solve(problem | {"arcs": arcs | {"tail": ["2"]}}).warnings == []
