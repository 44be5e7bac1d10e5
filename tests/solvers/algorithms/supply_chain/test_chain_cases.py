"""Supply chains with answers worked out by hand, and results that have been tampered with."""

import copy
import csv
import io
import json

import openpyxl
import pytest
from scipy import stats

import haulage
from formats import result_csv, result_json, result_xlsx
from solvers.model.result import CHAIN_COLUMNS
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.checks import run
from tests.support.pages import run_page
from tests.support.processes import ROOT

BREWERY = json.loads((ROOT / "examples/brewery.json").read_text())


def chain(lanes, supplies, demands, **more):
    """A lane is (source, destination, cost, other columns), and the rest (site, amount, others)."""

    def rows(titles, table):
        return [
            dict(zip(titles, row, strict=False)) | (row[-1] if len(row) > len(titles) else {})
            for row in table
        ]

    tables = {
        "supplies": rows(("site", "amount"), supplies),
        "demands": rows(("site", "amount"), demands),
    }
    return (
        {"kind": "supply_chain", "lanes": rows(("source", "destination", "cost"), lanes)}
        | tables
        | more
    )


def solved(document):
    result = run(document)
    assert (audit(read_problem(document), result.to_dict()).faults, result.warnings) == ([], [])
    return result


TEA, RICE = {"product": "tea"}, {"product": "rice"}
SHARED = chain(
    [("Mill", "Shop", 1, {"capacity": 10}), ("Mill", "Shop", 5, TEA), ("Mill", "Shop", 3, RICE)],
    [("Mill", None, TEA), ("Mill", None, RICE)],
    [("Shop", 8, TEA), ("Shop", 8, RICE)],
)


def test_the_page_runs(tmp_path):
    run_page("docs/supply-chains.md", tmp_path)


def test_a_shared_lane_goes_to_the_product_that_saves_most_and_prices_prove_it():
    result = solved(SHARED)
    assert (result.objective, result.method, result.proof) == (28, "highs", "prices")
    assert [row["price"] for row in result.to_dict()["prices"]] == [0, 0, 3, 3]


def test_a_shared_limit_that_does_not_bind_needs_no_highs():
    roomy = copy.deepcopy(SHARED)
    roomy["lanes"][0]["capacity"] = 16
    assert (solved(roomy).objective, solved(roomy).method) == (16, "network_simplex")


@pytest.mark.parametrize("law", ["normal", "gamma", "lognormal", "poisson", "uniform"])
@pytest.mark.parametrize("opening", [{}, {"opening_cost": 7}])
def test_a_newsvendor_behind_a_depot_has_the_tableaus_optimum(law, opening):
    given = {"poisson": {"mean": 100}, "uniform": {"low": 50, "high": 150}}
    demand = {"distribution": law} | given.get(law, {"mean": 100, "std": 20})
    costs = {"revenue": 10, "surplus_cost": 1}
    lanes, sites = [("Mill", "Hub", 1), ("Hub", "Shop", 2)], [{"site": "Hub"} | opening]
    result = solved(chain(lanes, [("Mill", None)], [("Shop", demand, costs)], sites=sites))
    tableau = {"kind": "stochastic_transportation", "supply": [None], "cost": [[3]]}
    best = run(tableau | {"demand": [demand]} | costs).objective - sum(opening.values())
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-9))
    if law == "normal":
        assert result.demands["delivered"] == pytest.approx(stats.norm.ppf(7 / 11, 100, 20), 1e-5)


@pytest.mark.parametrize("scale", [1e-7, 1e9])
@pytest.mark.parametrize("key", ["amount", "cost"])
def test_the_units_do_not_change_the_answer(key, scale):
    scaled = copy.deepcopy(BREWERY)
    keys = {
        "amount": ("amount", "capacity", "storage"),
        "cost": ("cost", "holding_cost", "shortage_cost"),
    }
    for row in (row for name in ("sites", "lanes", "supplies", "demands") for row in scaled[name]):
        row |= {title: row[title] * scale for title in (*keys[key], "opening_cost") if title in row}
    result = solved(scaled)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(187_009 * scale, rel=1e-9),
    )


