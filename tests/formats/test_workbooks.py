import datetime
import io
import zipfile

import openpyxl
import pytest

from solvers.model.notes import UnreadableError, UnsupportedError
from tests.support.files import as_xlsx, grid, read, refusal

ROWS = grid(",Leeds,York,Supply / Hull,4,3,120 / Crewe,6,8,150 / Demand,80,40")


def test_a_formula_counts_as_its_saved_value():
    content = as_xlsx(ROWS, lambda sheet: sheet.write_formula("B2", "=2*2.5", None, 5))
    assert read(content).cost[0, 0] == 5


def test_a_formula_without_a_value_does_not_close_its_route():
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(ROWS)))
    book.active["B2"] = "=BESSELJ(2,1)"
    book.save(output := io.BytesIO())
    note = refusal(output.getvalue())
    assert (note.sheet, note.cell, "no saved value" in note.message) == ("Sheet1", "B2", True)


@pytest.mark.parametrize(
    ("edit", "cell"),
    [
        (lambda sheet: sheet.merge_range("B2:C2", 4), "C2"),
        (lambda sheet: sheet.write_formula("C3", "=1/0", None, "#DIV/0!"), "C3"),
        (lambda sheet: sheet.write_boolean("B3", True), "B3"),
    ],
)
def test_what_is_no_cost_is_refused(edit, cell):
    assert refusal(as_xlsx(ROWS, edit)).cell == cell


def test_a_cost_that_became_a_date_is_refused():
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(ROWS)))
    book.active["C2"] = datetime.date(2031, 5, 3)
    book.save(output := io.BytesIO())
    assert "'2031-05-03' is no number" in refusal(output.getvalue()).message


def test_a_name_merged_downwards_stands_for_each_row():
    rows = grid("From,To,Cost / Hull,Leeds,4 / ,York,3")
    assert read(as_xlsx(rows, lambda sheet: sheet.merge_range("A2:A3", "Hull"))).shape == (1, 2)


def test_merged_captions_are_no_names():
    def merge(sheet):
        sheet.merge_range("C1:D1", "Towns")
        sheet.merge_range("E1:E2", "Supply")
        sheet.merge_range("A3:A4", "Works")

    rows = [[], ["", *ROWS[0][:-1]], *(["", *row] for row in ROWS[1:])]
    problem = read(as_xlsx(rows, merge))
    assert problem.names == {"sources": ["Hull", "Crewe"], "destinations": ["Leeds", "York"]}


def test_a_sheet_is_titled_by_its_name_and_a_hidden_one_is_left_out():
    gains = grid(",Hull,Crewe / Leeds,1,2 / York,3,4")
    problem = read(
        as_xlsx({"May": ROWS, "Gains": gains, "April": ROWS}, lambda sheet: sheet.hide())
    )
    assert problem.gain.tolist() == [[1, 3], [2, 4]]
    assert [note.sheet for note in problem.warnings if note.code == "ignored"] == ["April"]


def test_two_problems_in_one_workbook_are_asked_about():
    note = refusal(as_xlsx({"April": ROWS, "May": [*ROWS[:-1], ["Demand", 70, 40]]}))
    assert (note.option, note.choices) == ("sheet", ["April", "May"])
    assert (note.sheet, "of sheet 'April'" in note.message) == ("May", True)


def test_other_and_damaged_archives_are_refused():
    content = as_xlsx(ROWS)
    assert refusal(content[:-30], UnreadableError).code == "invalid_archive"
    for name, error in (("content.xml", UnsupportedError), ("xl/workbook.xml", UnreadableError)):
        with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
            archive.writestr(name, "<a>")
        assert refusal(output.getvalue(), error).message
