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
from python_calamine import CalamineWorkbook

from formats.archive import refuse_entities
from formats.reading import ROWS_A_REPORT, Progress, between, reporting
from formats.sheets.sheet import UNSAVED_FORMULA, Origin
from formats.workbooks.book import Book, Page, saved
from formats.workbooks.tables import Table, read_tables, spell_out
from solvers.model.limits import Limits

_LONG_SHEET = 1 << 20
_NOT_PLAIN = (b"<f>", b"<f ", b'"e"', b"<mergeCell", b"<c>", b":c ", b":c>")
"""Formulas, errors, merged cells, and cells whose place is not spelt as usual."""
_CELL = re.compile(rb'<c r="([A-Z])(\d{1,7})"')
_MARKED_STALE = re.compile(rb"fullCalcOnLoad=.(?:1|true)")


class _Parser(WorkSheetParser):
    page: Page

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            self._keep(self.parse_formula(element), cell["row"], cell["column"])
            if cell["value"] is None and element.get("t") != "str":
                cell["value"] = UNSAVED_FORMULA
        return cell

    def _keep(self, formula: Any, row: int, column: int) -> None:
        if isinstance(formula, str):
            self.page.formulas[row, column] = formula[1:]
        elif text := getattr(formula, "text", None):
            left, top, right, bottom = range_boundaries(formula.ref)
            self.page.add_array_formula(text[1:], top, left, bottom - top + 1, right - left + 1)


def read_xlsx(
    content: bytes, archive: zipfile.ZipFile, file: str, limits: Limits, progress: Progress
) -> Book:
    refuse_entities(archive)
    with warnings.catch_warnings(action="ignore"):
        source = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        book = Book(names=_names(source))
        count, quick, end = 0, None, 0.0
        paths = (sheet._worksheet_path for sheet in source.worksheets)
        sizes = {path: 1 + archive.getinfo(path).file_size for path in paths}
        tables: dict[str, Table] = {}
        for sheet in source.worksheets:
            page = Page(Origin(file, unescape(sheet.title)), sheet.sheet_state != "visible")
            page.names = _names(sheet)
            start, end = end, end + sizes[sheet._worksheet_path] / sum(sizes.values())
            own = between(progress, start, end)
            if size := _size_if_long_and_plain(
                archive, sheet._worksheet_path, between(own, 0, 0.4)
            ):
                limits.check("cells", count := count + size, so_far=True)
                quick = quick or CalamineWorkbook.from_filelike(io.BytesIO(content))
                rows = quick.get_sheet_by_name(sheet.title).to_python(skip_empty_area=False)
                page.fill(reporting(rows, len(rows), between(own, 0.6, 1)))
            else:
                count = _fill(page, source, sheet, limits, count, own)
            book.pages[page.origin.sheet] = page
            tables |= read_tables(archive, sheet._worksheet_path, page.origin.sheet)
    if tables:
        spell_out(book, tables)
    settings = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    book.is_stale = any(_MARKED_STALE.search(each) for each in settings)
    return book


def _size_if_long_and_plain(archive: zipfile.ZipFile, path: str, progress: Progress) -> int:
    """The cells that a sheet spans, or 0. calamine is far quicker, but sees only saved values."""
    if archive.getinfo(path).file_size < _LONG_SHEET:
        return 0
    part, corner, count = archive.read(path), (0, 0), 0
    if any(sign in part for sign in _NOT_PLAIN):
        return 0
    for start in range(0, len(part), _LONG_SHEET):
        end = part.find(b"<", start + _LONG_SHEET) % (len(part) + 1)
        if places := _CELL.findall(part, start, end):
            letters, rows = zip(*places, strict=True)
            corner = max(corner[0], ord(max(letters)) - ord("@")), max(corner[1], *map(int, rows))
            count += len(places)
        progress(start / len(part))
    return corner[0] * corner[1] * (count == part.count(b"<c "))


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
        parser.page = page
        for number, cells in parser.parse():
            values = {
                cell["column"]: saved(unescape(value) if isinstance(value, str) else value)
                for cell in cells
                if (value := cell["value"]) is not None
            }
            if values:
                page.values[number] = values
                limits.check("cells", count := count + len(values), so_far=True)
            if number % ROWS_A_REPORT == 0 and sheet.max_row:
                progress(min(number / sheet.max_row, 1))
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    page.merged = [each.bounds for each in merged]
    return count