def test_an_infeasible_chain_says_what_is_short_where_and_when():
    document = chain(
        [("Mill", "Hub", 1), ("Hub", "Leeds", 1), ("Hub", "York", 1, {"lead_time": 1})],
        [("Mill", 9, TEA), ("Mill", 9, RICE)],
        [("Leeds", 2, TEA), ("York", 4, RICE)],
        periods=["May", "June"],
    )
    result = solved(document)
    short = {"site": "York", "product": "rice", "period": "May", "amount": 4}
    assert (result.status, result.proof, result.explanation["shortages"]) == (
        "infeasible",
        "prices",
        [short],
    )
    assert "York lacks 4 of rice in May" in result.explanation["message"]
    document["demands"][1]["period"] = "June"
    assert audit(read_problem(document), result.to_dict()).faults


def test_a_lower_limit_that_nobody_can_take_is_named():
    result = solved(chain([("Mill", "Shop", 1)], [("Mill", 20, {"lower": 12})], [("Shop", 5)]))
    assert result.explanation["unmet_lower"] == [{"table": "supplies", "row": 0, "amount": 7}]


def test_a_lower_limit_beyond_a_random_demand_is_priced_at_its_surplus_cost():
    demand = {"distribution": "empirical", "samples": [2, 4]}
    lanes, costs = [("Mill", "Shop", 3, {"lower": 6})], {"shortage_cost": 9, "surplus_cost": 1}
    result = solved(chain(lanes, [("Mill", 20)], [("Shop", demand, costs)]))
    assert (result.status, result.objective, result.prices["price"][1]) == ("optimal", 21, -1)


def test_too_few_open_sites_leave_demand_short():
    sites = [{"site": name, "opening_cost": 1} for name in "AB"]
    lanes = [("Mill", "A", 1), ("Mill", "B", 1), ("A", "Leeds", 1), ("B", "York", 1)]
    result = solved(
        chain(lanes, [("Mill", None)], [("Leeds", 5), ("York", 3)], sites=sites, max_open=1)
    )
    assert [(row["site"], row["amount"]) for row in result.explanation["shortages"]] == [
        ("York", 3)
    ]


def test_a_loop_that_earns_is_unbounded():
    lanes = [("Mill", "Shop", 1), ("Shop", "Hub", -3), ("Hub", "Shop", 2)]
    result = solved(chain(lanes, [("Mill", 9)], [("Shop", 5)]))
    assert (result.status, sorted(result.explanation["lanes"])) == ("unbounded", [1, 2])


@pytest.fixture(scope="module")
def brewed():
    return solved(BREWERY)


@pytest.mark.parametrize(
    ("table", "title", "value", "words"),
    [
        ("flows", "amount", 151, "and delivers, ships or keeps"),
        ("flows", "destination", "Cardiff", "that the chain lacks"),
        ("supplied", "amount", 451, "outside its limits"),
        ("stock", "amount", 401, "outside its limits"),
        ("stock", "period", "June", "that the chain lacks"),
        ("demands", "delivered", 149, "outside its limits"),
        ("demands", "service_level", 0.5, "'service_level' of 'demands'"),
        ("sites", "open", False, "'open' of 'sites'"),
        ("costs", "opening", 0, "'opening' is 7300"),
    ],
)
def test_verify_rejects_a_changed_result(brewed, table, title, value, words):
    result = brewed.to_dict()
    (result[table] if table == "costs" else result[table][0])[title] = value
    assert words in " ".join(audit(read_problem(BREWERY), result).faults)


def test_verify_takes_no_search_on_trust_where_nothing_is_chosen():
    result = solved(SHARED).to_dict() | {"proof": "search"}
    result["prices"][-1]["price"] = 0
    assert "The prices prove" in audit(read_problem(SHARED), result).faults[0]


def test_each_table_comes_in_each_form(brewed):
    document = json.loads(result_json(brewed))
    assert document == brewed.to_dict()
    book = openpyxl.load_workbook(io.BytesIO(result_xlsx(brewed)))
    for name, titles in CHAIN_COLUMNS.items():
        rows, sheet = (
            [tuple(row.values()) for row in document[name]],
            "plan" if name == "flows" else name,
        )
        header, *cells = book[sheet.capitalize()].values
        assert (header, cells) == (titles, [pytest.approx(row) for row in rows])
        header, *lines = csv.reader(result_csv(brewed, sheet).decode().splitlines())
        assert (tuple(header), len(lines)) == (titles, len(rows))
        for result in (haulage.Result(document), haulage.Result._of(brewed)):
            assert (
                result.to_pandas(name).to_dict("records") == getattr(result, name) == document[name]
            )
