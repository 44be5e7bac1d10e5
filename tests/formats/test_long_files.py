"""Long tables, which go through Arrow, and the formats xls, ods and Parquet."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt

from formats import File, read_request
from solvers.model.limits import Limits
from solvers.model.notes import LimitError
from tests.support.files import as_csv, as_xlsx, check_equal, grid, read, refusal

ROWS = grid(",Leeds,York,Supply / Hull,4.5,3,120 / Crewe,6,,150 / Demand,80,40")
COSTS = np.random.default_rng(1).integers(1, 9999, (150, 200)) / 100
LINES = [f"Depot {i},Shop {j},{cost}" for (i, j), cost in np.ndenumerate(COSTS)]


def long_csv(lines):
    return "\n".join(["From,To,Cost", *lines]).encode()


@pytest.mark.parametrize(
    "odd", ["{}", "# a comment\n{}", "\n{}", "From,To,Cost\n{}", "{},\r", "--------\n{}"]
)
def test_an_odd_line_in_a_long_file_changes_nothing(odd):
    lines, shares = LINES.copy(), []
    lines[20_000] = odd.format(lines[20_000])
    problem = read_request(long_csv(lines), progress=shares.append).problem
    assert np.array_equal(problem.cost, COSTS.ravel()) and problem.shape == COSTS.shape
    assert shares == sorted(shares) and 0 < shares[-1] < 1


def test_a_fault_far_down_has_its_own_cell_and_line():
    lines = LINES.copy()
    lines[10_000], lines[25_000] = '"Depot\nNorth",Shop 1,5', "Depot 1,Far,tbd"
    note = refusal(long_csv(lines))
    assert (note.cell, note.line) == ("C25002", 25_003)


@pytest.mark.parametrize("limit", ["arcs", "cells"])
def test_a_long_file_past_a_limit_is_refused_before_its_end(limit):
    shares = []
    limits = replace(Limits(), **{limit: 2000})
    with pytest.raises(LimitError, match=limit.upper()):
        read_request(long_csv(LINES), limits=limits, progress=shares.append)
    assert max(shares, default=0) < 0.5


def test_parquet_is_read_as_a_table():
    columns = {"from": ["Hull", "Hull", "Crewe"], "to": [7, 8, 8], "cost": [1.234, 3, None]}
    pyarrow.parquet.write_table(pa.table(columns), output := io.BytesIO())
    shops = File("shops", as_csv(grid("Shop,Demand / 7,5 / 8,6")))
    plants = File("plants", as_csv(grid("Plant,Supply / Hull,20 / Crewe,9")))
    problem = read([File("routes", output.getvalue()), shops, plants])
    assert (problem.cost.tolist(), problem.destinations) == ([1.234, 3], ["7", "8"])


def is_number(cell):
    return cell[:1].isdigit()


def as_xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("May")
    for (row, column), cell in np.ndenumerate(np.array(rows, object)):
        sheet.write(row, column, float(cell) if is_number(cell) else cell)
    book.save(output := io.BytesIO())
    return output.getvalue()


def as_ods(rows, names=""):
    def cell(text):
        if text.startswith("="):
            return f'<table:table-cell table:formula="of:{text}"/>'
        value = f'"float" office:value="{text}"' if is_number(text) else '"string"'
        body = f"<text:p>{text}</text:p></table:table-cell>"
        return (
            f"<table:table-cell office:value-type={value}>{body}" if text else "<table:table-cell/>"
        )

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="May">{body}{names}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return output.getvalue()


@pytest.mark.parametrize("write", [as_xls, as_ods])
def test_xls_and_ods_give_what_csv_gives(write):
    check_equal(read(write(ROWS)), read(as_csv(ROWS)), skip=("warnings",))


def test_an_uncalculated_formula_in_ods_does_not_close_its_route():
    rows = [ROWS[0], ["Hull", "=2*2", "3", "120"], *ROWS[2:]]
    assert read(as_ods(rows)).cost[0, 0] == 4
    rows[1][1] = "=BESSELJ(2;1)"
    assert refusal(as_ods(rows)).cell == "B2"


def test_the_solver_model_of_an_ods_workbook_is_read():
    rows = grid(
        ",1,2 / 7,0,0,=SUM([.B2:.C2]) / 9,0,0,=SUM([.B3:.C3]) / ,=[.B2]+[.B3],=[.C2]+[$May.C3] / "
        ",1,5 / ,5,2,=SUMPRODUCT([.B2:.C3];[.B5:.C6])"
    )
    areas = {"adj": "B2:.C3", "opt": "D6", "lhs1": "D2:.D3", "lhs2": "B4:.C4"}
    numbers = {"typ": 2, "rel1": 1, "rhs1": 10, "rel2": 2, "rhs2": 6}
    names = "".join(
        f'<table:named-{tag} table:name="solver_{name}" table:{attribute}{value}"/>'
        for tag, attribute, values in (
            ("range", 'cell-range-address="$May.', areas),
            ("expression", 'expression="', numbers),
        )
        for name, value in values.items()
    )
    problem = read(as_ods(rows, f"<table:named-expressions>{names}</table:named-expressions>"))
    assert (problem.cost.tolist(), problem.supply.tolist()) == ([[1, 5], [5, 2]], [10, 10])
    assert problem.names == {"sources": ["7", "9"], "destinations": ["1", "2"]}


def test_a_long_xlsx_table_gives_what_csv_gives():
    routes = ([f"Mill {k % 40}", f"Shop {k // 40}", str(k % 97 / 4)] for k in range(12_000))
    rows = [["From", "To", "Cost"], *routes]
    check_equal(read(as_xlsx(rows)), read(as_csv(rows)), skip=("warnings",))
    failed = as_xlsx(rows, lambda sheet: sheet.write_formula("C9", "=1/0", None, "#DIV/0!"))
    assert refusal(failed).cell == "C9"


def test_progress_runs_once_over_all_the_files():
    shops = [f"Shop {at}" for at in range(30_000)]
    tables = {
        "routes": ["From,To,Cost", *(f"Hull,{shop},4" for shop in shops)],
        "shops": ["Shop,Demand", *(f"{shop},1" for shop in shops)],
        "mills": ["Plant,Supply", "Hull,30000"],
    }
    shares = []
    read([File(k, "\n".join(v).encode()) for k, v in tables.items()], progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < 0.6 < shares[-1] <= 1


def test_progress_runs_through_a_long_workbook():
    rows = [
        ["From", "To", "Cost"],
        *([f"Mill {at % 200}", f"Shop {at // 200}", 4] for at in range(30_000)),
    ]
    shares = []
    read(as_xlsx({"Routes": rows}), progress=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.1 < 0.9 < shares[-1] <= 1
    assert max(np.diff(shares)) < 0.35
