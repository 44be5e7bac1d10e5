"""From an xlsx file to a book."""

import io
import re
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.escape import unescape

# The parser behind openpyxl's read-only mode. Only here can one see a formula beside its saved
# value, and merged cells.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from formats.archive import refuse_entities
from formats.reading import Progress
from formats.sheets.sheet import UNSAVED_FORMULA, Origin
from formats.workbooks.book import Book, Page, saved
from solvers.model.limits import Limits

_LARGEST_ARRAY_FORMULA = 10_000
_ROWS_A_REPORT = 5000
_MARKED_STALE = re.compile(rb"fullCalcOnLoad=.(?:1|true)")


class _Parser(WorkSheetParser):
    formulas: dict[tuple[int, int], str]

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            self._keep(self.parse_formula(element), cell["row"], cell["column"])
            if cell["value"] is None and element.get("t") != "str":
                cell["value"] = UNSAVED_FORMULA
        return cell

    def _keep(self, formula: Any, row: int, column: int) -> None:
        """Each cell of an array formula gets its own entry of the result."""
        if isinstance(formula, str):
            self.formulas[row, column] = formula[1:]
        elif text := getattr(formula, "text", None):
            left, top, right, bottom = range_boundaries(formula.ref)
            height, width = bottom - top + 1, right - left + 1
            for at in range(min(height * width, _LARGEST_ARRAY_FORMULA)):
                down, across = divmod(at, width)
                entry = f"INDEX({text[1:]},{down + 1},{across + 1})"
                self.formulas[top + down, left + across] = entry


def read_xlsx(
    content: bytes, archive: zipfile.ZipFile, file: str, limits: Limits, progress: Progress
) -> Book:
    refuse_entities(archive)
    with warnings.catch_warnings(action="ignore"):
        source = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        book = Book(names=_names(source))
        count = 0
        for sheet in source.worksheets:
            page = Page(Origin(file, unescape(sheet.title)), sheet.sheet_state != "visible")
            page.names = _names(sheet)
            count = _fill(page, source, sheet, limits, count, progress)
            book.pages[page.origin.sheet] = page
    settings = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    book.is_stale = any(_MARKED_STALE.search(each) for each in settings)
    return book


def _names(scope: Any) -> dict[str, str]:
    return {
        name.lower(): unescape(each.attr_text or "") for name, each in scope.defined_names.items()
    }


def _fill(
    page: Page, source: Any, sheet: Any, limits: Limits, count: int, progress: Progress
) -> int:
    """`count` is that of the book's cells so far, and so is the answer."""
    with sheet._get_source() as part:
        parser = _Parser(part, sheet._shared_strings, True, source.epoch, source._date_formats)
        parser.formulas = page.formulas
        for number, cells in parser.parse():
            values = {
                cell["column"]: saved(unescape(value) if isinstance(value, str) else value)
                for cell in cells
                if (value := cell["value"]) is not None
            }
            if values:
                page.values[number] = values
                limits.check("cells", count := count + len(values), so_far=True)
            if number % _ROWS_A_REPORT == 0 and sheet.max_row:
                progress(min(number / sheet.max_row, 1))
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    page.merged = [each.bounds for each in merged]
    return count
