import csv
import io
import json
import subprocess
import sys

import openpyxl
import pytest

from formats import (
    EXAMPLES,
    TEMPLATE_FORMATS,
    File,
    result_csv,
    result_json,
    result_xlsx,
    template,
    xlsx_output,
)
from solvers.engine.driver import solve
from solvers.model.kinds import KINDS, TABLEAU_KINDS
from solvers.model.notes import InputError
from solvers.model.options import Options
from tests.support.checks import run
from tests.support.files import read
from tests.support.pages import run_page
from tests.support.processes import ROOT

NAMES = ["=1+1", "@home", "-x", "007", 'Köln, "Süd"', "http://a.example", "a\x01\n_x000D_", "{=A1}"]


@pytest.fixture(scope="module")
def result():
    count = len(NAMES)
    problem = {"kind": "transportation", "sources": ["+Hull"], "destinations": NAMES}
    amounts = {"supply": [100], "demand": [1.5] * count, "shortage_cost": 9}
    return run(problem | amounts | {"cost": [[-2] * count]})


def table(result, name):
    return list(csv.reader(io.StringIO(result_csv(result, name).decode("utf-8-sig"), newline="")))


def test_csv_has_each_table_and_keeps_formulas_as_text(result):
    guarded = ["'=1+1", "'@home", "'-x", *NAMES[3:]]
    assert table(result, "plan") == [
        ["source", "destination", "amount"],
        *(["'+Hull", name, "1.5"] for name in guarded),
    ]
    assert table(result, "prices")[1:3] == [
        ["source", "'+Hull", "0"],
        ["destination", "'=1+1", "-2"],
    ]
    assert dict(table(result, "summary"))["objective"] == "-24"
    assert table(result, "destinations")[1][:2] == ["'=1+1", "1.5"]
    with pytest.raises(InputError, match="Use one of: plan"):
        result_csv(result, "flows")


def test_a_chains_report_names_its_total_and_its_closed_sites():
    result = run(json.loads((EXAMPLES / "brewery.json").read_text()))
    sheet = openpyxl.load_workbook(io.BytesIO(result_xlsx(result)))["Report"]
    lines = {label: rest for label, *rest in sheet.values}
    assert lines["Total cost"][0] == pytest.approx(187_009)
    assert lines["Sites closed"] == [1, "Bristol"]


def test_a_workbook_holds_names_as_text_and_amounts_as_numbers(result):
    book = openpyxl.load_workbook(io.BytesIO(result_xlsx(result)))
    assert book.sheetnames == [
        "Report",
        "Shipments",
        "Plan",
        "Prices",
        "Summary",
        "Destinations",
        "Sources",
    ]
    names, amounts = book["Plan"]["B"][1:], book["Plan"]["C"][1:]
    assert [openpyxl.utils.escape.unescape(cell.value) for cell in names] == NAMES
    assert {(cell.data_type, cell.hyperlink) for cell in names} == {("s", None)}
    assert {cell.value for cell in amounts} == {1.5}


def test_a_workbook_opens_with_a_report_and_the_shipments_with_their_costs():
    demand = [{"distribution": "uniform", "low": 0, "high": 100}]
    kiosk = {"kind": "stochastic_transportation", "supply": [90], "cost": [[2]], "revenue": 10}
    result = run(kiosk | {"demand": demand, "sources": ["=Hull"]}, compare_with_mean=True)
    report, shipments, *_ = openpyxl.load_workbook(io.BytesIO(result_xlsx(result)))
    figures = {label.value: figure for label, figure, _ in report.rows}
    wanted = {
        "Expected profit": 320,
        "    Shipping": 160,
        "Fill rate": 0.96,
        "Saving": 45,
        "=Hull": 80,
    }
    assert {label: figures[label].value for label in wanted} == pytest.approx(wanted)
    assert figures["Fill rate"].number_format == "0.0%"
    assert list(shipments.values) == [
        ("From", "To", "Amount", "Cost per unit", "Cost"),
        ("=Hull", 0, 80, 2, 160),
    ]
    assert (shipments.auto_filter.ref, shipments["E2"].number_format) == ("A1:E2", "#,##0.00")


def test_a_long_table_goes_on_in_further_sheets(result, monkeypatch):
    monkeypatch.setattr(xlsx_output, "_SHEET_ROWS", 6)
    book = openpyxl.load_workbook(io.BytesIO(result_xlsx(result)))
    assert (book["Plan"].max_row, book["Plan 2"].max_row) == (6, 4)


def test_json_is_the_result_as_a_dict(result):
    assert json.loads(result_json(result)) == result.to_dict()


def test_a_result_without_a_plan_gives_its_explanation():
    result = run({"kind": "transportation", "supply": [1], "demand": [2], "cost": [[1]]})
    assert dict(table(result, "summary"))["explanation"] == result.explanation["message"]
    assert table(result, "plan") == [["source", "destination", "amount"]]


@pytest.mark.parametrize("format", TEMPLATE_FORMATS)
@pytest.mark.parametrize("kind", TABLEAU_KINDS)
def test_a_template_reads_back_as_its_kind_and_solves(kind, format):
    problem = read(template(kind, format))
    assert (problem.kind, solve(problem, Options()).status) == (kind, "optimal")


def test_the_examples_solve_and_show_every_kind():
    kinds = set()
    for path in EXAMPLES.iterdir():
        paths = sorted(path.iterdir()) if path.is_dir() else [path]
        problem = read([File(each.name, each.read_bytes()) for each in paths])
        assert solve(problem, Options()).status == "optimal", path
        kinds.add(problem.kind)
    assert kinds == set(KINDS)


def test_reading_and_writing_need_no_numba():
    code = (
        "import sys; from formats import *; read_request(template('assignment', 'xlsx')); "
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_the_examples_of_the_manual(tmp_path):
    run_page("docs/files.md", tmp_path)
